"""Which faces to refine for a smaller error, and refining them within a limit."""

from __future__ import annotations

import numpy as np

from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.refine import refine
from svem_gui.studies.accuracy.assessment import Assessment
from svem_gui.studies.accuracy.estimate import face_maxima, face_stiffnesses, maxima_by

# Shares of the error that is allowed: what one face may make, and what all others may add to it.
_OWN, _FROM_ELSEWHERE = 0.6, 0.4
# The least and the most of the error's energy that the faces marked for it hold.
_BULK = 0.5, 0.9
# Smaller faces than this, beside the coordinates, lose their shape to rounding.
_SMALLEST = 1e-9
_NEARLY_ALL = 0.6  # of the faces; then the rest are refined too, which keeps the mesh even
_MUCH_MARKED = 0.1  # of a part's area
_FEW_CORNERS, _MOST_EXTRA_HALVINGS = 40, 5


def priorities(assessment: Assessment, allowed: float, refinable: np.ndarray) -> np.ndarray:
    """Positive for the faces to refine, and highest for the worst. `allowed` is a relative error.

    Those are the faces whose own error is too large. For the flows, and for errors that come from
    elsewhere, they are also those that hold most of the error's energy (Dörfler's rule).
    """
    mesh, estimate = assessment.mesh, assessment.of_mesh
    refinable = refinable & ~assessment.zones.fine_enough(mesh)
    refinable &= np.sqrt(face_areas(mesh)) > _SMALLEST * np.abs(mesh.points).max()
    local = estimate.local / (allowed * assessment.rise)
    energies = face_stiffnesses(assessment.answer) * local**2
    marked = local > _OWN
    remote = (estimate.errors - estimate.local).max(initial=0, where=assessment.counts)
    shares = assessment.flow_shares(estimate).values()
    excess = max([remote / assessment.rise / _FROM_ELSEWHERE, *shares]) / allowed
    # If nearly all the energy is where nothing may be refined, refining the rest would not help.
    if excess > 1 and energies[refinable].sum() > 0.02 * energies.sum():
        energies, order = energies * refinable, assessment.answer.problem.space.order
        bulk = np.clip((1 - 0.7 / excess) / (1 - 0.25**order), *_BULK)
        worst = np.argsort(-energies, kind="stable")
        marked[worst[: np.searchsorted(np.cumsum(energies[worst]), bulk * energies.sum()) + 1]] = (
            True
        )
    return marked * refinable * np.maximum(local, 1e-12)


def widened(mesh: PolyMesh, priority: np.ndarray) -> np.ndarray:
    """With a ring of faces around those marked. A solid's cells follow only such a broad change."""
    at_vertices = maxima_by(mesh.faces.corners, priority[mesh.faces.corner_face], mesh.n_points)
    priority = np.maximum(priority, 1e-3 * face_maxima(mesh, at_vertices))
    return np.maximum(priority, 1e-18) if (priority > 0).mean() > _NEARLY_ALL else priority


def spread_over_parts(mesh: PolyMesh, priority: np.ndarray) -> np.ndarray:
    """With the large faces of each much-marked part marked too, to keep its faces of one size.

    The irradiation has errors where that size changes.
    """
    areas = face_areas(mesh)
    marked, whole = (np.bincount(mesh.part_ids, own) for own in (areas * (priority > 0), areas))
    is_coarse = areas > maxima_by(mesh.part_ids, areas, len(whole))[mesh.part_ids] / 3
    return np.maximum(
        priority, 1e-18 * ((marked > _MUCH_MARKED * whole)[mesh.part_ids] & is_coarse)
    )


def refined(mesh: PolyMesh, priority: np.ndarray, max_points: int, twice: np.ndarray) -> PolyMesh:
    """With the faces that have a `priority` halved, some `twice`, as far as the limit allows."""
    worst, count = np.argsort(-priority, kind="stable"), int((priority > 0).sum())
    name, room = unused_name("twice", mesh.face_data), max_points - mesh.n_points
    tagged = mesh.replace(face_data={**mesh.face_data, name: twice})
    while count > 0 and room > 0:
        if (finer := refine(tagged, worst[:count])).n_points <= max_points:
            finest = refine(finer, finer.face_data[name])
            found = finest if finest.n_points <= max_points else finer
            return found.replace(face_data={n: found.face_data[n] for n in mesh.face_data})
        count = min(count - 1, count * room // (finer.n_points - mesh.n_points))
    return mesh


def singular_corners(mesh: PolyMesh, priority: np.ndarray) -> np.ndarray:
    """For each vertex, how many further halvings the faces at it need.

    At a corner the error falls slowly, and sits in the few faces that touch it. Halving just those
    several times over costs less than a solve for each time.
    """
    corners, owners = mesh.faces.corners, mesh.faces.corner_face
    around = np.bincount(corners, priority[owners], mesh.n_points)
    means = around / np.maximum(np.bincount(corners, minlength=mesh.n_points), 1)
    best_near = maxima_by(corners, face_maxima(mesh, means)[owners], mesh.n_points)
    needed = np.log2(np.maximum(means * (means >= best_near) / _OWN, 1)).astype(int)
    return np.minimum(needed, _MOST_EXTRA_HALVINGS) * (np.count_nonzero(needed) <= _FEW_CORNERS)
