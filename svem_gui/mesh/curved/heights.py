"""Each face's piece of surface, as a polynomial height over a plane of its own."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.geometry import face_centres, face_normals, tangent_axes
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.table import Table

_TERMS = 7  # the powers of each coordinate
_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_FROM_VALUES = np.linalg.inv(np.vander(_NODES, increasing=True))
# Where a height is sampled, in a box from -1 to 1.
SAMPLES = np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), axis=-1).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Heights(Table):
    centres: np.ndarray
    frames: np.ndarray  # (m, 3, 3): two axes along the face, and its normal
    widths: np.ndarray  # (m, 2): half the sides of a box around the face
    coefficients: np.ndarray  # (m, 7, 7): of the powers of the two coordinates in that box

    @classmethod
    def level(cls, mesh: PolyMesh) -> "Heights":
        """With each face as flat as it is."""
        centres, normals = face_centres(mesh), face_normals(mesh)
        axes, widths = tangent_axes(normals), np.empty((mesh.n_faces, 2))
        for face_ids, vertices in mesh.faces.blocks():
            flat = (mesh.points[vertices] - centres[face_ids, None]) @ axes[face_ids].swapaxes(1, 2)
            turns = np.linalg.eigh(flat.swapaxes(1, 2) @ flat)[1]
            axes[face_ids] = turns.swapaxes(1, 2) @ axes[face_ids]
            widths[face_ids] = np.abs(flat @ turns).max(axis=1)
        widths = np.maximum(widths, 0.02 * widths[:, 1:]) + 1e-300
        frames = np.concatenate([axes, normals[:, None]], axis=1)
        return cls(centres, frames, widths, np.zeros((mesh.n_faces, _TERMS, _TERMS)))

    def local(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centres[:, None]) @ self.frames.swapaxes(1, 2)

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far (m, q, 3) points lie above their faces' surfaces, and the gradient of that."""
        local = self.local(points)
        x, y = (_powers(local[..., axis] / self.widths[:, axis, None]) for axis in range(2))
        degrees = np.arange(1, _TERMS)[:, None]
        over_x, over_y = self.coefficients @ y, self.coefficients.swapaxes(1, 2) @ x
        slopes = [
            (over[:, 1:] * degrees * powers[:, :-1]).sum(axis=1) / self.widths[:, axis, None]
            for axis, (over, powers) in enumerate([(over_x, x), (over_y, y)])
        ]
        gradients = self.frames[:, None, 2] - np.stack(slopes, axis=-1) @ self.frames[:, :2]
        return local[..., 2] - (over_x * x).sum(axis=1), gradients


def interpolating(heights: np.ndarray) -> np.ndarray:
    """The coefficients for these heights at `SAMPLES`."""
    return _FROM_VALUES @ heights.reshape(-1, _TERMS, _TERMS) @ _FROM_VALUES.T


def _powers(values: np.ndarray) -> np.ndarray:
    powers = np.ones((len(values), _TERMS, values.shape[1]))
    for degree in range(1, _TERMS):
        powers[:, degree] = powers[:, degree - 1] * values
    return powers
