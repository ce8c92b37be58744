"""`heat_transfer`: the temperature of solids and walls, steady or in time."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from svem_gui.arguments import require_count
from svem_gui.errors import ProblemError
from svem_gui.expressions import units
from svem_gui.expressions.parameters import Parameters, named_parameters
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.geometry import place_text
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.level_set import SurfaceLike, on_surface
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.equation import MAX_ORDER
from svem_gui.studies.adaptive import adapted
from svem_gui.studies.frames import Evolution, Steps
from svem_gui.studies.results import NO_ESTIMATE, Solution
from svem_gui.studies.thermal.accuracy.attempts import Attempt, Course, attempt
from svem_gui.studies.thermal.accuracy.carrying import carried
from svem_gui.studies.thermal.accuracy.notices import report_accuracy, report_singularities
from svem_gui.studies.thermal.accuracy.tolerance import Refinement, read_tolerance
from svem_gui.studies.thermal.biot import report_thick_walls
from svem_gui.studies.thermal.construction import Shell
from svem_gui.studies.thermal.deck_units import length_unit_of, stated_units
from svem_gui.studies.thermal.loads import LOADS, THERMOSTATS, Link, Load, Node, Thermostat
from svem_gui.studies.thermal.makeup import makeup_of
from svem_gui.studies.thermal.materials import Material
from svem_gui.studies.thermal.model import HeatProblem
from svem_gui.studies.thermal.plausibility import (
    report_bare_temperatures,
    report_limits,
)
from svem_gui.studies.thermal.results import HeatSolution
from svem_gui.studies.thermal.thermostats import require_switchable
from svem_gui.vem.fields import FieldLike, PlainField


def heat_transfer(
    mesh: MeshLike,
    loads: Sequence[Load | Node | Thermostat],
    *,
    length_unit: str | None = None,
    thickness: PlainField | Mapping[Any, PlainField] | None = None,
    material: str | Material | Mapping[Any, str | Material] | None = None,
    deck_units: str | None = None,
    initial: FieldLike | None = None,
    t_end: float | str | None = None,
    steps: Steps = None,
    order: int = 1,
    surface: SurfaceLike = None,
    tolerance: float | str | None = None,
    max_points: int | None = None,
    parameters: Parameters | None = None,
    solver: str = "auto",
    max_frames: int = 101,
    on_frame: Callable[[Evolution], None] | None = None,
) -> HeatSolution:
    """The temperature of solids, and of walls, of which it is the mean through the thickness.

    A value may end in a unit, as "200 degC" does. Without one it is in SI units and kelvin, but x,
    y and z are the mesh's own coordinates. Whatever has no load is insulated.

    Args:
        mesh: The skin of the solids and the mid-surface of the walls.
        loads: A list of `Temperature`, `Power`, `HeatFlux`, `HeatSource`, `Convection`,
            `Radiation`, `Sunlight`, `Contact`, `Link`, `Node` and `Thermostat`. Those on one place
            add up.
        length_unit: Of the coordinates. By default it is the mesh's own, or else "m".
        thickness: A field, or "solid" to fill a closed part. A mapping gives it by part or region,
            with None for all other faces. Where it is not given, the solids of a CAD file or a
            deck are solid, and other faces have the array "thickness", in the mesh's unit.
        material: A `Material` or a name such as "steel"; or a mapping, as for `thickness`. Where
            it is not given, it is taken from the file's properties or names, with a notice.
        deck_units: Those of the file's own properties, as in "t s degC" or "kg s J K". What is not
            stated is inferred from the values of the properties, with a notice.
        initial: The temperature at t = 0, for a run in time.
        t_end: When that run ends. Without it, the result is the steady state.
        steps: As for `evolve`; by default they are chosen automatically.
        order: The degree of the elements, from 1 to 4; with solids, 1 or 2.
        surface: A formula or "smooth", as for `with_surface`.
        tolerance: The error to allow, as in "0.5 K", or "1 %" of the rise and of the flows. The
            mesh is refined, the order raised and the steps shortened until the estimate meets it.
            Without it, the mesh stays as it is.
        max_points: The most vertices that `tolerance` may make. Without a tolerance, a steady
            problem of walls is refined up to so many.
        parameters: Named values and tables for any formula to use. They keep their units.
        solver: The linear solver of a steady problem, as for `solve`.
        max_frames: The most frames to keep, evenly spaced.
        on_frame: It is given the run so far, each time that a frame is kept.

    >>> loads = [sv.Power(None, "50 W"), sv.Convection(None, 10, "20 degC")]
    >>> T = sv.heat_transfer(sv.generate("plane"), loads, thickness="2 mm", material="steel")
    >>> float(T.temperature("degC").max().round(6))
    25.0
    """
    kinds = (*LOADS.values(), Link, Node, Thermostat)
    if not isinstance(loads, list | tuple) or not all(type(load) in kinds for load in loads):
        raise ProblemError(f"loads must be a list of {', '.join(kind.__name__ for kind in kinds)}")
    for thermostat in (load for load in loads if isinstance(load, Thermostat)):
        require_switchable(thermostat, timed=t_end is not None)
    if (initial is None) != (t_end is None) or (t_end is None and steps is not None):
        raise ProblemError("a run in time needs both initial and t_end")
    if t_end is not None and max_points is not None and tolerance is None:
        raise ProblemError(
            "without a tolerance, adaptive refinement is for the steady state, so give one or "
            "leave out max_points"
        )
    if max_points is not None:
        require_count("max_points", max_points, 1, MAX_GENERATED_FACES)
    require_count("the order", order, 1, MAX_ORDER)
    mesh = as_mesh(mesh)
    unit, is_assumed = length_unit_of(mesh, length_unit), not (length_unit or mesh.length_unit)
    stated_units(deck_units or "")
    with named_parameters(parameters, METRES[unit]):
        mesh = on_surface(mesh, surface)
        shell = Shell(
            loads, unit, thickness, material, order, t_end is not None, is_assumed, deck_units
        )
        report_bare_temperatures(list(_temperatures(loads, initial)))
        course = None
        if t_end is not None:
            course = Course(initial, _seconds(t_end), steps, max_frames, on_frame)
        if tolerance is not None:
            refinement = Refinement(shell, solver, read_tolerance(tolerance), max_points)
            done, assessment = refinement.solve(mesh, course)
            _require_above_zero(done.result)
        else:
            done = (
                attempt(HeatProblem(mesh, shell), solver, course)
                if max_points is None
                else _adapted(mesh, shell, solver, max_points)
            )
            _require_above_zero(done.result)
            assessment = done.assessed()
            report_accuracy(assessment)
        report_singularities(assessment)
    result = done.result
    report_limits(result._problem.construction.limits, partial(_hottest, result))
    times = np.zeros(1) if t_end is None else result.times
    report_thick_walls(result._problem.construction, result._problem.films, result.peak, times)
    return result


def _temperatures(
    loads: Sequence[Load | Node | Thermostat], initial: object
) -> Iterator[tuple[str, object]]:
    """All that were given, each with its role."""
    yield "initial temperature", initial
    for item in loads:
        if isinstance(item, Node):
            yield f"initial temperature of {item.name!r}", item.initial
            continue
        load = item.load if isinstance(item, Thermostat) else item
        for value in (value for value in load.values if value.quantity is units.TEMPERATURE):
            role = (
                "held temperature" if value.name == "value" else f"{value.name} of a {load.title}"
            )
            given = getattr(load, value.name)
            yield from (
                (role, one) for one in (given.values() if isinstance(given, Mapping) else [given])
            )
        for word in itertools.chain(*THERMOSTATS.values()) if item is not load else ():
            yield f"{word} of a thermostat", getattr(item, word)


def _seconds(t_end: float | str) -> float:
    return units.si_number(t_end, units.TIME, "end time") if isinstance(t_end, str) else t_end


def _adapted(mesh: PolyMesh, shell: Shell, solver: str, max_points: int) -> Attempt:
    """Refined by the estimate in energy, for as long as the points last."""
    if makeup_of(mesh, shell.thickness).has_solids:
        raise ProblemError(NO_ESTIMATE)
    latest: list[Attempt] = []

    def solve_on(finer: PolyMesh) -> Solution:
        latest[:] = [attempt(HeatProblem(finer, shell), solver, None)]
        return latest[0].result._solution

    mesh, shell, _ = carried(mesh, shell, None)
    history = adapted(mesh, solve_on, max_points, None, spares_points=True).history
    latest[0].result.history = history
    return latest[0]


def _require_above_zero(result: HeatSolution) -> None:
    for name, kelvin in result.nodes.items():
        if kelvin < 0:
            raise ProblemError(
                f"the node {name!r} falls to {kelvin:.4g} K, below absolute zero: the loads take "
                "out more heat than can reach it"
            )
    values = result._everywhere(coldest=True)
    coldest = int(np.nanargmin(values))
    if values[coldest] < -0.02 * np.nanmax(np.abs(values)):
        raise ProblemError(
            f"the temperature falls to {values[coldest]:.4g} K at "
            f"{place_text(result._place_of(coldest))}, below absolute zero: the loads take out "
            "more heat than can reach that place"
        )


def _hottest(result: HeatSolution, faces: np.ndarray | None) -> tuple[float, np.ndarray]:
    """The peak on these of the problem's `labelled` faces and in their cells, and its place."""
    mesh, solids, peaks = result.mesh, result._problem.solids, result._everywhere(at_peak=True)
    if faces is not None:
        counts = np.zeros(len(peaks), bool)
        counts[mesh.faces.corners[faces[mesh.faces.corner_face]]] = True
        if solids is not None:
            nodes = solids.solid_mesh.cells[faces[solids.cells.labels]]
            counts[mesh.n_points + nodes[nodes >= 0]] = True
        peaks = np.where(counts, peaks, -np.inf)
    index = int(np.nanargmax(peaks))
    if solids is None or index < mesh.n_points:
        return peaks[index], mesh.points[index]
    return peaks[index], solids.solid_mesh.points[index - mesh.n_points]
