"""Places on a mesh at which fields are sampled."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from svem_gui.mesh.geometry import face_centres
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import used_points, vertex_faces


@dataclass(frozen=True, eq=False)
class Sites:
    points: np.ndarray  # (n, 3)
    faces: Callable[[], np.ndarray]  # a face for each; few fields ask, so it is found on demand
    interpolate: Callable[[np.ndarray], np.ndarray]  # from one value per vertex
    u: np.ndarray | None = None  # the solution there, for fields that depend on it
    # A solver may try values of u at which a field is not defined. Its answer must not need them.
    is_trial: bool = True

    def given(self, u: np.ndarray, *, is_trial: bool = True) -> "Sites":
        return Sites(self.points, self.faces, self.interpolate, u, is_trial)

    def subset(self, chosen: np.ndarray) -> "Sites":
        return Sites(
            self.points[chosen],
            cache(lambda: self.faces()[chosen]),
            lambda values: self.interpolate(values)[chosen],
            None if self.u is None else self.u[chosen],
            self.is_trial,
        )


def joined(first: Sites, second: Sites) -> Sites:
    return Sites(
        np.concatenate([first.points, second.points]),
        cache(lambda: np.append(first.faces(), second.faces())),
        lambda values: np.append(first.interpolate(values), second.interpolate(values)),
    )


def at_vertices(mesh: PolyMesh, vertices: np.ndarray | None = None) -> Sites:
    """These vertices, or all that faces use."""
    chosen = np.flatnonzero(used_points(mesh)) if vertices is None else vertices
    return Sites(
        mesh.points[chosen], cache(lambda: vertex_faces(mesh)[chosen]), lambda v: v[chosen]
    )


def at_corners(mesh: PolyMesh) -> Sites:
    """Each vertex once for each of its faces, for fields that jump between faces."""
    faces = mesh.faces
    return Sites(mesh.points[faces.corners], lambda: faces.corner_face, lambda v: v[faces.corners])


def at_centres(mesh: PolyMesh) -> Sites:
    faces = mesh.faces
    return Sites(
        face_centres(mesh),
        lambda: np.arange(mesh.n_faces),
        lambda values: np.add.reduceat(values[faces.corners], faces.offsets[:-1]) / faces.sizes,
    )
