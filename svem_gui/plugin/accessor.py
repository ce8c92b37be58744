"""`dataset.svem`: the library on pyvista's datasets."""

import json
from typing import Any

import numpy as np
import pyvista as pv

import svem_gui as sv
from svem_gui.formats.datasets import from_pyvista, to_polydata
from svem_gui.paste.report import Pasted


@pv.register_dataset_accessor("svem", pv.DataSet)
class Accessor:
    """Each method takes the arguments of the `svem_gui` function of its name.

    It leaves the dataset as it is, and gives new `PolyData` with the result as active scalars.

    >>> "u" in pv.Sphere().svem.solve(source="6*x*y").point_data
    True
    """

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    def to_mesh(self) -> "sv.PolyMesh":
        return from_pyvista(self._dataset)

    def check(self) -> Any:
        return sv.check(self.to_mesh())

    def assemble(self) -> Any:
        return sv.assemble(self.to_mesh())

    def paste(self, *others: Any, **options: Any) -> Any:
        """The point array "hanging" marks the hanging nodes, and field data holds the "seams"."""
        return _joined(sv.paste(self.to_mesh(), *map(_as_mesh, others), **options))

    def weld(self, *others: Any, **options: Any) -> Any:
        """As `paste`. The cell array "piece" numbers the pieces that joints cut off, or is -1."""
        welded = sv.weld(self.to_mesh(), *map(_as_mesh, others), **options)
        numbers = np.full(welded.mesh.n_faces, -1)
        for number, piece in enumerate(welded.pieces):
            numbers[piece.faces] = number
        dataset = _joined(welded)
        dataset.cell_data.set_array(numbers, "piece")
        return dataset

    def repair(self, kinds: Any = None) -> Any:
        return to_polydata(sv.repair(self.to_mesh(), kinds))

    def refine(self, faces: Any = None) -> Any:
        return to_polydata(sv.refine(self.to_mesh(), faces))

    def solve(self, **problem: Any) -> Any:
        return _shown(sv.solve(self.to_mesh(), **problem), "u")

    def adapt(self, **problem: Any) -> Any:
        return _shown(sv.adapt(self.to_mesh(), **problem), "u")

    def eigenmodes(self, count: int = 10, **problem: Any) -> Any:
        """The modes are the arrays mode_0, mode_1 and so on; field data holds the "eigenvalues"."""
        modes = sv.eigenmodes(self.to_mesh(), count, **problem)
        dataset = _shown(modes, f"mode_{min(1, count - 1)}")
        dataset.field_data["eigenvalues"] = modes.eigenvalues
        return dataset

    def evolve(self, **problem: Any) -> Any:
        """The last frame."""
        return _shown(sv.evolve(self.to_mesh(), **problem), "u")

    def react(self, species: Any, **options: Any) -> Any:
        """The last frame. `species` may also be the name of a pattern."""
        mesh = self.to_mesh()
        given = sv.pattern(species, mesh) if isinstance(species, str) else {"species": species}
        run = sv.react(mesh, **given | options)
        return _shown(run, next(iter(run.series)))

    def geodesic_distance(self, sources: Any = (), **options: Any) -> Any:
        return _shown(sv.geodesic_distance(self.to_mesh(), sources, **options), "distance")


def _as_mesh(other: Any) -> "sv.PolyMesh":
    return other if isinstance(other, sv.PolyMesh) else from_pyvista(other)


def _joined(pasted: Pasted) -> Any:
    dataset = to_polydata(pasted.mesh)
    hanging = np.isin(np.arange(dataset.n_points), pasted.hanging_nodes)
    dataset.point_data.set_array(hanging, "hanging")
    dataset.field_data["seams"] = [json.dumps([seam.summary() for seam in pasted.seams])]
    return dataset


def _shown(result: Any, name: str) -> Any:
    dataset = to_polydata(result.to_mesh())
    dataset.set_active_scalars(name, preference="point")
    return dataset
