"""The true shape of a mesh: curves that neighbouring faces share, and a surface for each face."""

from collections.abc import Callable

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.curved.features import crease_angles, drawn_lines, features_of, known_bulges
from svem_gui.mesh.curved.fitting import fit_faces
from svem_gui.mesh.curved.folds import folding_edges
from svem_gui.mesh.curved.heights import Heights
from svem_gui.mesh.curved.lines import Curves, fit_lines
from svem_gui.mesh.geometry import (
    dot,
    face_areas,
    face_centres,
    norm,
    place_text,
    zero_area,
)
from svem_gui.mesh.level_set import Surfaces, require_on_surfaces
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import region_labels
from svem_gui.progress import is_refining, notify

# From (m, q, 3) points, a function that is zero on the surface, and its gradient.
Implicit = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

FLAT, FITTED = -1, -2  # kinds of face, beside the numbers of exact surfaces
_BLOCK = 10_000
# Where two surfaces are nearly tangent, this keeps a point from sliding far to their intersection.
_DAMPING = 0.02


class Shape:
    """A part's faces lie on its formula, or are fitted if it is smooth, or else stay as they are.

    The mesh must have no repeated corners.
    """

    def __init__(self, mesh: PolyMesh) -> None:
        require_on_surfaces(mesh)
        self.mesh, self._exact = mesh, Surfaces(mesh)
        self.kinds = self._exact.of_face.copy()
        self.creases = self.corners = self._lines = self._straight = np.empty(0, int)
        self.flat, self.unfitted = np.zeros((2, mesh.n_faces), bool)
        self._heights: Heights | None = None
        smooth = np.array([part.crease is not None for part in mesh.parts])[mesh.part_ids]
        smooth &= ~zero_area(mesh) if smooth.any() else False
        curved = smooth | (self.kinds >= 0)
        if not curved.any():
            return
        edges = topology.edges(mesh)
        is_line, bulges = drawn_lines(mesh, curved), known_bulges(mesh)
        if smooth.any():
            features = features_of(mesh, smooth, bulges)
            self.creases, self.flat = features.creases, features.flat
            is_line[features.creases] = is_line[features.borders] = True
            self._heights, fitted = fit_faces(mesh, smooth & ~self.flat, features, bulges)
            self.kinds[fitted], self.unfitted = FITTED, smooth & ~self.flat & ~fitted
            self._sides = self._two_faces(fitted * 2 + self.flat)
        if is_line.any():
            self._lines, faces = np.flatnonzero(is_line), self._two_faces(smooth)[is_line, 0]
            given = crease_angles(mesh)[faces], bulges[is_line], smooth[faces]
            self._curves, self.corners = fit_lines(mesh.points, edges.vertices[is_line], *given)
        bent = np.arange(len(edges)) if self._heights else self._lines
        middles = np.zeros((len(edges), 3))
        middles[bent] = self._offsets(bent, np.full((len(bent), 1), 0.5))[:, 0]
        self._straight = folding_edges(mesh, middles, np.isfinite(bulges[:, 0]))

    def give_up(self, face_ids: np.ndarray) -> bool:
        """Leave these faces and their edges as they are; and tell whether that changes anything."""
        if self._heights is None and not self.has_curves:
            return False
        edge_ids = topology.edges(self.mesh).of_corner[self.mesh.faces.corners_of(face_ids)]
        fitted = face_ids[self.kinds[face_ids] == FITTED]
        changes = len(fitted) > 0 or not np.isin(edge_ids, self._straight).all()
        self._straight = np.union1d(self._straight, edge_ids)
        self.kinds[fitted], self.unfitted[fitted] = FLAT, True
        return changes

    def _two_faces(self, merits: np.ndarray) -> np.ndarray:
        """For each edge, its face of the most merit and that of the least."""
        of_corner, owner = topology.edges(self.mesh).of_corner, self.mesh.faces.corner_face
        order = np.argsort(merits[owner], kind="stable")
        sides = np.empty((of_corner.max() + 1, 2), int)
        sides[of_corner[order], 0], sides[of_corner[order[::-1]], 1] = (
            owner[order],
            owner[order[::-1]],
        )
        return sides

    @property
    def has_curves(self) -> bool:
        return len(self._lines) > 0 and bool(self._curves.bends.any())

    def report(self) -> None:
        if self.unfitted.any() and not is_refining():
            worst = (face_areas(self.mesh) * self.unfitted).argmax()
            notify(
                f"{self.unfitted.sum():,} of the {self.mesh.n_faces:,} faces stay as they are, "
                f"as at {place_text(face_centres(self.mesh)[worst])}: the vertices around them "
                "are too few or too noisy for a smooth surface."
            )

    def vertices(self) -> np.ndarray:
        faces = self.mesh.faces
        return self._exact.lift(self.mesh.points, faces.corners, faces.corner_face)

    def on_edges(
        self, edge_ids: np.ndarray, shares: np.ndarray, vertices: np.ndarray
    ) -> np.ndarray:
        """The (e, k, 3) points at these shares of the way along distinct edges."""
        edges = topology.edges(self.mesh)
        ends = vertices[edges.vertices[edge_ids]]
        shares = np.broadcast_to(shares, (len(edge_ids), shares.shape[-1]))
        points = ends[:, :1] + shares[..., None] * (ends[:, 1:] - ends[:, :1])
        points += self._offsets(edge_ids, shares)
        row = np.full(len(edges), -1)
        row[edge_ids] = np.arange(len(edge_ids))
        rows = row[edges.of_corner]
        return self._exact.lift(points, rows[rows >= 0], self.mesh.faces.corner_face[rows >= 0])

    def _offsets(self, edge_ids: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """From the chords to the fitted curves."""
        offsets, is_left = np.zeros((*shares.shape, 3)), np.ones(len(edge_ids), bool)
        ends = self.mesh.points[topology.edges(self.mesh).vertices[edge_ids]]
        if len(self._lines):
            line = np.searchsorted(self._lines, edge_ids) % len(self._lines)
            is_left = ~((self._lines[line] == edge_ids) & self._curves.is_known[line])
            curves: Curves = self._curves[line[~is_left]]
            lengths = norm(np.diff(ends[~is_left], axis=1))[..., None]
            offsets[~is_left] = lengths * curves.offsets(shares[~is_left])
        if self._heights is not None:
            rows = np.flatnonzero(is_left & (self.kinds[self._sides[edge_ids, 0]] == FITTED))
            for block in np.array_split(rows, 1 + len(rows) // _BLOCK):
                along = np.column_stack([shares[block], np.broadcast_to([0, 1], (len(block), 2))])[
                    ..., None
                ]
                chords = ends[block, :1] + along * np.diff(ends[block], axis=1)
                moves = self._onto_both(chords, self._sides[edge_ids[block]]) - chords
                # A fit need not pass through the vertices, but their curve must.
                moves -= (1 - along) * moves[:, -2:-1] + along * moves[:, -1:]
                offsets[block] = moves[:, :-2]
        offsets[np.isin(edge_ids, self._straight)] = 0
        return offsets

    def _onto_both(self, points: np.ndarray, sides: np.ndarray) -> np.ndarray:
        assert self._heights is not None
        first, second = self._heights[sides[:, 0]], self._heights[sides[:, 1]]
        counts = ((self.kinds == FITTED) | self.flat)[sides[:, 1], None]
        for _ in range(4):
            (a, up_a), (b, up_b) = first(points), second(points)
            b, up_b = b * counts, up_b * counts[..., None]
            aa, bb, ab = dot(up_a, up_a) + _DAMPING, dot(up_b, up_b) + _DAMPING, dot(up_a, up_b)
            steps = (bb * a - ab * b)[..., None] * up_a + (aa * b - ab * a)[..., None] * up_b
            points = points - steps / (aa * bb - ab * ab)[..., None]
        return points

    def on_faces(self, points: np.ndarray, face_ids: np.ndarray) -> np.ndarray:
        """Each point, or row of points, moved onto the surface of its face."""
        points = self._exact.lift(points, np.arange(len(points)), face_ids)
        if self._heights is not None:
            points, rows = points.copy(), np.flatnonzero(self.kinds[face_ids] == FITTED)
            for block in np.array_split(rows, 1 + len(rows) // _BLOCK) if len(rows) else ():
                heights, own = (
                    self._heights[face_ids[block]],
                    points[block].reshape(len(block), -1, 3),
                )
                moves = heights(own)[0][..., None] * heights.frames[:, None, 2]
                points[block] -= moves.reshape(-1, *points.shape[1:])
        return points

    def in_triangles(
        self, corners: np.ndarray, weights: np.ndarray, face_ids: np.ndarray
    ) -> np.ndarray:
        """The (n, k, 3) true points that have these weights on triangles of these faces."""
        edges, points = topology.edges(self.mesh), weights @ self.vertices()[corners]
        weights, on_edge = np.broadcast_to(weights, points.shape), np.zeros(points.shape[:2], bool)
        for first, second in ((0, 1), (1, 2), (2, 0)) if self.has_curves or self._heights else ():
            found = edges.find(corners[:, [first, second]])
            rows = np.flatnonzero(found >= 0)
            start, end = weights[rows, :, first], weights[rows, :, second]
            higher = np.where((corners[rows, first] < corners[rows, second])[:, None], end, start)
            offsets = self._offsets(found[rows], higher / np.maximum(start + end, 1e-300))
            points[rows] += (start + end)[..., None] ** 2 * offsets
            on_edge[rows] |= start + end > 1 - 1e-9
        on_edge &= (self.kinds[face_ids] == FITTED)[:, None]
        return np.where(on_edge[..., None], points, self.on_faces(points, face_ids))

    def surface_of(self, face_ids: np.ndarray) -> Implicit | None:
        """For faces of one kind."""
        kind = self.kinds[face_ids[0]]
        if kind == FITTED and self._heights is not None:
            return self._heights[face_ids]
        return None if kind == FLAT else self._exact.sets[kind].on_rows


def shape_key(mesh: PolyMesh) -> tuple[object, ...]:
    """What a `Shape` depends on, beside points and faces."""
    surfaces = [(part.surface, part.placement) for part in mesh.parts]
    if not any(part.surface for part in mesh.parts):
        return surfaces, mesh.part_ids, None, None, None
    named = np.concatenate([np.empty((0, 2), int), *mesh.boundaries.values()])
    return surfaces, mesh.part_ids, region_labels(mesh), named, mesh.mid_nodes.bulges
