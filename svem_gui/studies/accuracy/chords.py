"""What flat faces cut off a curved part, as far as the mesh itself tells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.curved.features import known_bulges
from svem_gui.mesh.geometry import dot, face_areas, face_normals, norm
from svem_gui.studies.accuracy.estimate import Answer, cell_conductivities
from svem_gui.volume.filled_space import FilledSpace


class Chords(NamedTuple):
    shift: float  # of u
    share: float  # of the area or the volume that loads act on


def chord_errors(answer: Answer, span: float, rise: float) -> Chords:
    """They act through the areas of loads, and through the sections of solids."""
    space, mesh = answer.problem.space, answer.problem.space.mesh
    if space.order > 1 and isinstance(space, FilledSpace):
        # What quadratic cells miss is about the square of what straight ones would.
        missed = (1 - space.inside.straight_volume / space.inside.volumes.sum()) ** 2 / 2
        return Chords(rise * missed, missed)
    if space.order > 1 or len(mesh.mid_nodes) == 0:
        return Chords(0.0, 0.0)
    edges, owners, areas = topology.edges(mesh), mesh.faces.corner_face, face_areas(mesh)
    heights = dot(np.nan_to_num(known_bulges(mesh))[edges.of_corner], face_normals(mesh)[owners])
    lengths = norm(np.diff(mesh.points[edges.vertices], axis=1)[:, 0])[edges.of_corner]
    # A parabola of height s is longer than its chord L by 8/3 (s/L)². A face has two such sides.
    stretches = 4 / 3 * np.bincount(owners, (heights / (lengths + 1e-300)) ** 2)
    of_area = float(stretches @ areas / areas.sum())
    if not isinstance(space, FilledSpace):
        return Chords(rise * of_area, of_area)
    # Signed, so that the two sides of a bent sheet cancel.
    missing = areas * np.bincount(owners, heights) / mesh.faces.sizes
    inside, beside = space.inside, space.inside.cells.faces_beside
    slopes = inside.cell_flux(answer.dofs, 1.0)
    energies = cell_conductivities(answer) * inside.volumes * dot(slopes, slopes)
    volumes, behind = (np.bincount(beside, own, mesh.n_faces) for own in (inside.volumes, energies))
    faces = np.unique(inside.cells.patch_faces)
    densities = _smoothed(space, behind)[faces] / (_smoothed(space, volumes)[faces] + 1e-300)
    shift = rise * of_area + span * abs(missing[faces] @ densities) / (energies.sum() + 1e-300)
    of_volume = float(abs(missing[faces].sum()) / volumes.sum())
    return Chords(shift + rise * of_volume * (answer.storing is not None), max(of_area, of_volume))


def _smoothed(space: FilledSpace, values: np.ndarray) -> np.ndarray:
    """The sum over the faces around each face's vertices. Not every face has a cell behind it."""
    faces = space.mesh.faces
    around = np.bincount(faces.corners, values[faces.corner_face])
    return np.bincount(faces.corner_face, around[faces.corners])
