"""From a patchwork back to a whole mesh, with its labels and arrays."""

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.edit import merge_points
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.geometry import dot
from svem_gui.mesh.level_set import Surfaces
from svem_gui.mesh.nearby import onto_triangles
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import inherited_regions
from svem_gui.mesh.triangulate import triangles_of
from svem_gui.paste.welds.patchwork import Patchwork


def rebuilt(work: Patchwork) -> tuple[PolyMesh, np.ndarray, np.ndarray]:
    """The mesh, each vertex's number in it, and each face's parent. New faces come last."""
    old, pieces = work.mesh, Faces.of(work.faces.values())
    origins = np.fromiter(work.parent.values(), np.int64)
    parents = np.append(np.arange(old.n_faces), origins[len(work.region) :])
    rows = np.arange(len(parents))
    rows[np.append(work.region, rows[old.n_faces :])] = old.n_faces + np.arange(len(pieces))
    both = np.append(old.faces.corners, pieces.corners), np.append(old.faces.sizes, pieces.sizes)

    points = work.points[: work.n_points]
    changed = np.ones(work.n_points, bool)
    changed[: old.n_points] = (points[: old.n_points] != old.points).any(axis=1)
    before = old.faces.take(origins)
    now, then = ((faces.corner_face << 32) | faces.corners for faces in (pieces, before))
    changed[pieces.corners[~np.isin(now, then)]] = True
    at = np.flatnonzero(changed[pieces.corners])
    vertices, index = np.unique(pieces.corners[at], return_inverse=True)
    under = origins[pieces.corner_face[at]]
    points[vertices] = Surfaces(old).lift(points[vertices], index, under)

    mesh = old.replace(
        points=points,
        faces=Faces.from_sizes(*both).take(rows),
        point_data=_resampled(old, points, pieces.corners[at], under),
        face_data={name: values[parents] for name, values in old.face_data.items()},
        part_ids=old.part_ids[parents],
        regions=inherited_regions(old, parents),
        boundaries=_boundaries(work),
    )
    keeper = np.arange(work.n_points)
    # New points that no face took up have no values either, so merging them away loses nothing.
    keeper[old.n_points :][~topology.used_points(mesh)[old.n_points :]] = 0
    keeper[list(work.merged_into)] = keeper[list(map(work.current, work.merged_into))]
    return *merge_points(mesh, keeper), parents


def _boundaries(work: Patchwork) -> dict[str, np.ndarray]:
    local: dict[str, list[tuple[int, int]]] = {name: [] for name in work.mesh.boundaries}
    for edge, names in work.names.items():
        for name in sorted(names):
            local.setdefault(name, []).append(edge)
    boundaries = {name: np.array(edges, np.int64).reshape(-1, 2) for name, edges in local.items()}
    for name, pairs in work.mesh.boundaries.items():
        boundaries[name] = np.vstack([pairs[~work.loaded[pairs].all(axis=1)], boundaries[name]])
    return boundaries


def _resampled(
    old: PolyMesh, points: np.ndarray, vertices: np.ndarray, faces: np.ndarray
) -> dict[str, np.ndarray]:
    """The point arrays, with these vertices taking their values from these old faces.

    Arrays of whole numbers are labels, so a new vertex takes the value of one old one.
    """
    if not old.point_data:
        return {}
    triangles, row = triangles_of(old, faces)
    vertices = vertices[row]
    weights, distance = onto_triangles(points[vertices], old.points[triangles])
    nearest = triangles[np.arange(len(triangles)), weights.argmax(axis=1)]
    # An old vertex goes by its own sheet, whose values may differ from the other's.
    foreign = (triangles != vertices[:, None]).all(axis=1)
    data = {}
    for name, values in old.point_data.items():
        sampled = values[nearest]
        extended = np.pad(values, [(0, len(points) - len(values))] + [(0, 0)] * (values.ndim - 1))
        usable = vertices >= old.n_points
        if values.dtype.kind == "f":
            # Averaging differences keeps a constant exact.
            with np.errstate(invalid="ignore"):
                differences = np.moveaxis(values[triangles] - sampled[:, None], 1, -1)
                shaped = weights.reshape(len(weights), *[1] * (values.ndim - 1), 3)
                mixed = sampled + dot(differences, shaped)
            sampled = np.where(np.isnan(mixed), sampled, mixed)
            extended[old.n_points :] = np.nan
            usable = ~np.isnan(sampled).reshape(len(sampled), values[0].size).all(axis=1)
        rows = np.flatnonzero(usable)
        rows = rows[topology.least_in_groups(vertices[rows], foreign[rows], distance[rows])]
        extended[vertices[rows]] = sampled[rows]
        data[name] = extended
    return data
