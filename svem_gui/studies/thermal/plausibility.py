"""Notices for what is allowed, but is more likely a slip than meant."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from svem_gui.errors import FormulaError
from svem_gui.expressions import units
from svem_gui.expressions.measures.quantities import COLDEST_USUAL, SURELY_KELVIN
from svem_gui.expressions.tables import Table
from svem_gui.mesh.geometry import extent, place_text
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.progress import collect_notices, notify

_HOTTEST_SOLID = 4200.0  # hafnium carbide melts near this, in kelvin
# In metres. Hardly any wall is thicker than the first. With no unit stated, the second is odd too.
_THICKEST_WALL, _THICK_WALL = 0.5, 0.1
# With no unit stated, a model is odd beyond the first size; with a foil's wall, beyond the second.
_LARGEST_MODEL, _LARGE_MODEL, _FOIL_RATIO = 50.0, 10.0, 5000


class Limit(NamedTuple):
    faces: np.ndarray  # a mask
    kelvin: float
    reason: str  # as in "aluminium begins to melt"


def report_size(
    mesh: PolyMesh, unit: str, is_assumed: bool, thickest: float, of_file: float
) -> None:
    """`thickest` is the thickest wall in metres, and `of_file` that among the file's own."""
    size = extent(mesh) * METRES[unit]
    densities = mesh.face_data.get("density", np.empty(0))
    is_in_tonnes = ((densities > 0) & (densities < 1e-4)).any() and not (
        mesh.deck and mesh.deck.length_unit
    )
    is_foil = size > max(_LARGE_MODEL, _FOIL_RATIO * thickest)
    is_odd = of_file > _THICK_WALL or size > _LARGEST_MODEL or is_foil
    if thickest > size:
        notify(
            f"The wall is {thickest:g} m thick, though the whole model is {size:.3g} m across. "
            "Check the length unit; a thickness without a unit is in metres."
        )
    elif unit == "m" and (of_file > _THICKEST_WALL or is_in_tonnes or (is_assumed and is_odd)):
        walls = f", with walls up to {of_file:g} m thick" if of_file > 0 else ""
        notify(
            f"The model is solved in metres, and so is {size:.3g} m across{walls}. If it is in "
            "millimetres, set the length unit."
        )


def report_bare_temperatures(given: Sequence[tuple[str, object]]) -> None:
    """A notice for each cold temperature with no unit, unless another that cold has its unit.

    `given` has the role and the value of every temperature of the problem.
    """
    values = [(role, *found) for role, value in given if (found := _at_start(value))]
    cold = [(role, kelvin, has_unit) for role, kelvin, has_unit in values if kelvin < COLDEST_USUAL]
    if any(has_unit for _, _, has_unit in cold):
        return
    for role, kelvin, _ in (one for one in cold if one[1] > SURELY_KELVIN):
        notify(
            f"The {role} has no unit, so it is {kelvin:g} K, or {kelvin - 273.15:g} °C. Write "
            f"'{kelvin:g} degC', or '{kelvin:g} K' if that is meant."
        )


def _at_start(value: object) -> tuple[float, bool] | None:
    """A temperature that is the same everywhere, at t = 0, and whether it has a unit."""
    with suppress(FormulaError), collect_notices():
        if isinstance(value, Table):
            formula = units.table_formula(value, "", units.TEMPERATURE, ["t"])
        elif isinstance(value, str | int | float | np.number):
            formula = units.parse_measured(str(value), units.TEMPERATURE, ["t"])
        else:
            return None
        return float(formula.continued(t=0.0)), formula.has_unit
    return None


def report_limits(
    limits: Sequence[Limit], hottest: Callable[[np.ndarray | None], tuple[float, np.ndarray]]
) -> None:
    """`hottest` gives the peak temperature and its place, for a limit's faces or for all."""
    peak = hottest(None)
    passed = [(limit, *hottest(limit.faces)) for limit in limits if peak[0] > limit.kelvin]
    passed = [entry for entry in passed if entry[1] > entry[0].kelvin + 0.5]
    if not passed and peak[0] > _HOTTEST_SOLID + 0.5:
        passed = [(Limit(np.empty(0, bool), _HOTTEST_SOLID, "nothing is solid"), *peak)]
    for limit, kelvin, place in passed:
        notify(
            f"The temperature reaches {kelvin - 273.15:,.0f} °C at {place_text(place)}, but above "
            f"{limit.kelvin - 273.15:,.0f} °C {limit.reason}. Check the loads and the units."
        )
