"""What every estimator gives, and the measures of a problem that they share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.lumped import Padded
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.terms.base import Term
from svem_gui.problem.terms.solids import SolidDiffusion
from svem_gui.vem.sites import at_centres
from svem_gui.volume.filled_space import FilledSpace

STAGE = "Estimating the error"


class Answer(NamedTuple):
    """A problem's unknowns at one time. In a run, `storing` is the mass times their rate."""

    problem: SurfaceProblem
    u: np.ndarray
    time: float = 0.0
    storing: np.ndarray | None = None

    @property
    def dofs(self) -> np.ndarray:
        """Those of the problem's space, which are all the unknowns but the lumped ones."""
        return self.u[: self.problem.space.size]

    def flows(self) -> dict[str, float]:
        return self.problem.flows(self.u, self.time, self.storing)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Sizes of errors. An array has the largest on each face, or in the cells behind that face."""

    errors: np.ndarray
    local: np.ndarray  # the part of those that arises on the face, and so falls if it is refined
    flows: Mapping[str, float] = field(default_factory=dict)

    def scaled(self, factor: float) -> Estimate:
        flows = {name: factor * error for name, error in self.flows.items()}
        return Estimate(factor * self.errors, factor * self.local, flows)

    def __add__(self, other: Estimate) -> Estimate:
        names = dict.fromkeys([*self.flows, *other.flows])
        flows = {name: self.flows.get(name, 0) + other.flows.get(name, 0) for name in names}
        return Estimate(self.errors + other.errors, self.local + other.local, flows)


def flow_differences(first: Answer, second: Answer, factor: float) -> dict[str, float]:
    others = second.flows()
    return {
        name: factor * abs(flow - others.get(name, flow)) for name, flow in first.flows().items()
    }


def face_maxima(mesh: PolyMesh, at_vertices: np.ndarray) -> np.ndarray:
    return np.maximum.reduceat(at_vertices[mesh.faces.corners], mesh.faces.offsets[:-1])


def maxima_by(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The largest of the values, which are not negative, in each group."""
    found = np.zeros(count)
    np.maximum.at(found, groups, values)
    return found


def largest_on_faces(problem: SurfaceProblem, u: np.ndarray) -> np.ndarray:
    """The largest size of the unknowns at each face's vertices, and in the cells behind it."""
    space, mesh = problem.space, problem.space.mesh
    found = face_maxima(mesh, np.abs(u[: mesh.n_points]))
    if isinstance(space, FilledSpace):
        nodes = space.inside.nodes
        in_cells = np.append(np.abs(nodes.spread @ u[: space.size]), 0)[nodes.of_cells].max(axis=1)
        np.maximum.at(found, space.inside.cells.faces_beside, in_cells)
    return found


def bare_terms(problem: SurfaceProblem) -> list[Term]:
    return [term.term if isinstance(term, Padded) else term for term in problem.terms]


def solid_diffusion(problem: SurfaceProblem) -> SolidDiffusion | None:
    return next((t for t in bare_terms(problem) if isinstance(t, SolidDiffusion)), None)


def wall_conductances(answer: Answer) -> np.ndarray:
    """The mean diffusion on each face; zero on the bare skin of a solid."""
    space = answer.problem.space
    values = answer.problem.diffusion.values(answer.dofs, answer.time)
    if isinstance(values, np.ndarray) and space.order > 1:
        values = space.elements().face_means(values)
    return values * (space.walls if isinstance(space, FilledSpace) else np.ones(space.mesh.n_faces))


def cell_conductivities(answer: Answer) -> np.ndarray:
    """The mean diffusion in each cell of the solids."""
    space, term = answer.problem.space, solid_diffusion(answer.problem)
    assert isinstance(space, FilledSpace) and term is not None
    return space.inside.integrals(term.values(answer.dofs, answer.time)) / space.inside.volumes


def face_sinks(answer: Answer) -> np.ndarray:
    """How much more flows out of each face as u grows by one: to films, or in a run to storage."""
    problem, mesh = answer.problem, answer.problem.space.mesh
    sink = problem.sink(answer.u, answer.time)
    diagonal = np.zeros(mesh.n_points) if sink is None else np.abs(sink.diagonal()[: mesh.n_points])
    if problem.storage is not None and answer.time > 0:
        diagonal = diagonal + problem.storage.weights[: mesh.n_points] / answer.time
    # Above order 1 a vertex stands for less of the area, as the nodes beside it take their share.
    on_means = at_centres(mesh).interpolate(diagonal) * problem.space.order**2
    return on_means + problem.surface_sinks(answer.u, answer.time) * faces_per_vertex(mesh)


def faces_per_vertex(mesh: PolyMesh) -> np.ndarray:
    """For each face, that ratio in a mesh of such faces: 2 for triangles, and 1 for quads."""
    return 2.0 / (mesh.faces.sizes - 2)


def face_stiffnesses(answer: Answer) -> np.ndarray:
    """About the energy of a bump of height one on each face."""
    problem, mesh = answer.problem, answer.problem.space.mesh
    terms = filter(None, [problem.diffusion, solid_diffusion(problem)])
    diagonal = sum(term.matrix(answer.dofs, answer.time).diagonal() for term in terms)
    return at_centres(mesh).interpolate(np.asarray(diagonal)) + face_sinks(answer)


def flows_from_energy(
    answer: Answer, energy: float, span: float, least: float = 0.0
) -> dict[str, float]:
    """Between two held values, the flow's error is the error's energy over their difference.

    That is taken for the largest of the flows that depend on u, and in proportion for the others.
    `least` is the least relative error to give.
    """
    problem, flows = answer.problem, answer.flows()
    given = problem.prescribed()
    sizes = {name: abs(flow) for name, flow in flows.items() if name not in given}
    largest = max([*sizes.values(), 1e-300])
    share = max(energy / max(span, 1e-300) / largest, least)
    errors = {name: share * size for name, size in sizes.items()}
    return dict.fromkeys(flows, 0.0) | problem.balanced_errors(errors)
