"""`dataset.svem`: the library on pyvista's datasets."""

import json
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np
import pyvista as pv
from numpy.typing import ArrayLike

import svem_gui as sv
from svem_gui.formats.datasets import from_pyvista, to_polydata
from svem_gui.mesh.foreign import HasMesh
from svem_gui.paste.report import Pasted
from svem_gui.problem.declarations import PointPlace
from svem_gui.studies.stationary import Steady


@pv.register_dataset_accessor("svem", pv.DataSet)
class Accessor:
    """Each method takes the arguments of the `svem_gui` function of its name.

    It leaves the dataset as it is, and gives new `PolyData` with the result as active scalars.

    >>> "u" in pv.Sphere().svem.solve(source="6*x*y").point_data
    True
    """

    def __init__(self, dataset: pv.DataSet) -> None:
        self._dataset = dataset

    def to_mesh(self) -> "sv.PolyMesh":
        return from_pyvista(self._dataset)

    def check(self) -> sv.MeshReport:
        return sv.check(self.to_mesh())

    def assemble(self) -> sv.Operators:
        return sv.assemble(self.to_mesh())

    def paste(self, *others: sv.MeshLike, **options: Any) -> pv.PolyData:
        """The point array "hanging" marks the hanging nodes, and field data holds the "seams"."""
        return _joined(sv.paste(self.to_mesh(), *others, **options))

    def weld(self, *others: sv.MeshLike, **options: Any) -> pv.PolyData:
        """As `paste`. The cell array "piece" numbers the pieces that joints cut off, or is -1."""
        welded = sv.weld(self.to_mesh(), *others, **options)
        numbers = np.full(welded.mesh.n_faces, -1)
        for number, piece in enumerate(welded.pieces):
            numbers[piece.faces] = number
        dataset = _joined(welded)
        dataset.cell_data.set_array(numbers, "piece")
        return dataset

    def repair(self, kinds: str | Iterable[str] | None = None) -> pv.PolyData:
        return to_polydata(sv.repair(self.to_mesh(), kinds))

    def refine(self, faces: str | ArrayLike | None = None) -> pv.PolyData:
        return to_polydata(sv.refine(self.to_mesh(), faces))

    def remesh(self, size: float | None = None) -> pv.PolyData:
        return to_polydata(sv.remesh(self.to_mesh(), size))

    def solve(self, **problem: Unpack[Steady]) -> pv.PolyData:
        return _shown(sv.solve(self.to_mesh(), **problem), "u")

    def adapt(self, **problem: Any) -> pv.PolyData:
        return _shown(sv.adapt(self.to_mesh(), **problem), "u")

    def eigenmodes(self, count: int = 10, **problem: Any) -> pv.PolyData:
        """The modes are the arrays mode_0, mode_1 and so on; field data holds the "eigenvalues"."""
        modes = sv.eigenmodes(self.to_mesh(), count, **problem)
        dataset = _shown(modes, f"mode_{min(1, count - 1)}")
        dataset.field_data["eigenvalues"] = modes.eigenvalues
        return dataset

    def evolve(self, **problem: Any) -> pv.PolyData:
        """The last frame."""
        return _shown(sv.evolve(self.to_mesh(), **problem), "u")

    def heat_transfer(self, loads: list[Any], **options: Any) -> pv.PolyData:
        """The "temperature" is in kelvin."""
        return _shown(sv.heat_transfer(self.to_mesh(), loads, **options), "temperature")

    def react(self, species: str | list[sv.Species], **options: Any) -> pv.PolyData:
        """The last frame. `species` may also be the name of a pattern."""
        mesh = self.to_mesh()
        given = sv.pattern(species, mesh) if isinstance(species, str) else {"species": species}
        run = sv.react(mesh, **given | options)
        return _shown(run, next(iter(run.series)))

    def geodesic_distance(
        self, sources: PointPlace | Iterable[PointPlace] = (), **options: Any
    ) -> pv.PolyData:
        return _shown(sv.geodesic_distance(self.to_mesh(), sources, **options), "distance")


def _joined(pasted: Pasted) -> pv.PolyData:
    dataset = to_polydata(pasted.mesh)
    hanging = np.isin(np.arange(dataset.n_points), pasted.hanging_nodes)
    dataset.point_data.set_array(hanging, "hanging")
    dataset.field_data["seams"] = [json.dumps([seam.summary() for seam in pasted.seams])]
    return dataset


def _shown(result: HasMesh, name: str) -> pv.PolyData:
    dataset = to_polydata(result.to_mesh())
    dataset.set_active_scalars(name, preference="point")
    return dataset
