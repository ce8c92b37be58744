"""Each part's volume and mass, and the temperatures and fluxes inside solids."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from svem_gui.mesh.geometry import sum_by
from svem_gui.studies.thermal.materials.library import ROOM_TEMPERATURE
from svem_gui.studies.thermal.model import HeatProblem
from svem_gui.studies.thermal.solids import Solids
from svem_gui.vem.fields import UNKNOWN


class Amounts(NamedTuple):
    """Of one part."""

    volume: float  # in m³
    mass: float  # in kg, at room temperature; NaN without a density
    temperature_integral: float


def amounts(problem: HeatProblem, u: np.ndarray) -> dict[str, Amounts]:
    mesh, density = problem.mesh, problem.construction.density.at_level(ROOM_TEMPERATURE)
    totals: dict[str, np.ndarray] = {}

    def add(names: list[str], owners: np.ndarray, columns: list[np.ndarray]) -> None:
        sums = np.column_stack([np.bincount(owners, column, len(names)) for column in columns])
        for name, row in zip(names, sums, strict=True):
            totals[name] = totals.get(name, 0) + row

    if problem.construction.walls.any():
        # A field that jumps gets sites that know their faces.
        rule = problem.space.quadrature(
            1.0 * problem.construction.walls, [replace(UNKNOWN, jumps=True)], None
        )
        volumes = (
            rule.weights
            * problem.construction.thickness.at(rule.sites)
            * problem.construction.metres**2
        )
        columns = [volumes, volumes * density.sample(rule.sites, 0.0), volumes * (rule.basis @ u)]
        add([part.name for part in mesh.parts], mesh.part_ids[rule.sites.faces()], columns)
    if (solids := problem.solids) is not None:
        inside = solids.space.inside
        values = [1.0, density.constant or density.sample(inside.sites, 0.0), inside.site_values(u)]
        columns = [problem.construction.metres**3 * inside.integrals(own) for own in values]
        add(list(solids.parts), solids.part_ids, columns)
    return {name: Amounts(*row.tolist()) for name, row in totals.items() if row[0] > 0}


def extremes_by_solid(solids: Solids, at_nodes: np.ndarray) -> dict[str, tuple[float, float]]:
    cells = solids.solid_mesh.cells
    values = at_nodes[np.where(cells < 0, cells[:, :1], cells)]
    low, high = np.full(len(solids.parts), np.inf), np.full(len(solids.parts), -np.inf)
    np.minimum.at(low, solids.part_ids, values.min(axis=1))
    np.maximum.at(high, solids.part_ids, values.max(axis=1))
    return dict(zip(solids.parts, zip(low.tolist(), high.tolist(), strict=True), strict=True))


def flux_on_skin(solids: Solids, cell_flux: np.ndarray) -> np.ndarray:
    """For each face, the mean over its corners of the flux in the cells around them."""
    cells, mesh, volumes = solids.cells, solids.space.mesh, solids.space.inside.volumes
    rows, columns = np.nonzero(cells.is_vertex[cells.corners] & (cells.corners >= 0))
    vertices = cells.supports[cells.corners[rows, columns], 0]
    totals = sum_by(vertices, cell_flux[rows] * volumes[rows, None], mesh.n_points)
    means = (
        totals / np.maximum(np.bincount(vertices, volumes[rows], mesh.n_points), 1e-300)[:, None]
    )
    faces = mesh.faces
    return np.add.reduceat(means[faces.corners], faces.offsets[:-1]) / faces.sizes[:, None]
