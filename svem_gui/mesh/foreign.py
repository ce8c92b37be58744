"""Other libraries' meshes, wherever one of ours is expected."""

from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import MeshError
from svem_gui.mesh.polymesh import FacesLike, PolyMesh


class Dataset(Protocol):
    """A pyvista dataset, or several in a `MultiBlock`."""

    def GetClassName(self) -> str: ...


class Trimesh(Protocol):
    @property
    def vertices(self) -> ArrayLike: ...
    @property
    def faces(self) -> ArrayLike: ...


@runtime_checkable
class HasMesh(Protocol):
    """The result of a study."""

    def to_mesh(self) -> PolyMesh: ...


MeshLike: TypeAlias = PolyMesh | Dataset | Trimesh | tuple[ArrayLike, FacesLike]


def _is_from(library: str, thing: object) -> bool:
    """Asked without importing the library, which would be slow."""
    return any(kind.__module__.partition(".")[0] == library for kind in type(thing).__mro__)


def is_one_mesh(thing: object) -> bool:
    """Whether this stands for a mesh, rather than for a list of them."""
    if not isinstance(thing, tuple | list):
        return (
            isinstance(thing, PolyMesh) or _is_from("pyvista", thing) or _is_from("trimesh", thing)
        )
    if len(thing) != 2 or not isinstance(thing[0], tuple | list | np.ndarray) or not len(thing[0]):
        return False
    first_point = thing[0][0]
    return isinstance(first_point, tuple | list | np.ndarray) and all(map(np.isscalar, first_point))


def as_mesh(given: object) -> PolyMesh:
    """The mesh that a `MeshLike` stands for; anything else is an error that says what it is."""
    if isinstance(given, PolyMesh):
        return given
    if _is_from("pyvista", given) and not isinstance(given, np.ndarray):
        from svem_gui.formats.datasets import from_pyvista

        return from_pyvista(given)
    if _is_from("trimesh", given) and hasattr(given, "vertices") and hasattr(given, "faces"):
        return PolyMesh(
            given.vertices,
            np.asarray(given.faces),
            point_data=_numeric(getattr(given, "vertex_attributes", {}), len(given.vertices)),
            face_data=_numeric(getattr(given, "face_attributes", {}), len(given.faces)),
        )
    if isinstance(given, tuple | list) and is_one_mesh(given):
        return PolyMesh(*given)
    hint = "; pass its .mesh" if isinstance(getattr(given, "mesh", None), PolyMesh) else ""
    raise MeshError(
        "expected a PolyMesh, a pyvista dataset, a trimesh or a (points, faces) pair, "
        f"not {type(given).__name__}{hint}"
    )


def _numeric(attributes: dict[str, ArrayLike], rows: int) -> dict[str, np.ndarray]:
    arrays = {name: np.asarray(values) for name, values in attributes.items()}
    return {n: a for n, a in arrays.items() if a.dtype.kind in "biuf" and a.shape[:1] == (rows,)}
