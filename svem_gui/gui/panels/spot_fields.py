"""The shape and size of a load's spot: in that load's form, and while the spot is placed."""

from typing import Any, NamedTuple

from svem_gui.document.setup import RECTANGULAR, ROUND, LoadSpot
from svem_gui.document.spots import suggested_size
from svem_gui.expressions import units
from svem_gui.gui.controls.formula_edit import FormulaEdit
from svem_gui.gui.controls.widgets import Choice, Form, Triple, label
from svem_gui.gui.core.session import Session
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.fields import measured

SHAPES = {ROUND: "A round spot", RECTANGULAR: "A rectangular spot"}
_SIZES = {"": (), ROUND: ("Diameter",), RECTANGULAR: ("Length", "Width")}


class SpotFields(NamedTuple):
    sizes: list[FormulaEdit]
    centre: Triple | None
    direction: Triple | None


def add_spot_fields(session: Session, form: Form, bindings: Bindings, index: int) -> SpotFields:
    """Give the form of this load the rows that its spot needs, if it has one."""
    spot, route = session.state.setup.loads[index].spot, ("loads", index, "spot")
    sizes = []
    for number, title in enumerate(_SIZES[spot.shape]):
        sizes.append(bindings.bind(measured(session, units.LENGTH, ""), *route, "size", number))
        form.add(title, sizes[-1])

    def vector(name: str, title: str) -> Triple | None:
        if not getattr(spot, name):
            return None
        triple = Triple(*getattr(spot, name))
        for axis, number in enumerate(triple.numbers):
            number.setKeyboardTracking(False)  # or half a number would send the spot astray
            bindings.bind(number, *route, name, axis)
        form.add(title, triple)
        return triple

    direction = vector("direction", "Length along")
    return SpotFields(sizes, vector("centre", "Centre"), direction)


class NextPlace(Form):
    """What the next click in the view puts a load on."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.shape = Choice({"": "A part, an edge or a seam"} | SHAPES)
        self.shape.currentIndexChanged.connect(self._show_sizes)
        self.sizes = [measured(session, units.LENGTH, "") for _ in range(2)]
        self.add("", label("The next click", bold=True))
        self.add("Picks", self.shape)
        for edit, title in zip(self.sizes, _SIZES[RECTANGULAR], strict=True):
            self.add(title, edit)
        self.hide()

    def suggest(self, like: LoadSpot) -> None:
        usual = suggested_size(self._session.state.surface)
        for edit, text in zip(self.sizes, (*like.size, usual, usual), strict=False):
            edit.setValue(text)
        self.shape.setValue(like.shape)
        self._show_sizes()

    def spot(self) -> LoadSpot:
        return LoadSpot(self.shape.value(), size=tuple(edit.value() for edit in self._used))

    def fault(self) -> str:
        return next((edit.fault for edit in self._used if edit.fault), "")

    @property
    def _used(self) -> list[FormulaEdit]:
        return self.sizes[: len(_SIZES[self.shape.value()])]

    def _show_sizes(self) -> None:
        for edit in self.sizes:
            self.show_row(edit, edit in self._used)
        for edit, title in zip(self.sizes, _SIZES[self.shape.value()], strict=False):
            caption: Any = self.rows.labelForField(edit)
            caption.setText(title)
            edit.line.setAccessibleName(title)
