"""The terms of loads that act in a volume: in the cells of solids, and through walls."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.problem.places import Region, Selection, region_field, region_test, report_doubt
from svem_gui.problem.terms.cut_cells import CellCover, InCutCells
from svem_gui.problem.terms.fluxes import Flux, flux
from svem_gui.problem.terms.solids import InCells
from svem_gui.studies.thermal.construction import Construction
from svem_gui.studies.thermal.loads import (
    Load,
    Power,
)
from svem_gui.vem.cutting.cover import cover_of
from svem_gui.vem.fields import Field, constant_field


class VolumeLoads:
    """A volume is given as a mask of the cells and a mask of the walls' faces."""

    def __init__(self, model: Construction) -> None:
        self._model, self._space, self._solids = model, model.space, model.solids

    def faces_around(self, cells: np.ndarray, walls: np.ndarray) -> np.ndarray:
        """A mask of those walls, and of the skin of those cells."""
        faces = walls.copy()
        if self._solids is not None and cells.any():
            faces[self._solids.cells.faces_beside[cells]] = True
        return faces

    def terms(
        self, title: str, cells: np.ndarray, walls: np.ndarray, *factors: Field, role: str = ""
    ) -> list[Flux]:
        """The terms for the product of these factors in each cubic metre."""
        found = list[Flux]()
        if walls.any():
            gain = self._model.times(role, 2, *factors, self._model.thickness)
            found.append(flux(self._space, Selection(title, 1.0 * walls), gain))
        if cells.any():
            gain = self._model.times(role, 3, *factors)
            found.append(InCells(self._space, Selection(title, 1.0 * cells), gain, None, ""))
        return found

    def sources(
        self,
        load: Load,
        title: str,
        value: Field,
        cells: np.ndarray,
        walls: np.ndarray,
        switches: Sequence[Field],
    ) -> list[Flux]:
        """The terms of a `Power` or a `HeatSource`. `switches` are those of any thermostat."""
        terms_of = partial(self.terms, title, cells, walls, role=value.role)

        def integral(field: Field) -> float:
            ones = self._space.constant
            return sum(float(term.residual(ones, 0.0) @ ones) for term in terms_of(field))

        factors = [value]
        if isinstance(load, Power):
            factors.append(constant_field(1 / integral(constant_field(1, title)), title))
        elif isinstance(load.place, Region):
            test = region_field(self._model.labelled, load.place, self._model.timed)
            if not test.timed:
                return self._in_region(title, load.place, cells, walls, [value, *switches])
            factors.append(test)  # one that moves is known only at the Gauss points of the cells
        return terms_of(*factors, *switches)

    def _in_region(
        self, title: str, region: Region, cells: np.ndarray, walls: np.ndarray, factors: list[Field]
    ) -> list[Flux]:
        model, role, found = self._model, factors[0].role, list[Flux]()
        if walls.any():
            on_walls = cover_of(model.mesh, region_test(model.mesh, region, model.timed), walls)
            report_doubt(f"where {region.test}", on_walls.doubt)
            if on_walls.shares.any():
                gain = model.times(role, 2, *factors, model.thickness)
                found.append(flux(self._space, Selection.of_cover(title, on_walls), gain))
        if self._solids is not None and cells.any():
            space, test = self._solids.space, region_test(model.labelled, region, model.timed)
            in_cells = CellCover(space.inside, cells, test)
            report_doubt(f"where {region.test}", in_cells.doubt)
            if not in_cells.is_empty:
                found.append(InCutCells(space, title, in_cells, model.times(role, 3, *factors)))
        if not found:
            raise ProblemError(f"{title} has nothing to act on: no volume passes that test")
        return found
