"""Linear `system`s and their `condensation`, the `steady` state, and checks on `rounding`."""
