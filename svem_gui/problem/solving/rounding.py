"""Telling the user when a result does not balance, or has more contrast than rounding can hold.

Rounding leaves each row of a stiffness matrix with a sum of about ε times its diagonal, which acts
as a leak. On an island that conducts far better than its surroundings, the leak outweighs the links
to them. The residual does not show it, because the rounded equations are still met.
"""

from weakref import WeakKeyDictionary

import numpy as np

from svem_gui.errors import SolverError
from svem_gui.mesh.geometry import place_text
from svem_gui.problem.layout import Layout
from svem_gui.problem.solving.system import System
from svem_gui.progress import notify

_NOTICEABLE = 1e-3
_SAFE = 1e10  # the contrast times the number of unknowns
_DRIFTS: WeakKeyDictionary[System, tuple[float, int]] = WeakKeyDictionary()


def report_imbalance(what: str, missing: float, turnover: float, noise: float) -> None:
    """`missing` is the sum of all that comes in and goes out, and `turnover` of their sizes."""
    if not abs(missing) <= _NOTICEABLE * turnover / 2 + noise:
        share = min(2 * abs(missing) / max(turnover, 1e-300), 1)
        notify(
            f"The {what} does not balance: {missing:.3g} is not accounted for, which is "
            f"{share:.1%} of all that flows. Do not trust this result."
        )


def leaks(layout: Layout, diagonal: np.ndarray) -> np.ndarray | None:
    """The size of each row's leak; None if the contrast is too low for them to matter."""
    at_vertices = diagonal[: len(layout.points)]
    at_vertices = at_vertices[at_vertices > 0]
    if at_vertices.size == 0 or at_vertices.max() / _SAFE * layout.size < at_vertices.min():
        return None
    return np.finfo(float).eps * diagonal


def report_leaks(system: System) -> None:
    if system not in _DRIFTS:
        _DRIFTS[system] = _drift(system)
    error, vertex = _DRIFTS[system]
    if error > _NOTICEABLE:
        _report(system.layout, "the solution", error, vertex)


def _drift(system: System) -> tuple[float, int]:
    """How far the leaks could move a solution of size one, and the vertex most to blame."""
    layout = system.layout
    leak, count = leaks(layout, system.conductances), len(layout.points)
    if leak is None:
        return 0.0, 0
    try:
        moved = np.abs(system.response(leak * layout.constant))[:count]
    except SolverError:
        moved = np.ones(count)
    return float(moved.max()), int((moved * leak[:count]).argmax())


def report_shifts(
    layout: Layout, diagonal: np.ndarray, values: np.ndarray, modes: np.ndarray
) -> None:
    """For eigenvalues, which move by the leaks' energy. That of a level mode is known."""
    leak, count = leaks(layout, diagonal), len(layout.points)
    if leak is None:
        return
    for value, mode in zip(values, modes, strict=True):
        on_its_piece, shift = mode[:count][mode[:count] != 0], leak * mode**2
        is_level = on_its_piece.size > 0 and np.ptp(on_its_piece) < 1e-3 * on_its_piece.max()
        if not is_level and shift.sum() > _NOTICEABLE * value:
            error = shift.sum() / max(value, shift.sum())
            _report(layout, "the eigenvalues", error, int(shift[:count].argmax()))
            return


def _report(layout: Layout, what: str, error: float, vertex: int) -> None:
    effect = f"change {what} by up to {100 * error:.2g} %" if error < 0.1 else f"ruin {what}"
    notify(
        f"Rounding may {effect}: near {place_text(layout.points[vertex])} the surface "
        "conducts far better than around it. Lower that diffusion, conductivity or contact (a "
        "million times its surroundings is as good as perfect), or repair any slivers there."
    )
