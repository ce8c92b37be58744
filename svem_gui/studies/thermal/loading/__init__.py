"""From the list of loads to the terms and held values of a heat problem.

`dispatch` takes each load in turn, with `places` to find where it acts and `values` to read its
fields. `fluxes` makes the terms on faces, edges and points, and `volumes` those inside. `surfaces`
decides which side of a wall a load is on, and gathers the loads that exchange radiation.

`spots` places a `Spot`, and `ends` a test on the faces of solids. `fixing` keeps what such tests
take of a mesh through its refinement.
"""
