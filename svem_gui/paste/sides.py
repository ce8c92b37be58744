"""The edges that may take part in a seam, with what is known about the curve they sample."""

from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.chains import joints
from svem_gui.mesh.geometry import dot, norm, unit
from svem_gui.mesh.polymesh import PolyMesh

# A boundary that turns more than this has a corner there, not a coarsely sampled curve.
_CORNER = np.radians(65)


@dataclass(frozen=True, eq=False)
class Sides:
    """One row for each edge. The boundary edges come first, then any interior ones."""

    n_boundary: int
    vertices: np.ndarray  # (n, 2)
    ends: np.ndarray  # (n, 2, 3)
    length: np.ndarray
    direction: np.ndarray
    faces: np.ndarray  # (n, 2): the faces on its two sides, or its one face twice
    inward: np.ndarray  # (n, 2, 3): the direction into each of those faces
    size: np.ndarray  # its length, or its face's thickness if that is less
    piece: np.ndarray  # its connected component
    turn: np.ndarray  # (n, 2): the boundary's turn at each end, NaN at a corner
    curvature: np.ndarray  # (n, 2): the same over the length, 0 at a corner

    def __len__(self) -> int:
        return len(self.length)

    @property
    def middles(self) -> np.ndarray:
        return self.ends.mean(axis=1)


def inward_directions(mesh: PolyMesh, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each corner's edge, the unit vector across it into its face, and that face's area."""
    face_ids = topology.corner_faces(mesh, corners)
    if len(corners) == 0:
        return np.empty((0, 3)), np.empty(0)
    areas = PolyMesh(mesh.points, mesh.faces.take(face_ids)).vector_areas
    along = np.diff(mesh.points[topology.corner_edges(mesh, corners)], axis=1)[:, 0]
    return unit(np.cross(areas, along)), norm(areas)


def collect_sides(mesh: PolyMesh, interior: np.ndarray | None = None) -> Sides:
    """All boundary edges, and the interior edges given as (n, 2) pairs of corners."""
    rim = topology.boundary_corners(mesh)
    corners = np.column_stack([rim, rim])
    if interior is not None:
        corners = np.concatenate([corners, interior])
    vertices = topology.corner_edges(mesh, corners[:, 0])
    ends = mesh.points[vertices]
    length = norm(ends[:, 1] - ends[:, 0])
    inward, areas = inward_directions(mesh, corners.ravel())
    thickness = 2 * areas.reshape(-1, 2).min(axis=1) / np.maximum(length, 1e-300)
    met, angles = joints(mesh.points, vertices[: len(rim)])
    met, angles = met[angles < _CORNER], angles[angles < _CORNER]
    turn, curvature = np.full(2 * len(length), np.nan), np.zeros(2 * len(length))
    turn[met] = angles[:, None]
    curvature[met] = (angles / np.maximum(length[met // 2].mean(axis=1), 1e-300))[:, None]
    return Sides(
        n_boundary=len(rim),
        vertices=vertices,
        ends=ends,
        length=length,
        direction=unit(ends[:, 1] - ends[:, 0]),
        faces=topology.corner_faces(mesh, corners),
        inward=inward.reshape(-1, 2, 3),
        size=np.clip(thickness, 1e-3 * length, length),
        piece=topology.components(mesh)[1][vertices[:, 0]],
        turn=turn.reshape(-1, 2),
        curvature=curvature.reshape(-1, 2),
    )


def interior_edges_near(mesh: PolyMesh, sides: Sides, chosen: np.ndarray) -> np.ndarray:
    """Pairs of corners on the interior edges, of other pieces, that the chosen sides may lie on."""
    pieces = topology.components(mesh)[1]
    starts, ends = mesh.faces.corners, topology.edge_ends(mesh)
    steps = [
        np.abs(axis[ends] - axis[starts]).max() for axis in np.ascontiguousarray(mesh.points.T)
    ]
    reach = 1.6 * float(np.linalg.norm(steps))
    near = np.zeros(mesh.n_points, bool)
    # Two pieces differ in some bit of their numbers, so few searches cover all pairs of them.
    for bit in range(int(pieces.max()).bit_length()):
        for value in (0, 1):
            middles = sides.middles[chosen[(sides.piece[chosen] >> bit) & 1 == value]]
            if len(middles) == 0:
                continue
            low, high = middles.min(axis=0) - reach, middles.max(axis=0) + reach
            asked = np.flatnonzero(((pieces >> bit) & 1 != value) & ~near)
            points = mesh.points[asked]
            boxed = ((points >= low) & (points <= high)).all(axis=1)
            distance, _ = scipy.spatial.KDTree(middles).query(
                points[boxed], distance_upper_bound=reach
            )
            near[asked[boxed][np.isfinite(distance)]] = True
    corners = np.flatnonzero(near[starts] & near[ends])
    keys = topology.edge_keys(starts[corners], ends[corners])
    order = np.argsort(keys, kind="stable")
    _, first, counts = np.unique(keys[order], return_index=True, return_counts=True)
    return corners[order[first[counts > 1, None] + [0, 1]]]


def stacked(sides: Sides, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The cosine of the smallest angle between a face of one side and a face of the other."""
    return dot(sides.inward[first, :, None], sides.inward[second, None]).max(axis=(1, 2))
