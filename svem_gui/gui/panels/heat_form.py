"""The form of a heat transfer study: the unit of length, the walls and the loads."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QGridLayout, QWidget

from svem_gui.document.connections import FILLER
from svem_gui.document.heat_edits import add_own_material, keep_material
from svem_gui.document.setup import OwnMaterial, Wall
from svem_gui.document.solids import lacks_thickness
from svem_gui.errors import SvemError
from svem_gui.expressions import units
from svem_gui.gui.controls.formula_edit import FormulaEdit
from svem_gui.gui.controls.widgets import Choice, Fold, Form, as_tip, button, column, label, row
from svem_gui.gui.core.session import Session
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.contact_list import ContactList
from svem_gui.gui.panels.deck_offer import DeckLoads
from svem_gui.gui.panels.fields import material_names, measured
from svem_gui.gui.panels.heat_loads import LoadList
from svem_gui.gui.panels.length_unit import LengthUnit
from svem_gui.gui.panels.network_lists import LinkList, NodeList
from svem_gui.gui.panels.record_lists import ByPlaceList, RecordList
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.mesh.regions import cell_set_names
from svem_gui.studies.table import ACCURACY
from svem_gui.studies.thermal.deck_units import constants_of
from svem_gui.studies.thermal.materials import PROPERTIES
from svem_gui.studies.thermal.materials.kept import kept_materials
from svem_gui.studies.thermal.materials.library import LIBRARY, property_texts
from svem_gui.studies.thermal.materials.naming import material_named
from svem_gui.studies.thermal.walls import names_materials

_THICKNESS = "such as 3 mm, or solid"
_ACCURACIES = {"": "Draft (the mesh as it is)", "1 %": "1 %", "0.1 %": "0.1 %"}
_ACCURACY_TIP = (
    "The mesh is refined until the estimated error of the temperatures and of the watts is below "
    "this. Draft is quicker, and only says how large the error is"
)


def _about(name: str) -> str:
    if name not in LIBRARY:
        return ""
    (material, failure, source, _), texts = LIBRARY[name], property_texts(name)
    limit = f"Above {float(material.limit or 0) - 273.15:.0f} °C it {failure}."
    return f"{'; '.join(texts)}. {limit} Source: {source}."


class HeatForm(QWidget):
    def __init__(self, box: Toolbox) -> None:
        super().__init__()
        session = self._session = box.session
        self._bindings, self._loader = Bindings(session), session.new_worker()
        self._size = LengthUnit(session)
        self.unit = self._size.choice
        self.material = self._bindings.bind(Choice(), "wall", "material")
        self.thickness = measured(session, units.LENGTH, may_fill=True, if_empty=_THICKNESS)
        self.thickness.line.setToolTip("Of the walls. The word solid fills a closed part instead")
        self._bindings.bind(self.thickness, "wall", "thickness")
        self.accuracy = self._bindings.bind(Choice(_ACCURACIES), "accuracy")
        self.accuracy.setToolTip(as_tip(_ACCURACY_TIP))
        self.contacts, self.links, self.nodes = ContactList(box), LinkList(box), NodeList(session)
        self.loads, self.walls, self.own = (
            LoadList(box, self.contacts),
            WallList(session),
            OwnMaterialList(session),
        )
        self.by_part = Fold("Material and thickness by part", self.walls)
        self.own_fold = Fold("Your own materials", self.own)
        form = Form([("Model size", self._size)])
        form.add("Material", self.material)
        form.add("Thickness", self.thickness)
        form.add(ACCURACY.title, self.accuracy)
        self._hint = label("Add loads below. Faces with no load are insulated.", quiet=True)
        self.deck = DeckLoads(session)
        lists = (self.nodes, self.loads, self.contacts, self.links)
        self.tool_forms = (self.loads.next_place, self.links.next_spot)  # for its owner to lay out
        folds = (self.by_part, self.own_fold)
        column(form, self.deck, self._hint, *lists, self._buttons(), *folds, parent=self)

    def _buttons(self) -> QWidget:
        grid = QWidget()
        cells = QGridLayout(grid)
        cells.setContentsMargins(0, 0, 0, 0)
        buttons = (*self.loads.buttons.values(), self.links.add, self.links.spot, self.nodes.add)
        for number, widget in enumerate(buttons):
            cells.addWidget(widget, *divmod(number, 3))
        return grid

    def stop(self) -> None:
        """Put away its tools, and what it shows in the view."""
        self.loads.stop()
        self.links.stop()

    def refresh(self) -> None:
        mesh, setup = self._session.state.surface, self._session.state.setup
        if not (units.is_loaded() or self._loader.busy):
            self._loader.submit(units.registry, lambda *_: self._session.changed.emit())
        self._size.refresh()
        from_file = (
            {"": "From the file"} if names_materials(mesh) or not setup.wall.material else {}
        )
        self.material.offer(from_file | material_names(self._session))
        self.material.setToolTip(as_tip(_about(setup.wall.material)))
        has_own = np.isfinite(constants_of(mesh, "thickness")).any()
        blank = "from the file" if has_own else _THICKNESS
        is_all_solid = all(part.is_solid for part in mesh.parts)
        self.thickness.line.setPlaceholderText("none: it is solid" if is_all_solid else blank)
        typed = {} if setup.accuracy in _ACCURACIES else {setup.accuracy: setup.accuracy}
        self.accuracy.offer(_ACCURACIES | typed)
        self._bindings.show()
        connections = (self.contacts, self.links, self.nodes)
        for records in (self.deck, self.loads, *connections, self.walls, self.own):
            records.refresh()
        self.by_part.show_count(len(setup.walls))
        self.own_fold.show_count(len(setup.own_materials))

    def missing(self) -> str:
        mesh, setup = self._session.state.surface, self._session.state.setup
        if lacks_thickness(mesh, setup):
            return "Type the thickness first"
        if fault := self.loads.fault():
            return f"Correct this first: {fault[:1].lower()}{fault[1:]}"
        if not all(all(link.places) for link in setup.links):
            return "Choose both ends of the link first"
        if any(contact.kind == FILLER and not contact.material for contact in setup.contacts):
            return "Choose the material of the filler first"
        if not setup.is_timed and any(load.control.kind for load in setup.loads):
            return "A thermostat needs a run in time: type an end time"
        return "" if setup.loads or setup.uses_deck_loads else "Add a load first"


class WallList(ByPlaceList):
    setting, field, record = "walls", "place", Wall

    def places(self) -> list[str]:
        return [*super().places(), *cell_set_names(self.session.state.surface)]

    def add_rows(self, form: Any, index: int, bindings: Bindings) -> None:
        form.material = bindings.bind(Choice(), self.setting, index, "material")
        form.thickness = measured(self.session, units.LENGTH, may_fill=True, if_empty="as above")
        form.add("Material", form.material)
        form.add("Thickness", bindings.bind(form.thickness, self.setting, index, "thickness"))

    def prepare(self, form: Any) -> None:
        form.material.offer({"": "As above"} | material_names(self.session))


class OwnMaterialList(RecordList):
    setting = "own_materials"

    def __init__(self, session: Session) -> None:
        self.add = button(
            "Add Material", "Its properties may depend on the temperature T", self._add
        )
        self.kept = Choice()
        self.kept.setAccessibleName("Kept material")
        self.kept.activated.connect(self._add_kept)
        super().__init__(session, self.add, self.kept)
        self._offer_kept()

    def build(self, index: int, bindings: Bindings) -> QWidget:
        form: Any = Form()
        form.name = bindings.bind(FormulaEdit(str), self.setting, index, "name")
        form.add("Name", row(form.name, self.remover(index)))
        for name, quantity in PROPERTIES.items():
            blank = "" if name == "conductivity" else "only needed in time"
            edit = measured(self.session, quantity, "xyztT", if_empty=blank)
            form.add(
                name.replace("_", " ").capitalize(), bindings.bind(edit, self.setting, index, name)
            )
            setattr(form, name, edit)
        form.limit = measured(self.session, units.TEMPERATURE, "", if_empty="none")
        form.add("Notice above", bindings.bind(form.limit, self.setting, index, "limit"))
        tip = "Store it for your other projects, scripts and commands"
        form.keep = button("Keep for Later", tip, partial(self._keep, index))
        form.add(" ", form.keep)
        return form

    def _add(self) -> None:
        self.session.edit("Add a material", partial(add_own_material, name=OwnMaterial().name))

    def _offer_kept(self) -> None:
        try:
            names = list(kept_materials())
        except SvemError:
            names = []  # keeping another says what is wrong with the file
        self.kept.offer({None: "Add one that you kept…"} | {name: name for name in names})
        self.kept.setVisible(bool(names))

    def _add_kept(self) -> None:
        name = self.kept.value()
        self.kept.setValue(None)
        if name is not None:
            self.session.edit(
                "Add a material",
                lambda state: add_own_material(state, name, material_named(name)[1]),
            )

    def _keep(self, index: int) -> None:
        try:
            keep_material(self.session.state.setup, index)
        except SvemError as error:
            self.session.fail(error)
        else:
            self.session.tell([f"{self.records[index].name} is kept for your other projects."])
        self._offer_kept()
