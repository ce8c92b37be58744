"""A sweep as a result of the document."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from svem_gui.document.calls import study_call
from svem_gui.document.comparing import carried, is_same_shape
from svem_gui.document.results import Result
from svem_gui.document.running import blank_result, noted
from svem_gui.document.setup import Setup
from svem_gui.errors import ProblemError
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.studies.eigen import Eigenmodes
from svem_gui.studies.sweeps import errors_of, quantities_of, runs, tabulated, typed_values
from svem_gui.studies.table import Takes
from svem_gui.studies.thermal.arrays import IRRADIATION, SUNLIGHT, SURFACES
from svem_gui.studies.thermal.results import TEMPERATURE, HeatSolution
from svem_gui.volume.solid_mesh import SolidMesh

_MOST_STORED = 50_000_000
_FURTHER_FIELDS = (IRRADIATION, SUNLIGHT, *SURFACES.values())


def run_sweep(mesh: PolyMesh, setup: Setup) -> Result:
    return noted(mesh, lambda: _swept(mesh, setup))


def swept_parameter(setup: Setup) -> str:
    """The chosen one, or else the first."""
    names = [parameter.name for parameter in setup.parameters]
    if not names:
        raise ProblemError("add a parameter to sweep first")
    return setup.swept if setup.swept in names else names[0]


@dataclass(frozen=True)
class _Run:
    """What is kept of one run, to be shown. Runs that were refined each have their own mesh."""

    mesh: PolyMesh
    fields: dict[str, np.ndarray]
    suns: dict[str, np.ndarray]
    inside: SolidMesh | None
    detail: PolyMesh | None  # of a refined run above order 1, to interpolate it

    @classmethod
    def of(cls, outcome: Any, setup: Setup) -> "_Run":
        inside, suns = getattr(outcome, "inside", None), getattr(outcome, "sun_directions", {})
        if inside is not None:
            own = {TEMPERATURE: inside.point_data[TEMPERATURE]}
            inside = replace(inside, point_data=own, cell_data={}, series={})
        detail = outcome.detail if getattr(outcome, "history", ()) else None
        return cls(outcome.mesh, _fields(outcome, setup), suns, inside, detail)

    @property
    def size(self) -> int:
        n_nodes = len(self.inside.points) if self.inside else 0
        return len(self.fields) * self.mesh.n_points + n_nodes

    def field_on(self, mesh: PolyMesh, name: str) -> np.ndarray:
        detail = None if is_same_shape(self.mesh, mesh) else self.detail
        if detail is not None and name in detail.point_data:
            return carried(detail.point_data[name], detail, mesh)
        return carried(self.fields[name], self.mesh, mesh)

    def temperature_in(self, solids: SolidMesh) -> np.ndarray:
        assert self.inside is not None
        own = self.inside.point_data[TEMPERATURE]
        if np.array_equal(self.inside.points, solids.points):
            return own
        # Under a curved skin, a few nodes lie outside these cells. They take the nearest value.
        values = own[scipy.spatial.KDTree(self.inside.points).query(solids.points)[1]]
        which, found = self.inside.probed(solids.points)
        values[which] = found[TEMPERATURE]
        return values


def _swept(mesh: PolyMesh, setup: Setup) -> Result:
    name, call = swept_parameter(setup), study_call(mesh, setup)
    values, unit = typed_values(setup.sweep_values, call.arguments["parameters"][name])
    rows, errors = [], []
    kept: list[_Run] = []
    for outcome in runs(call.function, mesh, name, values, unit, call.arguments):
        rows.append(quantities_of(outcome))
        errors.append(errors_of(outcome))
        run = _Run.of(outcome, setup)
        if len(values) * run.size <= _MOST_STORED or not kept:
            kept.append(run)
    table = tabulated(name, values, unit, rows, errors)
    # If the fields are too large to keep them all, only the first run's is shown.
    kept = kept if len(kept) == len(values) else kept[:1]
    finest = max(kept, key=lambda run: run.size)
    shared = (field for field in finest.fields if all(field in run.fields for run in kept))
    series = {f: np.array([run.field_on(finest.mesh, f) for run in kept]) for f in shared}
    courses = {load: np.array([run.suns[load][-1] for run in kept]) for load in finest.suns}
    if (inside := finest.inside) is not None:
        own = {TEMPERATURE: np.array([run.temperature_in(inside) for run in kept])}
        inside = replace(inside, point_data={}, series=own)
    blank = blank_result(finest.mesh, setup, mesh)
    result = replace(blank, name=f"{blank.name}, sweep of {name}", is_sweep=True, inside=inside)
    result = replace(result, table=table.columns, table_errors=dict(table._errors or {}))
    return replace(result, series=series, suns=courses, stops=values[: len(kept)])


def _fields(outcome: Any, setup: Setup) -> dict[str, np.ndarray]:
    """Those that are kept of each run; of a run in time, at its end."""
    if isinstance(outcome, Eigenmodes):
        lowest = int(len(outcome.modes) > 1 and outcome.eigenvalues[0] == 0)
        return {"lowest mode": outcome.modes[lowest]}
    if isinstance(outcome, HeatSolution):
        arrays, given = outcome.to_mesh().point_data, outcome.mesh.point_data
        further = (name for name in _FURTHER_FIELDS if arrays.get(name) is not given.get(name))
        return {TEMPERATURE: outcome.values} | {name: arrays[name] for name in further}
    return {setup.substances[0].name if setup.entry.takes is Takes.SPECIES else "u": outcome.values}
