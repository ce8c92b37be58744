"""Solving a heat problem with an estimate of its error, and to a tolerance.

`attempts` solves on one mesh and assesses the result. `tolerance` repeats that on the meshes that
`grading` and `marking` make, and `notices` tells the user how it went.
"""
