"""From loads, walls and units to a problem for the temperature, in watts and kelvin."""

from __future__ import annotations

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.repair import without_repeated_corners
from svem_gui.mesh.slivers import report_slivers
from svem_gui.paste.unjoined import report_unjoined
from svem_gui.problem.model import SurfaceProblem
from svem_gui.studies.thermal.construction import Construction, Shell
from svem_gui.studies.thermal.contacts import ContactTerm, joint, opened_at
from svem_gui.studies.thermal.loading import Loading
from svem_gui.studies.thermal.loads import (
    Contact,
)
from svem_gui.studies.thermal.makeup import (
    body_of_faces,
    makeup_of,
)
from svem_gui.studies.thermal.materials.library import ROOM_TEMPERATURE
from svem_gui.studies.thermal.walls import (
    parts_text,
    positive,
)


class HeatProblem(SurfaceProblem):
    def __init__(self, mesh: PolyMesh, shell: Shell) -> None:
        self.closed = mesh = without_repeated_corners(mesh)
        makeup = makeup_of(mesh, shell.thickness)
        if not makeup.has_solids:
            report_unjoined(mesh)
        report_slivers(mesh, makeup.on_deck)
        contacts = [load for load in shell.loads if isinstance(load, Contact)]
        joints = [joint(mesh, contact.place) for contact in contacts]
        self.construction = model = Construction(mesh, opened_at(mesh, joints), makeup, shell)
        self.solids, self.solid_diffusion = model.solids, model.diffusion_in_solids()
        if makeup.has_solids:
            report_unjoined(mesh, body_of_faces(mesh, makeup))
        diffusion, storage = model.diffusion_in_walls(), model.storage() if shell.timed else None
        loading = Loading(model, timed=shell.timed)
        for load in shell.loads:
            if not isinstance(load, Contact):
                loading.add(load)
        self.titles, self.relays, terms, held = (
            loading.titles,
            loading.relays,
            loading.terms,
            loading.held,
        )
        if self.solids is not None and self.solid_diffusion is not None:
            self.solid_mesh = self.solids.solid_mesh
            terms.append(self.solid_diffusion)
            held += self.solids.held_between(held) if shell.order > 1 else []
        width = model.times("thickness", 1, model.thickness)
        for contact, found in zip(contacts, joints, strict=True):
            given = positive(loading.values(contact, found.name)[0])
            terms.append(ContactTerm(mesh, model.space, found, given, width))
        super().__init__(model.mesh, model.space, diffusion, terms, held, storage)

    def by_load(self, numbers: np.ndarray) -> dict[str, float]:
        """The loads' entries in an array that is laid out like `Inflows.powers`."""
        names = [term.name for term in self.terms] + [h.place.name for h in self.constraints.held]
        owners = np.array([*names, ""])
        return {title: float(numbers[owners == title].sum()) for title in self.titles}

    def require_a_way_out(self) -> None:
        """Without one, a piece has no steady temperature, or has any."""
        space, piece = self.space, self.pieces
        grip = self.constraints.fixed.astype(float)
        for level in (ROOM_TEMPERATURE, 10 * ROOM_TEMPERATURE):
            try:
                sink = self.sink(level * space.constant, 0.0)
            except ProblemError:
                return
            grip += 0 if sink is None else np.abs(sink @ space.constant)
            loose = (np.bincount(piece, grip) == 0)[piece[self.mesh.faces.first_vertices]]
            if not loose.any():
                return
        subject = "the model" if loose.all() else f"the piece with {parts_text(self.mesh, loose)}"
        advice = "" if loose.all() else ", or paste it to the rest"
        raise ProblemError(
            f"{subject} has no way to lose heat, so it has no steady temperature: add convection, "
            f"radiation or a held temperature{advice}"
        )
