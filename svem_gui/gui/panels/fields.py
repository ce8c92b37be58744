"""Fields for formulas, which know the names that the model and the study allow."""

from collections.abc import Callable
from typing import Any

from svem_gui.document.state import State
from svem_gui.errors import SvemError
from svem_gui.expressions import SPACE, parse, units
from svem_gui.expressions.units import Quantity
from svem_gui.gui.controls.formula_edit import FormulaEdit
from svem_gui.gui.core.session import Session
from svem_gui.vem.field_input import formula_names


def _names(state: State, *, in_space: bool, timed: bool) -> list[str]:
    names = [parameter.name for parameter in state.setup.parameters]
    names += ["t"] if timed and state.setup.is_timed else []
    if in_space:
        names += [*SPACE, *(() if state.mesh is None else formula_names(state.mesh))]
    return names


def formula(
    session: Session,
    *,
    timed: bool = False,
    unknown: bool = False,
    extra: Callable[[], Any] = tuple,
    **options: Any,
) -> FormulaEdit:
    """With `timed` it may use t, and with `unknown` u, in a study that has them."""

    def check(text: str) -> None:
        state, mesh = session.state, session.state.mesh
        if mesh is None or text not in (*mesh.point_data, *mesh.face_data):
            solution = ["u"] if unknown and state.setup.entry.is_nonlinear else []
            parse(text, [*_names(state, in_space=True, timed=timed), *solution, *extra()])

    return FormulaEdit(check, **options)


def measured(
    session: Session, quantity: Quantity, varies: str = "xyz", **options: Any
) -> FormulaEdit:
    """A value with its unit. `varies` has the variables that it may use."""

    def check(text: str) -> None:
        # The heat form loads the units off the GUI thread, and then has all fields checked again.
        if units.is_loaded():
            names = _names(session.state, in_space="x" in varies, timed="t" in varies)
            units.parse_measured(text, quantity, [*names, *(["T"] if "T" in varies else [])])

    def note(text: str) -> str:
        """What a bare number means, where people often mean something else."""
        try:
            value = float(parse(text, ()).evaluate())
        except SvemError:
            return ""
        if quantity is units.TEMPERATURE:
            return f"Without a unit this is {value:g} K, or {value - 273.15:g} °C"
        return f"Without a unit this is {value:g} m" if quantity is units.LENGTH else ""

    return FormulaEdit(check, note=note, **options)
