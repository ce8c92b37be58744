"""How good a solution is.

`assessment` is the way in. It takes the mesh's error from `enrichment`, which solves again at the
next order, or on large models from `recovery` and `chords`, which need no solve. It adds what
neither can see: data that change `within_faces`, the `time_error`, and the `ray_error` of
radiation. It leaves out the `singularities`. `requests` serves the studies that estimate on demand.
"""
