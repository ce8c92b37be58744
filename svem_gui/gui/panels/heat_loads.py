"""The list of heat loads."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from svem_gui.document.heat_edits import add_load, move_load
from svem_gui.document.things import EDGES, FACES, Thing, all_things, thing_named
from svem_gui.gui.controls.widgets import Choice, Form, icon_button, label, require, row
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.fields import measured
from svem_gui.gui.panels.page import ToolButton
from svem_gui.gui.panels.pointing import point_from
from svem_gui.gui.panels.record_lists import RecordList
from svem_gui.gui.tools.thing_picker import ThingPicker
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.studies.thermal.loads import LOADS, has_sides

_TIPS = {
    "temperature": "Hold a part, an edge or a seam at a temperature",
    "power": "Put a number of watts into a part or an edge",
    "heat_flux": "Put heat into each unit of area",
    "convection": "Lose heat to a fluid around the walls",
    "radiation": "Lose heat by radiation to the surroundings",
    "contact": "Give a seam or weld a resistance",
}
# These act on every face until the user says otherwise.
_USUALLY_EVERYWHERE = ("convection", "radiation")


class LoadForm(Form):
    def __init__(self, owner: "LoadList", index: int, bindings: Bindings) -> None:
        super().__init__()
        session, kind = owner.session, LOADS[owner.records[index].kind]
        self.rows.setContentsMargins(0, 0, 0, 6)
        self.rows.setVerticalSpacing(3)
        self.place, title = Choice(), label(kind.title, bold=True)
        self.place.setAccessibleName(f"Place of the {kind.title}")
        self.place.activated.connect(lambda: owner.place(index, self.place.value()))
        point_from(self.place, session)
        self.pick = icon_button("pick", "Pick its place in the view", partial(owner.repick, index))
        title.setWordWrap(False)
        title.setMinimumWidth(title.fontMetrics().horizontalAdvance("Temperature  "))
        self.rows.addRow(title, row(self.place, self.pick, owner.remover(index)))
        self.values = [
            bindings.bind(
                measured(session, value.quantity, value.varies), "loads", index, "values", i
            )
            for i, value in enumerate(kind.values)
        ]
        for value, edit in zip(kind.values, self.values, strict=True):
            self.add(value.title, edit)
        self.both = QCheckBox("On both sides of the wall")
        self.both.clicked.connect(lambda both: owner.change(index, sides=2 if both else 1))
        self.add(" ", self.both)


class LoadList(RecordList):
    setting, field = "loads", "place"

    def __init__(self, box: Toolbox) -> None:
        self._box, grid = box, QWidget()
        cells = QGridLayout(grid)
        cells.setContentsMargins(0, 0, 0, 0)
        self.buttons: dict[str, ToolButton] = {}
        for number, (kind, entry) in enumerate(LOADS.items()):
            self.buttons[kind] = ToolButton(
                box, entry.title, _TIPS[kind], partial(self._begin, kind)
            )
            cells.addWidget(self.buttons[kind], *divmod(number, 3))
        super().__init__(box.session, grid)

    def outline(self) -> dict[int, Any]:
        return {index: load.kind for index, load in enumerate(self.records)}

    def build(self, index: int, bindings: Bindings) -> QWidget:
        return LoadForm(self, index, bindings)

    def refresh(self) -> None:
        super().refresh()
        state = self.session.state
        things = all_things(state)
        for index, form in self.forms.items():
            load = self.records[index]
            is_joint = load.kind == "contact"
            names = {t.key: t.key for t in things if t.made_of == EDGES or not is_joint}
            form.place.offer(names if is_joint else {"": "Every face"} | names)
            form.place.setValue(load.place)
            place = next((thing for thing in things if thing.key == load.place), None)
            form.show_row(
                form.both, has_sides(LOADS[load.kind]) and (not place or place.made_of == FACES)
            )
            form.both.setChecked(load.sides == 2)
        require(
            self.buttons["contact"], "" if state.surface.boundaries else "Paste some parts first"
        )

    def stop(self) -> None:
        for button in self.buttons.values():
            button.stop()

    def _begin(self, kind: str) -> ThingPicker | None:
        """Add the load where that is clear already; or else ask where."""
        selected = [thing for thing in self.session.selection if thing.kind != "result"]
        if selected or kind in _USUALLY_EVERYWHERE:
            self.add(kind, selected)
            return None
        return self._picker(kind, partial(self.add, kind))

    def _picker(self, kind: str, use: Any) -> ThingPicker:
        def on_pick(thing: Thing) -> None:
            self._box.use(None)
            use([thing])

        where = "the seam or weld" if kind == "contact" else "a part, an edge or a seam"
        picker = ThingPicker(
            self._box, f"Click {where} for the {LOADS[kind].title.lower()}", on_pick
        )
        if kind == "contact":
            picker.kinds = ("seam", "boundary")
        return picker

    def add(self, kind: str, things: Sequence[Thing]) -> None:
        count = len(self.records)
        self.session.edit("Add a load", partial(add_load, kind=kind, things=things))
        self.session.select(())
        if count in self.forms:
            self.focus(self.forms[count].values[0])

    def repick(self, index: int) -> None:
        kind = self.records[index].kind
        self.buttons[kind].start(self._picker(kind, partial(self._move, index)))

    def place(self, index: int, name: str) -> None:
        thing = thing_named(self.session.state, name)
        self._move(index, [thing] if thing else [])

    def _move(self, index: int, things: Sequence[Thing]) -> None:
        self.session.edit("Move a load", partial(move_load, index=index, things=things))
