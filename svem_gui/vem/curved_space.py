"""The space of order k, on curved elements where the surface is known."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from svem_gui.errors import MeshError
from svem_gui.mesh import topology
from svem_gui.mesh.curved.shape import Shape
from svem_gui.mesh.faces import offsets_of
from svem_gui.mesh.geometry import dot, face_centres, face_normals, norm, zero_area
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.repair import without_repeated_corners
from svem_gui.parallel import map_blocks
from svem_gui.vem.curved_elements import Elements, Unsound
from svem_gui.vem.fields import Field
from svem_gui.vem.linear_elements import face_gradients
from svem_gui.vem.polynomials import dimension, lagrange
from svem_gui.vem.quadrature import curve_nodes
from svem_gui.vem.sites import Sites, at_centres
from svem_gui.vem.space import Coefficient, Trace, edge_sites, lobatto
from svem_gui.vem.unassembled import Unassembled, assembled
from svem_gui.vem.unresolved import unresolved
from svem_gui.vem.weighted_sites import WeightedSites, picking

_CORNERS_PER_BLOCK = 16_000


@dataclass(frozen=True, eq=False)
class Block:
    face_ids: np.ndarray
    edges: np.ndarray  # (m, n)
    backwards: np.ndarray  # (m, n): whether the face runs against the edge's own direction
    dofs: np.ndarray
    elements: Elements


class CurvedSpace:
    """The degrees of freedom are those of the vertices, then the edges, then the faces."""

    def __init__(self, mesh: PolyMesh, order: int) -> None:
        self.mesh = mesh = without_repeated_corners(mesh)
        self.order, self.moments_per_face = order, dimension(order - 2)
        flat = zero_area(mesh)
        if flat.any() and order > 1:
            raise MeshError(
                f"order {order} needs the mesh's {flat.sum():,} zero-area faces repaired first"
            )
        self.shape, self.edges = Shape(mesh), topology.edges(mesh)
        self.vertices = self.shape.vertices()
        self.first_moment = mesh.n_points + (order - 1) * len(self.edges)
        self.blocks = self._built(~flat)

    def _built(self, usable: np.ndarray) -> list[Block]:
        """Faces that fitted curves would ruin are tried again without them."""
        ends, shares = self.vertices[self.edges.vertices], curve_nodes(self.order)[1:-1]
        while True:
            between = self.shape.on_edges(np.arange(len(self.edges)), shares, self.vertices)
            self.curves = np.concatenate([ends[:, :1], between, ends[:, 1:]], axis=1)
            groups = list(self._groups(usable))
            built = map_blocks(self._block, groups, "Building elements")
            faults = [(g, b) for g, b in zip(groups, built, strict=True) if isinstance(b, Unsound)]
            if not faults:
                return [block for block in built if isinstance(block, Block)]
            if not self.shape.give_up(np.concatenate([ids[fault.rows] for ids, fault in faults])):
                raise MeshError(str(faults[0][1]))

    def _groups(self, usable: np.ndarray) -> Iterator[np.ndarray]:
        """Faces of one size on one surface."""
        corners = _CORNERS_PER_BLOCK // self.order**2
        for face_ids, _ in self.mesh.faces.blocks(corners):
            face_ids = face_ids[usable[face_ids]]
            surfaces = self.shape.kinds[face_ids]
            yield from (face_ids[surfaces == surface] for surface in np.unique(surfaces))

    def _block(self, face_ids: np.ndarray) -> Block | Unsound:
        corners = self.mesh.faces.corners_of(face_ids).reshape(len(face_ids), -1)
        edges = self.edges.of_corner[corners]
        backwards = self.mesh.faces.corners[corners] != self.edges.vertices[edges, 0]
        curves, on_edges = self.curves[edges], self._edge_dofs(edges)
        curves[backwards], on_edges[backwards] = curves[backwards, ::-1], on_edges[backwards, ::-1]
        inner = self.moment_dofs(face_ids)
        dofs = np.column_stack([on_edges[..., :-1].reshape(len(face_ids), -1), inner])
        surface = self.shape.surface_of(face_ids)
        try:
            return Block(face_ids, edges, backwards, dofs, Elements(curves, self.order, surface))
        except Unsound as fault:
            return fault

    def moment_dofs(self, face_ids: np.ndarray) -> np.ndarray:
        moments = self.moments_per_face
        return self.first_moment + moments * face_ids[:, None] + np.arange(moments)

    def _edge_dofs(self, edges: np.ndarray) -> np.ndarray:
        inner = self.mesh.n_points + (self.order - 1) * edges[..., None] + np.arange(self.order - 1)
        ends = self.edges.vertices[edges]
        return np.concatenate([ends[..., :1], inner, ends[..., 1:]], axis=-1)

    def from_vertices(self) -> scipy.sparse.csr_array:
        """The linear interpolation of the vertices' values, at the vertices and along the edges."""
        count, shares = self.mesh.n_points, lobatto(self.order + 1)[0][1:-1]
        weights = np.tile(np.column_stack([1 - shares, shares]).ravel(), len(self.edges))
        ends = np.tile(self.edges.vertices, len(shares)).ravel()
        along = scipy.sparse.csr_array(
            (weights, ends, np.arange(0, len(ends) + 1, 2)), (len(ends) // 2, count)
        )
        return scipy.sparse.vstack(
            [scipy.sparse.eye_array(count, format="csr"), along], format="csr"
        )

    @property
    def size(self) -> int:
        return self.first_moment + self.moments_per_face * self.mesh.n_faces

    @cached_property
    def sites(self) -> Sites:
        points = np.concatenate([block.elements.points.reshape(-1, 3) for block in self.blocks])
        faces = np.concatenate(
            [np.repeat(b.face_ids, b.elements.weights.shape[1]) for b in self.blocks]
        )

        def interpolate(values: np.ndarray) -> np.ndarray:
            offsets = points - face_centres(self.mesh)[faces]
            slopes = dot(face_gradients(self.mesh, values)[faces], offsets)
            corners, starts = values[self.mesh.faces.corners], self.mesh.faces.offsets[:-1]
            low, high = (
                bound.reduceat(corners, starts)[faces] for bound in (np.minimum, np.maximum)
            )
            return np.clip(at_centres(self.mesh).interpolate(values)[faces] + slopes, low, high)

        return Sites(points, lambda: faces, interpolate)

    def per_block(self, values: Coefficient) -> Iterator[tuple[Block, np.ndarray]]:
        """Each block with its (m, q) share of the values at `sites`."""
        start = 0
        for block in self.blocks:
            shape = block.elements.weights.shape
            stop = start + shape[0] * shape[1]
            is_array = isinstance(values, np.ndarray)
            yield (
                block,
                np.asarray(values)[start:stop].reshape(shape)
                if is_array
                else np.full(shape, values),
            )
            start = stop

    @cached_property
    def has_bends_without_surface(self) -> bool:
        """Whether faces of unknown surface meet at the gentle angles that suggest a curved one."""
        # A CAD body with no curved edge is known to be flat.
        parts = self.mesh.parts
        is_bare = np.array([not (part.surface or part.origin) for part in parts])[
            self.mesh.part_ids
        ]
        if not is_bare.any():
            return False
        faces, normals = self.mesh.faces, face_normals(self.mesh)
        neighbour = np.zeros(len(self.edges), np.int64)
        neighbour[self.edges.of_corner] = faces.corner_face
        sines = norm(np.cross(normals[faces.corner_face], normals[neighbour[self.edges.of_corner]]))
        return bool(((sines > 1e-5) & (sines < 0.99))[is_bare[faces.corner_face]].any())

    @cached_property
    def active(self) -> np.ndarray:
        return np.append(
            topology.used_points(self.mesh), np.ones(self.size - self.mesh.n_points, bool)
        )

    @cached_property
    def constant(self) -> np.ndarray:
        ones = np.zeros(self.size)
        for block in self.blocks:
            ones[block.dofs[:, : block.elements.sides * self.order + 1]] = 1
        return ones

    @cached_property
    def weights(self) -> np.ndarray:
        return self.integrated(1.0)

    @cached_property
    def inertia(self) -> scipy.sparse.csr_array:
        return self._matrix(Elements.mass, 1.0).assembled

    def elements(self, mesh: PolyMesh | None = None) -> CurvedSpace:
        return self

    def _matrix(
        self, local: Callable[[Elements, np.ndarray], np.ndarray], values: Coefficient
    ) -> Unassembled:
        def build(item: tuple[Block, np.ndarray]) -> np.ndarray:
            return local(item[0].elements, item[1])

        matrices = map_blocks(build, self.per_block(values), "Assembling")
        rest = scipy.sparse.csr_array((self.size, self.size))
        return Unassembled([block.dofs for block in self.blocks], matrices, rest, self.first_moment)

    def stiffness(self, diffusion: Coefficient) -> Unassembled:
        return self._matrix(Elements.stiffness, diffusion)

    def mass(self, weight: Coefficient, load: str) -> Unassembled:
        return self._matrix(Elements.mass, weight)

    @cached_property
    def site_basis(self) -> scipy.sparse.csr_array:
        """The matrix that takes the degrees of freedom to the function's values at `sites`."""
        values = [block.elements.basis() @ block.elements.value for block in self.blocks]
        pairs = list(zip(self.blocks, values, strict=True))
        columns = [b.dofs.astype(np.int32).repeat(v.shape[1], axis=0).ravel() for b, v in pairs]
        lengths = np.concatenate([np.full(v[..., 0].size, v.shape[2]) for v in values])
        starts = offsets_of(lengths).astype(np.int32 if lengths.sum() < 2**31 else np.int64)
        entries = np.concatenate([v.ravel() for v in values]), np.concatenate(columns), starts
        return scipy.sparse.csr_array(entries, (len(lengths), self.size))

    def quadrature(
        self, shares: np.ndarray, fields: Sequence[Field], time: float | None
    ) -> WeightedSites:
        weights = np.concatenate([block.elements.weights.ravel() for block in self.blocks])
        own = shares[self.sites.faces()]
        chosen = np.flatnonzero(own)

        def mass(values: np.ndarray) -> Unassembled:
            everywhere = np.zeros(len(own))
            everywhere[chosen] = own[chosen] * values
            return self._matrix(Elements.projected_mass, everywhere)

        if own.all():
            return WeightedSites(self.sites, own * weights, self.site_basis, mass)
        sites = self.sites.subset(chosen)
        return WeightedSites(sites, (own * weights)[chosen], self.site_basis[chosen], mass)

    def rule_at(self, sites: Sites, weights: np.ndarray) -> WeightedSites:
        """A rule at any sites on the faces."""
        faces = sites.faces()
        basis = self.basis_at(faces, sites.points)

        def mass(values: np.ndarray) -> Unassembled:
            matrices = [np.zeros((*block.dofs.shape, block.dofs.shape[1])) for block in self.blocks]
            for block, local in zip(self.blocks, matrices, strict=True):
                if len(own := np.flatnonzero(np.isin(faces, block.face_ids))):
                    width, rows = local.shape[1], np.searchsorted(block.face_ids, faces[own])
                    shapes = basis.data[basis.indptr[own, None] + np.arange(width)]
                    weighted = shapes * (weights * values)[own, None]
                    slots = width * rows[:, None] + np.arange(width)
                    by_face = picking(slots, weighted, block.dofs.size)
                    local[:] = (by_face.T @ shapes).reshape(local.shape)
            rest = scipy.sparse.csr_array((self.size, self.size))
            return Unassembled([b.dofs for b in self.blocks], matrices, rest, self.first_moment)

        # The rule gets a copy, since SciPy may sort a matrix's rows in place.
        return WeightedSites(sites, weights, basis.copy(), mass)

    def integrated(self, values: Coefficient) -> np.ndarray:
        total = np.zeros(self.size)
        for block, source in self.per_block(values):
            np.add.at(total, block.dofs.ravel(), block.elements.load(source).ravel())
        return total

    def load(self, source: Field, load: str, time: float = 0.0) -> np.ndarray:
        if source.constant is not None:
            return source.constant * self.weights
        values, fine = source.at(self.sites, time), unresolved(self.mesh, source, time)
        if fine is not None:
            # Gauss's rule places a jump badly, so those faces get their true mean.
            shift = np.zeros(self.mesh.n_faces)
            shift[fine.face_ids] = fine.mean(fine.values) - self.face_means(values)[fine.face_ids]
            values = values + shift[self.sites.faces()]
        return self.integrated(values)

    def face_means(self, values: Coefficient) -> np.ndarray:
        means = np.zeros(self.mesh.n_faces)
        for block, own in self.per_block(values):
            weights = block.elements.weights
            means[block.face_ids] = (weights * own).sum(axis=1) / weights.sum(axis=1)
        return means

    def basis_at(self, faces: np.ndarray, points: np.ndarray) -> scipy.sparse.csr_array:
        """The matrix that gives each face's polynomial, at a surface point on or beside it."""
        found, numbers = [scipy.sparse.csr_array((0, self.size))], [np.empty(0, int)]
        for block in self.blocks:
            asked = np.flatnonzero(np.isin(faces, block.face_ids))
            if len(asked) == 0:
                continue
            rows = np.searchsorted(block.face_ids, faces[asked])
            values = block.elements.values_at(rows, points[asked])
            found.append(picking(block.dofs[rows], values, self.size))
            numbers.append(asked)
        return scipy.sparse.vstack(found, format="csr")[np.argsort(np.concatenate(numbers))]

    def fitting(self, where: Sites) -> scipy.sparse.csr_array:
        """From values at `sites` to each face's nearest polynomial, at other sites of the faces."""
        faces, found, numbers, first = where.faces(), [], [], 0
        for block in self.blocks:
            elements, asked = block.elements, np.flatnonzero(np.isin(faces, block.face_ids))
            rows, count = np.searchsorted(block.face_ids, faces[asked]), elements.weights.shape[1]
            columns = first + count * rows[:, None] + np.arange(count)
            first += elements.weights.size
            if len(asked):
                values = elements.fitted_at(rows, where.points[asked])
                found.append(picking(columns, values, len(self.sites.points)))
                numbers.append(asked)
        return scipy.sparse.vstack(found, format="csr")[np.argsort(np.concatenate(numbers))]

    def trace(self, pairs: np.ndarray) -> Trace:
        edges = self.edges.find(pairs)
        shares, weights = lobatto(self.order + 1)
        curves = self.curves[edges]
        # Differences keep an edge exactly in its plane, which formulas with a cut there rely on.
        spokes = curves - curves[:, :1]
        points = curves[:, :1] + lagrange(curve_nodes(self.order), shares) @ spokes
        points[:, [0, -1]] = curves[:, [0, -1]]
        speeds = norm(lagrange(curve_nodes(self.order), shares, 1) @ spokes)
        sites = edge_sites(self.mesh, self.edges.vertices[edges], shares, points)
        return Trace(self._edge_dofs(edges).ravel(), (speeds * weights).ravel(), sites)

    def interpolate(self, field: Field, time: float = 0.0) -> np.ndarray:
        dofs = np.zeros(self.size)
        trace = self.trace(self.edges.vertices)
        dofs[trace.dofs] = field.at(trace.sites, time)
        self.set_moments(dofs, field, np.arange(self.mesh.n_faces), time)
        return dofs

    def starting_values(self, field: Field) -> np.ndarray:
        return self.interpolate(field)

    def set_moments(
        self, dofs: np.ndarray, field: Field, face_ids: np.ndarray, time: float
    ) -> None:
        moments, values = self.moments_per_face, np.zeros(len(self.sites.points))
        inside = np.flatnonzero(np.isin(self.sites.faces(), face_ids))
        values[inside] = field.at(self.sites.subset(inside), time)
        for block, own in self.per_block(values) if moments else ():
            rows = np.isin(block.face_ids, face_ids)
            dofs[block.dofs[rows, -moments:]] = block.elements.moments(own)[rows, :moments]

    def site_values(self, dofs: np.ndarray) -> np.ndarray:
        return np.concatenate([b.elements.values(dofs[b.dofs]).ravel() for b in self.blocks])

    def stiffness_change(self, dofs: np.ndarray, rates: np.ndarray) -> scipy.sparse.csr_array:
        changes = [
            b.elements.stiffness_change(dofs[b.dofs], own) for b, own in self.per_block(rates)
        ]
        return assembled([b.dofs for b in self.blocks], changes, self.size)

    def face_flux(self, dofs: np.ndarray, diffusion: Coefficient) -> np.ndarray:
        flux = np.zeros((self.mesh.n_faces, 3))
        for block, values in self.per_block(diffusion):
            elements = block.elements
            gradients = elements.on_surface(elements.slopes(dofs[block.dofs]))
            shares = elements.weights / elements.weights.sum(axis=1, keepdims=True)
            flux[block.face_ids] = -((values * shares)[:, None] @ gradients)[:, 0]
        return flux
