"""What drawing and picking need of a mesh. It is worked out off the GUI thread, and cached."""

from dataclasses import dataclass

import numpy as np

from svem_gui.document.results import digest
from svem_gui.document.solids import makeup_in
from svem_gui.document.state import State
from svem_gui.mesh import topology
from svem_gui.mesh.chains import boundary_chains
from svem_gui.mesh.geometry import face_centres, face_normals, norm
from svem_gui.mesh.locate import locator
from svem_gui.mesh.polymesh import PolyMesh, per_shape
from svem_gui.mesh.triangulate import triangles
from svem_gui.progress import report


@dataclass(frozen=True, eq=False)
class Drawable:
    """VTK draws a concave polygon wrongly, so it gets triangles, and the true edges apart."""

    triangles: np.ndarray
    owners: np.ndarray  # each triangle's face
    normals: np.ndarray  # those of the faces, so that shading does not show the triangles
    edges: np.ndarray


@per_shape
def drawable(mesh: PolyMesh) -> Drawable:
    corners, owners = triangles(mesh)
    normals = face_normals(mesh).astype(np.float32)[owners]
    return Drawable(corners, owners, normals, topology.edges(mesh).vertices)


@per_shape
def ball(mesh: PolyMesh) -> tuple[np.ndarray, float]:
    """The centre and radius of a ball around the faces."""
    return ball_around(mesh.points[topology.used_points(mesh)])


def ball_around(points: np.ndarray) -> tuple[np.ndarray, float]:
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    return centre, float(norm(points - centre).max())


def prepare(state: State) -> State:
    """Fill the caches of the state's meshes, so that showing them is quick."""
    of_results = [mesh for result in state.results for mesh in (result.mesh, result.fine_mesh)]
    for mesh in filter(None, [state.mesh, *of_results]):
        for cached in (drawable, locator, ball, face_centres):
            report("Preparing the view")
            cached(mesh)
    if state.mesh is not None:
        boundary_chains(state.mesh)
        topology.components(state.mesh)
        digest(state.mesh, state.setup)
        makeup_in(state.mesh, state.setup)
    return state
