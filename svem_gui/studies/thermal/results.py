"""What `heat_transfer` returns."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import ProblemError
from svem_gui.expressions import units
from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.locate import probe
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.studies.frames import Evolution
from svem_gui.studies.results import AdaptStep, Plottable, Solution, answers_only, with_arrays
from svem_gui.studies.thermal.model import HeatEquations
from svem_gui.studies.thermal.seams import seam_flows
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.linear_space import LinearSpace

TEMPERATURE, HEAT_FLUX, STORED = "temperature", "heat flux", "Stored"


class Spread(NamedTuple):
    min: float
    mean: float
    max: float


def in_unit(kelvin: Any, unit: str) -> Any:
    return units.conversion(unit, units.TEMPERATURE).from_si(kelvin)


class HeatSolution(Plottable):
    """Temperatures, in kelvin unless a unit is asked for, and where the heat goes, in watts.

    `values` has one for each point of `mesh`, at the end time of a run in time. A contact gives
    the mesh more points, because each side of it has its own temperature. `powers` is the heat that
    each load brings in; in time, what is being stored counts as a loss.
    """

    mesh: PolyMesh
    values: np.ndarray
    powers: Mapping[str, float]
    order: int
    n_unknowns: int
    history: tuple[AdaptStep, ...]

    _shown = TEMPERATURE

    def __init__(
        self,
        equations: HeatEquations,
        solution: Solution,
        run: Evolution | None = None,
        storing: np.ndarray | None = None,
    ) -> None:
        self._equations, self._solution, self._run = equations, solution, run
        self._time = 0.0 if run is None else float(run.times[-1])
        self._storing = np.zeros(equations.space.size) if storing is None else storing
        self.mesh, self.values, self.order = solution.mesh, solution.values, solution.order
        self.n_unknowns, self.history = solution.n_unknowns, solution.history
        u, constant = solution._dofs, equations.space.constant
        taken = (equations.residual(u, self._time) - self._storing) * constant
        found = equations.problem.conditions.shared_out(-taken)
        found |= {n: float(i.load(u, self._time) @ constant) for n, i in equations.acting.items()}
        stored = {} if run is None else {STORED: -float(self._storing @ constant)}
        self.powers = {title: found[title] for title in equations.titles} | stored

    def __repr__(self) -> str:
        low, high = np.nanmin(self.values), np.nanmax(self.values)
        return f"<Temperatures on {self.mesh.n_points:,} points, from {low:.6g} to {high:.6g} K>"

    def __getstate__(self) -> dict[str, object]:
        return answers_only(self, "flux", "seam_flows", "_spreads", "_solution", "_run")

    @property
    def balance(self) -> float:
        """The sum of `powers`, which is zero but for the solver's error."""
        return sum(self.powers.values())

    @cached_property
    def seam_flows(self) -> dict[str, dict[str, float]]:
        """For each seam between parts, the watts that go into each of those parts."""
        return seam_flows(self._equations, self._solution._dofs, self._time, self._storing)

    @cached_property
    def flux(self) -> np.ndarray:
        """The heat flux along the wall, in W/m², as one vector for each face."""
        equations, u = self._equations, self._solution._dofs
        space = equations.space
        conductivity = equations.diffusion(u, self._time) / equations.thickness.at(space.sites)
        return space.face_flux(u, conductivity) / equations.metres

    @property
    def hottest_point(self) -> np.ndarray:
        """The coordinates of the hottest vertex."""
        return self.mesh.points[np.nanargmax(self.values)]

    def temperature(self, unit: str = "K") -> np.ndarray:
        """`values` in a `unit` such as "degC"."""
        return in_unit(self.values, unit)

    def by_part(self, unit: str = "K") -> dict[str, Spread]:
        """The `min`, the `mean` over the area and the `max` of each part, in this `unit`."""
        rows = zip(self.mesh.parts, in_unit(self._spreads, unit).tolist(), strict=True)
        return {part.name: Spread(*row) for part, row in rows if np.isfinite(row).all()}

    @cached_property
    def _spreads(self) -> np.ndarray:
        space, mesh, u = self._equations.space, self._equations.space.mesh, self._solution._dofs
        at_corners, parts = u[mesh.faces.corners], mesh.part_ids[mesh.faces.corner_face]
        areas = face_areas(mesh)
        if isinstance(space, LinearSpace):
            totals = np.bincount(parts, space.corner_weights * at_corners, len(mesh.parts))
        else:
            assert isinstance(space, CurvedSpace)
            means = space.face_means(space.site_values(u))
            totals = np.bincount(mesh.part_ids, areas * means, len(mesh.parts))
        low, high = np.full(len(mesh.parts), np.inf), np.full(len(mesh.parts), -np.inf)
        np.minimum.at(low, parts, at_corners)
        np.maximum.at(high, parts, at_corners)
        sizes = np.maximum(np.bincount(mesh.part_ids, areas, len(mesh.parts)), 1e-300)
        return np.column_stack([low, totals / sizes, high])

    @property
    def times(self) -> np.ndarray:
        """Of the frames of a run in time, in seconds."""
        return self._frames().times

    @property
    def frames(self) -> np.ndarray:
        """`frames[i]` is the temperature at `times[i]`."""
        return self._frames().frames

    def _frames(self) -> Evolution:
        if self._run is None:
            raise _Steady("a steady result has no frames; give initial and t_end")
        return self._run

    def history_at(self, points: ArrayLike, unit: str = "K") -> np.ndarray:
        """The temperature in this `unit` at each of `times`, with a column for each of `points`."""
        mesh = self.mesh.replace(point_data={"T": self.frames.T}, face_data={})
        return in_unit(probe(mesh, points)["T"].T, unit)

    @property
    def estimate(self) -> np.ndarray:
        """Each face's share of the estimated energy error."""
        return self._solution.estimate

    @cached_property
    def detail(self) -> PolyMesh | None:
        """Above order 1, small triangles that follow the surface, with the temperature."""
        fine = self._solution.detail
        return fine and fine.replace(point_data={TEMPERATURE: fine.point_data["u"]})

    def to_mesh(self, frame: int | None = None, *, unit: str = "K") -> PolyMesh:
        """The mesh with the temperature in this `unit` and the heat flux; or with one `frame`."""
        if frame is not None:
            return with_arrays(self.mesh, {TEMPERATURE: in_unit(self.frames[frame], unit)})
        faces = {HEAT_FLUX: self.flux} | ({"estimate": self.estimate} if self.history else {})
        return with_arrays(self.mesh, {TEMPERATURE: self.temperature(unit)}, faces)

    def _probed(self, faces: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
        found = self._solution._probed(faces, points)
        return {TEMPERATURE if name == "u" else name: values for name, values in found.items()}


class _Steady(ProblemError, AttributeError):
    """So that `hasattr(result, "times")` tells a run in time."""
