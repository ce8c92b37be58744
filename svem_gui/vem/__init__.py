"""Virtual elements on surfaces, and their assembly."""
