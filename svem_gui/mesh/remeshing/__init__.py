"""`remesh`: well-shaped triangles on the same surface."""
