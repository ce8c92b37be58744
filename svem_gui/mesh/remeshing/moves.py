"""The four changes to a draft. Each makes at once as many as do not get in each other's way."""

from dataclasses import replace

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.faces import offsets_of, ranges
from svem_gui.mesh.geometry import dot, norm, reject, sum_by, unit
from svem_gui.mesh.remeshing.draft import Draft, shapes

LONG, _SHORT = 1.4, 0.7
# How far a change may turn a triangle, or cut a corner of a line.
_MOST_TILT, _MOST_TURN = np.cos(np.radians(14)), np.cos(np.radians(9))
_FLAT = 1e-6


def split(draft: Draft) -> Draft:
    """Halve the edges that are too long, and are the longest of a triangle."""
    edges, of_corner = draft.edges, draft.edges.of_corner.reshape(-1, 3)
    longest = of_corner[np.arange(len(of_corner)), draft.lengths[of_corner].argmax(axis=1)]
    chosen = np.intersect1d(np.flatnonzero(draft.lengths > LONG * draft.wanted), longest)
    if len(chosen) == 0:
        return draft
    keys, pairs = edges.keys[chosen], edges.vertices[chosen]
    points = np.vstack([draft.points, draft.points[pairs].mean(axis=1)])

    def middles(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        wanted = topology.edge_keys(first, second)
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, len(draft.points) + found, -1)

    triangles, origins = draft.triangles, draft.origins
    for _ in range(3):
        following = np.roll(triangles, -1, axis=1)
        middle = middles(triangles, following)
        side = np.where(middle < 0, -1, norm(points[following] - points[triangles])).argmax(axis=1)
        rows = np.flatnonzero(middle.max(axis=1) >= 0)
        a, b, c = triangles[rows, (side[rows] + np.arange(3)[:, None]) % 3]
        new = middle[rows, side[rows]]
        triangles = np.vstack([triangles, np.column_stack([new, b, c])])
        triangles[rows], origins = np.column_stack([a, new, c]), np.append(origins, origins[rows])
    middle = middles(*draft.lines.T)
    lines, cut = draft.lines.copy(), middle >= 0
    halves = np.column_stack([middle[cut], lines[cut, 1]])
    lines[cut, 1] = middle[cut]
    return Draft(
        points,
        np.append(draft.sizes, draft.sizes[pairs].mean(axis=1)),
        np.append(draft.pinned, np.zeros(len(pairs), bool)),
        triangles,
        origins,
        np.vstack([lines, halves]),
        np.append(draft.line_kinds, draft.line_kinds[cut]),
    )


def flip_flat(draft: Draft) -> Draft:
    return flip(draft, 1 - 1e-7)


def flip(draft: Draft, most_tilt: float = _MOST_TILT) -> Draft:
    """Turn the edges whose opposite angles add up to more than a half turn (Delaunay's rule)."""
    edges, corners = draft.edges, draft.triangles.ravel()
    free = np.flatnonzero(((edges.valence == 2) & ~draft.on_line)[edges.of_corner])
    twins = free[np.argsort(edges.of_corner[free], kind="stable")].reshape(-1, 2)
    a, b = corners[twins.T]
    c, d = corners[(twins - twins % 3 + (twins + 2) % 3).T]
    spokes = unit(draft.points[[a, b]][:, None] - draft.points[[c, d]])
    excess = -dot(spokes[0], spokes[1]).sum(axis=0)
    rows = np.flatnonzero((excess > 1e-6) & (c != d))
    faces, excess, (a, b, c, d) = twins[rows] // 3, excess[rows], np.array([a, b, c, d])[:, rows]
    new = np.stack([np.column_stack([a, d, c]), np.column_stack([b, c, d])], axis=1)
    (was, quality), (now, _) = (
        shapes(draft.points[draft.triangles[faces]]),
        shapes(draft.points[new]),
    )
    mean = unit((was * quality[..., None]).sum(axis=1))
    sound = (dot(now, mean[:, None]) > most_tilt).all(axis=1) & (
        edges.find(np.column_stack([c, d])) < 0
    )
    faces, new, excess = faces[sound], new[sound], excess[sound]
    won = _winners(np.repeat(np.arange(len(faces)), 2), faces.ravel(), -excess)
    won = won[np.unique(topology.edge_keys(*new[won, 0, 1:].T), return_index=True)[1]]
    if len(won) == 0:
        return draft
    triangles = draft.triangles.copy()
    triangles[faces[won]] = new[won]
    return replace(draft, triangles=triangles)


def collapse(draft: Draft) -> Draft:
    """Take out one end of edges that are too short, where the surface keeps its shape."""
    edges, count = draft.edges, len(draft.points)
    short = np.flatnonzero(draft.lengths < _SHORT * draft.wanted)
    edge, (gone, kept) = (
        np.tile(short, 2),
        np.vstack([edges.vertices[short], edges.vertices[short, ::-1]]).T,
    )
    in_lines = np.bincount(draft.lines.ravel(), minlength=count)[gone]
    allowed = ~draft.pinned[gone] & (
        (in_lines == 0) | (draft.on_line[edge] & _is_straight(draft)[gone])
    )
    edge, gone, kept = edge[allowed], gone[allowed], kept[allowed]

    order = np.argsort(draft.triangles.ravel(), kind="stable")
    limits = offsets_of(np.bincount(draft.triangles.ravel(), minlength=count))
    degree = np.diff(limits)[gone]
    row, old = (
        np.repeat(np.arange(len(gone)), degree),
        draft.triangles[order[ranges(limits[gone], degree)] // 3],
    )
    stays = (old != kept[row, None]).all(axis=1)
    new = np.where(old == gone[row, None], kept[row, None], old)
    (was, before), (now, after) = shapes(draft.points[old]), shapes(draft.points[new])
    reach = norm(draft.points[new] - draft.points[kept[row], None]) / draft.sizes[new]
    spoilt = ((dot(was, now) < _MOST_TILT) & (before > _FLAT)) | (reach.max(axis=1) > LONG)
    spoilt |= after < np.minimum(0.5 * before, 0.3)
    sound = (np.bincount(row, spoilt & stays, len(gone)) == 0) & (
        np.bincount(row, stays, len(gone)) > 0
    )
    # The ends may share no neighbours but the tips of the edge's own triangles.
    links = scipy.sparse.csr_array((np.ones(len(edges)), tuple(edges.vertices.T)), (count, count))
    links = (links + links.T).tocsr()
    sound &= (links[gone] * links[kept]).sum(axis=1) == edges.valence[edge]
    # Ties in length would let few of a regular row win at once.
    luck = np.random.default_rng(len(draft.triangles)).uniform(1, 1.5, len(edge))
    claims = np.flatnonzero(sound[row])
    won = _winners(np.repeat(row[claims], 3), old[claims].ravel(), draft.lengths[edge] * luck)
    if len(won) == 0:
        return draft
    target = np.arange(count)
    target[gone[won]] = kept[won]
    triangles, lines = target[draft.triangles], target[draft.lines]
    whole, long = (
        (triangles != np.roll(triangles, 1, axis=1)).all(axis=1),
        lines[:, 0] != lines[:, 1],
    )
    return replace(
        draft,
        triangles=triangles[whole],
        origins=draft.origins[whole],
        lines=lines[long],
        line_kinds=draft.line_kinds[long],
    )


def _is_straight(draft: Draft) -> np.ndarray:
    """Whether each vertex lies between just two lines, of one kind, that go nearly straight on."""
    ends, count = draft.lines.ravel(), len(draft.points)
    away = unit(draft.points[draft.lines[:, ::-1].ravel()] - draft.points[ends])
    kinds = np.repeat(draft.line_kinds, 2)
    alike = np.bincount(ends, kinds, count) ** 2 == 2 * np.bincount(ends, kinds**2, count)
    bend = norm(sum_by(ends, away, count))
    return (np.bincount(ends, minlength=count) == 2) & alike & (bend**2 < 2 - 2 * _MOST_TURN)


def _winners(claimant: np.ndarray, claimed: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """The claimants that are the cheapest for all that they claim."""
    rank = np.argsort(np.argsort(cost, kind="stable"))
    best = np.full(claimed.max(initial=0) + 1, len(cost))
    np.minimum.at(best, claimed, rank[claimant])
    return np.setdiff1d(claimant, claimant[best[claimed] != rank[claimant]])


def relax(draft: Draft) -> Draft:
    """Move each free vertex towards the middle of its neighbours, along the surface."""
    count, pairs, triangles = len(draft.points), draft.edges.vertices, draft.triangles
    ends, was, before = pairs.ravel(), *shapes(draft.points[triangles])
    pull = sum_by(ends, draft.points[pairs[:, ::-1].ravel()] - draft.points[ends], count)
    normals = unit(sum_by(triangles.ravel(), np.repeat(was * before[:, None], 3, axis=0), count))
    step = 0.6 * reject(pull / np.maximum(np.bincount(ends, minlength=count), 1)[:, None], normals)
    step[draft.pinned], step[draft.lines] = 0, 0
    while True:
        now, after = shapes((draft.points + step)[triangles])
        spoilt = (dot(was, now) < _MOST_TILT) | (after < np.minimum(0.8 * before, 0.4))
        if not step[triangles[spoilt]].any():
            return replace(draft, points=draft.points + step)
        step[triangles[spoilt]] = 0
