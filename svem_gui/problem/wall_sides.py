"""The two surfaces of a wall, whose temperatures differ from its mean by its own resistance.

Through its thickness, a split wall's temperature is the parabola that has the mean u and the two
surface values. Those are two further unknowns at each quadrature site.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from svem_gui.vem.cutting.cover import Cover
from svem_gui.vem.cutting.rules import cut_faces_rule, cut_quadrature
from svem_gui.vem.fields import UNKNOWN, Field
from svem_gui.vem.space import Space
from svem_gui.vem.weighted_sites import WeightedSites, picking, widened
from svem_gui.volume.filled_space import FilledSpace

# With such a field, each site of a rule belongs to one face.
BY_FACE = replace(UNKNOWN, jumps=True)
_CORRECTIONS = 8  # each can at most double an area


class WallSides:
    """`is_split` masks faces. Their unknowns are numbered from `first`, and are the last of `size`.

    Row 2s of an array over both sides is the front of site s, and row 2s + 1 its back.
    """

    def __init__(self, space: Space, is_split: np.ndarray, first: int) -> None:
        self.space, self.is_split, self.first = space, is_split, first
        self._surface = space.surface if isinstance(space, FilledSpace) else space
        self.split_sites = (
            np.flatnonzero(is_split[self.faces]) if is_split.any() else np.empty(0, int)
        )
        self.size = first + 2 * len(self.split_sites)

    @cached_property
    def rule(self) -> WeightedSites:
        """Over all faces, for the mean through the wall."""
        return self.space.quadrature(np.ones(self.space.mesh.n_faces), [BY_FACE], None)

    @cached_property
    def faces(self) -> np.ndarray:
        return self.rule.sites.faces()

    @cached_property
    def vertices(self) -> np.ndarray:
        """At order 1, each site is a corner of its face."""
        return self.rule.sites.interpolate(np.arange(self.space.mesh.n_points))

    @cached_property
    def basis(self) -> scipy.sparse.csr_array:
        """From the unknowns to both sides of the sites."""
        means, count = widened(self.rule.basis, self.size), len(self.faces)
        rows = np.arange(count).repeat(2)
        if len(self.split_sites) == 0:
            return means[rows]
        own = picking(np.arange(self.first, self.size)[:, None], 1, self.size)
        rows[self.is_split[self.faces].repeat(2)] = count + np.arange(own.shape[0])
        return scipy.sparse.vstack([means, own], format="csr")[rows]

    def quadrature(
        self,
        shares: np.ndarray,
        fields: Sequence[Field],
        time: float | None,
        cover: Cover | None = None,
    ) -> WeightedSites:
        """As `cut_quadrature`, but over (faces, 2) shares of the front and the back."""
        on_side = self._at_corners if self.space.order == 1 else self._at_sites
        fields = [*fields, BY_FACE]
        front, back = (on_side(side, shares[:, side], cover, fields, time) for side in range(2))
        return front + back

    def _at_sites(
        self,
        side: int,
        shares: np.ndarray,
        cover: Cover | None,
        fields: Sequence[Field],
        time: float | None,
    ) -> WeightedSites:
        whole = shares if cover is None else shares * ~cover.is_cut
        rule = self._surface.quadrature(whole, fields, time)
        rows = 2 * np.flatnonzero(whole[self.faces]) + side
        rule = WeightedSites(rule.sites, rule.weights, self.basis[rows])
        if cover is None or not (is_used := shares[cover.pieces.faces] > 0).any():
            return rule
        cut = cut_faces_rule(self._surface, shares, cover, is_used, fields)
        basis = self._surface.elements().fitting(cut.sites) @ self.basis[side::2]
        return rule + WeightedSites(cut.sites, cut.weights, basis)

    def _at_corners(
        self,
        side: int,
        shares: np.ndarray,
        cover: Cover | None,
        fields: Sequence[Field],
        time: float | None,
    ) -> WeightedSites:
        rule = cut_quadrature(self._surface, shares, cover, fields, time)
        # A site's basis functions are of vertices, and become those of the corners of its face.
        hats = rule.basis
        pattern = hats.data, 2 * self._corners(rule) + side, hats.indptr
        at_corners = scipy.sparse.csr_array(pattern, (hats.shape[0], 2 * len(self.faces)))
        return WeightedSites(rule.sites, rule.weights, at_corners @ self.basis)

    def concentration(self, cover: Cover | None) -> np.ndarray:
        """For each site of `rule`, a factor that moves its face's share to where the pieces lie.

        It serves terms that are tied to those sites. At order 1 they are corners, and it is exact.
        """
        factors = np.ones(len(self.faces))
        if cover is None or len(cover.pieces) == 0:
            return factors
        rows, every = np.flatnonzero(cover.is_cut[self.faces]), np.ones(len(cover.pieces), bool)
        cut = cut_faces_rule(self._surface, cover.shares, cover, every, [])
        if self.space.order == 1:
            amounts = np.bincount(self._corners(cut), cut.weights, len(self.faces))
            filled = amounts[rows] / self.rule.weights[rows]
        else:
            filled = self._projected(cut, rows)
        factors[rows] = filled / cover.shares[self.faces[rows]]
        return factors

    def _projected(self, cut: WeightedSites, rows: np.ndarray) -> np.ndarray:
        """At these sites: the polynomial nearest to one on the pieces, kept between 0 and 1."""
        faces, weights = self.faces[rows], self.rule.weights[rows]
        amounts = cut.weights @ self._surface.elements().fitting(cut.sites)
        filled = np.clip(amounts[rows] / weights, 0, 1)
        wanted = np.bincount(cut.sites.faces(), cut.weights)[faces]
        # Clipping has changed each face's area. The sites that are partly filled make up for it.
        for _ in range(_CORRECTIONS):
            room = filled * (1 - filled)
            has, may_take = (np.bincount(faces, weights * own)[faces] for own in (filled, room))
            filled += room * np.clip((wanted - has) / (may_take + 1e-300), -1, 1)
        return filled

    def _corners(self, rule: WeightedSites) -> np.ndarray:
        """At order 1, the site of `rule` that stands for each entry of another rule's basis."""
        count = self.space.mesh.n_points
        wanted = rule.sites.faces().repeat(np.diff(rule.basis.indptr)).astype(np.int64) * count
        keys = self.faces.astype(np.int64) * count + self.vertices
        order = np.argsort(keys, kind="stable")
        return order[np.searchsorted(keys[order], wanted + rule.basis.indices) % len(keys)]

    def levelled(self, dofs: np.ndarray) -> np.ndarray:
        """The further unknowns of a wall that has these values all through its thickness."""
        return (self.rule.basis @ dofs)[self.split_sites].repeat(2)

    def at_vertices(self, u: np.ndarray, side: np.ndarray) -> np.ndarray:
        """How far the surface lies above the mean. `side` is 0 or 1 for each face."""
        mesh, sites = self.space.mesh, self.split_sites
        faces, weights = self.faces[sites], self.rule.weights[sites]
        own = u[self.first + 2 * np.arange(len(sites)) + side[faces]]
        excess = own - (self.rule.basis @ u[: self.space.size])[sites]
        if self.space.order == 1:
            vertices = self.vertices[sites]
        else:
            areas = np.bincount(faces, weights, mesh.n_faces)
            means = np.bincount(faces, weights * excess, mesh.n_faces) / (areas + 1e-300)
            vertices, owners = mesh.faces.corners, mesh.faces.corner_face
            excess, weights = means[owners], areas[owners]
        sums = np.bincount(vertices, weights * excess, mesh.n_points)
        return sums / (np.bincount(vertices, weights, mesh.n_points) + 1e-300)
