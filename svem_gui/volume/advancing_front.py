"""Filling a closed surface with Netgen, where the conforming Delaunay method gives up."""

from importlib.util import find_spec

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.isolation import in_child
from svem_gui.volume.conforming import Filling, enclosed_volume
from svem_gui.volume.delaunay import signed_volumes

# Netgen can work on one bad spot for ever. It gets these seconds, and more for each triangle.
_PATIENCE, _PER_TRIANGLE = 20.0, 0.004


def fill_by_netgen(points: np.ndarray, triangles: np.ndarray) -> Filling | None:
    """Like `conforming.fill`. None if Netgen is not installed, or fails too."""
    if find_spec("netgen") is None:
        return None
    # Its tolerances are absolute.
    centre, scale = points.mean(axis=0), 100 / np.ptp(points, axis=0).max()
    given, seconds = (points - centre) * scale, _PATIENCE + _PER_TRIANGLE * len(triangles)
    try:
        found, tetrahedra = in_child(
            "Netgen", "Meshing the volume", _mesh, given, triangles, seconds=seconds
        )
    except FileError:
        return None
    if len(tetrahedra) == 0:
        return None
    volumes = signed_volumes(found, tetrahedra)
    is_whole = np.isclose(np.abs(volumes).sum(), enclosed_volume(given, triangles), 1e-7, 0)
    if not (is_whole and np.array_equal(found[: len(given)], given)):
        return None
    supports = np.full((len(found), 3), -1)
    supports[: len(points), 0] = np.arange(len(points))
    return Filling(
        np.vstack([points, found[len(points) :] / scale + centre]),
        np.where(volumes[:, None] < 0, tetrahedra[:, [1, 0, 2, 3]], tetrahedra),
        supports,
        1.0 * (supports >= 0),
    )


def _mesh(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from netgen import meshing

    mesh = meshing.Mesh()
    mesh.AddPoints(np.ascontiguousarray(points))
    face = mesh.Add(meshing.FaceDescriptor(surfnr=1, domin=1, domout=0, bc=1))
    mesh.AddElements(dim=2, index=face, data=np.ascontiguousarray(triangles, np.int32), base=0)
    mesh.GenerateVolumeMesh(grading=0.5, optsteps3d=1)
    nodes = mesh.Elements3D().NumPy()["nodes"][:, :4]
    return np.array(mesh.Coordinates()), nodes.astype(np.int64) - 1
