"""The space of order 1: one value at each vertex."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from svem_gui.mesh.geometry import equal_corner_areas, norm
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.repair import without_repeated_corners
from svem_gui.mesh.topology import used_points
from svem_gui.mesh.triangulate import triangles_of
from svem_gui.vem.assembly import Operators, corner_mass, corner_pulls, weighted_operators
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.fields import Field
from svem_gui.vem.linear_elements import face_gradients
from svem_gui.vem.sites import Sites, at_centres, at_corners, at_vertices
from svem_gui.vem.space import Coefficient, Trace, edge_sites
from svem_gui.vem.unresolved import fine_sites, unresolved
from svem_gui.vem.weighted_sites import WeightedSites, at_nodes, picking

_FINE_PIECES = 12


class LinearSpace:
    """Coefficients are taken at the face centres, and sources at the vertices, if smooth."""

    order = 1
    moments_per_face = 0

    def __init__(self, mesh: PolyMesh) -> None:
        self.mesh = without_repeated_corners(mesh)

    @property
    def size(self) -> int:
        return self.mesh.n_points

    @property
    def sites(self) -> Sites:
        return at_centres(self.mesh)

    @cached_property
    def _plain(self) -> Operators:
        return weighted_operators(self.mesh)

    @cached_property
    def _corner_mass(self) -> scipy.sparse.csr_array:
        return corner_mass(self.mesh)

    @property
    def active(self) -> np.ndarray:
        return used_points(self.mesh)

    @cached_property
    def constant(self) -> np.ndarray:
        return self.active.astype(float)

    @cached_property
    def weights(self) -> np.ndarray:
        return self._plain.mass @ self.constant

    @cached_property
    def inertia(self) -> scipy.sparse.csr_array:
        if self.mesh.faces.sizes.max() == 3:
            return self._plain.mass
        return weighted_operators(self.mesh, light_mass=True).mass

    def moment_dofs(self, face_ids: np.ndarray) -> np.ndarray:
        return np.empty((len(face_ids), 0), int)

    def set_moments(
        self, dofs: np.ndarray, field: Field, face_ids: np.ndarray, time: float
    ) -> None:
        """There are none."""

    def from_vertices(self) -> None:
        return None

    def elements(self, mesh: PolyMesh | None = None) -> CurvedSpace:
        names = [part.name for part in self.mesh.parts]
        return CurvedSpace(self.mesh.replace(parts=names) if mesh is None else mesh, 1)

    def stiffness(self, diffusion: Coefficient) -> scipy.sparse.csr_array:
        if isinstance(diffusion, np.ndarray):
            return weighted_operators(self.mesh, diffusion).stiffness
        return self._plain.stiffness if diffusion == 1 else diffusion * self._plain.stiffness

    def site_values(self, dofs: np.ndarray) -> np.ndarray:
        return self.sites.interpolate(dofs)

    def stiffness_change(self, dofs: np.ndarray, rates: np.ndarray) -> scipy.sparse.csr_array:
        faces, shape = self.mesh.faces, (self.mesh.n_faces, self.size)
        pulls = corner_pulls(self.mesh, dofs) * rates[faces.corner_face]
        means = np.repeat(1 / faces.sizes, faces.sizes)
        by_face = [
            scipy.sparse.csr_array((a, faces.corners, faces.offsets), shape) for a in (pulls, means)
        ]
        return (by_face[0].T @ by_face[1]).tocsr()

    @cached_property
    def corner_weights(self) -> np.ndarray:
        """Each corner's share of its face's area; equal ones where the true would be negative."""
        faces, equal = self.mesh.faces, equal_corner_areas(self.mesh)
        if faces.sizes.max() == 3:
            return equal
        true = np.ones(self.size) @ self._corner_mass
        is_sound = np.logical_and.reduceat(true > 0, faces.offsets[:-1])
        return np.where(is_sound[faces.corner_face], true, equal)

    def mass(self, weight: Coefficient, load: str) -> scipy.sparse.csr_array:
        if isinstance(weight, np.ndarray):
            mass = weighted_operators(self.mesh, weight, light_mass=load == "light").mass
        else:
            mass = weight * (self.inertia if load == "light" else self._plain.mass)
        # Blending both sides alike keeps u = f/c exact where the reaction dominates.
        return (
            (mass + scipy.sparse.diags_array(mass @ self.constant)) / 2 if load == "blend" else mass
        )

    def load(self, source: Field, load: str, time: float = 0.0) -> np.ndarray:
        if load == "paper" or source.jumps:
            values = source.at(at_corners(self.mesh), time)
            total = _corner_load(self.mesh, self._corner_mass, values, load)
        else:
            values = self.interpolate(source, time)
            total = self._plain.mass @ values
            total = (total + self.weights * values) / 2 if load == "blend" else total
        fine = None if load == "paper" else unresolved(self.mesh, source, time)
        if fine is None:
            return total
        rough = PolyMesh(self.mesh.points, self.mesh.faces.take(fine.face_ids))
        corners = self.mesh.faces.corners_of(fine.face_ids)
        own = values[corners] if source.jumps else values[rough.faces.corners]
        total -= _corner_load(rough, corner_mass(rough), own, load)
        return total + fine.moments(fine.values, self.size)

    def quadrature(
        self, shares: np.ndarray, fields: Sequence[Field], time: float | None
    ) -> WeightedSites:
        """At the vertices, which keeps u in range; and finely on faces that do not resolve them."""
        mesh, is_rough = self.mesh, np.zeros(self.mesh.n_faces, bool)
        found = [] if time is None else [unresolved(mesh, field, time) for field in fields]
        for fine in filter(None, found):
            is_rough[fine.face_ids] = shares[fine.face_ids] > 0
        weights = self.corner_weights * np.repeat(shares * ~is_rough, mesh.faces.sizes)
        if any(field.jumps for field in fields):
            chosen = np.flatnonzero(weights)
            nodes, sites = mesh.faces.corners[chosen], at_corners(mesh).subset(chosen)
        else:
            weights = np.bincount(mesh.faces.corners, weights, self.size)
            nodes = chosen = np.flatnonzero(weights)
            sites = at_vertices(mesh, nodes)
        lumped = at_nodes(sites, weights[chosen], nodes, self.size)
        if not is_rough.any():
            return lumped
        corners, owner = triangles_of(mesh, np.flatnonzero(is_rough))
        faces = np.flatnonzero(is_rough)[owner]
        sites, hats, areas = fine_sites(mesh, corners, faces, _FINE_PIECES)
        columns, values = np.repeat(corners, len(hats), axis=0), np.tile(hats, (len(faces), 1))
        weights = np.repeat(areas * shares[faces] / len(hats), len(hats))
        return lumped + WeightedSites(sites, weights, picking(columns, values, self.size))

    def starting_values(self, field: Field) -> np.ndarray:
        """The field at the vertices; beside a jump, its mean there, which keeps its integral."""
        values, fine = self.interpolate(field), unresolved(self.mesh, field)
        if fine is None:
            return values
        corners = self.mesh.faces.corners
        shares = equal_corner_areas(self.mesh)
        rough = self.mesh.faces.corners_of(fine.face_ids)
        weights = np.bincount(corners, shares, self.size)
        weights -= np.bincount(corners[rough], shares[rough], self.size)
        total = weights * values + fine.moments(fine.values, self.size)
        weights += fine.moments(np.ones_like(fine.values), self.size)
        beside = np.unique(corners[rough][weights[corners[rough]] > 0])
        values[beside] = total[beside] / weights[beside]
        return values

    def trace(self, pairs: np.ndarray) -> Trace:
        ends = self.mesh.points[pairs]
        sites = edge_sites(self.mesh, pairs, np.array([0.0, 1.0]), ends)
        return Trace(pairs.ravel(), np.repeat(norm(ends[:, 1] - ends[:, 0]) / 2, 2), sites)

    def interpolate(self, field: Field, time: float = 0.0) -> np.ndarray:
        if not field.jumps:
            return np.nan_to_num(field.nodal(self.mesh, time), copy=False)
        corners = self.mesh.faces.corners
        total = np.bincount(corners, field.at(at_corners(self.mesh), time), self.size)
        return total / np.maximum(np.bincount(corners, minlength=self.size), 1)

    def face_flux(self, dofs: np.ndarray, diffusion: Coefficient) -> np.ndarray:
        return -np.reshape(diffusion, (-1, 1)) * face_gradients(self.mesh, dofs)


def _corner_load(
    mesh: PolyMesh, mass: scipy.sparse.csr_array, values: np.ndarray, load: str
) -> np.ndarray:
    faces, shares = mesh.faces, (np.ones(mesh.n_points) @ mass) * values
    if load == "paper":
        shares = (np.add.reduceat(shares, faces.offsets[:-1]) / faces.sizes)[faces.corner_face]
    consistent, lumped = mass @ values, np.bincount(faces.corners, shares, mesh.n_points)
    return {"blend": (consistent + lumped) / 2, "consistent": consistent, "paper": lumped}[load]
