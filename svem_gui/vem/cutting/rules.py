"""Quadrature over pieces of faces, and over spans of edges.

All weights are positive, so the matrix of a film stays positive semi-definite. At order 1 each site
is shared out among the vertices, which makes that matrix diagonal and keeps u in range.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import scipy

from svem_gui.mesh.faces import ranges
from svem_gui.mesh.geometry import face_areas
from svem_gui.vem.barycentric import values_at
from svem_gui.vem.cutting.cover import Cover
from svem_gui.vem.cutting.pieces import Pieces
from svem_gui.vem.cutting.spans import Spans
from svem_gui.vem.fields import Field
from svem_gui.vem.polynomials import gauss, lagrange
from svem_gui.vem.sites import Sites, joined
from svem_gui.vem.space import Space, Trace, lobatto
from svem_gui.vem.unresolved import edge_quadrature
from svem_gui.vem.weighted_sites import WeightedSites, at_nodes, picking

_SMALL = 1 / 200  # of its face: on such a piece any polynomial of the face is nearly a cubic
_SAMPLES_OF_DATA = 60  # intervals of a span, for data that vary


def cut_quadrature(
    space: Space,
    shares: np.ndarray,
    cover: Cover | None,
    fields: Sequence[Field],
    time: float | None,
) -> WeightedSites:
    """As `Space.quadrature`, but the share of a face that is cut lies where its pieces do."""
    if cover is None or not (is_used := shares[cover.pieces.faces] > 0).any():
        return space.quadrature(shares, fields, time)
    whole = space.quadrature(shares * ~cover.is_cut, fields, None if cover.is_resolved else time)
    return whole + cut_faces_rule(space, shares, cover, is_used, fields)


def cut_faces_rule(
    space: Space, shares: np.ndarray, cover: Cover, chosen: np.ndarray, fields: Sequence[Field]
) -> WeightedSites:
    """The part of `cut_quadrature` that lies on the `chosen` pieces."""
    pieces = cover.pieces[chosen]
    own = cover.shares[pieces.faces]
    areas = cover.fractions[chosen] * _areas(space)[pieces.faces]
    if space.order == 1:
        # Whole faces are flat at this order, but a small place keeps its area on the true surface.
        true = cover.pieces.true_areas()[chosen] if pieces.is_curved else areas
        areas = own * areas + (1 - own) * true
    areas = areas * shares[pieces.faces] / own
    return rule_on(space, pieces, areas, is_uniform=all(field.uniform for field in fields))


def _areas(space: Space) -> np.ndarray:
    if space.order == 1:
        return face_areas(space.mesh)
    areas = np.zeros(space.mesh.n_faces)
    for block in space.elements().blocks:
        areas[block.face_ids] = block.elements.weights.sum(axis=1)
    return areas


def rule_on(space: Space, pieces: Pieces, areas: np.ndarray, *, is_uniform: bool) -> WeightedSites:
    """Gauss's rule on pieces that have these areas, for data that may be the same all over."""
    is_small = pieces.shares < _SMALL
    count = max(space.order + 1, 2 if is_uniform else 3)
    groups = [(is_small, 2), (~is_small, count)] if count > 2 else [(areas >= 0, 2)]
    found = [_gauss(pieces[rows], areas[rows], own) for rows, own in groups if rows.any()]
    sites = found[0][0] if len(found) == 1 else joined(found[0][0], found[1][0])
    flat, weights = (np.concatenate([own[index] for own in found]) for index in (1, 2))
    faces, mesh = sites.faces(), space.mesh
    # The pieces may be of the mesh as it was before contacts opened it, so its vertices differ.
    from_vertices = cache(lambda: values_at(mesh, faces, flat, mesh.n_points))
    sites = Sites(sites.points, lambda: faces, lambda values: from_vertices() @ values)
    if space.order > 1:
        return space.elements().rule_at(sites, weights)
    hats = from_vertices()
    rows = np.repeat(np.arange(len(faces)), np.diff(hats.indptr))
    # In a concave face, a few mean value coordinates are negative.
    parts = np.maximum(hats.data, 0)
    parts *= (weights / np.bincount(rows, parts))[rows]
    if not is_uniform:
        return at_nodes(sites.subset(rows), parts, hats.indices, space.size)
    corners = ranges(mesh.faces.offsets[faces], mesh.faces.sizes[faces])
    used, index = np.unique(corners, return_inverse=True)
    nodes = mesh.faces.corners[used]
    at_used = Sites(mesh.points[nodes], lambda: mesh.faces.corner_face[used], lambda v: v[nodes])
    return at_nodes(at_used, np.bincount(index, parts), nodes, space.size)


def _gauss(pieces: Pieces, areas: np.ndarray, count: int) -> tuple[Sites, np.ndarray, np.ndarray]:
    """The sites, their places on the flat faces, and their weights."""
    nodes, weights = pieces.gauss(count)
    flat = pieces.base.on_flat(pieces.rows, nodes @ pieces.corners).reshape(-1, 3)
    return pieces.sites(nodes), flat, (weights * (areas / weights.sum(axis=1))[:, None]).ravel()


def span_quadrature(
    space: Space, trace: Trace, spans: Spans, fields: Sequence[Field], time: float
) -> tuple[WeightedSites, scipy.sparse.csr_array]:
    """As `edge_quadrature`, over spans of the edges that the trace is of."""
    width, is_cut = space.order + 1, spans.shares < 1
    uncut = replace(trace, weights=trace.weights * np.repeat(~is_cut, width))
    whole, from_nodes = edge_quadrature(space, uncut, fields, time)
    rows = np.arange(len(trace.dofs)).reshape(-1, width)[is_cut]
    pairs, ends = trace.dofs[rows[:, [0, -1]]], spans.ends[is_cut]
    ends = np.where(pairs[:, :1] == spans.edges[is_cut, :1], ends, 1 - ends[:, ::-1])

    count = 1 if all(field.uniform for field in fields) else _SAMPLES_OF_DATA
    along, weights = gauss(width + 1)
    along, weights = (np.arange(count)[:, None] + along).ravel() / count, np.tile(weights, count)
    shares = (ends[:, :1] + np.diff(ends) * along).ravel()
    weights = (np.diff(ends) * weights / count).ravel()
    rows, pairs = rows.repeat(len(along), axis=0), pairs.repeat(len(along), axis=0)
    nodes, node_weights = lobatto(width)
    basis, curves = lagrange(nodes, shares), trace.sites.points[rows]
    weights *= (basis * trace.weights[rows] / node_weights).sum(axis=1)
    sites = Sites(
        curves[:, 0] + np.einsum("nk,nkd->nd", basis, curves - curves[:, :1]),
        lambda: trace.sites.faces()[rows[:, 0]],
        lambda values: (1 - shares) * values[pairs[:, 0]] + shares * values[pairs[:, 1]],
    )
    if space.order == 1:
        sites = sites.subset(np.arange(len(rows)).repeat(2))
        weights, rows, basis = (weights[:, None] * basis).ravel(), rows.reshape(-1, 1), np.ones(1)
    between = picking(rows, basis, len(trace.dofs))
    cut = WeightedSites(sites, weights, between @ picking(trace.dofs[:, None], 1, space.size))
    return whole + cut, scipy.sparse.vstack([from_nodes, between], format="csr")
