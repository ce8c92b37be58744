"""The kinds of term. Each is a `base.Term`, but for `storage`, which multiplies ∂u/∂t."""
