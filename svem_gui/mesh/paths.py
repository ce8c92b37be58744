"""A path along the surface between two of its points."""

import numpy as np
import scipy

from svem_gui.errors import MeshError
from svem_gui.mesh import topology
from svem_gui.mesh.geometry import face_normals, norm, reject, unit
from svem_gui.mesh.locate import Spot, locator
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.triangulate import triangles


def surface_path(mesh: PolyMesh, start: np.ndarray, end: np.ndarray, count: int) -> np.ndarray:
    """Evenly spaced points of the surface, from the one nearest to `start` to that nearest `end`.

    They follow the cut of a plane that stands on the surface, or else the shortest way along edges.
    """
    ends = [locator(mesh).nearest(point) for point in (start, end)]
    first, second = face_normals(mesh)[[spot.face for spot in ends]]
    chord = unit(ends[1].point - ends[0].point)
    paths = [_along_edges(mesh, ends)]
    for up in (first + second, first - second, first):
        if norm(reject(up, chord)) > 1e-6:
            paths.append(_along_cut(mesh, ends, unit(np.cross(chord, up))))
    found = [path for path in paths if path is not None]
    if not found:
        raise MeshError("no path along the surface joins these points: they are on separate pieces")
    distances = [np.append(0, np.cumsum(norm(np.diff(path, axis=0)))) for path in found]
    best = int(np.argmin([distance[-1] for distance in distances]))
    wanted = np.linspace(0, distances[best][-1], count)
    return np.column_stack([np.interp(wanted, distances[best], axis) for axis in found[best].T])


def _along_edges(mesh: PolyMesh, ends: list[Spot]) -> np.ndarray | None:
    links = triangles(mesh)[0][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    return _shortest(mesh.points, links, ends, [spot.vertices for spot in ends])


def _along_cut(mesh: PolyMesh, ends: list[Spot], normal: np.ndarray) -> np.ndarray | None:
    corners, owners = triangles(mesh)
    height = (mesh.points - ends[0].point) @ normal
    edges = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)
    crossed = np.diff(height[edges] > 0)[..., 0]
    keys, nodes = np.unique(topology.edge_keys(*edges[crossed].T), return_inverse=True)
    a, b = topology.key_edges(keys).T
    share = (height[a] / (height[a] - height[b]))[:, None]
    points, links = (1 - share) * mesh.points[a] + share * mesh.points[b], nodes.reshape(-1, 2)
    faces = owners[crossed.any(axis=1)]
    return _shortest(points, links, ends, [links[faces == spot.face].ravel() for spot in ends])


def _shortest(
    points: np.ndarray, links: np.ndarray, ends: list[Spot], beside: list[np.ndarray]
) -> np.ndarray | None:
    """The shortest walk between two spots, each of which is linked to the points `beside` it."""
    start, end = len(points), len(points) + 1
    points = np.vstack([points, ends[0].point, ends[1].point])
    extra = [
        np.column_stack([near, np.full_like(near, start + i)]) for i, near in enumerate(beside)
    ]
    if ends[0].face == ends[1].face:
        extra.append(np.array([(start, end)]))
    pairs = topology.key_edges(np.unique(topology.edge_keys(*np.vstack([links, *extra]).T)))
    lengths = norm(np.diff(points[pairs], axis=1))[:, 0] + 1e-300
    graph = scipy.sparse.csr_array((lengths, tuple(pairs.T)), shape=(len(points),) * 2)
    previous = scipy.sparse.csgraph.dijkstra(graph, False, end, return_predecessors=True)[1]
    if previous[start] < 0:
        return None
    return points[topology.follow(np.where(previous < 0, end, previous), start)]
