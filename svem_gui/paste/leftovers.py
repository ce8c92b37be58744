"""What joining left open, or made non-manifold, that nobody is likely to have meant."""

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import norm, place_text
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.join import Joint
from svem_gui.progress import notify


def open_edges(joint: Joint) -> np.ndarray:
    """The boundary of the joined mesh, found without a pass over all its edges."""
    pairs, valence = topology.edges_among(joint.mesh, joint.new_index[joint.sides.vertices])
    return pairs[valence == 1]


def report_pinholes(joint: Joint, rim: np.ndarray) -> None:
    """Tell of holes on the seams that are no larger than a face."""
    mesh, sides = joint.mesh, joint.sides
    loop = np.unique(topology.connect(mesh.n_points, *rim.T)[1][rim[:, 0]], return_inverse=True)[1]
    perimeter = np.bincount(loop, norm(np.diff(mesh.points[rim], axis=1))[:, 0])
    size, largest = np.zeros(mesh.n_points), np.zeros(len(perimeter))
    np.maximum.at(size, joint.new_index[joint.contacts.guest], sides.length[joint.contacts.host])
    np.maximum.at(largest, loop, size[rim].max(axis=1))
    # The end of a narrow tube is small too, but few of its vertices are on a seam.
    on_seams = 3 * np.bincount(loop, size[rim[:, 0]] > 0) >= np.bincount(loop)
    small = (perimeter < 3.5 * largest) & on_seams
    if small.any():
        small &= perimeter**2 < mesh.area
    if small.any():
        place = place_text(mesh.points[rim[loop == small.argmax()]].mean(axis=(0, 1)))
        more = f", and {small.sum() - 1:,} more elsewhere" if small.sum() > 1 else ""
        notify(f"A small hole stays open on a seam at {place}{more}.")


def report_crowding(before: PolyMesh, joint: Joint, meant: np.ndarray) -> None:
    """Tell of edges that now have three or more faces, except along the candidates `meant`."""
    guests = joint.contacts.guest
    pairs, valence = topology.edges_among(joint.mesh, joint.new_index[guests])
    on_purpose = np.isin(pairs, joint.new_index[guests[meant[joint.laid.candidate]]]).all(axis=1)
    pairs = pairs[(valence > 2) & ~on_purpose]
    if len(pairs):
        old, was = topology.edges_among(before, guests)
        pairs = topology.edges_except(pairs, joint.new_index[old[was > 2]])
        report_non_manifold("Pasting", joint.mesh, pairs)


def report_non_manifold(cause: str, mesh: PolyMesh, pairs: np.ndarray) -> None:
    if len(pairs):
        more = f", and at {len(pairs) - 1:,} more edges" if len(pairs) > 1 else ""
        place = place_text(mesh.points[pairs[0]].mean(axis=0))
        notify(f"{cause} made a non-manifold edge: three or more faces meet at {place}{more}.")
