"""The largest error of a heat result anywhere, as `probe` would find it, but on whole arrays."""

import numpy as np

from svem_gui.mesh.cell_shapes import by_size
from svem_gui.mesh.generators.tilings import triangle_lattice
from svem_gui.mesh.triangulate import triangles
from svem_gui.volume.reference import solid_element

_BATCH = 2000


def on_faces(result):
    """Batches of points of the surface, and the temperatures there."""
    mesh = result.mesh
    corners, owners = triangles(mesh)
    # With an even number of pieces that 3 divides, the middles of edges and faces are among them.
    steps = triangle_lattice(12 if len(corners) < _BATCH else 6)[0]
    # They lie closer together at the edges, where layers and singularities are. But they stay just
    # inside, because above order 1 the polynomials of two faces differ on their common edge.
    weights = steps**1.5 + 1e-7
    weights /= weights.sum(axis=1, keepdims=True)
    for start in range(0, len(corners), _BATCH):
        batch = slice(start, start + _BATCH)
        points = (weights @ mesh.points[corners[batch]]).reshape(-1, 3)
        if result.order == 1:
            yield points, (result.values[corners[batch]] @ weights.T).ravel()
        else:
            found = result._probed(np.repeat(owners[batch], len(weights)), points)
            yield found["points"], found["temperature"]


def in_cells(result):
    """The same inside solids: at the corners, between any two of them, and at random."""
    inside = result.inside
    for _, nodes in by_size(inside.cells):
        shape = solid_element(nodes.shape[1])
        own, count = np.eye(len(shape.corners)), len(shape.corners)
        pairs = [share * own[:, None] + (1 - share) * own for share in (0.1, 0.25, 0.5)]
        scattered = np.random.default_rng(0).dirichlet(np.full(count, 0.7), 30)
        places = np.vstack([np.reshape(pairs, (-1, count)), scattered]) @ shape.corners
        weights = shape.values(np.unique(places, axis=0))
        for start in range(0, len(nodes), _BATCH):
            batch = nodes[start : start + _BATCH]
            values = inside.point_data["temperature"][batch] @ weights.T
            yield (weights @ inside.points[batch]).reshape(-1, 3), values.ravel()


def samples(result):
    """Of a model that is all walls, or all solids."""
    return on_faces(result) if result.inside is None else in_cells(result)


def largest_error(result, exact):
    """`exact` takes arrays of x, y and z."""
    return float(np.max([abs(found - exact(*points.T)).max() for points, found in samples(result)]))
