"""The errors of radiation between surfaces, which the next order shares and so cannot show."""

from __future__ import annotations

import numpy as np

from svem_gui.studies.accuracy.estimate import (
    Answer,
    Estimate,
    face_sinks,
    face_stiffnesses,
    faces_per_vertex,
)

_BLUR = 1.5  # at a rim, averaging takes the irradiation from about this many half blurs inside it


def ray_errors(answer: Answer) -> tuple[Estimate, Estimate] | None:
    """The error from the size of the patches, and that from the averaging of the rays.

    Each is the misplaced heat over the conductance that carries it away: to the surroundings, or
    along the wall.
    """
    problem, mesh = answer.problem, answer.problem.space.mesh
    if (changes := problem.irradiation_changes(answer.u, answer.time)) is None:
        return None
    shares = faces_per_vertex(mesh)
    for held in problem.constraints.held:
        shares[held.faces] = 0
    sinks, stiffnesses = face_sinks(answer), face_stiffnesses(answer) + 1e-300
    of_faces = changes.over_face * shares / stiffnesses
    blur_in_faces = np.maximum(2 * changes.over_blur / (changes.over_face + 1e-300), 1)
    conductances = sinks + (stiffnesses - sinks) / blur_in_faces**2 / 2 + 1e-300
    of_blur = _BLUR * changes.over_blur * shares / conductances
    beyond_faces = np.maximum(of_blur - _BLUR * of_faces, 0)
    return Estimate(of_faces, of_faces), Estimate(beyond_faces, 0 * of_blur)
