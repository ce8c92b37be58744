"""`dataset.svem`: the library on pyvista's datasets."""

import json
from typing import Any

import numpy as np
import pyvista as pv

import svem_gui as sv
from svem_gui.formats.datasets import from_pyvista, to_polydata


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
        meshes = [o if isinstance(o, sv.PolyMesh) else from_pyvista(o) for o in others]
        pasted = sv.paste(self.to_mesh(), *meshes, **options)
        dataset = to_polydata(pasted.mesh)
        dataset.point_data.set_array(
            np.isin(np.arange(dataset.n_points), pasted.hanging_nodes), "hanging"
        )
        dataset.field_data["seams"] = [json.dumps([seam.summary() for seam in pasted.seams])]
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


def _shown(result: Any, name: str) -> Any:
    dataset = to_polydata(result.to_mesh())
    dataset.set_active_scalars(name, preference="point")
    return dataset
