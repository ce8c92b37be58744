"""How good a solution is.

`assessment` is the way in. It takes the mesh's error from `enrichment`, which solves again at the
next order, or on large models from `recovery`, which needs no solve. It adds what neither can see:
data that change `within_faces`, and the `time_error`. It leaves out the `singularities`.
"""
