"""A finished study as plain arrays, which can be shown, saved and opened again."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from svem_gui.document.calls import study_call
from svem_gui.document.heat_report import heat_rows, unit_of
from svem_gui.document.setup import Setup
from svem_gui.document.summary import fact_rows
from svem_gui.document.suns import Sun, distinct
from svem_gui.document.tables import Table, heat_tables
from svem_gui.errors import SvemError
from svem_gui.expressions.units import Conversion
from svem_gui.formats.labels import fingerprint
from svem_gui.mesh.geometry import face_centres, place_text
from svem_gui.mesh.polymesh import PolyMesh, per_mesh, per_shape
from svem_gui.progress import collect_notices
from svem_gui.studies import charts
from svem_gui.studies.convergence import Convergence
from svem_gui.studies.digits import Uncertain, with_error
from svem_gui.studies.frames import Evolution
from svem_gui.studies.results import ESTIMATED_ERROR, WithInside, with_arrays
from svem_gui.studies.sweeps import Sweep, from_kelvin
from svem_gui.studies.table import Chart, Takes
from svem_gui.studies.thermal.arrays import SUNLIGHT
from svem_gui.studies.thermal.results import TEMPERATURE
from svem_gui.volume.solid_mesh import SolidMesh

ASKS_FOR_EXCHANGE = "exchange=True"
# The words by which the library's notices are known.
_IS_COARSE, _IS_AT_POINT = "The estimated error is", "acts at a point"


@dataclass(frozen=True, eq=False)
class Result:
    name: str
    setup: Setup
    solved_on: int  # the digest of the mesh that the study was given
    mesh: PolyMesh  # its arrays are the result's fields
    facts: dict[str, Any] = field(default_factory=dict)
    series: dict[str, np.ndarray] = field(default_factory=dict)  # a row for each of `stops`
    stops: np.ndarray = field(default_factory=lambda: np.empty(0))  # times or eigenvalues
    table: dict[str, np.ndarray] = field(default_factory=dict)
    detail: PolyMesh | None = None
    kept: int = 0  # its number, if the user has set it aside
    is_sweep: bool = False  # then `stops` are the parameter's values
    notices: tuple[str, ...] = ()
    adapted: PolyMesh | None = None  # the model, as the study refined it
    # Of a run in time above order 1: the series with all their degrees of freedom.
    whole: dict[str, np.ndarray] = field(default_factory=dict)
    inside: SolidMesh | None = None  # of any solids, with those of the fields that it has
    nodes: dict[str, np.ndarray] = field(default_factory=dict)  # their kelvin at each of the times
    # By load: the unit vector towards its sun, at each of `stops`, or once if there are none.
    suns: dict[str, np.ndarray] = field(default_factory=dict)
    # Of a sweep: the estimated errors of those columns of `table` that have any.
    table_errors: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """No two results of a document share it."""
        if self.kept:
            return f"run {self.kept}"
        return f"{self.study} sweep" if self.is_sweep else self.study

    @property
    def study(self) -> str:
        return self.setup.study

    @property
    def is_timed(self) -> bool:
        return self.setup.is_timed and not self.is_sweep

    @property
    def is_thermal(self) -> bool:
        return self.setup.entry.takes is Takes.LOADS

    def unit(self, field: str, chosen: tuple[str, ...]) -> tuple[str, Conversion]:
        """The unit to show a field in, of those that the user has chosen."""
        return unit_of(field if self.is_thermal else "", chosen)

    def histories(
        self, field: str, points: np.ndarray, units: tuple[str, ...]
    ) -> tuple[np.ndarray, dict[str, np.ndarray], str]:
        """The times, a field's values at these points and at any nodes, and the field's title."""
        name = field if field in self.series else next(iter(self.series))
        unit, conversion = self.unit(name, units)
        curves = {node: conversion.from_si(kelvin) for node, kelvin in self.nodes.items()}
        if len(points):
            values = conversion.from_si(self._run.history_at(points, name))
            curves |= zip(map(place_text, points), values.T, strict=True)
        return self.stops, curves, f"{name} ({unit})" if unit else name

    @cached_property
    def _run(self) -> Evolution:
        typed = self.setup.order if self.is_thermal else self.setup.order_in_time
        order = int(self.facts.get("order") or typed)  # a tolerance may have raised it
        whole = (order, self.whole) if self.whole else None
        return Evolution(self.mesh, self.stops, self.series, whole, self.inside)

    @cached_property
    def fine_mesh(self) -> PolyMesh | None:
        """Above order 1, the small triangles on which fields are shown."""
        return self._run._fine.mesh({}) if self.whole else self.detail

    def on_fine_mesh(self, dofs: np.ndarray) -> np.ndarray:
        """From a row of `whole` to the values at the points of `fine_mesh`."""
        return self._run._fine.values(dofs)

    def in_detail(self, name: str, frame: int) -> np.ndarray | None:
        """A field at the points of `fine_mesh`, if it is known there."""
        if name in self.whole:
            return self.on_fine_mesh(self.whole[name][frame])
        stored = {} if self.detail is None else self.detail.point_data
        return stored.get(f"mode_{frame}" if name in self.series else name)

    @cached_property
    def ranges(self) -> dict[str, np.ndarray]:
        """The least and the greatest finite value of each series, over all its frames."""
        ranges = {}
        for name, frames in self.series.items():
            finite = np.isfinite(frames)
            ends = (
                frames.min(initial=np.inf, where=finite),
                frames.max(initial=-np.inf, where=finite),
            )
            within = self.inside.series.get(name, np.empty(0)) if self.inside else np.empty(0)
            ranges[name] = np.array([within.min(initial=ends[0]), within.max(initial=ends[1])])
        return ranges

    @property
    def usual_frame(self) -> int:
        """The last in time, or the first mode that is not constant."""
        if self.chart is Chart.SPECTRUM:
            return int(len(self.stops) > 1 and self.stops[0] == 0)
        return max(len(self.stops) - 1, 0)

    def frame_title(self, frame: int) -> str:
        stop = self.stops[frame]
        if self.is_sweep:
            name, _, unit = next(iter(self.table)).partition(" (")
            return f"{name} = {stop:.6g} {unit.removesuffix(')')}".strip()
        if self.is_timed:
            return f"t = {stop:.4g}{' s' if self.is_thermal else ''}"
        error = self.facts["error_estimate"][frame] if "error_estimate" in self.facts else np.nan
        return f"mode {frame}, λ = {with_error(stop, error)}"

    def chosen_quantities(self, wanted: tuple[str, ...]) -> list[str]:
        offered = list(self.table)[1:]
        usual = offered[: 6 if self.setup.entry.chart is Chart.SPECTRUM else 2]
        return [name for name in offered if name in wanted] or usual

    def _swept(self, units: tuple[str, ...], wanted: tuple[str, ...]) -> Sweep:
        columns = {
            n: self.table[n] for n in (next(iter(self.table)), *self.chosen_quantities(wanted))
        }
        table = Sweep(columns, self.table_errors)
        return from_kelvin(table, *self.unit(TEMPERATURE, units)) if self.is_thermal else table

    def plot(
        self,
        units: tuple[str, ...] = (),
        quantities: tuple[str, ...] = (),
        frame: int | None = None,
    ) -> tuple[Any, ...] | None:
        """A function of `charts` and its data, if there is anything to plot."""
        if self.is_sweep:
            return charts.plot_curves, self._swept(units, quantities).columns
        if self.chart is Chart.SPECTRUM:
            return charts.plot_spectrum, self.stops, frame
        if self.chart is Chart.CONVERGENCE:
            return charts.plot_convergence, Convergence(self.table)
        if self.is_thermal and not self.setup.is_draft:
            is_refined = len(self.table.get("estimate", ())) > 1
            return (charts.plot_refinement, self.table) if is_refined else None
        return (charts.plot_adaptation, self.table, self.setup.order) if self.table else None

    def headlines(self, units: tuple[str, ...]) -> list[tuple[str, str]]:
        if "powers" in self.facts:
            return heat_rows(self.facts, *self.unit(TEMPERATURE, units))
        if "slopes" in self.facts:
            slopes = self.facts["slopes"]
            titles = charts.ERROR_TITLES.items()
            return [(f"Slope: {title}", f"{slopes[n]:.2f}") for n, title in titles if n in slopes]
        in_table = ("eigenvalues", "error_estimate") if self.chart is Chart.SPECTRUM else ()
        return fact_rows({k: v for k, v in self.facts.items() if k not in ("notice", *in_table)})

    def tables(self, units: tuple[str, ...] = (), quantities: tuple[str, ...] = ()) -> list[Table]:
        if "powers" in self.facts:
            return heat_tables(self.facts, *self.unit(TEMPERATURE, units))
        if self.chart is Chart.CONVERGENCE:
            header, *rows = Convergence(self.table).rows()
            return [Table("Errors and rates", header, rows)]
        if self.is_sweep:
            swept = self._swept(units, quantities)
            columns, errors = swept.columns, swept._errors or {}
        else:
            columns, errors = self.columns, {}
            if ESTIMATED_ERROR in columns:
                errors = dict.fromkeys(("eigenvalue", ESTIMATED_ERROR), columns[ESTIMATED_ERROR])
        cells = (
            map(Uncertain, values, errors[name]) if name in errors else values.tolist()
            for name, values in columns.items()
        )
        rows = [list(row) for row in zip(*cells, strict=True)]
        return [Table(self.name, list(columns), rows)] if rows else []

    @property
    def chart(self) -> Chart | None:
        return None if self.is_sweep else self.setup.entry.chart

    @property
    def notice(self) -> tuple[str, bool]:
        """Where its mesh was not joined, if anywhere, and whether pasting would have joined it."""
        notice = self.facts.get("notice")
        if not isinstance(notice, dict):
            return "", False
        return str(notice.get("text", "")), bool(notice.get("joinable"))

    @property
    def exchange_notices(self) -> list[str]:
        """Those which say that faces radiate only to the ambient, though they see the model."""
        return [text for text in self.notices if ASKS_FOR_EXCHANGE in text]

    @property
    def coarse_notices(self) -> list[str]:
        """Those which say that a draft has a large error."""
        is_draft = self.is_thermal and self.setup.is_draft
        return [text for text in self.notices if is_draft and text.startswith(_IS_COARSE)]

    @property
    def point_notices(self) -> list[str]:
        """Those which say that a heat load acts at a point."""
        return [text for text in self.notices if self.is_thermal and _IS_AT_POINT in text]

    @property
    def worst_place(self) -> np.ndarray | None:
        """The centre of the face with the largest estimated error."""
        errors = self.mesh.face_data.get(ESTIMATED_ERROR)
        return None if errors is None else face_centres(self.mesh)[np.nan_to_num(errors).argmax()]

    def suns_at(self, frame: int) -> tuple[Sun, ...]:
        light = self.series[SUNLIGHT][frame] if SUNLIGHT in self.series else None
        light = self.mesh.point_data.get(SUNLIGHT) if light is None else light
        is_lit = light is None or bool((light > 0).any())
        return distinct([course[frame] for course in self.suns.values()], is_lit=is_lit)

    def is_stale(self, mesh: PolyMesh | None, setup: Setup) -> bool:
        """Whether running the same study now would be given other inputs."""
        try:
            if mesh is None or digest(mesh, self.setup) != self.solved_on:
                return True
            with collect_notices():
                now = study_call(mesh, replace(setup, study=self.study))
                return now != study_call(mesh, self.setup)
        except (SvemError, KeyError):
            return True

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The study's table, if it has one."""
        if self.chart is Chart.SPECTRUM:
            columns = {"mode": np.arange(len(self.stops)), "eigenvalue": self.stops}
            errors = self.facts.get("error_estimate")
            return columns if errors is None else columns | {ESTIMATED_ERROR: np.array(errors)}
        return self.table

    def content(self, what: str, frame: int = -1, units: tuple[str, ...] = ()) -> Any:
        """What to give `write` for the "time series", or for the "result" at a frame."""

        def converted(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
            found = ((name, *self.unit(name, units), a) for name, a in arrays.items())
            return {f"{n} ({unit})" if unit else n: to.from_si(a) for n, unit, to, a in found}

        mesh = self.mesh.replace(
            point_data=converted(self.mesh.point_data), face_data=converted(self.mesh.face_data)
        )
        inside = self.inside and self.inside.converted(converted)
        if self.is_timed:
            series = converted(self.series)
            run = Evolution(mesh.replace(face_data={}), self.stops, series, inside=inside)
            if what == "time series":
                return run
            return WithInside(run.to_mesh(frame), inside and inside.at_frame(frame))
        if self.is_sweep:
            mesh = with_arrays(mesh, converted({n: f[frame] for n, f in self.series.items()}))
            return WithInside(mesh, inside and inside.at_frame(frame))
        if inside is not None:
            return WithInside(mesh, inside)
        modes = self.series.get("mode", ())
        return with_arrays(mesh, {f"mode_{i}": mode for i, mode in enumerate(modes)})


@per_shape
def _shape_digest(mesh: PolyMesh) -> list[int]:
    return [fingerprint(a) for a in (mesh.points, mesh.faces.corners, mesh.faces.offsets)]


@per_mesh
def _parts_digest(mesh: PolyMesh) -> list[int]:
    surfaces = repr([(part.surface, part.placement) for part in mesh.parts]).encode()
    return [fingerprint(mesh.part_ids), fingerprint(np.frombuffer(surfaces, np.uint8))]


def digest(mesh: PolyMesh, setup: Setup) -> int:
    """A number that changes with the shape, the parts, and the places of the conditions."""
    places = [fingerprint(condition.members(mesh)) for condition in setup.active_conditions]
    for name in setup.places:
        places += [
            fingerprint(sets[name])
            for sets in (mesh.regions, mesh.boundaries, mesh.point_sets)
            if name in sets
        ]
    if setup.entry.takes is Takes.LOADS:
        places.append(zlib.crc32((mesh.length_unit or "m").encode()))
    return fingerprint(np.array([*_shape_digest(mesh), *_parts_digest(mesh), *places], np.int64))
