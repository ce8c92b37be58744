"""The units that a mesh's coordinates can have."""

import math

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "um": 1e-6, "km": 1000.0, "in": 0.0254, "ft": 0.3048}


def unit_of(metres: float) -> str | None:
    """The unit that is this many metres long, if there is one."""
    return next((n for n, size in METRES.items() if math.isclose(size, metres, rel_tol=1e-5)), None)
