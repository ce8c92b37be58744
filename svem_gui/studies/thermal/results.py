"""What `heat_transfer` returns."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, reduce
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import ProblemError
from svem_gui.expressions import units
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.stepping.integrator import Integrator
from svem_gui.studies.accuracy.assessment import Assessment
from svem_gui.studies.frames import Evolution
from svem_gui.studies.results import (
    ESTIMATED_ERROR,
    AdaptStep,
    Plottable,
    Solution,
    answers_only,
    with_arrays,
)
from svem_gui.studies.thermal.amounts import Amounts, amounts, extremes_by_solid, flux_on_skin
from svem_gui.studies.thermal.arrays import IRRADIATION, SUNLIGHT, SURFACES, light_at_vertices
from svem_gui.studies.thermal.interfaces.coupling import ContactFlow
from svem_gui.studies.thermal.model import STORED, HeatProblem
from svem_gui.studies.thermal.network import link_flows
from svem_gui.studies.thermal.seams import seam_flows
from svem_gui.vem.fields import UNKNOWN
from svem_gui.volume.solid_mesh import SolidMesh

TEMPERATURE, HEAT_FLUX = "temperature", "heat flux"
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

    `error_estimate` is the largest error anywhere, in kelvin; in a run, at its end and at its
    highest peak. `error_field` has that for each face, and `power_errors` the watts for each of
    `powers`, `links` and `contacts`. `relative_error` is the largest of them all, as a share of the
    rise or of the flows. After refinement, `history` has the size and the estimate of each round.

    `nodes` has the temperature of each `Node`. `links` has the watts along each `Link`, and from
    each place that convects to a node. `contacts` has a `ContactFlow` for each two parts that
    touch face to face and have a contact.

    Where loads name their side, `values` is the mean through the wall, and `surfaces` has the
    temperature at each point for "front" and "back", and for "outside" and "inside" if a load uses
    those words. `extremes`, `hottest_point` and `by_part` include them.

    `irradiation` and `sunlight` are the W/m² that arrive on the front and the back of each face,
    reflections included; or None. `exchanges[a][b]` is the net watts that part a radiates to part
    b, or to "surroundings". `sun_directions` has a unit vector for each `Sunlight` and each frame.

    Of a run in time, `energies` is the same in joules over the whole run. For each load with a
    thermostat, `switchings` has the times at which it went on and off, and `duty` the share of the
    run for which it was on.

    `values` is of the surface. `inside` has the cells of any solids with the values at their nodes;
    `extremes`, `hottest_point`, `by_part`, `history_at` and `probe` include those.
    """

    mesh: PolyMesh
    values: np.ndarray
    powers: Mapping[str, float]
    energies: Mapping[str, float] = MappingProxyType({})
    switchings: Mapping[str, np.ndarray] = MappingProxyType({})
    nodes: Mapping[str, float] = MappingProxyType({})
    links: Mapping[str, float] = MappingProxyType({})
    contacts: Mapping[str, ContactFlow] = MappingProxyType({})
    surfaces: Mapping[str, np.ndarray] = MappingProxyType({})
    irradiation: np.ndarray | None = None
    sunlight: np.ndarray | None = None
    exchanges: Mapping[str, Mapping[str, float]] = MappingProxyType({})
    sun_directions: Mapping[str, np.ndarray] = MappingProxyType({})
    error_estimate: float = np.nan
    relative_error: float = np.nan
    error_field: np.ndarray | None = None
    power_errors: Mapping[str, float] = MappingProxyType({})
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
        powers = problem.inflows(solution._unknowns, solution._time, solution._storing).powers
        self.powers = problem.by_load(powers) | ({STORED: float(powers[-1])} if run else {})
        values = problem.layout.node_values(solution._unknowns).tolist()
        self.nodes = dict(zip(problem.layout.nodes, values, strict=True))
        self.links = link_flows(problem.terms, solution._unknowns, solution._time)
        self.contacts = problem.couplings.flows(solution._dofs)
        u, time = solution._unknowns, solution._time
        self.surfaces = self._surface_peaks = problem.surfaces(u)
        if (spectrum := problem.spectrum) is not None:
            self.irradiation, self.sunlight = spectrum.irradiation(u, time), spectrum.sunlight(time)
            self.exchanges = spectrum.exchanges(u, time)
            self.sun_directions = {
                title: np.array([beam.direction(t) for t in (run.times if run else [time])])
                for title, beam in spectrum.beams.items()
            }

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
        result.links = link_flows(problem.terms, last.level.u, last.time)
        result.contacts = problem.couplings.flows(last.level.u[: problem.space.size])
        result.energies = problem.by_load(energies) | {STORED: float(energies[-1])}
        result.switchings = {name: np.array(r.switchings) for name, r in problem.relays.items()}
        result.peak = problem.layout.vertex_values(integrator.peak)
        result._surface_peaks = problem.surfaces(integrator.peak)
        if problem.solids is not None:
            result._node_peaks = (
                problem.solids.space.inside.nodes.spread @ integrator.peak[: problem.space.size]
            )
        return result

    def _take(self, assessment: Assessment) -> None:
        total = assessment.total
        self.error_estimate, self.relative_error = (
            assessment.largest(total),
            assessment.share(total),
        )
        self.error_field, self.power_errors = total.errors * assessment.counts, dict(total.flows)

    def __repr__(self) -> str:
        low, high = self.extremes
        return f"<Temperatures on {self.mesh.n_points:,} points, from {low:.6g} to {high:.6g} K>"

    def __getstate__(self) -> dict[str, object]:
        lazy = ("flux", "seam_flows", "inside", "_node_values", "_node_peaks", "_amounts")
        return answers_only(
            self, *lazy, "_surface_peaks", "_spreads", "_solid_extremes", "_solution", "_run"
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles know nothing of solids, or of the surfaces of walls."""
        absent = dict.fromkeys(("inside", "_node_values", "_node_peaks"))
        vars(self).update(
            absent | {"_amounts": {}, "_solid_extremes": {}, "_surface_peaks": {}} | state
        )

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
        storing = 0 * solution._unknowns if solution._storing is None else solution._storing
        return seam_flows(self._problem, solution._unknowns, solution._time, storing)

    @cached_property
    def flux(self) -> np.ndarray:
        """The heat flux along a wall, or just inside a solid, in W/m²: a vector for each face."""
        problem, solution = self._problem, self._solution
        thickness = problem.construction.thickness.at(problem.space.sites)
        conductivity = solution._diffusion / np.where(thickness > 0, thickness, np.inf)
        flux = problem.space.face_flux(solution._dofs, conductivity) / problem.construction.metres
        if problem.solids is None or self.inside is None:
            return flux
        within = flux_on_skin(problem.solids, self.inside.cell_data[HEAT_FLUX])
        return np.where(problem.construction.walls[:, None], flux, within)

    @cached_property
    def _node_values(self) -> np.ndarray | None:
        solids = self._problem.solids
        return None if solids is None else solids.space.inside.nodes.spread @ self._solution._dofs

    @cached_property
    def _node_peaks(self) -> np.ndarray | None:
        return self._node_values

    @cached_property
    def inside(self) -> SolidMesh | None:
        """The cells of the solids, with the temperature, its peak and the heat flux; or None."""
        problem, u = self._problem, self._solution._dofs
        if problem.solids is None or problem.solid_diffusion is None:
            return None
        conductivity = problem.solid_diffusion.values(u, self._solution._time)
        flux = (
            problem.solids.space.inside.cell_flux(u, conductivity) / problem.construction.metres**2
        )
        points: Any = {TEMPERATURE: self._node_values} | (
            {PEAK: self._node_peaks} if self._run else {}
        )
        cells = (self._run and self._run.inside) or problem.solids.solid_mesh
        return replace(cells, point_data=points, cell_data={HEAT_FLUX: flux})

    def _everywhere(self, *, at_peak: bool = False, coldest: bool = False) -> np.ndarray:
        """At the vertices, on a wall's hottest or `coldest` surface; then at solids' nodes."""
        means, surfaces, inner = (
            (self.peak, self._surface_peaks, self._node_peaks)
            if at_peak
            else (self.values, self.surfaces, self._node_values)
        )
        outer = reduce(np.minimum if coldest else np.maximum, surfaces.values(), means)
        return outer if inner is None else np.append(outer, inner)

    def _place_of(self, index: int) -> np.ndarray:
        """The position of an entry of `_everywhere`: a surface vertex, or a point in a solid."""
        if index < self.mesh.n_points or self.inside is None:
            return self.mesh.points[index]
        return self.inside.points[index - self.mesh.n_points]

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest temperature."""
        low, high = np.nanmin(self._everywhere(coldest=True)), np.nanmax(self._everywhere())
        return float(low), float(high)

    @property
    def highest_peak(self) -> float:
        """The highest temperature anywhere, over all the steps."""
        return float(np.nanmax(self._everywhere(at_peak=True)))

    @property
    def hottest_point(self) -> np.ndarray:
        """The coordinates of the hottest vertex or node."""
        return self._place_of(int(np.nanargmax(self._everywhere())))

    @cached_property
    def _amounts(self) -> dict[str, Amounts]:
        return amounts(self._problem, self._solution._dofs)

    @property
    def volumes(self) -> dict[str, float]:
        """Of each part, in m³. A wall's is its area times its thickness."""
        return {name: own.volume for name, own in self._amounts.items()}

    @property
    def masses(self) -> dict[str, float]:
        """Of each part whose density is known, in kg."""
        return {name: own.mass for name, own in self._amounts.items() if np.isfinite(own.mass)}

    def temperature(self, unit: str = "K") -> np.ndarray:
        """`values` in a `unit` such as "degC"."""
        return in_unit(self.values, unit)

    def by_part(self, unit: str = "K") -> dict[str, Spread]:
        """The `min`, `mean` and `max` of each part in this `unit`, over a solid's whole volume."""
        rows = dict(zip((part.name for part in self.mesh.parts), self._spreads, strict=True))
        for name, (low, high) in self._solid_extremes.items():
            own, (least, _, most) = self._amounts[name], rows.get(name, (low, 0, high))
            mean = own.temperature_integral / own.volume
            rows[name] = np.array([min(low, least), mean, max(high, most)])
        finite = ((name, row) for name, row in rows.items() if np.isfinite(row).all())
        return {name: Spread(*in_unit(row, unit).tolist()) for name, row in finite}

    @cached_property
    def _solid_extremes(self) -> dict[str, tuple[float, float]]:
        solids, values = self._problem.solids, self._node_values
        return {} if solids is None or values is None else extremes_by_solid(solids, values)

    @cached_property
    def _spreads(self) -> np.ndarray:
        space, mesh, u = self._problem.space, self._problem.space.mesh, self._solution._dofs
        corners, parts = mesh.faces.corners, mesh.part_ids[mesh.faces.corner_face]
        # A field that jumps gets sites that know their faces.
        rule = space.quadrature(np.ones(mesh.n_faces), [replace(UNKNOWN, jumps=True)], None)
        owners = mesh.part_ids[rule.sites.faces()]
        totals = np.bincount(owners, rule.weights * (rule.basis @ u), len(mesh.parts))
        low, high = np.full(len(mesh.parts), np.inf), np.full(len(mesh.parts), -np.inf)
        for values in (u, *self.surfaces.values()):
            np.minimum.at(low, parts, values[corners])
            np.maximum.at(high, parts, values[corners])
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

    @property
    def node_histories(self) -> dict[str, np.ndarray]:
        """The temperature of each `Node` at `times`."""
        return dict(self._frames().nodes)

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
        """The mesh with the temperatures in this `unit`, and the other arrays; or one `frame`."""
        if frame is not None:
            arrays = {name: frames[frame] for name, frames in self._frames().series.items()}
            for name in arrays.keys() - {IRRADIATION, SUNLIGHT}:
                arrays[name] = in_unit(arrays[name], unit)
            return with_arrays(self.mesh, arrays)
        faces = {HEAT_FLUX: self.flux}
        faces |= {"estimate": self.estimate} if self._solution.history else {}
        faces |= {} if self.error_field is None else {ESTIMATED_ERROR: self.error_field}
        points = {TEMPERATURE: self.temperature(unit)}
        points |= {PEAK: in_unit(self.peak, unit)} if self._run else {}
        points |= {SURFACES[side]: in_unit(kelvin, unit) for side, kelvin in self.surfaces.items()}
        points |= light_at_vertices(self.mesh, self.irradiation, self.sunlight)
        return with_arrays(self.mesh, points, faces)

    def _probed(self, faces: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
        found = self._solution._probed(faces, points)
        return {TEMPERATURE if name == "u" else name: values for name, values in found.items()}


class _Steady(ProblemError, AttributeError):
    """So that `hasattr(result, "times")` tells a run in time."""
