"""Which colour each part has. It keeps that colour, and differs from the parts beside it."""

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import face_centres
from svem_gui.mesh.polymesh import PolyMesh

PALETTE_SIZE = 8
_MOST_SAMPLES, _NEAREST = 50_000, 3


def part_colours(mesh: PolyMesh | None, earlier: dict[str, int]) -> dict[str, int]:
    """A place in the palette for each part's name. One changes only to differ from a neighbour."""
    names = [] if mesh is None else [part.name for part in mesh.parts]
    colours = np.array([earlier.get(name, -1) for name in names], int)
    if mesh is None:
        return {}
    kept = colours[colours >= 0]
    if len(names) <= PALETTE_SIZE and len(set(kept)) == len(kept):
        colours[colours < 0] = np.setdiff1d(np.arange(PALETTE_SIZE), kept)[: (colours < 0).sum()]
        return dict(zip(names, colours.tolist(), strict=True))
    neighbours = _neighbours(mesh)
    for part in np.argsort([-len(near) for near in neighbours], kind="stable"):
        beside = np.bincount(colours[neighbours[part]] + 1, minlength=PALETTE_SIZE + 1)[1:]
        if colours[part] < 0 or beside[colours[part]] > beside.min():
            overall = np.bincount(colours + 1, minlength=PALETTE_SIZE + 1)[1:]
            colours[part] = np.lexsort((overall, beside))[0]
    return dict(zip(names, colours.tolist(), strict=True))


def _neighbours(mesh: PolyMesh) -> list[list[int]]:
    """For each part, those that share a vertex with it, or lie against its open edges."""
    count, corner_parts = len(mesh.parts), mesh.part_ids[mesh.faces.corner_face]
    other = mesh.part_ids[topology.vertex_faces(mesh)][mesh.faces.corners]
    pairs = [np.column_stack([corner_parts, other])[corner_parts != other]]
    rim = topology.boundary_corners(mesh)
    rim = rim[:: 1 + len(rim) // _MOST_SAMPLES]
    if len(rim):
        middles = mesh.points[topology.corner_edges(mesh, rim)].mean(axis=1)
        every = 1 + mesh.n_faces // _MOST_SAMPLES
        places = np.concatenate([middles, face_centres(mesh)[::every]])
        owners = np.concatenate([corner_parts[rim], mesh.part_ids[::every]])
        nearest = scipy.spatial.KDTree(places).query(middles, _NEAREST)[1]
        pairs.append(np.column_stack([corner_parts[rim].repeat(_NEAREST), owners[nearest.ravel()]]))
    links = np.concatenate(pairs)
    links = links[links[:, 0] != links[:, 1]]
    graph = scipy.sparse.csr_array((np.ones(len(links), bool), tuple(links.T)), (count, count))
    return list((graph + graph.T).tolil().rows)
