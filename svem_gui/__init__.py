"""Solve PDEs on surfaces made of any polygons."""
