"""The list of heat loads."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QApplication, QCheckBox, QWidget

from svem_gui.document.connection_edits import add_contact_on
from svem_gui.document.heat_edits import add_load, move_load, move_sensor, set_control
from svem_gui.document.setup import SPOT_LOADS, Control, HeatLoad, LoadSpot
from svem_gui.document.solids import makeup_in
from svem_gui.document.spot_edits import add_load_on_spot, move_load_to_spot
from svem_gui.document.things import EDGES, FACES, Thing, all_things, thing_named
from svem_gui.expressions import units
from svem_gui.gui.controls.widgets import Choice, Form, as_tip, icon_button, require, row
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.contact_list import ContactList
from svem_gui.gui.panels.fields import measured, node_choices
from svem_gui.gui.panels.offers.exchange import EXCHANGE
from svem_gui.gui.panels.page import ToolButton
from svem_gui.gui.panels.pointing import point_from
from svem_gui.gui.panels.record_lists import RecordList, form_title
from svem_gui.gui.panels.spot_fields import SHAPES, NextPlace, add_spot_fields
from svem_gui.gui.panels.sun_fields import SunFields, followers
from svem_gui.gui.tools.sized_spot_picker import SizedSpotPicker
from svem_gui.gui.tools.thing_picker import ThingPicker
from svem_gui.gui.tools.toolbox import Tool, Toolbox
from svem_gui.gui.view.side_marks import SideMarks
from svem_gui.mesh.locate import Spot
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import cell_set_names
from svem_gui.mesh.topology import components
from svem_gui.studies.thermal.loads import (
    LOADS,
    THERMOSTATS,
    Convection,
    Sunlight,
    can_be_switched,
    has_sides,
)

_TIPS = {
    "temperature": "Hold a part, an edge or a seam at a temperature",
    "power": "Put a number of watts into a part or an edge",
    "heat_flux": "Put heat into each unit of area",
    "heat_source": "Make heat in each unit of volume",
    "convection": "Lose heat to a fluid around the model",
    "radiation": "Exchange heat by radiation, between faces and with the surroundings",
    "sunlight": "Absorb the light of the sun, with its shadows and reflections",
    "contact": "Say how heat crosses a seam, a weld, or faces that touch",
}
# These act on every face until the user says otherwise.
_USUALLY_EVERYWHERE = ("convection", "radiation", "sunlight", "heat_source")
_CONTROLS = {"": "Always on", "heater": "Thermostat, heating", "cooler": "Thermostat, cooling"}
# By a load's `sides` and `side`.
_SIDES = {
    (1, ""): "One side",
    (2, ""): "Both sides",
    (1, "outside"): "Outside",
    (1, "inside"): "Inside",
    (1, "front"): "Front",
    (1, "back"): "Back",
}
_OWN_SPOT = LoadSpot()  # among a load's places: the spot that it lies on
_SIDE_TIP = "Only a closed space has an inside. Arrows in the view show the side that you choose"
_EXCHANGE_TIP = (
    "Faces warm and shade each other, and what misses the model goes to the ambient. "
    "Without it, every face radiates straight to the ambient"
)


def _has_neighbours(mesh: PolyMesh) -> bool:
    return len(mesh.parts) > 1 or components(mesh)[0] > 1


def _spot_choices(load: HeatLoad) -> dict[Any, str]:
    """Each shape has a blank spot as its key, which cannot be taken for the name of a place."""
    if load.kind not in SPOT_LOADS:
        return {}
    own = {_OWN_SPOT: f"A spot on {load.place}"} if load.spot.shape else {}
    return {**own, **{LoadSpot(shape): f"{title}…" for shape, title in SHAPES.items()}}


class LoadForm(Form):
    def __init__(self, owner: "LoadList", index: int, bindings: Bindings) -> None:
        super().__init__()
        session, kind = owner.session, LOADS[owner.records[index].kind]
        self.rows.setContentsMargins(0, 0, 0, 6)
        self.rows.setVerticalSpacing(3)
        self.place, title = Choice(), form_title(kind.title)
        self.place.setAccessibleName(f"Place of the {kind.title}")
        self.place.activated.connect(lambda: owner.place(index, self.place.value()))
        point_from(self.place, session)
        self.pick = icon_button("pick", "Pick its place in the view", partial(owner.repick, index))
        self.rows.addRow(title, row(self.place, self.pick, owner.remover(index)))
        self.spot = add_spot_fields(session, self, bindings, index)
        self._nodes: dict[str, str] = {}
        sides = {key: text for key, text in _SIDES.items() if has_sides(kind) or key != (1, "")}
        self.values, self.fluid, self.side = [], Choice(), Choice(sides)
        for number, value in enumerate(kind.values):
            is_fluid = kind is Convection and value.name == "ambient"
            edit = measured(session, value.quantity, value.varies, may_be_node=is_fluid)
            is_shared = kind is Sunlight and value.name == "irradiance"
            also = partial(followers, session, index, "values", number) if is_shared else tuple
            self.values.append(bindings.bind(edit, "loads", index, "values", number, also=also))
            self.add(value.title, edit)
        self.sun = SunFields(session, self, bindings, index) if kind is Sunlight else None
        self.fluid.setToolTip("The fluid is at the ambient temperature, or it is one of the nodes")
        self.fluid.activated.connect(self._take_fluid)
        self.add("Fluid", self.fluid)
        self.side.setToolTip(_SIDE_TIP)
        self.side.activated.connect(lambda: owner.turn(index, *self.side.value()))
        self.add("Side", self.side)
        self.exchange = bindings.bind(QCheckBox(EXCHANGE), "loads", index, "exchange")
        self.exchange.setToolTip(as_tip(_EXCHANGE_TIP))
        self.add("", self.exchange)
        self._add_thermostat(owner, index, bindings)

    def _take_fluid(self) -> None:
        ambient = self.values[-1]
        if self.fluid.value() or ambient.value().strip() in self._nodes:
            ambient.setValue(self.fluid.value() or Convection.values[-1].example)

    def show_fluid(self, load: HeatLoad, nodes: dict[str, str]) -> None:
        self._nodes = nodes
        self.fluid.offer({"": "At that temperature"} | nodes)
        self.fluid.setValue(load.fluid if load.fluid in nodes else "")
        self.show_row(self.fluid, load.kind == "convection" and bool(nodes))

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

    def __init__(self, box: Toolbox, contacts: ContactList) -> None:
        """Its owner lays out the `buttons`. Contacts between faces go to the other list."""
        super().__init__(box.session)
        self._box, self._contacts = box, contacts
        self.buttons = {
            kind: ToolButton(box, entry.title, _TIPS[kind], partial(self._begin, kind))
            for kind, entry in LOADS.items()
        }
        contacts.start_tool = self.buttons["contact"].start
        self._sides, self._edited = SideMarks(box.session, box.scene), -1
        self.next_place = NextPlace(box.session)
        self.next_place.shape.activated.connect(self._change_shape)
        # While a place is picked: the tool, the load's kind, and its number unless it is new.
        self._placing: tuple[Tool, str, int | None] | None = None
        box.changed.connect(self._follow_tool)
        application: Any = QApplication.instance()
        application.focusChanged.connect(self._follow_focus)

    def outline(self) -> dict[int, Any]:
        return {index: (load.kind, load.spot.shape) for index, load in enumerate(self.records)}

    def build(self, index: int, bindings: Bindings) -> QWidget:
        return LoadForm(self, index, bindings)

    def _place_of(self, index: int) -> str | list[str] | None:
        """Lighting up the part of a spot would say that the load covers it."""
        is_spot = index < len(self.records) and self.records[index].spot.shape
        return None if is_spot else super()._place_of(index)

    def refresh(self) -> None:
        super().refresh()
        self.setVisible(bool(self.forms))
        state = self.session.state
        nodes = node_choices(state.setup)
        things, makeup = all_things(state), makeup_in(state.surface, state.setup)
        has_walls = makeup is None or not makeup.skin.all()
        for index, form in self.forms.items():
            load = self.records[index]
            is_joint = load.kind == "contact"
            names = {t.key: t.key for t in things if t.made_of == EDGES or not is_joint}
            is_sunlight = load.kind == "sunlight"
            if is_sunlight:
                names = {t.key: t.key for t in things if t.made_of == FACES}
            in_volume = load.kind in ("power", "heat_source")
            cores = {name: name for name in cell_set_names(state.surface) if in_volume}
            is_whole = load.kind == "heat_source" or (in_volume and makeup and makeup.has_solids)
            everywhere = {"": "The whole model" if is_whole else "Every face"}
            lumped = nodes if load.kind in ("power", "temperature") else {}
            places: dict[Any, str] = everywhere | _spot_choices(load) | lumped | names | cores
            form.place.offer(names if is_joint else places)
            form.place.setValue(_OWN_SPOT if load.spot.shape else load.place)
            place = next((thing for thing in things if thing.key == load.place), None)
            is_on_faces = not place or place.made_of == FACES
            takes_side = is_on_faces and (has_sides(LOADS[load.kind]) or is_sunlight)
            is_sided = (load.sides == 2 and not is_sunlight) or bool(load.side)
            form.show_row(form.side, takes_side and (has_walls or is_sided))
            form.show_row(form.exchange, load.kind == "radiation" and is_on_faces)
            form.side.setValue((load.sides, load.side))
            form.show_fluid(load, nodes)
            if is_sunlight:
                form.sun.refresh()
            is_offered = state.setup.is_timed and can_be_switched(LOADS[load.kind])
            sensors = {"": "Every face"} | nodes | names
            form.show_thermostat(load.control, sensors, is_offered=is_offered)
        is_alone = not (_has_neighbours(state.surface) or state.surface.boundaries or things[1:])
        require(self.buttons["contact"], "A contact needs two parts, or a seam" * is_alone)
        self._show_sides()

    def fault(self) -> str:
        """What is wrong with the direction of a sun, if anything."""
        faults = (form.sun.fault.text() for form in self.forms.values() if form.sun)
        return next(filter(None, faults), "")

    def _follow_focus(self, _: QWidget | None, focused: QWidget | None) -> None:
        """The arrows stay while the view is turned, and go when another field is edited."""
        owner = self.parentWidget()
        if focused is not None and owner is not None and owner.isAncestorOf(focused):
            holders = (index for index, form in self.forms.items() if form.isAncestorOf(focused))
            self._edited = next(holders, -1)
            self._show_sides()

    def _show_sides(self, *, is_new: bool = False) -> None:
        is_edited = 0 <= self._edited < len(self.records) and self.isVisible()
        self._sides.show(self.records[self._edited] if is_edited else None, is_new=is_new)

    def turn(self, index: int, sides: int, side: str) -> None:
        self._edited = index
        self.change(index, sides=sides, side=side)
        self._show_sides(is_new=True)

    def stop(self) -> None:
        self._edited = -1
        self._show_sides()
        for button in self.buttons.values():
            button.stop()

    def _begin(self, kind: str) -> Tool | None:
        """Add the load where that is clear already; or else ask where."""
        selected = [thing for thing in self.session.selection if thing.kind != "result"]
        state = self.session.state
        has_all = any(not contact.joints for contact in state.setup.contacts)
        is_for_all = _has_neighbours(state.surface) and not (state.seams or has_all)
        if selected or kind in _USUALLY_EVERYWHERE or (kind == "contact" and is_for_all):
            self.add(kind, selected)
            return None
        if kind != "contact":
            self.next_place.suggest(LoadSpot())
            return self._place_picker(kind, None)
        picker = self._picker(kind, self._begin_contact)
        picker.prompt = "Click a seam or a weld, or one of two parts that touch"
        picker.kinds = ("seam", "boundary", "part", "region")
        return picker

    def _place_picker(self, kind: str, index: int | None) -> Tool:
        """For the load of this number, or a new one. It picks what `next_place` asks for."""
        picker: Tool
        if self.next_place.shape.value():
            prompt = f"Click the centre of the spot for the {LOADS[kind].title.lower()}"
            on_pick = partial(self._put_on_spot, kind, index)
            picker = SizedSpotPicker(self._box, prompt, on_pick, self.next_place.spot)
        else:
            use = partial(self.add, kind) if index is None else partial(self._move, index)
            picker = self._picker(kind, use)
        self._placing = (picker, kind, index) if kind in SPOT_LOADS else None
        return picker

    def _change_shape(self) -> None:
        if self._placing is not None:
            _, kind, index = self._placing
            self.buttons[kind].start(self._place_picker(kind, index))

    def _follow_tool(self) -> None:
        if self._placing is not None and self._placing[0] is not self._box.tool:
            self._placing = None
        self.next_place.setVisible(self._placing is not None)
        if self._placing is not None and self.next_place.shape.value():
            self.focus(self.next_place.sizes[0])

    def _put_on_spot(self, kind: str, index: int | None, at: Spot) -> None:
        if fault := self.next_place.fault():
            self.session.told.emit(f"Correct this first: {fault}", True)
            return
        self._box.use(None)
        where: Any = {"face": at.face, "point": at.point, "like": self.next_place.spot()}
        if index is None:
            self.session.edit("Add a load", partial(add_load_on_spot, kind=kind, **where))
            self.focus(self.forms[len(self.records) - 1].values[0])
        elif index < len(self.records) and self.records[index].kind == kind:
            self.session.edit("Move a load", partial(move_load_to_spot, index=index, **where))

    def _begin_contact(self, things: Sequence[Thing]) -> None:
        self.add("contact", things)
        if things[0].made_of == FACES:
            self._contacts.pick(len(self._contacts.records) - 1, things[0].key)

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
        elif kind == "sunlight":
            picker.prompt, picker.kinds = "Click a part for the sunlight", ("part", "region")
        return picker

    def add(self, kind: str, things: Sequence[Thing]) -> None:
        if kind == "contact" and not (things and all(t.made_of == EDGES for t in things)):
            self.session.edit("Add a contact", partial(add_contact_on, things=things))
            self.session.select(())
            self._contacts.focus_last()
            return
        count = len(self.records)
        self.session.edit("Add a load", partial(add_load, kind=kind, things=things))
        self.session.select(())
        if count in self.forms:
            self.focus(self.forms[count].values[0])

    def repick(self, index: int, shape: str = "") -> None:
        """A spot keeps its shape and size, unless another `shape` is asked for."""
        load = self.records[index]
        self.next_place.suggest(load.spot if shape in ("", load.spot.shape) else LoadSpot(shape))
        self.buttons[load.kind].start(self._place_picker(load.kind, index))

    def place(self, index: int, name: str | LoadSpot) -> None:
        if isinstance(name, LoadSpot):
            if name.shape:
                self.repick(index, name.shape)
            self.refresh()  # until the click, the load stays where it is
            return
        thing = thing_named(self.session.state, name) or Thing("region", name)
        self._move(index, [thing] if name else [])

    def control(self, index: int, kind: str) -> None:
        self.session.edit("Change a thermostat", partial(set_control, index=index, kind=kind))

    def pick_sensor(self, index: int) -> None:
        kind = self.records[index].kind
        self.buttons[kind].start(self._picker(kind, partial(self._move_sensor, index), "sensor"))

    def sense(self, index: int, name: str) -> None:
        thing = thing_named(self.session.state, name) or Thing("region", name)
        self._move_sensor(index, [thing] if name else [])

    def _move_sensor(self, index: int, things: Sequence[Thing]) -> None:
        self.session.edit("Move a sensor", partial(move_sensor, index=index, things=things))

    def _move(self, index: int, things: Sequence[Thing]) -> None:
        self.session.edit("Move a load", partial(move_load, index=index, things=things))
