"""The form of a heat transfer study: the unit of length, the walls and the loads."""

from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from svem_gui.document.setup import OwnMaterial, Wall
from svem_gui.document.summary import size_text
from svem_gui.expressions import units
from svem_gui.gui.controls.formula_edit import FormulaEdit
from svem_gui.gui.controls.widgets import Choice, Fold, Form, as_tip, button, column, label, row
from svem_gui.gui.core.session import Session
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.fields import measured
from svem_gui.gui.panels.heat_loads import LoadList
from svem_gui.gui.panels.record_lists import ByPlaceList, RecordList
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.regions import face_choices
from svem_gui.studies.thermal.materials import MATERIALS, PROPERTIES
from svem_gui.studies.thermal.walls import file_thickness, names_materials


def material_names(session: Session) -> dict[str, str]:
    own = {material.key: material.name for material in session.state.setup.own_materials}
    return {name: name[0].upper() + name[1:] for name in MATERIALS} | own


class HeatForm(QWidget):
    def __init__(self, box: Toolbox) -> None:
        super().__init__()
        session = self._session = box.session
        self._bindings, self._loader = Bindings(session), session.new_worker()
        self.unit, self._size = Choice({unit: unit.replace("um", "µm") for unit in METRES}), label()
        self.unit.setToolTip("The unit of the mesh's coordinates")
        self.unit.setMinimumContentsLength(3)
        self.unit.activated.connect(self._set_unit)
        self.material = self._bindings.bind(Choice(), "wall", "material")
        self.thickness = measured(session, units.LENGTH, if_empty="such as 3 mm")
        self._bindings.bind(self.thickness, "wall", "thickness")
        self.loads, self.walls, self.own = (
            LoadList(box),
            WallList(session),
            OwnMaterialList(session),
        )
        self.by_part = Fold("Material and thickness by part", self.walls)
        self.own_fold = Fold("Your own materials", self.own)
        form = Form([("Model size", row(self._size, self.unit))])
        form.add("Material", self.material)
        form.add("Thickness", self.thickness)
        self._hint = label("Add loads below. Faces with no load are insulated.", quiet=True)
        column(form, self._hint, self.loads, self.by_part, self.own_fold, parent=self)

    def refresh(self) -> None:
        mesh, setup = self._session.state.surface, self._session.state.setup
        if not (units.is_loaded() or self._loader.busy):
            self._loader.submit(units.registry, lambda *_: self._session.changed.emit())
        self.unit.setValue(mesh.length_unit or "m")
        self._size.setText(size_text(mesh))
        from_file = (
            {"": "From the file"} if names_materials(mesh) or not setup.wall.material else {}
        )
        self.material.offer(from_file | material_names(self._session))
        known = MATERIALS.get(setup.wall.material)
        values = (f"{getattr(known, name)} {kind.symbol}" for name, kind in PROPERTIES.items())
        self.material.setToolTip(as_tip(", ".join(values) if known else ""))
        has_own = np.isfinite(file_thickness(mesh)).any()
        self.thickness.line.setPlaceholderText("from the file" if has_own else "such as 3 mm")
        self._bindings.show()
        for records in (self.loads, self.walls, self.own):
            records.refresh()
        self.by_part.show_count(len(setup.walls))
        self.own_fold.show_count(len(setup.own_materials))

    def missing(self) -> str:
        mesh, setup = self._session.state.surface, self._session.state.setup
        if not setup.wall.thickness.strip():
            given = face_choices(
                mesh, [wall.place for wall in setup.walls if wall.thickness.strip()]
            )
            if ((given < 0) & np.isnan(file_thickness(mesh))).any():
                return "Type the thickness first"
        if not setup.is_timed and any(load.control.kind for load in setup.loads):
            return "A thermostat needs a run in time: type an end time"
        return "" if setup.loads else "Add a load first"

    def _set_unit(self) -> None:
        unit = self.unit.value()
        self._session.edit_mesh("Set the length unit", lambda mesh: mesh.replace(length_unit=unit))


class WallList(ByPlaceList):
    setting, field, record = "walls", "place", Wall

    def add_rows(self, form: Any, index: int, bindings: Bindings) -> None:
        form.material = bindings.bind(Choice(), self.setting, index, "material")
        form.thickness = measured(self.session, units.LENGTH, if_empty="as above")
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
        super().__init__(session, self.add)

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
        return form

    def _add(self) -> None:
        key = unused_name("own", [material.key for material in self.records])
        name = unused_name(OwnMaterial().name, [material.name for material in self.records])
        self.store("Add a material", (*self.records, OwnMaterial(key, name)))
