"""The edges that may take part in a seam, in order along their curves.

A *place* is a side's number plus a fraction of the way along it, so a stretch of a curve is an
interval of places.
"""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.chains import COARSE_CURVE_ANGLE, joints, smooth_joints, walk
from svem_gui.mesh.faces import offsets_of, ranges
from svem_gui.mesh.geometry import norm, unit
from svem_gui.mesh.nearby import pairs_within
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.table import Table


@dataclass(frozen=True, eq=False)
class Sides(Table):
    vertices: np.ndarray  # (n, 2)
    ends: np.ndarray  # (n, 2, 3)
    length: np.ndarray
    direction: np.ndarray
    curve: np.ndarray  # the number of its smooth curve
    faces: np.ndarray  # (n, 2): the faces on its two sides, or its one face twice
    inward: np.ndarray  # (n, 2, 3): the direction into each of those faces
    thickness: np.ndarray  # of its face, from this side
    piece: np.ndarray  # its connected component
    part: np.ndarray
    team: np.ndarray  # two sides may be joined if one has bit 0 of this set, and the other bit 1
    turn: np.ndarray  # (n, 2): how far the curve turns at each end; 0 at a sharp corner
    bulge: np.ndarray  # (n, 2, 3): its curvature there, pointing outwards
    spacing: np.ndarray  # (n, 2): the shortest side that ends at the same spot as each end


@dataclass(frozen=True, eq=False)
class Arcs(Table):
    """Stretches of curves. One that ends inside a side ends at another curve's vertex."""

    places: np.ndarray  # (n, 2), ascending
    vertices: np.ndarray  # (n, 2)

    @property
    def end_sides(self) -> np.ndarray:
        first, last = self.places.T
        return np.column_stack([np.floor(first), np.ceil(last) - 1]).astype(np.int64)

    def pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """The arc and the side, for each side of each arc in turn."""
        first, last = self.end_sides.T
        return np.repeat(np.arange(len(self)), last + 1 - first), ranges(first, last + 1 - first)

    def cut(self, places: np.ndarray, vertices: np.ndarray) -> "Arcs":
        return self.without(Arcs(*(np.column_stack([at, at]) for at in (places, vertices))))

    def without(self, taken: "Arcs") -> "Arcs":
        """What is left between these stretches, each of which lies in one arc."""
        starts = np.append(taken.places[:, 1], self.places[:, 0])
        stops = np.append(self.places[:, 1], taken.places[:, 0])
        # One curve ends at the place where the next begins, so ties must keep this order.
        first, last = np.argsort(starts, kind="stable"), np.argsort(stops, kind="stable")
        vertices = np.column_stack(
            [
                np.append(taken.vertices[:, 1], self.vertices[:, 0])[first],
                np.append(self.vertices[:, 1], taken.vertices[:, 0])[last],
            ]
        )
        left = Arcs(np.column_stack([starts[first], stops[last]]), vertices)
        return left[stops[last] > starts[first] + 1e-9]


def whole_curves(sides: Sides) -> Arcs:
    limits = offsets_of(np.unique(sides.curve, return_counts=True)[1])
    vertices = np.column_stack([sides.vertices[limits[:-1], 0], sides.vertices[limits[1:] - 1, 1]])
    return Arcs(np.column_stack([limits[:-1], limits[1:]]).astype(float), vertices)


def inward_directions(mesh: PolyMesh, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each corner's edge, the unit vector across it into its face, and that face's area."""
    face_ids = topology.corner_faces(mesh, corners)
    areas = PolyMesh(mesh.points, mesh.faces.take(face_ids)).vector_areas
    along = np.diff(mesh.points[topology.corner_edges(mesh, corners)], axis=1)[:, 0]
    return unit(np.cross(areas, along)), norm(areas)


def collect_sides(mesh: PolyMesh, corners: np.ndarray, teams: np.ndarray) -> Sides:
    """The edges of these (n, 2) pairs of corners. A curve stays within one part and one team."""
    pairs = topology.corner_edges(mesh, corners[:, 0])
    faces = topology.corner_faces(mesh, corners[:, 0])
    # A loose triangle samples no curve, however blunt one of its corners is.
    loose = (np.bincount(faces)[faces] == 3) & (mesh.faces.sizes[faces] == 3)
    labels = np.where(loose, -1 - np.arange(len(faces)), 4 * mesh.part_ids[faces] + teams)
    entered, curve = walk(len(pairs), smooth_joints(mesh.points, pairs, labels))
    order, vertices = entered // 2, pairs.ravel()[np.column_stack([entered, entered ^ 1])]
    corners = corners[order]
    ends = mesh.points[vertices]
    length, direction = norm(ends[:, 1] - ends[:, 0]), unit(ends[:, 1] - ends[:, 0])
    inward, areas = inward_directions(mesh, corners.ravel())

    met, angles = joints(mesh.points, vertices)
    bends = (angles < COARSE_CURVE_ANGLE) & ~loose[order[met[:, 0] // 2]]
    met, angles = met[bends], angles[bends]
    arriving = direction[met // 2] * np.where(met % 2, 1, -1)[..., None]
    span = np.maximum(length[met // 2].mean(axis=1), 1e-300)
    turn, bulge = np.zeros(2 * len(length)), np.zeros((2 * len(length), 3))
    turn[met], bulge[met] = angles[:, None], (arriving.sum(axis=1) / span[:, None])[:, None]
    return Sides(
        vertices=vertices,
        ends=ends,
        length=length,
        direction=direction,
        curve=curve,
        faces=topology.corner_faces(mesh, corners),
        inward=inward.reshape(-1, 2, 3),
        thickness=2 * areas.reshape(-1, 2).min(axis=1) / np.maximum(length, 1e-300),
        piece=topology.components(mesh)[1][vertices[:, 0]],
        part=mesh.part_ids[faces[order]],
        team=teams[order],
        turn=turn.reshape(-1, 2),
        bulge=bulge.reshape(-1, 2, 3),
        spacing=_spacing(mesh.points, vertices, length),
    )


def _spacing(points: np.ndarray, vertices: np.ndarray, length: np.ndarray) -> np.ndarray:
    used, index = np.unique(vertices, return_inverse=True)
    own = np.full(len(used), np.inf)
    np.minimum.at(own, index, np.where(length > 0, length, np.inf)[:, None])
    own[np.isinf(own)] = 0
    shared = own.copy()
    for fine, beside in pairs_within(points[used], 0.2 * own, points[used]):
        np.minimum.at(shared, beside, own[fine])
    return shared[index]
