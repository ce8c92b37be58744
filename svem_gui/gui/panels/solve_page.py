"""The Solve step: the study, its coefficients and its conditions."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from svem_gui.document.calls import unclaimed_edges
from svem_gui.document.mesh_edits import suggested_source, with_suggested_source
from svem_gui.document.setup import EDGE_KINDS, Setup
from svem_gui.document.touching import has_exchange_or_sunlight, has_other_ways, is_provided_for
from svem_gui.expressions import units
from svem_gui.gui.controls.formula_edit import FormulaEdit
from svem_gui.gui.controls.widgets import (
    Choice,
    Count,
    Fold,
    Form,
    Number,
    button,
    column,
    label,
    show_text,
)
from svem_gui.gui.core.session import SOLVE
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.fields import formula, measured
from svem_gui.gui.panels.heat_form import HeatForm
from svem_gui.gui.panels.joining import JoinNotice
from svem_gui.gui.panels.page import NO_MESH, Page
from svem_gui.gui.panels.parameter_lists import ParameterList, TableList
from svem_gui.gui.panels.record_lists import (
    ConditionForm,
    ConditionList,
    MaterialList,
    SpeciesList,
)
from svem_gui.gui.panels.smoothing import Smoothing
from svem_gui.gui.panels.sweep_form import SweepForm
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_set_names
from svem_gui.paste.unjoined import Unjoined, unjoined
from svem_gui.problem.declarations import COEFFICIENTS
from svem_gui.studies.table import ACCURACY, STUDIES, Setting, Study, Takes
from svem_gui.studies.thermal.deck_units import deck_units, has_own_numbers, stated_units

_FORMULA_TIP = "A number, or a formula such as 6xy. F1 lists what is allowed."


def _studies(test: Callable[[Study], object]) -> set[str]:
    return {key for key, study in STUDIES.items() if test(study)}


class SolvePage(Page):
    def __init__(self, box: Toolbox) -> None:
        super().__init__(box, SOLVE)
        session = self.session
        self._bindings = Bindings(session)
        self.fields: dict[str, Any] = {}
        self._rows: list[tuple[Form, QWidget, set[str]]] = []
        self._equation, self.unjoined = label(quiet=True), JoinNotice(session)
        self._inspector = session.new_worker()
        self._inspected: PolyMesh | None = None
        self._found: Unjoined | None = None
        top, form, rare = Form(), Form(), Form()
        self._add(
            top, "Study", "study", Choice({k: s.title for k, s in STUDIES.items()}), set(STUDIES)
        )
        self._add_coefficients(form)
        self._add_settings(form, rare)
        self.species, self.materials = SpeciesList(session), MaterialList(session)
        self.conditions = ConditionList(box)
        self.elsewhere = ConditionForm(session, self._bindings, "", EDGE_KINDS, "elsewhere")
        self._heading = label(quiet=True)
        self.by_part = Fold("Coefficients by part", self.materials)
        self.options = Fold("Options", rare)
        starts = Form()
        measuring = _studies(lambda study: study.takes is Takes.ORIGINS)
        self._add(starts, "", "from_boundary", QCheckBox("From the whole boundary"), measuring)
        self._places = column(self._heading, starts, self.elsewhere, self.conditions)
        self._intro = label("There is nothing to solve on yet.")
        self.heat, self.parameters = HeatForm(box), ParameterList(session)
        self.tables = TableList(session)
        self.sweep, self.smoothing = SweepForm(session), Smoothing(box)
        self.suggest = button(
            "", "A constant source on a closed surface gives u = 0", self._suggest
        )
        self._flat = column(
            label("The surface is closed, so a constant source gives u = 0.", quiet=True),
            self.suggest,
        )
        self.named_numbers = Fold(
            "Parameters, tables and sweeps", self.parameters, self.tables, self.sweep
        )
        parts = (
            self.unjoined,
            top,
            self._equation,
            self.species,
            self.heat,
            form,
            self.smoothing,
            self._flat,
            self._places,
        )
        self._controls = column(*parts, self.by_part, self.named_numbers, self.options)
        self.fill(self._intro, self._controls)
        for tool_form in self.heat.tool_forms:
            self.pin(tool_form)

    def _add(self, form: Form, title: str, name: str, widget: QWidget, studies: set[str]) -> None:
        """Of a setting that only some studies fold away, the second field is "rare NAME"."""
        key = f"rare {name}" if name in self.fields else name
        self.fields[key] = self._bindings.bind(widget, name)
        self._rows.append((form, widget, studies))
        form.add(title, widget)
        if isinstance(widget, FormulaEdit):
            widget.line.returnPressed.connect(self.main.click)

    def _add_coefficients(self, form: Form) -> None:
        for name, term in COEFFICIENTS.items():
            edit = formula(self.session, timed=True, unknown=True, tip=_FORMULA_TIP)
            studies = {key for key, study in STUDIES.items() if name in study.terms}
            self._add(form, f"{name.capitalize()} {term.symbol}", name, edit, studies)

    def _add_settings(self, form: Form, rare: Form) -> None:
        # Formulas go on from the coefficients, and what many studies share comes last.
        users: dict[Setting, set[str]] = {}
        for key, study in STUDIES.items():
            for setting in (s for s in study.settings if s.title and s is not ACCURACY):
                users.setdefault(setting, set()).add(key)
        for setting in sorted(users, key=lambda s: (s.rare, s.is_number, len(users[s]))):
            widget, studies = self._editor(setting), users[setting]
            title = "" if isinstance(widget, QCheckBox) else setting.title
            self._add(rare if setting.rare else form, title, setting.field, widget, studies)
            if setting.field == "exact":
                derive = QCheckBox("Derive f and boundary values from it")
                derive.setToolTip("Curved parts need their exact surface; see the Mesh step")
                self._add(form, "", "derive", derive, studies)

    def _editor(self, setting: Setting) -> QWidget:
        tip = setting.help[0].upper() + setting.help[1:]
        widget: QWidget
        if setting.choices:
            widget = Choice({choice: choice.capitalize() for choice in setting.choices})
        elif setting.argument == "deck_units":
            return FormulaEdit(stated_units, tip=tip, if_empty=setting.blank, note=self._deck_units)
        elif setting.quantity is not None:
            varies = "" if setting.quantity is units.TIME else "xyz"
            return measured(self.session, setting.quantity, varies, tip=tip, if_empty=setting.blank)
        elif isinstance(setting.default, str):
            return formula(self.session, timed=True, tip=tip, if_empty=setting.blank)
        elif isinstance(setting.default, bool):
            widget = QCheckBox(setting.title)
        elif isinstance(setting.default, int):
            widget = count = Count(int(setting.least), setting.most)
            count.setSpecialValueText(setting.blank.capitalize())
        else:
            widget = Number(setting.default, least=setting.least)
        widget.setToolTip(f"{tip}; 0 for {setting.blank}" if setting.blank else tip)
        return widget

    def _deck_units(self, text: str) -> str:
        mesh = self.session.state.mesh
        if (
            mesh is None
            or self.session.state.setup.entry.takes is not Takes.LOADS
            or not has_own_numbers(mesh)
        ):
            return ""
        return f"Read as {deck_units(mesh, mesh.length_unit or 'm', text)}"

    def refresh(self) -> None:
        mesh, setup = self.session.state.mesh, self.session.state.setup
        self._intro.setVisible(mesh is None)
        self._controls.setVisible(mesh is not None)
        if mesh is None:
            self._inspected = None
            self.leave()
            self.offer("Solve", "", self.session.solve, NO_MESH)
            return
        study, is_open = setup.entry, len(topology.boundary_edges(mesh)) > 0
        derived = setup.is_derived
        self._bindings.show()
        dropped = {"source": derived, "derive": not (setup.exact or derived)}
        dropped["from_boundary"] = not (is_open or setup.from_boundary)
        is_thermal = study.takes is Takes.LOADS
        dropped |= dict.fromkeys(("initial_temperature", "thermal_steps"), not setup.is_timed)
        dropped["solver"] = is_thermal and setup.is_timed
        dropped["thermal_points"] = not setup.can_refine
        self.fields["thermal_points"].setSpecialValueText("Off" if setup.is_draft else "As needed")
        dropped["deck_units"] = not (has_own_numbers(mesh) or setup.deck_units)
        hidden = [self.fields[name] for name, drop in dropped.items() if drop]
        for form, widget, studies in self._rows:
            form.show_row(widget, setup.study in studies and widget not in hidden)
        show_text(self._equation, study.equation)
        self.heat.setVisible(is_thermal)
        self.heat.refresh() if is_thermal else self.heat.stop()
        self._show_joints(mesh)
        is_high = any(s.argument == "order" and getattr(setup, s.field) > 1 for s in study.settings)
        may_curve = is_high and not all(part.formula for part in mesh.parts)
        self.smoothing.setVisible(may_curve)
        self.smoothing.refresh(mesh if may_curve else None)
        for records in (
            self.species,
            self.materials,
            self.conditions,
            self.parameters,
            self.tables,
        ):
            records.refresh()
        self.species.setVisible(study.takes is Takes.SPECIES)
        self._places.setVisible(study.takes in (Takes.TERMS, Takes.ORIGINS))
        self._heading.setText(
            "Where to measure from"
            if study.takes is Takes.ORIGINS
            else "Conditions on boundaries and points"
        )
        some = any(condition.on_edges for condition in setup.active_conditions)
        self.elsewhere.name.setText("Other boundary" if some else "Whole boundary")
        self.elsewhere.refresh(setup.elsewhere, study)
        has_rest = len(unclaimed_edges(mesh, setup)) > 0
        has_terms = study.takes is Takes.TERMS
        self.elsewhere.setVisible(has_terms and has_rest and not derived)
        self.by_part.setVisible(
            has_terms and (len(face_set_names(mesh)) > 1 or bool(setup.materials))
        )
        self.by_part.show_count(len(setup.materials))
        self.named_numbers.setVisible(study.takes_parameters)
        self.named_numbers.show_count(len(setup.parameters) + len(setup.tables))
        changed = (s for s in study.settings if s.rare and getattr(setup, s.field) != s.default)
        self.options.show_count(
            sum(1 for _ in changed), "In time, and options" if is_thermal else "Options"
        )
        self.options.setVisible(any(setting.rare for setting in study.settings))
        if not self._places.isVisibleTo(self):
            self._stop_picking()
        is_plain = setup.changed(order=1, accuracy=ACCURACY.default) == Setup() and not is_open
        self._flat.setVisible(is_plain)
        if is_plain:
            self.suggest.setText(f"Use {suggested_source(mesh)} as the Source")
        self.sweep.refresh(self._missing())
        self.offer("Solve", "Run the study (F5)", self.session.solve, self._missing())

    def _suggest(self) -> None:
        self.session.edit("Change source", with_suggested_source)

    def _show_joints(self, mesh: PolyMesh) -> None:
        def done(found: Unjoined | None, _: list[str]) -> None:
            self._found = found
            self.update_page()

        if mesh is not self._inspected:
            self._inspected, self._found = mesh, None
            self._inspector.submit(partial(unjoined, mesh), done)
        found, pieces = self._found, topology.components(mesh)[0]
        setup = self.session.state.setup
        if found is not None and not is_provided_for(mesh, setup, found):
            self.unjoined.show_notice(found.notice(mesh), joinable=found.joinable)
        else:
            apart = pieces > 1 and len(topology.boundary_edges(mesh)) > 0
            apart = apart and not (has_other_ways(mesh, setup) or has_exchange_or_sunlight(setup))
            text = f"The mesh is in {pieces:,} separate pieces, which are solved each by itself."
            self.unjoined.show_notice(text if apart else "", joinable=False)

    def _missing(self) -> str:
        setup = self.session.state.setup
        for edit in self.findChildren(FormulaEdit):
            if edit.fault and edit.isVisibleTo(self) and edit is not self.sweep.values:
                return f"Correct this first: {edit.fault}"
        if setup.entry.takes is Takes.LOADS:
            return self.heat.missing()
        needs_exact = setup.entry.needs_exact or setup.is_derived
        if needs_exact and not setup.exact.strip():
            return "Type the exact solution first"
        if setup.entry.takes is Takes.ORIGINS and not (
            setup.active_conditions or setup.from_boundary
        ):
            return "Pick a point or a boundary to measure from"
        return ""

    def leave(self) -> None:
        self.heat.stop()
        self.smoothing.refresh(None)
        self._stop_picking()

    def _stop_picking(self) -> None:
        self.conditions.on_boundary.stop()
        self.conditions.at_point.stop()
