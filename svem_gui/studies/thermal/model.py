"""From loads, walls and units to a problem for the temperature, in watts and kelvin."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.mesh.geometry import sum_by
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.repair import without_repeated_corners
from svem_gui.mesh.slivers import report_slivers
from svem_gui.problem.constraints import Constraints
from svem_gui.problem.lumped import HeldUnknown
from svem_gui.problem.model import IrradiationChanges, SurfaceProblem
from svem_gui.problem.solving.steady import first_guess
from svem_gui.problem.terms.base import Term
from svem_gui.studies.thermal.arrays import SURFACES, light_at_vertices
from svem_gui.studies.thermal.construction import Construction, Shell
from svem_gui.studies.thermal.interfaces.coupling import Couplings
from svem_gui.studies.thermal.interfaces.exposure import Exposure
from svem_gui.studies.thermal.interfaces.notices import report_apart
from svem_gui.studies.thermal.joints import Joints
from svem_gui.studies.thermal.loading.dispatch import Loading
from svem_gui.studies.thermal.loading.node_sets import with_held_sets_spanned
from svem_gui.studies.thermal.loads import Contact, Node, Power
from svem_gui.studies.thermal.makeup import makeup_of
from svem_gui.studies.thermal.materials.library import ROOM_TEMPERATURE
from svem_gui.studies.thermal.network import Network, link_flows
from svem_gui.studies.thermal.walls import parts_text
from svem_gui.vem.sites import at_vertices
from svem_gui.vem.unassembled import total

STORED = "Stored"
_GUESSING_SWEEPS, _CLOSE_GUESS = 2, 0.3


class HeatProblem(SurfaceProblem):
    def __init__(self, mesh: PolyMesh, shell: Shell) -> None:
        self._shell = shell
        self.closed = mesh = without_repeated_corners(mesh)
        makeup = makeup_of(mesh, shell.thickness)
        report_slivers(mesh, makeup.on_deck)
        joints = Joints(mesh, [load for load in shell.loads if isinstance(load, Contact)])
        self.construction = model = Construction(mesh, joints.opened, makeup, shell)
        self.solids, self.solid_diffusion = model.solids, model.diffusion_in_solids()
        diffusion, storage = model.diffusion_in_walls(), model.storage() if shell.timed else None
        claims = joints.claims(model, shell.length_unit)
        nodes = [load for load in shell.loads if isinstance(load, Node)]
        self.network = Network(mesh, nodes, model.space.constant)
        exposure = Exposure(model.outsides, makeup, claims.covered, model.mesh)
        others = [load for load in shell.loads if not isinstance(load, Contact | Node)]
        loading = Loading(model, exposure, self.network, others)
        self.sides, self.films = loading.surfaces.sides, loading.surfaces.films
        self.spectrum, self._shown_sides = loading.spectrum, loading.surfaces.shown_sides()
        self.n_derived = len(self._shown_sides) + 2 * (self.spectrum is not None)
        report_apart(
            claims, shell.length_unit, loading.linked, loading.in_fluid, loading.surfaces.radiating
        )
        self.titles, self.relays = loading.titles, loading.relays
        terms, held, conducting = loading.terms, loading.held, list[Term]([diffusion])
        if self.solids is not None and self.solid_diffusion is not None:
            self.solid_mesh = self.solids.solid_mesh
            terms.append(self.solid_diffusion)
            conducting.append(self.solid_diffusion)
            on_mesh = [one for one in held if not isinstance(one, HeldUnknown)]
            held += self.solids.held_between(on_mesh) if shell.order > 1 else []
        is_held = Constraints(self.network.size, held).fixed
        stiffness = cache(partial(_stiffness, conducting, model.space.constant))
        self.couplings = Couplings(claims, model.space, model.metres, stiffness, is_held)
        terms += [*joints.line_terms(model), *self.couplings.terms]
        lumped = self.network.lumped()
        super().__init__(model.mesh, model.space, diffusion, terms, held, storage, lumped)
        self.placed, self._ambients = loading.placed, loading.ambients

    def at_next_order(self) -> HeatProblem:
        receivers = None if self.spectrum is None else self.spectrum.receivers
        shell = replace(self._shell, order=self._shell.order + 1, receivers=receivers)
        is_linear = self._shell.order == 1
        mesh = with_held_sets_spanned(self.closed, shell.loads) if is_linear else self.closed
        return HeatProblem(mesh, shell)

    def flows(self, u: np.ndarray, time: float, storing: np.ndarray | None) -> dict[str, float]:
        """The watts of each load, into storage, along each link, and through each contact."""
        powers = self.inflows(u, time, storing).powers
        contacts = self.couplings.flows(u[: self.space.size])
        found = self.by_load(powers) | ({} if storing is None else {STORED: float(powers[-1])})
        inner = {name: contact.watts for name, contact in contacts.items()}
        return inner | link_flows(self.terms, u, time) | found

    def prescribed(self) -> set[str]:
        level = ROOM_TEMPERATURE * self.layout.constant
        own = [term for term in self.terms if term.name in self.titles]
        return {t.name for t in own if t.linear and t.matrix(level, 0.0) is None}

    def totals(self) -> set[str]:
        return {name for name in self.prescribed() if name.startswith(Power.title)}

    def balanced_errors(self, errors: dict[str, float]) -> dict[str, float]:
        outer = {name: errors[name] for name in (*self.titles, STORED) if name in errors}
        return errors | {name: min(e, sum(outer.values()) - e) for name, e in outer.items()}

    def contact_patches(self, u: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        return self.couplings.patches(u[: self.space.size])

    def surface_sinks(self, u: np.ndarray, time: float) -> np.ndarray:
        sides = self.sides
        if len(sides.split_sites) == 0 or (sink := self.sink(u, time)) is None:
            return super().surface_sinks(u, time)
        rates = np.abs(sink @ (1.0 * (np.arange(len(u)) >= sides.first)))[sides.first :]
        return np.bincount(sides.faces[sides.split_sites].repeat(2), rates, self.mesh.n_faces)

    def irradiation_changes(self, u: np.ndarray, time: float) -> IrradiationChanges | None:
        return None if self.spectrum is None else self.spectrum.irradiation_changes(u, time)

    def ambients(self) -> list[float]:
        somewhere = at_vertices(self.mesh, self.mesh.faces.corners[:1])
        return [float(field.sample(somewhere, 0.0)[0]) for field in self._ambients]

    def lumped_like(self, other: SurfaceProblem, u: np.ndarray, dofs: np.ndarray) -> np.ndarray:
        """The nodes as they are, and each surface of a wall as far from its mean, face by face."""
        assert isinstance(other, HeatProblem)
        nodes, sides, theirs = other.layout.node_values(u), self.sides, other.sides
        helpers = np.full(sides.first - len(dofs) - len(nodes), dofs[self.mesh.faces.corners[0]])
        if len(sides.split_sites) == 0:
            return np.append(nodes, helpers)
        excess = (u[theirs.first :] - theirs.levelled(u[: other.space.size])).reshape(-1, 2)
        faces, count = theirs.faces[theirs.split_sites], self.mesh.n_faces
        means = (
            sum_by(faces, excess, count) / np.maximum(np.bincount(faces, None, count), 1)[:, None]
        )
        surfaces = sides.levelled(dofs) + means[sides.faces[sides.split_sites]].ravel()
        return np.concatenate([nodes, helpers, surfaces])

    def by_load(self, numbers: np.ndarray) -> dict[str, float]:
        """The loads' entries in an array that is laid out like `Inflows.powers`."""
        names = [term.name for term in self.terms] + [h.place.name for h in self.constraints.held]
        owners = np.array([*names, ""])
        return {title: float(numbers[owners == title].sum()) for title in self.titles}

    def surfaces(self, u: np.ndarray) -> dict[str, np.ndarray]:
        """The temperatures of the two surfaces of the walls, at the vertices, by their side."""
        means, shown = self.layout.vertex_values(u), self._shown_sides.items()
        return {word: means + self.sides.at_vertices(u, side) for word, side in shown}

    def derived(self, u: np.ndarray, time: float) -> dict[str, np.ndarray]:
        arrays = {SURFACES[word]: kelvin for word, kelvin in self.surfaces(u).items()}
        if self.spectrum is None:
            return arrays
        light = self.spectrum.irradiation(u, time), self.spectrum.sunlight(time)
        return arrays | light_at_vertices(self.mesh, *light)

    def first_guess(self) -> np.ndarray | None:
        """Where pieces heat each other by radiation: the levels at which they about balance."""
        if self.spectrum is None or (exchange := self.spectrum.exchange) is None:
            return None
        held, fixed = self.constraints.values(0.0), self.constraints.fixed
        guess = ROOM_TEMPERATURE * self.layout.constant
        for _ in range(_GUESSING_SWEEPS):
            with exchange.frozen_at(np.where(fixed, held, guess)):
                guess, earlier = first_guess(self), guess
            if np.allclose(guess, earlier, rtol=_CLOSE_GUESS):
                break
        return guess

    def require_a_way_out(self) -> None:
        """Without one, a piece has no steady temperature, or has any."""
        constant, piece = self.layout.constant, self.pieces
        grip = self.constraints.fixed.astype(float)
        for level in (ROOM_TEMPERATURE, 10 * ROOM_TEMPERATURE):
            try:
                grip += np.abs(self._pull(level * constant))
                has_sink = np.bincount(piece, grip) > 0
                if self.spectrum is not None:
                    has_sink = self.spectrum.reaches_a_sink(level * constant, piece, has_sink)
            except ProblemError:
                return
            is_loose = ~has_sink[piece]
            loose = is_loose[self.mesh.faces.first_vertices]
            nodes = [name for name, unknown in self.network.unknowns.items() if is_loose[unknown]]
            if not (loose.any() or nodes):
                return
        if not loose.any():
            raise ProblemError(
                f"the node {nodes[0]!r} has no steady temperature: hold it, link it, or make it "
                "the ambient of a convection"
            )
        subject = "the model" if loose.all() else f"the piece with {parts_text(self.mesh, loose)}"
        advice = "" if loose.all() else ", or paste it to the rest, or give it a contact"
        if self.spectrum is not None and self.spectrum.exchange is not None:
            advice += "; radiation that is exchanged in a closed space does not leave it"
        raise ProblemError(
            f"{subject} has no way to lose heat, so it has no steady temperature: add convection, "
            f"radiation or a held temperature{advice}"
        )

    def _pull(self, u: np.ndarray) -> np.ndarray:
        """How fast each unknown loses heat as all grow warmer, without any exchange."""
        if self.spectrum is None:
            sink = self.sink(u, 0.0)
        else:
            own = (t for t in self.terms if not (t.conservative or t in self.spectrum.terms))
            sink = total(term.matrix(u, 0.0) for term in own)
        return 0 * u if sink is None else sink @ self.layout.constant


def _stiffness(conducting: list[Term], constant: np.ndarray) -> np.ndarray:
    """The diagonal of the conduction matrix, at some temperature at which there is one."""

    def at(level: float) -> np.ndarray:
        matrices = (term.matrix(level * constant, 0.0) for term in conducting)
        return np.sum([matrix.diagonal() for matrix in matrices if matrix is not None], axis=0)

    for level in (ROOM_TEMPERATURE, 4 * ROOM_TEMPERATURE, ROOM_TEMPERATURE / 4):
        with suppress(ProblemError):
            return at(level)
    return at(ROOM_TEMPERATURE / 30)
