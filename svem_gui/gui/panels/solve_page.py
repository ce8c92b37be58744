"""The Solve step: the study, its coefficients and its conditions."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from svem_gui.document.calls import unclaimed_edges
from svem_gui.document.setup import EDGE_KINDS, STEADY, STUDIES
from svem_gui.gui.controls.formula_edit import FormulaEdit
from svem_gui.gui.controls.widgets import Choice, Count, Fold, Form, Number, column, label
from svem_gui.gui.core.session import SOLVE
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.joining import JoinNotice
from svem_gui.gui.panels.page import NO_MESH, Page
from svem_gui.gui.panels.record_lists import (
    ConditionForm,
    ConditionList,
    MaterialList,
    SpeciesList,
    formula,
)
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.unjoined import Unjoined, unjoined
from svem_gui.problem.discrete import MAX_ORDER
from svem_gui.problem.system import SOLVERS
from svem_gui.studies.eigen import MAX_MODES
from svem_gui.studies.frames import MAX_STEPS
from svem_gui.vem.space import LOADS

_LINEAR = STEADY | {"eigenmodes", "heat"}
_EQUATIONS = dict.fromkeys(STEADY, "−div(a ∇u) + c u = f") | {
    "eigenmodes": "−div(a ∇u) + c u = λ u",
    "heat": "∂u/∂t − div(a ∇u) + c u = f",
    "reaction": "∂s/∂t = div(diffusion ∇s) + rate, for each species s",
    "geodesic": "The distance along the surface to the nearest start",
}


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
        self._add(top, "Study", "study", Choice(STUDIES), set(STUDIES))
        self._add_coefficients(form)
        self._add_study_settings(form)
        self._add_rare_settings(rare)
        self.species, self.materials = SpeciesList(session), MaterialList(session)
        self.conditions = ConditionList(box)
        self.elsewhere = ConditionForm(session, self._bindings, "", EDGE_KINDS, "elsewhere")
        self._heading = label(quiet=True)
        self.by_part = Fold("Coefficients by part", self.materials)
        self.options = Fold("Options", rare)
        starts = Form()
        self._add(starts, "", "from_boundary", QCheckBox("From the whole boundary"), {"geodesic"})
        self._places = column(self._heading, starts, self.elsewhere, self.conditions)
        self._intro = label("There is nothing to solve on yet.")
        parts = (self.unjoined, top, self._equation, self.species, form, self._places)
        self._controls = column(*parts, self.by_part, self.options)
        self.fill(self._intro, self._controls)

    def _add(self, form: Form, title: str, name: str, widget: QWidget, studies: set[str]) -> None:
        self.fields[name] = self._bindings.bind(widget, name)
        self._rows.append((form, widget, studies))
        form.add(title, widget)
        if isinstance(widget, FormulaEdit):
            widget.line.returnPressed.connect(self.main.click)

    def _add_coefficients(self, form: Form) -> None:
        session, tip = self.session, "A number, or a formula such as 6xy. F1 lists what is allowed."
        source = formula(session, timed=True, tip=tip)
        self._add(form, "Source f", "source", source, STEADY | {"heat"})
        self._add(form, "Diffusion a", "diffusion", formula(session, tip=tip), _LINEAR)
        self._add(form, "Reaction c", "reaction", formula(session, tip=tip), _LINEAR)
        self._add(form, "u at t = 0", "initial", formula(session, timed=True, tip=tip), {"heat"})
        exact = formula(session, if_empty="optional", tip="If you know u, errors are reported")
        self._add(form, "Exact u", "exact", exact, STEADY)
        derive = QCheckBox("Derive f and boundary values from it")
        derive.setToolTip("Curved parts need their exact surface for this; see the Mesh step")
        self._add(form, "", "derive", derive, STEADY)

    def _add_study_settings(self, form: Form) -> None:
        self._add(form, "Modes", "modes", Count(1, MAX_MODES), {"eigenmodes"})
        for prefix, study in (("", "heat"), ("reaction_", "reaction")):
            self._add(form, "End time", f"{prefix}t_end", Number(1, least=1e-100), {study})
            self._add(form, "Steps", f"{prefix}steps", Count(1, MAX_STEPS), {study})
        self._add(form, "Levels", "levels", Count(2, 12), {"convergence"})
        self._add(form, "Most vertices", "max_points", Count(1, MAX_GENERATED_FACES), {"adapt"})
        tolerance = Number(least=0)
        tolerance.setToolTip("Stop when the estimated error is below this; 0 never stops early")
        self._add(form, "Tolerance", "tolerance", tolerance, {"adapt"})
        self._add(form, "Order", "order", Count(1, MAX_ORDER), STEADY | {"eigenmodes"})

    def _add_rare_settings(self, form: Form) -> None:
        load = Choice({name: name.capitalize() for name in LOADS})
        load.setToolTip("How the source is integrated at order 1; Blend is the most accurate")
        self._add(form, "Load", "load", load, STEADY)
        self._add(form, "Solver", "solver", Choice({s: s.capitalize() for s in SOLVERS}), STEADY)
        self._add(form, "Random seed", "seed", Count(0, 2**31 - 1), {"reaction"})

    def refresh(self) -> None:
        mesh, setup = self.session.state.mesh, self.session.state.setup
        self._intro.setVisible(mesh is None)
        self._controls.setVisible(mesh is not None)
        if mesh is None:
            self._inspected = None
            self.leave()
            self.offer("Solve", "", self.session.solve, NO_MESH)
            return
        study, is_open = setup.study, len(topology.boundary_edges(mesh)) > 0
        derived = setup.is_derived
        self._bindings.show()
        dropped = {"source": derived, "derive": not (setup.exact or derived)}
        dropped["from_boundary"] = not (is_open or setup.from_boundary)
        hidden = [self.fields[name] for name, drop in dropped.items() if drop]
        for form, widget, studies in self._rows:
            form.show_row(widget, study in studies and widget not in hidden)
        self._equation.setText(_EQUATIONS[study])
        self._show_joints(mesh)
        for records in (self.species, self.materials, self.conditions):
            records.refresh()
        self.species.setVisible(study == "reaction")
        self._places.setVisible(study != "reaction")
        self._heading.setText(
            "Where to measure from"
            if study == "geodesic"
            else "Conditions on boundaries and points"
        )
        some = any(condition.on_edges for condition in setup.active_conditions)
        self.elsewhere.name.setText("Other boundary" if some else "Whole boundary")
        self.elsewhere.refresh(setup.elsewhere, study)
        has_rest = len(unclaimed_edges(mesh, setup)) > 0
        self.elsewhere.setVisible(study in _LINEAR and has_rest and not derived)
        self.by_part.setVisible(study in _LINEAR and (len(mesh.parts) > 1 or bool(setup.materials)))
        self.options.setVisible(study in STEADY or study == "reaction")
        if study == "reaction":
            self.leave()
        self.offer("Solve", "Run the study (F5)", self.session.solve, self._missing())

    def _show_joints(self, mesh: PolyMesh) -> None:
        def done(found: Unjoined | None, _: list[str]) -> None:
            self._found = found
            self.update_page()

        if mesh is not self._inspected:
            self._inspected, self._found = mesh, None
            self._inspector.submit(partial(unjoined, mesh), done)
        found, pieces = self._found, topology.components(mesh)[0]
        if found is not None:
            self.unjoined.show_notice(found.notice(mesh), joinable=found.joinable)
        else:
            apart = pieces > 1 and len(topology.boundary_edges(mesh)) > 0
            text = f"The mesh is in {pieces:,} separate pieces, which are solved each by itself."
            self.unjoined.show_notice(text if apart else "", joinable=False)

    def _missing(self) -> str:
        setup = self.session.state.setup
        for edit in self.findChildren(FormulaEdit):
            if edit.fault and edit.isVisibleTo(self):
                return f"Correct this first: {edit.fault}"
        needs_exact = setup.study == "convergence" or setup.is_derived
        if needs_exact and not setup.exact.strip():
            return "Type the exact solution first"
        if setup.study == "geodesic" and not (setup.active_conditions or setup.from_boundary):
            return "Pick a point or a boundary to measure from"
        return ""

    def leave(self) -> None:
        self.conditions.on_boundary.stop()
        self.conditions.at_point.stop()
