"""What a model is made of: its walls and solids, their materials, and how they hold heat."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from svem_gui.mesh.edit import identical_points
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.interfaces.outsides import Outsides
from svem_gui.problem.equation import space_of
from svem_gui.problem.terms.diffusion import Diffusion
from svem_gui.problem.terms.solids import SolidDiffusion, SolidStorage
from svem_gui.problem.terms.storage import Storage
from svem_gui.studies.thermal.deck_units import deck_units
from svem_gui.studies.thermal.interfaces.bodies import outsides_of
from svem_gui.studies.thermal.loads import (
    Load,
    Node,
    Thermostat,
)
from svem_gui.studies.thermal.makeup import (
    Makeup,
    report_makeup,
    without_cores,
)
from svem_gui.studies.thermal.radiating.receivers import Receivers
from svem_gui.studies.thermal.solids import Solids
from svem_gui.studies.thermal.walls import (
    Materials,
    positive,
    thickness_field,
)
from svem_gui.vem.fields import Field, combined, constant_field
from svem_gui.vem.sites import at_centres
from svem_gui.vem.space import Space
from svem_gui.volume.seeding import GRADING


@dataclass(frozen=True)
class Shell:
    """What `heat_transfer` was given, beside the mesh."""

    loads: Sequence[Load | Node | Thermostat]
    length_unit: str
    thickness: object
    material: object
    order: int
    timed: bool
    is_unit_assumed: bool = False
    deck_units: str | None = None
    ray_density: float = 1.0
    grading: float = GRADING  # of the cells in solids
    receivers: Receivers | None = None  # of the same mesh at another order, with their view factors


class Construction:
    """A conductance times a difference of temperature is the same in any unit of length.

    So in walls only the areas and lengths that loads act on are converted to metres. `mesh` is
    `closed` as contacts have opened it, and `labelled` also has a deck's cells, for fields.
    """

    def __init__(self, closed: PolyMesh, mesh: PolyMesh, makeup: Makeup, shell: Shell) -> None:
        self.closed, self.mesh, self.walls, unit = closed, mesh, makeup.walls, shell.length_unit
        self.makeup, self.timed, self.receivers = makeup, shell.timed, shell.receivers
        self.ray_density = shell.ray_density
        self.metres, given = METRES[unit], without_cores(mesh, shell.thickness)
        self.thickness = thickness_field(
            mesh, given, self.walls, unit, is_assumed=shell.is_unit_assumed
        )
        report_makeup(mesh, makeup)
        self.solids = (
            Solids(closed, mesh, makeup, shell.order, shell.grading) if makeup.has_solids else None
        )
        self.labelled = mesh if self.solids is None else self.solids.labelled
        self.deck_units = cache(partial(deck_units, mesh, unit, shell.deck_units))
        materials = Materials(self.labelled, shell.material, self.deck_units, timed=shell.timed)
        self.conductivity, *self._capacity = materials.fields.values()
        self.limits, self.density = materials.limits, materials.density()
        self.space: Space = self.solids.space if self.solids else space_of(mesh, shell.order)
        self._kinds = materials.kinds if self.solids else {}
        for name, kinds in self._kinds.items():
            assert self.solids is not None
            self.solids.require_one_material(kinds, name)

    @cached_property
    def outsides(self) -> Outsides:
        thickness = self.thickness.at(at_centres(self.mesh)) / self.metres
        return outsides_of(self.closed, self.makeup, thickness)

    def times(self, role: str, dimension: int, *factors: Field) -> Field:
        """The product, for each unit of the mesh's length, area or volume, by `dimension`."""
        scale = self.metres**dimension
        return combined(role, lambda *values: scale * math.prod(values), *factors)

    def _along_walls(self, role: str, dimension: int, *factors: Field) -> Field:
        """Their product with the thickness. On a bare skin, a stand-in that the space drops."""
        if not self.walls.any():
            return constant_field(1, role)
        thickness = self.thickness
        if not self.walls.all():
            thickness = combined("thickness", lambda t: np.where(t > 0, t, 1), thickness)
        return self.times(role, dimension, thickness, *factors)

    def diffusion_in_walls(self) -> Diffusion:
        conductance = self._along_walls("conductivity", 0, self.conductivity)
        return Diffusion(self.mesh, self.space, conductance)

    def diffusion_in_solids(self) -> SolidDiffusion | None:
        if self.solids is None:
            return None
        conductivity = self.times("conductivity", 1, self.conductivity)
        return SolidDiffusion(self.mesh, self.solids.space, conductivity)

    def through_walls(self) -> Field:
        """The conductance from one surface of a wall to the other, for each unit of its area."""
        inverse = combined("thickness", lambda t: 1 / np.where(t > 0, t, 1), self.thickness)
        return self.times("conductivity", 2, positive(self.conductivity), inverse)

    @property
    def heat_per_area(self) -> Field:
        """A wall's heat capacity, for each unit of its area."""
        return self._along_walls("heat capacity", 2, *self._capacity)

    def storage(self) -> Storage:
        capacity = self.heat_per_area
        if self.solids is None:
            return Storage(self.space, capacity)
        walls = Storage(self.space, capacity, self.walls) if self.walls.any() else None
        capacity, cells = self.times("heat capacity", 3, *self._capacity), self.solids.cells
        kinds = np.zeros(len(cells), int)
        if capacity.jumps:
            kinds = identical_points(np.column_stack(list(self._kinds.values())))[1][cells.labels]
        return SolidStorage(self.solids.space, capacity, kinds, walls)
