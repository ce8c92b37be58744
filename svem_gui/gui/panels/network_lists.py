"""In the Solve step: the lumped nodes, and the links between places, spots and nodes."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from svem_gui.document import connection_edits as edits
from svem_gui.document.connections import HeatLink
from svem_gui.document.spots import round_spot
from svem_gui.document.things import Thing, all_things
from svem_gui.expressions import units
from svem_gui.gui.controls.formula_edit import FormulaEdit
from svem_gui.gui.controls.widgets import Choice, Form, button, icon_button, label, require, row
from svem_gui.gui.core.session import Session
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.fields import measured, node_choices
from svem_gui.gui.panels.page import ToolButton
from svem_gui.gui.panels.pointing import point_from
from svem_gui.gui.panels.record_lists import RecordList, form_title
from svem_gui.gui.tools.sized_spot_picker import SizedSpotPicker
from svem_gui.gui.tools.thing_picker import ThingPicker
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.mesh.locate import Spot
from svem_gui.mesh.regions import cell_set_names

_UNUSED = "Now choose it as the ambient of a convection, or as the place of a power or a link."


class NodeList(RecordList):
    setting = "nodes"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        tip = "Add a body with one temperature, such as the air in a box"
        self.add = button("Node", tip, self._add)

    def build(self, index: int, bindings: Bindings) -> QWidget:
        form: Any = Form()
        form.rows.setContentsMargins(0, 0, 0, 6)
        form.rows.setVerticalSpacing(3)
        form.name = FormulaEdit(lambda text: edits.node_name(self.session.state, index, text))
        form.name.line.setAccessibleName("Name of the node")
        # Only a whole name is taken, or half of one could capture a formula or another's name.
        form.name.line.editingFinished.connect(partial(self._rename, form, index))
        form.shown_name = None
        form.capacity = measured(self.session, units.CAPACITY, "", if_empty="none, or as 50 J/K")
        form.initial = measured(self.session, units.TEMPERATURE, "", if_empty="as the model")
        form.hint = label(_UNUSED, quiet=True)
        form.remove = icon_button("remove", "Remove", partial(self._remove, index))
        form.rows.addRow(form_title("Node"), row(form.name, form.remove))
        form.add("Capacity", bindings.bind(form.capacity, self.setting, index, "capacity"))
        form.add("Starts at", bindings.bind(form.initial, self.setting, index, "initial"))
        form.add("", form.hint)
        return form

    def refresh(self) -> None:
        super().refresh()
        self.setVisible(bool(self.forms))
        setup = self.session.state.setup
        used = {name for load in setup.loads for name in (load.place, load.fluid)}
        used |= {name for link in setup.links for name in link.places}
        for index, form in self.forms.items():
            node = self.records[index]
            if node.name != form.shown_name:
                form.shown_name = node.name
                form.name.setValue(node.name)
            form.show_row(form.initial, setup.is_timed and bool(node.capacity.strip()))
            form.show_row(form.hint, node.name not in used)

    def _add(self) -> None:
        self.session.edit("Add a node", edits.add_node)
        self.focus_last()

    def _rename(self, form: Any, index: int) -> None:
        typed = form.name.value()
        if form in self.forms.values() and not form.name.fault and typed != form.shown_name:
            self.session.edit("Rename a node", partial(edits.rename_node, index=index, typed=typed))

    def _remove(self, index: int) -> None:
        self.session.edit("Remove a node", partial(edits.remove_node, index=index))


class LinkForm(Form):
    def __init__(self, owner: "LinkList", index: int, bindings: Bindings) -> None:
        super().__init__()
        self.rows.setContentsMargins(0, 0, 0, 6)
        self.rows.setVerticalSpacing(3)
        self.ends = Choice(), Choice()
        self.picks = [
            icon_button("pick", "Pick this end in the view", partial(owner.pick, index, end))
            for end in range(2)
        ]
        for end, choice in enumerate(self.ends):
            choice.setAccessibleName(("Link from", "Link to")[end])
            choice.activated.connect(lambda _, end=end: owner.place(index, end))
            point_from(choice, owner.session)
        self.conductance = measured(owner.session, units.CONDUCTANCE, "")
        self.diameter = measured(owner.session, units.LENGTH, "")
        self.rows.addRow(form_title("Link"), row(self.ends[0], self.picks[0], owner.remover(index)))
        self.add("To", row(self.ends[1], self.picks[1]))
        self.add("Conductance", bindings.bind(self.conductance, "links", index, "conductance"))
        self.add("Diameter", bindings.bind(self.diameter, "links", index, "diameter"))


class LinkList(RecordList):
    setting, field = "links", "places"

    def __init__(self, box: Toolbox) -> None:
        super().__init__(box.session)
        self._box = box
        tip = "Join two places or nodes by a conductance, such as a strap or a heat pipe"
        self.add = ToolButton(box, "Link", tip, self._add)
        tip = "Click where a bolt or a spot weld links two parts"
        self.spot = ToolButton(box, "Spot Link", tip, self._spot_picker)
        self.diameter = measured(box.session, units.LENGTH, "")
        self.conductance = measured(box.session, units.CONDUCTANCE, "")
        self.next_spot = Form([("", label("The next spot", bold=True))])
        self.next_spot.add("Diameter", self.diameter)
        self.next_spot.add("Conductance", self.conductance)
        self.next_spot.hide()
        self._suggest(HeatLink())
        self.spot.toggled.connect(self._show_next_spot)

    def build(self, index: int, bindings: Bindings) -> QWidget:
        return LinkForm(self, index, bindings)

    def refresh(self) -> None:
        super().refresh()
        self.setVisible(bool(self.forms))
        state = self.session.state
        places = [*(thing.key for thing in all_things(state)), *cell_set_names(state.surface)]
        names = node_choices(state.setup) | {name: name for name in places}
        for index, form in self.forms.items():
            link = self.records[index]
            for choice, end in zip(form.ends, link.ends, strict=True):
                own = f"A spot on {end.place}" if end.centre else "Choose…"
                is_named = bool(end.place and not end.centre)
                unnamed: dict[Any, str] = {} if is_named else {None: own}
                choice.offer(unnamed | names)
                choice.setValue(end.place if is_named else None)
            form.show_row(form.diameter, link.has_spots)
        is_alone = len(state.surface.parts) < 2
        require(self.spot, "A spot joins two parts, and there is only one" * is_alone)

    def stop(self) -> None:
        self.add.stop()
        self.spot.stop()

    def place(self, index: int, end: int) -> None:
        if (name := self.forms[index].ends[end].value()) is not None:
            self.add.stop()
            self._move(index, end, name)

    def pick(self, index: int, end: int) -> None:
        self.add.start(self._picker(index, end))

    def _add(self) -> ThingPicker | None:
        index, selected = len(self.records), self.session.selection
        things = [thing for thing in selected if thing.kind != "result"]
        self.session.edit("Add a link", partial(edits.add_link, things=things))
        self.session.select(())
        if index not in self.forms:
            return None
        self.focus(self.forms[index].conductance)
        return self._next_picker(index)

    def _next_picker(self, index: int) -> ThingPicker | None:
        places = self.records[index].places
        return self._picker(index, places.index("")) if "" in places else None

    def _picker(self, index: int, end: int) -> ThingPicker:
        def on_pick(thing: Thing) -> None:
            self._box.use(None)
            if index < len(self.records):
                self._move(index, end, thing)
                if picker := self._next_picker(index):
                    self.add.start(picker)

        where = ("starts", "ends")[end]
        return ThingPicker(
            self._box, f"Click where the link {where}, or choose it by name", on_pick
        )

    def _move(self, index: int, end: int, place: Thing | str) -> None:
        self.session.edit(
            "Move a link", partial(edits.move_link, index=index, end=end, place=place)
        )

    def _suggest(self, like: HeatLink) -> None:
        self.diameter.setValue(like.diameter)
        self.conductance.setValue(like.conductance)

    def _show_next_spot(self, is_picking: bool) -> None:
        self.next_spot.setVisible(is_picking)
        if is_picking:
            self.focus(self.diameter)

    def _spot_picker(self) -> SizedSpotPicker:
        self._suggest(next((link for link in self.records[::-1] if link.has_spots), HeatLink()))
        prompt = "Click each spot. It links that part to the nearest other"
        return SizedSpotPicker(
            self._box, prompt, self._add_spot, lambda: round_spot(self.diameter.value())
        )

    def _add_spot(self, spot: Spot) -> None:
        if fault := self.diameter.fault or self.conductance.fault:
            self.session.told.emit(f"Correct this first: {fault}", True)
            return
        like = HeatLink(conductance=self.conductance.value(), diameter=self.diameter.value())
        change = partial(edits.add_spot, face=spot.face, point=spot.point, like=like)
        self.session.long_edit("Add a spot", change, lambda: self.focus(self.diameter))
