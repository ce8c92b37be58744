"""Finding seams, joining parts along them, and bringing parts together."""
