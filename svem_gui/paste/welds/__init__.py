"""Joints in the middle of faces: finding them, and cutting the faces to make them."""
