"""The time integrator, for any list of terms. It knows no mesh and no physics.

`integrator` chooses the steps, and stops at the times in the `schedule` and where `relays` switch.
A `scheme` takes each step: `runge_kutta`, `splitting` around it for reactions (see `kinetics`), or
`multistep` while the run is smooth. All solve implicit `stages`, and keep to the `bounds`.
"""
