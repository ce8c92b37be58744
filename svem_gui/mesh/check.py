"""What a mesh is like, and what is wrong with it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from svem_gui.mesh import quality, topology
from svem_gui.mesh.cracks import crack_keepers
from svem_gui.mesh.edit import identical_points
from svem_gui.mesh.geometry import mesh_size, norm, zero_area
from svem_gui.mesh.nearby import onto_segments, pairs_within
from svem_gui.mesh.orientation import misoriented
from svem_gui.mesh.polymesh import PolyMesh, per_shape
from svem_gui.mesh.repair import duplicate_faces, repeated_corners
from svem_gui.mesh.slivers import slivers
from svem_gui.progress import report

BADLY_WARPED = 0.15

# kind: (what is counted, what its repair does)
FINDINGS: dict[str, tuple[str, str | None]] = {
    "t_junctions": ("unpasted T-junctions", "Paste"),
    "unwelded_joints": ("joints that need a weld", "Weld"),
    "duplicate_vertices": ("duplicate vertices", "Merge"),
    "cracks": ("vertices parted by a crack", "Merge"),
    "unused_vertices": ("unused vertices", "Remove"),
    "duplicate_faces": ("duplicate faces", "Remove"),
    "repeated_corners": ("repeated corners", "Remove"),
    "zero_area_faces": ("zero-area faces", "Remove"),
    "self_crossing_faces": ("self-crossing faces", "Split"),
    "warped_faces": ("badly warped faces", "Split"),
    "not_star_shaped": ("faces that are not star-shaped", "Split"),
    "slivers": ("faces too thin or coarse to trust", "Remesh"),
    "flipped_faces": ("faces flipped against their neighbours", "Orient"),
    "one_sided": ("faces on a one-sided surface", None),
    "non_manifold_edges": ("non-manifold edges", None),
}


@dataclass(frozen=True, eq=False)
class Finding:
    """`count` things of a `kind`, and the faces and vertices that show where they are."""

    kind: str
    count: int
    faces: np.ndarray
    vertices: np.ndarray

    def __str__(self) -> str:
        return f"{FINDINGS[self.kind][0].capitalize().replace('t-j', 'T-j')}: {self.count:,}"


@dataclass(frozen=True, eq=False)
class MeshReport:
    """`facts` holds counts and measures by name, and `findings` what may want repair."""

    facts: dict[str, Any]
    findings: tuple[Finding, ...]


def check(mesh: PolyMesh) -> MeshReport:
    report("Checking the mesh")
    star = quality.star_shapedness(mesh)
    rim = topology.boundary_edges(mesh)
    loops = topology.connect(mesh.n_points, *rim.T)[1][rim[:, 0]]
    sizes = np.bincount(mesh.faces.sizes)
    report("Checking the mesh", 0.4)
    kinds = {finding.kind for finding in findings(mesh)}
    facts = {
        "vertices": mesh.n_points,
        "faces": mesh.n_faces,
        "face_sizes": {int(size): int(sizes[size]) for size in np.flatnonzero(sizes)},
        "area": mesh.area,
        "h": mesh_size(mesh),
        "components": topology.components(mesh)[0],
        "boundaries": len(np.unique(loops)),
        "boundary_edges": len(rim),
        "euler_characteristic": topology.euler_characteristic(mesh),
        "oriented": not kinds & {"flipped_faces", "one_sided"},
        "star_shapedness": float(star.min()),
        "vertex_spacing": float(quality.vertex_spacing(mesh).min()),
    }
    return MeshReport(facts, findings(mesh))


@per_shape
def findings(mesh: PolyMesh) -> tuple[Finding, ...]:
    nothing = np.empty(0, np.int64)
    owner = mesh.faces.corner_face

    def of_faces(kind: str, mask: np.ndarray) -> Finding:
        return Finding(kind, int(mask.sum()), np.flatnonzero(mask), nothing)

    def of_vertices(kind: str, vertices: np.ndarray) -> Finding:
        faces = np.unique(owner[np.isin(mesh.faces.corners, vertices)])
        return Finding(kind, len(vertices), faces, vertices)

    edges = topology.edges(mesh)
    crowded = (edges.valence > 2) & (edges.vertices[:, 0] != edges.vertices[:, 1])
    repeated = repeated_corners(mesh)
    flipped, one_sided = misoriented(mesh)
    report("Checking the mesh", 0.7)
    crossing = quality.self_crossing(mesh)
    flat = zero_area(mesh) & ~crossing
    distinct, _ = identical_points(mesh.points)
    parted = (mesh.points[crack_keepers(mesh)] != mesh.points).any(axis=1)
    found = [
        of_vertices("t_junctions", t_junctions(mesh)),
        of_vertices("duplicate_vertices", np.delete(np.arange(mesh.n_points), distinct)),
        of_vertices("cracks", np.flatnonzero(parted)),
        of_vertices("unused_vertices", np.flatnonzero(~topology.used_points(mesh))),
        of_faces("duplicate_faces", duplicate_faces(mesh)),
        Finding("repeated_corners", int(repeated.sum()), np.unique(owner[repeated]), nothing),
        of_faces("zero_area_faces", flat),
        of_faces("self_crossing_faces", crossing),
        of_faces("warped_faces", (quality.warp(mesh) > BADLY_WARPED) & ~flat & ~crossing),
        of_faces(
            "not_star_shaped",
            (quality.star_shapedness(mesh) <= 0) & (mesh.faces.sizes > 3) & ~flat & ~crossing,
        ),
        Finding("slivers", len(slivers(mesh)), slivers(mesh), nothing),
        of_faces("flipped_faces", flipped),
        of_faces("one_sided", one_sided),
        Finding(
            "non_manifold_edges",
            int(crowded.sum()),
            np.unique(owner[crowded[edges.of_corner]]),
            np.unique(edges.vertices[crowded]),
        ),
    ]
    return tuple(finding for finding in found if finding.count)


def t_junctions(mesh: PolyMesh) -> np.ndarray:
    """The boundary vertices that lie inside a boundary edge without being part of its face."""
    rim = topology.boundary_edges(mesh)
    faces = topology.corner_faces(mesh, topology.boundary_corners(mesh))
    starts, ends = mesh.points[rim[:, 0]], mesh.points[rim[:, 1]]
    lengths = norm(ends - starts)
    found = [np.empty(0, np.int64)]
    for edge, other in pairs_within((starts + ends) / 2, lengths / 2, starts):
        fraction, gap = onto_segments(starts[other], starts[edge], ends[edge])
        inside = (np.abs(fraction - 0.5) < 0.499) & (gap < 1e-3 * lengths[edge])
        found.append(rim[other[inside & (faces[edge] != faces[other])], 0])
    return np.unique(np.concatenate(found))
