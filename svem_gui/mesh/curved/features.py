"""What smoothing must keep: creases, flat faces, and the lines that become shared curves."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.creases import hinges
from svem_gui.mesh.geometry import dot, face_areas, face_centres, face_diameters, face_normals
from svem_gui.mesh.polymesh import CREASE_DEGREES, PolyMesh
from svem_gui.mesh.regions import region_labels

# A bend below this, in radians, is the rounding of a file's numbers.
LEVEL = 5e-4
# A plane that is this many times the area of each facet beside it is no facet of their surface.
_DWARFING = 6


@dataclass(frozen=True, eq=False)
class Features:
    flat: np.ndarray  # for each face
    creases: np.ndarray  # the numbers of edges
    borders: np.ndarray  # those at which one surface goes smoothly into another
    # Pairs of corners on edges that a fit may reach across, and whether their faces have one label.
    passages: np.ndarray
    same_label: np.ndarray


def crease_angles(mesh: PolyMesh) -> np.ndarray:
    """For each face, in degrees."""
    return np.array([part.crease or CREASE_DEGREES for part in mesh.parts])[mesh.part_ids]


def features_of(mesh: PolyMesh, smooth: np.ndarray, bulges: np.ndarray) -> Features:
    """`smooth` masks the faces to fit. `bulges` has each edge's mid-side offset, or NaN."""
    corners, degrees = hinges(mesh)
    faces, edge_ids = mesh.faces.corner_face[corners], topology.edges(mesh).of_corner[corners[:, 0]]
    is_sharp = degrees > crease_angles(mesh)[faces].min(axis=1)
    is_gentle = ~is_sharp & smooth[faces].all(axis=1)
    labels = _labels(mesh)
    same_label = np.equal(*labels[faces.T])
    planar = _is_planar(mesh, bulges)
    is_level = is_gentle & same_label & (degrees < np.degrees(LEVEL)) & planar[faces].all(axis=1)
    is_bent = is_gentle & same_label & ~is_level
    flat = smooth & planar & _in_planes(mesh, faces, edge_ids[is_level], is_level, is_bent, bulges)
    # The ends of a long strip say nothing of how it runs between them.
    areas = face_areas(mesh)[faces]
    is_abrupt = areas.max(axis=1) > _DWARFING * areas.min(axis=1)
    passes = is_gentle & ~flat[faces].any(axis=1) & ~(is_abrupt & ~is_level & same_label)
    creases = edge_ids[is_sharp & smooth[faces].any(axis=1)]
    borders = edge_ids[is_gentle & ~is_level & ~passes]
    return Features(flat, creases, borders, corners[passes], same_label[passes])


def _is_planar(mesh: PolyMesh, bulges: np.ndarray) -> np.ndarray:
    owner = mesh.faces.corner_face
    normals, spokes = face_normals(mesh)[owner], mesh.points[mesh.faces.corners]
    heights = np.abs(dot(spokes - face_centres(mesh)[owner], normals))
    heights = np.fmax(heights, np.abs(dot(bulges[topology.edges(mesh).of_corner], normals)))
    return np.maximum.reduceat(heights, mesh.faces.offsets[:-1]) <= LEVEL / 4 * face_diameters(mesh)


def _in_planes(
    mesh: PolyMesh,
    faces: np.ndarray,
    level_edges: np.ndarray,
    is_level: np.ndarray,
    is_bent: np.ndarray,
    bulges: np.ndarray,
) -> np.ndarray:
    """Whether each face is in a plane that is meant as one, and is not the facet of a curve."""
    count, plane = topology.connect(mesh.n_faces, *faces[is_level].T)
    edges, owner = topology.edges(mesh), mesh.faces.corner_face
    is_inner = np.ones(mesh.n_points, bool)
    is_inner[np.delete(edges.vertices, level_edges, axis=0)] = False
    is_meant = np.zeros(count, bool)
    is_meant[plane[owner[is_inner[mesh.faces.corners]]]] = True
    areas, largest_beside = np.bincount(plane, face_areas(mesh)), np.zeros(count)
    pairs = plane[faces[is_bent]]
    np.maximum.at(largest_beside, pairs.ravel(), areas[pairs[:, ::-1]].ravel())
    return (is_meant | (areas > _DWARFING * largest_beside))[plane] | has_mid_nodes(mesh, bulges)


def has_mid_nodes(mesh: PolyMesh, bulges: np.ndarray) -> np.ndarray:
    """Whether the file told how all the edges of each face run."""
    is_known = np.isfinite(bulges[topology.edges(mesh).of_corner, 0])
    return np.logical_and.reduceat(is_known, mesh.faces.offsets[:-1])


def _labels(mesh: PolyMesh) -> np.ndarray:
    """A number that faces share if they are in the same part and regions."""
    return region_labels(mesh) * len(mesh.parts) + mesh.part_ids


def drawn_lines(mesh: PolyMesh, curved: np.ndarray) -> np.ndarray:
    """The rims, joints, borders of parts and named lines of these faces, as a mask of the edges."""
    edges, owner = topology.edges(mesh), mesh.faces.corner_face
    is_line = edges.valence != 2
    if len(mesh.parts) > 1 or mesh.regions:
        labels = _labels(mesh)[owner]
        one_label = np.zeros(len(edges), np.int64)
        one_label[edges.of_corner] = labels
        is_line[edges.of_corner[labels != one_label[edges.of_corner]]] = True
    named = edges.find(np.concatenate([np.empty((0, 2), int), *mesh.boundaries.values()]))
    is_line[named[named >= 0]] = True
    return is_line & (np.bincount(edges.of_corner, curved[owner], len(edges)) > 0)


def known_bulges(mesh: PolyMesh) -> np.ndarray:
    """For each edge, the step from its middle to its mid-side node; NaN if the file gave none.

    Straight edges are not on record, so they count as known only in parts whose edges are intact.
    """
    edges, given = topology.edges(mesh), mesh.mid_nodes
    bulges = np.full((len(edges), 3), np.nan)
    if len(given):
        found, parts = edges.find(given.edges), mesh.part_ids[mesh.faces.corner_face]
        has_lost = np.isin(mesh.faces.corners, given.edges[found < 0])
        intact = np.setdiff1d(parts[np.isin(edges.of_corner, found)], parts[has_lost])
        bulges[edges.of_corner[np.isin(parts, intact)]] = 0
        bulges[found[found >= 0]] = given.bulges[found >= 0]
    return bulges
