"""What flat faces cut off a curved part, where its file says how its edges bulge."""

from __future__ import annotations

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.curved.features import known_bulges
from svem_gui.mesh.geometry import dot, face_areas, face_normals, norm
from svem_gui.studies.accuracy.estimate import Answer, cell_conductivities
from svem_gui.volume.filled_space import FilledSpace


def chord_errors(answer: Answer, span: float, rise: float) -> float:
    """How far that shifts u at order 1: through the films' areas, and the solids' sections."""
    space, mesh = answer.problem.space, answer.problem.space.mesh
    if space.order > 1 or len(mesh.mid_nodes) == 0:
        return 0.0
    edges, owners, areas = topology.edges(mesh), mesh.faces.corner_face, face_areas(mesh)
    heights = dot(np.nan_to_num(known_bulges(mesh))[edges.of_corner], face_normals(mesh)[owners])
    lengths = norm(np.diff(mesh.points[edges.vertices], axis=1)[:, 0])[edges.of_corner]
    # A parabola of height s is longer than its chord L by 8/3 (s/L)². A face has two such sides.
    stretches = 4 / 3 * np.bincount(owners, (heights / (lengths + 1e-300)) ** 2)
    shift = rise * (stretches @ areas) / areas.sum()
    if not isinstance(space, FilledSpace):
        return float(shift)
    # Signed, so that the two sides of a bent sheet cancel.
    missing = areas * np.bincount(owners, heights) / mesh.faces.sizes
    inside, beside = space.inside, space.inside.cells.faces_beside
    slopes = inside.cell_flux(answer.dofs, 1.0)
    energies = cell_conductivities(answer) * inside.volumes * dot(slopes, slopes)
    volumes, behind = (np.bincount(beside, own, mesh.n_faces) for own in (inside.volumes, energies))
    faces = np.unique(inside.cells.patch_faces)
    densities = _smoothed(space, behind)[faces] / (_smoothed(space, volumes)[faces] + 1e-300)
    shift += span * abs(missing[faces] @ densities) / (energies.sum() + 1e-300)
    if answer.storing is not None:
        shift += rise * abs(missing[faces].sum()) / volumes.sum()
    return float(shift)


def _smoothed(space: FilledSpace, values: np.ndarray) -> np.ndarray:
    """The sum over the faces around each face's vertices. Not every face has a cell behind it."""
    faces = space.mesh.faces
    around = np.bincount(faces.corners, values[faces.corner_face])
    return np.bincount(faces.corner_face, around[faces.corners])
