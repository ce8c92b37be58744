"""The parts of faces and edges that pass a test, and quadrature over just those parts.

`conditions` reads a test, and `cover` finds the `pieces` of faces that pass it, by subdividing and
cutting `simplices`. `spans` does the like along edges, and `skins` on the ends of solids. `peaks`
finds pieces for a narrow formula. `rules` makes quadrature rules of them all.
"""
