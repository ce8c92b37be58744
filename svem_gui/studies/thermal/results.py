"""What `heat_transfer` returns."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import ProblemError
from svem_gui.expressions import units
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.stepping.integrator import Integrator
from svem_gui.studies.frames import Evolution
from svem_gui.studies.results import AdaptStep, Plottable, Solution, answers_only, with_arrays
from svem_gui.studies.thermal.model import HeatProblem
from svem_gui.studies.thermal.seams import seam_flows
from svem_gui.vem.fields import UNKNOWN

TEMPERATURE, HEAT_FLUX, STORED = "temperature", "heat flux", "Stored"
PEAK = "peak temperature"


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

    Of a run in time, `energies` is the same in joules over the whole run. For each load with a
    thermostat, `switchings` has the times at which it went on and off, and `duty` the share of the
    run for which it was on.
    """

    mesh: PolyMesh
    values: np.ndarray
    powers: Mapping[str, float]
    energies: Mapping[str, float] = MappingProxyType({})
    switchings: Mapping[str, np.ndarray] = MappingProxyType({})
    order: int
    n_unknowns: int
    history: tuple[AdaptStep, ...]

    _shown = TEMPERATURE

    def __init__(
        self, problem: HeatProblem, solution: Solution, run: Evolution | None = None
    ) -> None:
        self._problem, self._solution, self._run = problem, solution, run
        self.mesh, self.values, self.order = solution.mesh, solution.values, solution.order
        self.n_unknowns, self.history = solution.n_unknowns, solution.history
        powers = problem.inflows(solution._dofs, solution._time, solution._storing).powers
        self.powers = problem.by_load(powers) | ({STORED: float(powers[-1])} if run else {})

    @classmethod
    def in_time(
        cls, problem: HeatProblem, run: Evolution, integrator: Integrator
    ) -> "HeatSolution":
        (stages,), ((u, energies),) = integrator.stages, integrator.state
        assert stages.system is not None and stages.latest is not None
        last = stages.latest
        result = cls(
            problem, Solution(problem, stages.system, u, None, last.time, last.storing), run
        )
        # Those of the last stage, which are in balance even if u was then held back.
        powers = last.inflows.powers
        result.powers = problem.by_load(powers) | {STORED: float(powers[-1])}
        result.energies = problem.by_load(energies) | {STORED: float(energies[-1])}
        result.switchings = {name: np.array(r.switchings) for name, r in problem.relays.items()}
        result.peak = problem.layout.vertex_values(integrator.peak)
        return result

    def __repr__(self) -> str:
        low, high = np.nanmin(self.values), np.nanmax(self.values)
        return f"<Temperatures on {self.mesh.n_points:,} points, from {low:.6g} to {high:.6g} K>"

    def __getstate__(self) -> dict[str, object]:
        return answers_only(self, "flux", "seam_flows", "_spreads", "_solution", "_run")

    @property
    def balance(self) -> float:
        """The sum of `powers`, which is zero but for the solver's error."""
        return sum(self.powers.values())

    @property
    def duty(self) -> dict[str, float]:
        """For each load with a thermostat, the share of the run for which it was on."""
        return {
            name: float(np.diff(times, append=self.times[-1])[::2].sum() / self.times[-1])
            for name, times in self.switchings.items()
        }

    @cached_property
    def peak(self) -> np.ndarray:
        """Each point's highest temperature over all the steps, which may fall between frames."""
        return self.values if self._run is None else self.frames.max(axis=0)

    @cached_property
    def seam_flows(self) -> dict[str, dict[str, float]]:
        """For each seam between parts, the watts that go into each of those parts."""
        solution = self._solution
        storing = 0 * solution._dofs if solution._storing is None else solution._storing
        return seam_flows(self._problem, solution._dofs, solution._time, storing)

    @cached_property
    def flux(self) -> np.ndarray:
        """The heat flux along the wall, in W/m², as one vector for each face."""
        problem, solution = self._problem, self._solution
        conductivity = solution._diffusion / problem.thickness.at(problem.space.sites)
        return problem.space.face_flux(solution._dofs, conductivity) / problem.metres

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
        space, mesh, u = self._problem.space, self._problem.space.mesh, self._solution._dofs
        at_corners, parts = u[mesh.faces.corners], mesh.part_ids[mesh.faces.corner_face]
        # A field that jumps gets sites that know their faces.
        rule = space.quadrature(np.ones(mesh.n_faces), [replace(UNKNOWN, jumps=True)], None)
        owners = mesh.part_ids[rule.sites.faces()]
        totals = np.bincount(owners, rule.weights * (rule.basis @ u), len(mesh.parts))
        low, high = np.full(len(mesh.parts), np.inf), np.full(len(mesh.parts), -np.inf)
        np.minimum.at(low, parts, at_corners)
        np.maximum.at(high, parts, at_corners)
        sizes = np.maximum(np.bincount(owners, rule.weights, len(mesh.parts)), 1e-300)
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
        return in_unit(self._frames().history_at(points), unit)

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
        """The mesh with the temperature in this `unit`, its peak and the flux; or one `frame`."""
        if frame is not None:
            return with_arrays(self.mesh, {TEMPERATURE: in_unit(self.frames[frame], unit)})
        faces = {HEAT_FLUX: self.flux} | ({"estimate": self.estimate} if self.history else {})
        points = {TEMPERATURE: self.temperature(unit)}
        points |= {PEAK: in_unit(self.peak, unit)} if self._run else {}
        return with_arrays(self.mesh, points, faces)

    def _probed(self, faces: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
        found = self._solution._probed(faces, points)
        return {TEMPERATURE if name == "u" else name: values for name, values in found.items()}


class _Steady(ProblemError, AttributeError):
    """So that `hasattr(result, "times")` tells a run in time."""
