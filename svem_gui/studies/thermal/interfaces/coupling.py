"""From the claimed overlaps and feet to terms, and from their solution to each joint's watts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.geometry import face_areas, norm
from svem_gui.paste.interfaces.feet import Feet
from svem_gui.paste.interfaces.search import Overlaps
from svem_gui.problem.terms.couplings import MortarCoupling
from svem_gui.studies.thermal.interfaces.claims import Claims
from svem_gui.studies.thermal.interfaces.masters import second_is_slave
from svem_gui.vem import mortar
from svem_gui.vem.barycentric import values_at
from svem_gui.vem.fields import Field
from svem_gui.vem.mortar import Mortar, Segments
from svem_gui.vem.polynomials import lagrange
from svem_gui.vem.quadrature import triangle_rule
from svem_gui.vem.sites import at_centres
from svem_gui.vem.space import Space, lobatto
from svem_gui.vem.weighted_sites import picking, widened
from svem_gui.volume.filled_space import FilledSpace


class ContactFlow(NamedTuple):
    """Two `parts` that touch, their common `area` in m², and the `watts` from the first."""

    parts: tuple[str, str]
    area: float
    watts: float


@dataclass(frozen=True, eq=False)
class _Joint:
    claims: np.ndarray  # the number of each segment's
    faces: np.ndarray  # (segments, 2): the slave and the master
    areas: np.ndarray
    term: MortarCoupling | None
    is_foot: bool = False  # a wall's edge on a solid, which covers none of the wall's faces

    def rows(self, u: np.ndarray) -> tuple[np.ndarray, ...]:
        """Its arrays, and the watts from the slave to the master."""
        watts = self.term.by_segment(u) if self.term else np.zeros(len(self.areas))
        return self.claims, self.faces, self.areas, watts


class Couplings:
    """`stiffness` gives the diagonal of the conduction matrix. `is_held` masks unknowns."""

    def __init__(
        self,
        claims: Claims,
        space: Space,
        metres: float,
        stiffness: Callable[[], np.ndarray],
        is_held: np.ndarray,
    ) -> None:
        self._claims, self._space, self._metres = claims, space, metres
        self._stiffness, self._is_held = stiffness, is_held
        self._joints = list[_Joint]()
        conducts = np.array([claim.conducts for claim in claims.claims])
        for is_conducting in (True, False):
            wanted = np.append(conducts == is_conducting, False)  # the last is for `UNCLAIMED`
            if claims.overlaps is not None and (rows := wanted[claims.of_pieces]).any():
                self._between_faces(claims.overlaps[rows], claims.of_pieces[rows], is_conducting)
            if claims.feet is not None and (rows := wanted[claims.of_feet]).any():
                self._under_feet(claims.feet[rows], claims.of_feet[rows], is_conducting)
        self.terms = [joint.term for joint in self._joints if joint.term is not None]

    def _between_faces(self, overlaps: Overlaps, numbers: np.ndarray, conducts: bool) -> None:
        mesh, (area, centre) = self._space.mesh, (overlaps.pieces.area, overlaps.pieces.centre)
        if not conducts:
            return self._add(numbers, overlaps.faces, area, None)
        is_swapped = second_is_slave(overlaps, self._claims.labels)
        faces = np.where(is_swapped, overlaps.faces.T[::-1], overlaps.faces.T).T
        # Masters that are joined to each other are one surface to the slave.
        masters = topology.face_pieces(overlaps.outsides.mesh).astype(np.int64)[faces[:, 1]]
        group = 2 * masters + np.where(is_swapped, *overlaps.pieces.sides.T[::-1])
        segments = Segments(
            faces, group, area, centre, self._transfer(numbers, faces[:, 0], centre)
        )
        if self._space.order > 1:
            return self._add(numbers, faces, *self._at_high_order(overlaps, segments))
        found = mortar.nodal_mortar(mesh, segments, self._stiffness(), self._is_held)
        return self._add(numbers, faces, area, found)

    def _add(
        self,
        numbers: np.ndarray,
        faces: np.ndarray,
        areas: np.ndarray,
        found: Mortar | None,
        is_foot: bool = False,
    ) -> None:
        term = (
            None
            if found is None
            else MortarCoupling("contacts", found, faces, self._space.constant)
        )
        self._joints.append(_Joint(numbers, faces, areas, term, is_foot))

    def _transfer(self, numbers: np.ndarray, faces: np.ndarray, points: np.ndarray) -> np.ndarray:
        """At points of faces that these claims have, for each unit of the mesh's area."""
        given = [claim.transfer for claim in self._claims.claims]
        constants = [own.constant if isinstance(own, Field) else own for own in given]
        transfer = np.array(constants, float)[numbers]
        for number, field in enumerate(given):
            if isinstance(field, Field) and field.constant is None:
                rows = np.flatnonzero(numbers == number)
                near = at_centres(self._space.mesh).subset(faces[rows])
                transfer[rows] = field.at(replace(near, points=points[rows]))
        return transfer * self._metres**2

    def _at_high_order(self, overlaps: Overlaps, segments: Segments) -> tuple[np.ndarray, Mortar]:
        space, (triangles, owner) = self._space, overlaps.triangles()
        hats, shares = triangle_rule(space.order)
        a, b, c = triangles.swapaxes(0, 1)
        # The finer of two curved faces was measured by its chords.
        elements, finer = space.elements(), overlaps.faces[owner, 0]
        rule = elements.quadrature(np.ones(space.mesh.n_faces), [], None)
        stretch = np.bincount(rule.sites.faces(), rule.weights) / face_areas(space.mesh)
        weights = np.outer(norm(np.cross(b - a, c - a)) / 2 * stretch[finer], shares).ravel()
        points, owners = (hats @ triangles).reshape(-1, 3), owner.repeat(len(shares))
        slave, master = (self._basis(faces[owners], points) for faces in segments.faces.T)
        face, _, cell = mortar.cells_of(segments)
        stiffness = at_centres(space.mesh).interpolate(self._stiffness())[face]
        found = mortar.sampled_mortar(segments, cell, stiffness, owners, weights, (slave, master))
        return np.bincount(owners, weights, len(segments)), found

    def _basis(self, faces: np.ndarray, points: np.ndarray) -> scipy.sparse.csr_array:
        space = self._space
        if space.order == 1:
            return values_at(space.mesh, faces, points, space.size)
        elements = space.elements()
        rows = elements.basis_at(faces, elements.shape.on_faces(points, faces))
        return (
            space.continued(rows) if isinstance(space, FilledSpace) else widened(rows, space.size)
        )

    def _under_feet(self, feet: Feet, numbers: np.ndarray, conducts: bool) -> None:
        """The wall is the slave, and each of its edges is a cell."""
        if not conducts:
            return self._add(numbers, feet.faces, feet.area, None)
        space, (corners, cell) = self._space, np.unique(feet.corner, return_inverse=True)
        ends = topology.corner_edges(space.mesh, corners)
        nodes = space.trace(ends).dofs.reshape(len(ends), -1)
        along = np.where((nodes[:, 0] == ends[:, 0])[cell], feet.along, 1 - feet.along)
        on_wall = picking(nodes[cell], lagrange(lobatto(space.order + 1)[0], along), space.size)
        transfer = self._transfer(numbers, feet.faces[:, 0], feet.point)
        segments = Segments(feet.faces, cell, feet.area, feet.point, transfer)
        bases = on_wall, self._basis(feet.faces[:, 1], feet.point)
        stiffness, owners = self._stiffness()[ends].mean(axis=1), np.arange(len(feet))
        found = mortar.sampled_mortar(segments, cell, stiffness, owners, feet.area, bases)
        return self._add(numbers, feet.faces, feet.area, found, is_foot=True)

    def patches(self, u: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each set of joints: its area on each face, and the watts out of that face."""
        found, count = [], self._space.mesh.n_faces
        for joint in (one for one in self._joints if one.term is not None):
            _, faces, areas, watts = joint.rows(u)
            sides = np.append(areas * (not joint.is_foot), areas), np.append(watts, -watts)
            on_faces, out = (np.bincount(faces.T.ravel(), own, count) for own in sides)
            found.append((on_faces, out))
        return found

    def flows(self, u: np.ndarray) -> dict[str, ContactFlow]:
        """For each two parts of each contact. The part that a contact names first comes first."""
        if not self._joints:
            return {}
        mesh, count, flows = self._space.mesh, len(self._space.mesh.parts), dict[str, ContactFlow]()
        numbers, faces, areas, watts = map(
            np.concatenate, zip(*(j.rows(u) for j in self._joints), strict=True)
        )
        first, second = mesh.part_ids[faces.T].astype(np.int64)
        is_turned = first > second
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            if (claim := self._claims.claims[number]).names:
                rows = np.flatnonzero(numbers == number)
                ends = claim.ends(mesh)[faces[rows].T]
                is_turned[rows] = np.where(ends[0] == ends[1], is_turned[rows], ends[1] == 0)
        couples = np.where(is_turned, second * count + first, first * count + second)
        keys, joint = np.unique(numbers * count**2 + couples, return_inverse=True)
        sums = (
            np.bincount(joint, own).tolist() for own in (areas, np.where(is_turned, -watts, watts))
        )
        for couple, area, passed in zip((keys % count**2).tolist(), *sums, strict=True):
            names = mesh.parts[couple // count].name, mesh.parts[couple % count].name
            title = unused_name(" and ".join(names), flows)
            flows[title] = ContactFlow(names, area * self._metres**2, passed)
        return flows
