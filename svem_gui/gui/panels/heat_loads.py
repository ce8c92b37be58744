"""The list of heat loads."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from svem_gui.document.heat_edits import add_load, move_load, move_sensor, set_control
from svem_gui.document.setup import Control
from svem_gui.document.solids import makeup_in
from svem_gui.document.things import EDGES, FACES, Thing, all_things, thing_named
from svem_gui.expressions import units
from svem_gui.gui.controls.widgets import Choice, Form, icon_button, label, require, row
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.fields import measured
from svem_gui.gui.panels.page import ToolButton
from svem_gui.gui.panels.pointing import point_from
from svem_gui.gui.panels.record_lists import RecordList
from svem_gui.gui.tools.thing_picker import ThingPicker
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.mesh.regions import cell_set_names
from svem_gui.studies.thermal.loads import LOADS, THERMOSTATS, can_be_switched, has_sides

_TIPS = {
    "temperature": "Hold a part, an edge or a seam at a temperature",
    "power": "Put a number of watts into a part or an edge",
    "heat_flux": "Put heat into each unit of area",
    "heat_source": "Make heat in each unit of volume",
    "convection": "Lose heat to a fluid around the model",
    "radiation": "Lose heat by radiation to the surroundings",
    "contact": "Give a seam or weld a resistance",
}
# These act on every face until the user says otherwise.
_USUALLY_EVERYWHERE = ("convection", "radiation", "heat_source")
_CONTROLS = {"": "Always on", "heater": "Thermostat, heating", "cooler": "Thermostat, cooling"}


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
        self._add_thermostat(owner, index, bindings)

    def _add_thermostat(self, owner: "LoadList", index: int, bindings: Bindings) -> None:
        self.control, self.sensor = Choice(_CONTROLS), Choice()
        self.control.setToolTip("A thermostat switches this load by the temperature of a sensor")
        self.control.activated.connect(lambda: owner.control(index, self.control.value()))
        self.sensor.setToolTip("The thermostat reads the mean temperature of this place")
        self.sensor.activated.connect(lambda: owner.sense(index, self.sensor.value()))
        point_from(self.sensor, owner.session)
        self.pick_sensor = icon_button(
            "pick", "Pick the sensor in the view", partial(owner.pick_sensor, index)
        )
        self._sensing = row(self.sensor, self.pick_sensor)
        self.low, self.high = (
            bindings.bind(
                measured(owner.session, units.TEMPERATURE, ""), "loads", index, "control", end
            )
            for end in ("low", "high")
        )
        self.add("Switched", self.control)
        self.add("Sensor", self._sensing)
        self.sensor.setAccessibleName("Sensor")
        self.add("On below", self.low)
        self.add("Off above", self.high)

    def show_thermostat(
        self, control: Control, places: dict[str, str], *, is_offered: bool
    ) -> None:
        self.control.setValue(control.kind)
        self.show_row(self.control, is_offered or bool(control.kind))
        for widget in (self._sensing, self.low, self.high):
            self.show_row(widget, bool(control.kind))
        if control.kind:
            self.sensor.offer(places)
            self.sensor.setValue(control.sensor)
            for edit, word in zip((self.low, self.high), THERMOSTATS[control.kind], strict=True):
                title: Any = self.rows.labelForField(edit)
                title.setText(word.replace("_", " ").capitalize())
                edit.line.setAccessibleName(title.text())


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
        things, makeup = all_things(state), makeup_in(state.surface, state.setup)
        has_walls = makeup is None or not makeup.skin.all()
        for index, form in self.forms.items():
            load = self.records[index]
            is_joint = load.kind == "contact"
            names = {t.key: t.key for t in things if t.made_of == EDGES or not is_joint}
            in_volume = load.kind in ("power", "heat_source")
            cores = {name: name for name in cell_set_names(state.surface) if in_volume}
            is_whole = load.kind == "heat_source" or (in_volume and makeup and makeup.has_solids)
            everywhere = {"": "The whole model" if is_whole else "Every face"}
            form.place.offer(names if is_joint else everywhere | names | cores)
            form.place.setValue(load.place)
            place = next((thing for thing in things if thing.key == load.place), None)
            is_on_faces = has_sides(LOADS[load.kind]) and (not place or place.made_of == FACES)
            form.show_row(form.both, is_on_faces and (has_walls or load.sides == 2))
            form.both.setChecked(load.sides == 2)
            is_offered = state.setup.is_timed and can_be_switched(LOADS[load.kind])
            form.show_thermostat(load.control, {"": "Every face"} | names, is_offered=is_offered)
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

    def _picker(self, kind: str, use: Any, purpose: str = "") -> ThingPicker:
        def on_pick(thing: Thing) -> None:
            self._box.use(None)
            use([thing])

        where = "the seam or weld" if kind == "contact" else "a part, an edge or a seam"
        picker = ThingPicker(
            self._box, f"Click {where} for the {purpose or LOADS[kind].title.lower()}", on_pick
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
        thing = thing_named(self.session.state, name) or Thing("region", name)
        self._move(index, [thing] if name else [])

    def control(self, index: int, kind: str) -> None:
        self.session.edit("Change a thermostat", partial(set_control, index=index, kind=kind))

    def pick_sensor(self, index: int) -> None:
        kind = self.records[index].kind
        self.buttons[kind].start(self._picker(kind, partial(self._move_sensor, index), "sensor"))

    def sense(self, index: int, name: str) -> None:
        thing = thing_named(self.session.state, name)
        self._move_sensor(index, [thing] if thing else [])

    def _move_sensor(self, index: int, things: Sequence[Thing]) -> None:
        self.session.edit("Move a sensor", partial(move_sensor, index=index, things=things))

    def _move(self, index: int, things: Sequence[Thing]) -> None:
        self.session.edit("Move a load", partial(move_load, index=index, things=things))
