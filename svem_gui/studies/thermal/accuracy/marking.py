"""Which faces to refine for a smaller error, and refining them within a limit."""

from __future__ import annotations

import numpy as np

from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.refine import refine
from svem_gui.studies.accuracy.assessment import Assessment
from svem_gui.studies.accuracy.estimate import face_maxima, face_stiffnesses

# Shares of the error that is allowed: what one face may make, and what all others may add to it.
_OWN, _FROM_ELSEWHERE = 0.6, 0.4
# The least and the most of the error's energy that the faces marked for it hold.
_BULK = 0.5, 0.9
# Smaller faces than this, beside the coordinates, lose their shape to rounding.
_SMALLEST = 1e-9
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


def refined(mesh: PolyMesh, priority: np.ndarray, max_points: int) -> PolyMesh:
    """With as many of the faces that have a `priority` halved as the limit allows."""
    worst, count = np.argsort(-priority, kind="stable"), int((priority > 0).sum())
    room = max_points - mesh.n_points
    while count > 0 and room > 0:
        if (finer := refine(mesh, worst[:count])).n_points <= max_points:
            return finer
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
    best_near = np.zeros(mesh.n_points)
    np.maximum.at(best_near, corners, face_maxima(mesh, means)[owners])
    needed = np.log2(np.maximum(means * (means >= best_near) / _OWN, 1)).astype(int)
    return np.minimum(needed, _MOST_EXTRA_HALVINGS) * (np.count_nonzero(needed) <= _FEW_CORNERS)
