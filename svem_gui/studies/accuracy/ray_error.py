"""The errors of radiation between surfaces, which the next order shares and so cannot show."""

from __future__ import annotations

import numpy as np

from svem_gui.studies.accuracy.estimate import (
    Answer,
    Estimate,
    face_sinks,
    face_stiffnesses,
    vertex_shares,
)

_BLUR = 1.5  # at a rim, averaging takes the irradiation from about this many half blurs inside it


def ray_errors(answer: Answer) -> tuple[Estimate, Estimate] | None:
    """Those that finer faces lower, and those that more rays do.

    A load that is wrong on a patch leaves through the films there, or is conducted to its sides.
    """
    problem, mesh = answer.problem, answer.problem.space.mesh
    if (doubts := problem.doubts(answer.u, answer.time)) is None:
        return None
    shares = vertex_shares(mesh)
    for held in problem.constraints.held:
        shares[held.faces] = 0
    sinks, stiffnesses = face_sinks(answer), face_stiffnesses(answer) + 1e-300
    of_faces = doubts.over_face * shares / stiffnesses
    faces_wide = np.maximum(2 * doubts.over_blur / (doubts.over_face + 1e-300), 1)
    ways_out = sinks + (stiffnesses - sinks) / faces_wide**2 / 2 + 1e-300
    of_blur = _BLUR * doubts.over_blur * shares / ways_out
    beyond_faces = np.maximum(of_blur - _BLUR * of_faces, 0)
    return Estimate(of_faces, of_faces), Estimate(beyond_faces, 0 * of_blur)
