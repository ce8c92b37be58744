"""The inside of solids: the cells that fill them, and finite elements on those cells."""
