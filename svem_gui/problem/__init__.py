"""A discrete problem: a `layout` of unknowns, a list of `terms`, and `constraints`.

`model` holds the three together, and is all that `solving`, `newton`, the time integrator, `flows`
and the `estimator` see. `equation` builds one from the coefficients and conditions of
`declarations`.
"""
