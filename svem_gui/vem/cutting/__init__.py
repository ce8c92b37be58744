"""The parts of faces and edges that pass a test, and quadrature over just those parts.

`conditions` reads a test, `pieces` holds triangles within faces, and `cover` finds those that pass.
`spans` does the same along edges. `rules` makes quadrature rules of both.
"""
