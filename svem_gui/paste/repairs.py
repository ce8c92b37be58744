"""`repair`: mending what `check` finds. It lives here because some repairs are pastes."""

from collections.abc import Callable, Iterable

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.mesh import topology
from svem_gui.mesh.check import Finding, findings
from svem_gui.mesh.cracks import CRACK_TOLERANCE
from svem_gui.mesh.edit import drop_unused_points
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.nearby import onto_segments, pairs_within
from svem_gui.mesh.orientation import orient
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.remeshing.remesh import remesh
from svem_gui.mesh.repair import (
    close_cracks,
    merge_duplicate_points,
    without_faces,
    without_repeated_corners,
)
from svem_gui.mesh.triangulate import split_into_triangles
from svem_gui.paste.checking import unwelded_joints
from svem_gui.paste.leftovers import report_non_manifold
from svem_gui.paste.pasting import paste
from svem_gui.paste.stitching import Options, report_misses, stitch
from svem_gui.paste.welding import weld
from svem_gui.progress import collect_notices


def _removed(mesh: PolyMesh, finding: Finding) -> PolyMesh:
    smaller = without_faces(mesh, np.isin(np.arange(mesh.n_faces), finding.faces))
    present = topology.edges(smaller).find
    return smaller.replace(boundaries={n: e[present(e) >= 0] for n, e in mesh.boundaries.items()})


def _collapsed(mesh: PolyMesh, finding: Finding) -> PolyMesh:
    """Remove faces of no area, and close the cracks that they leave."""
    smaller = _removed(mesh, finding)
    rim = topology.boundary_edges(smaller)
    cracks = rim[~topology.on_boundary(mesh, rim)]
    if len(cracks) == 0:
        return smaller
    with collect_notices():
        return paste(smaller, between=(cracks, cracks), tolerance=CRACK_TOLERANCE).mesh


def _without_repeats(mesh: PolyMesh, finding: Finding) -> PolyMesh:
    tidy = without_repeated_corners(mesh)
    left = np.unique(tidy.faces.corner_face[tidy.faces.corners == topology.edge_ends(tidy)])
    # What is left has fewer than three different corners, and so is no face.
    return _removed(tidy, Finding(finding.kind, len(left), left, finding.vertices))


def _pasted(mesh: PolyMesh, finding: Finding) -> PolyMesh:
    pasted = stitch(mesh, Options())
    report_misses(pasted)
    return pasted.mesh


def _split(mesh: PolyMesh, finding: Finding) -> PolyMesh:
    return split_into_triangles(mesh, finding.faces)[0]


# In an order in which no repair undoes an earlier one.
REPAIRS: dict[str, Callable[[PolyMesh, Finding], PolyMesh]] = {
    "duplicate_vertices": lambda mesh, _: merge_duplicate_points(mesh),
    "cracks": lambda mesh, _: close_cracks(mesh),
    "repeated_corners": _without_repeats,
    "duplicate_faces": _removed,
    "self_crossing_faces": _split,
    "zero_area_faces": _collapsed,
    "warped_faces": _split,
    "not_star_shaped": _split,
    "t_junctions": _pasted,
    "unwelded_joints": lambda mesh, _: weld(mesh).mesh,
    "flipped_faces": lambda mesh, _: orient(mesh),
    "slivers": lambda mesh, _: remesh(mesh),
    "unused_vertices": lambda mesh, _: drop_unused_points(mesh),
}


def repair(mesh: MeshLike, kinds: str | Iterable[str] | None = None) -> PolyMesh:
    """Mend what `check` finds.

    Args:
        mesh: The surface.
        kinds: The `kind` of finding to mend, or several; None for all that can be mended, except
            "slivers", which replaces every face.

    >>> sv.repair(([(0, 0), (1, 0), (0, 1), (9, 9)], [[0, 1, 2]]), "unused_vertices").n_points
    3
    """
    wanted = set(
        REPAIRS.keys() - {"slivers"}
        if kinds is None
        else [kinds]
        if isinstance(kinds, str)
        else kinds
    )
    for kind in wanted - set(REPAIRS):
        raise MeshError(f"there is no repair {kind!r}; choose from {', '.join(REPAIRS)}")
    mesh = as_mesh(mesh)
    for kind in filter(wanted.__contains__, REPAIRS):
        for finding in unwelded_joints(mesh) if kind == "unwelded_joints" else findings(mesh):
            if finding.kind == kind:
                before, mesh = mesh, REPAIRS[kind](mesh, finding)
                if kind in ("duplicate_vertices", "cracks"):
                    report_non_manifold("Merging", mesh, _newly_crowded(before, mesh))
    return mesh


def _newly_crowded(before: PolyMesh, after: PolyMesh) -> np.ndarray:
    """The edges of three or more faces, except for those whose middle was on one before."""
    old, new = (_crowded(mesh) for mesh in (before, after))
    ends = after.points[new]
    if len(old) == 0 or len(new) == 0:
        return new
    old_ends, known = before.points[old], np.zeros(len(new), bool)
    middles, reach = ends.mean(axis=1), norm(np.diff(old_ends, axis=1))[:, 0] / 2
    for i, j in pairs_within(old_ends.mean(axis=1), reach, middles):
        gaps = onto_segments(middles[j], old_ends[i, 0], old_ends[i, 1])[1]
        known[j[gaps <= 2 * CRACK_TOLERANCE * reach[i]]] = True
    return new[~known]


def _crowded(mesh: PolyMesh) -> np.ndarray:
    edges = topology.edges(mesh)
    return edges.vertices[(edges.valence > 2) & (edges.vertices[:, 0] != edges.vertices[:, 1])]
