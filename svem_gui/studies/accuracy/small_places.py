"""The errors of places that cut through faces, which no order on the same mesh can show."""

from __future__ import annotations

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.places import Selection
from svem_gui.studies.accuracy.estimate import (
    Answer,
    Estimate,
    cell_conductivities,
    face_maxima,
    face_sinks,
    face_stiffnesses,
    flows_from_energy,
    wall_conductances,
)
from svem_gui.volume.filled_space import FilledSpace

# At order 1, heat that goes into a vertex acts as if on this share of the faces around it.
_SPREAD = 0.2
_NOTHING = 1e-9


def small_place_errors(answer: Answer, span: float) -> Estimate:
    """`span` is the range of u."""
    problem = answer.problem
    errors, energy = np.zeros(problem.space.mesh.n_faces), 0.0
    places = [
        (place, place.shares_at(answer.time))
        for place in problem.placed
        if place.shares is not None
    ]
    cutting = [(place, shares) for place, shares in places if (shares % 1).any()]
    flows = answer.flows() if cutting else {}
    for place, shares in cutting:
        errors += _missed_peaks(answer, shares, abs(flows.get(place.name, 0.0)))
    for held in problem.constraints.held:
        if (misplaced := _misplaced(problem.space.mesh, held.place)).any():
            # The border of the place is off by that share of a face, across which u changes so.
            changes = _changes_around(problem.space.mesh, answer.u)
            errors += misplaced * changes
            energy += face_stiffnesses(answer) @ (misplaced * changes**2) / 4
    return Estimate(errors, errors, flows_from_energy(answer, energy, span) if energy else {})


def _missed_peaks(answer: Answer, shares: np.ndarray, flow: float) -> np.ndarray:
    """By the spreading resistance from the loaded area out to the area that the mesh resolves."""
    space = answer.problem.space
    mesh, areas = space.mesh, face_areas(space.mesh)

    def around(values: np.ndarray) -> np.ndarray:
        return np.bincount(mesh.faces.corners, values[mesh.faces.corner_face], mesh.n_points)

    loaded, whole = around(shares * areas), around(areas)
    resolved = _SPREAD * whole / space.order**2
    at = np.flatnonzero((loaded > 0) & (loaded < resolved))
    loaded, whole, resolved = loaded[at], whole[at], resolved[at]
    conductance, resistance = around(wall_conductances(answer) * areas)[at] / whole, 0.0
    if isinstance(space, FilledSpace):
        beside, volumes = space.inside.cells.faces_beside, space.inside.volumes
        behind, conducting = (
            around(np.bincount(beside, own, mesh.n_faces))[at]
            for own in (volumes, volumes * cell_conductivities(answer))
        )
        # A thin solid spreads heat as a wall does. Half of its cells lie behind each of its sides.
        conductance += 2 * conducting / whole
        conductivity = np.divide(conducting, behind, out=np.full(len(at), np.inf), where=behind > 0)
        resistance = (loaded**-0.5 - resolved**-0.5) / (np.sqrt(np.pi) * conductivity)
    resistance += np.log(resolved / loaded) / (
        4 * np.pi * np.where(conductance > 0, conductance, np.inf)
    )
    sink = around(face_sinks(answer))[at] * loaded / whole
    peaks = np.zeros(mesh.n_points)
    peaks[at] = flow * loaded / (shares @ areas) * resistance / (1 + sink * resistance)
    return face_maxima(mesh, peaks) * (shares > 0)


def _misplaced(mesh: PolyMesh, place: Selection) -> np.ndarray:
    """The share of each face that is held though the place leaves it out, or the other way."""
    found = np.zeros(mesh.n_faces)
    if place.exact_shares is not None and place.motion is None:
        found = np.abs(place.exact_shares - place.shares_at(0.0))
    if place.cut_edges is not None and len(place.cut_edges):
        found[topology.corner_faces(mesh, topology.corners_on(mesh, place.cut_edges))] = 0.5
    return found * (found > _NOTHING)


def _changes_around(mesh: PolyMesh, u: np.ndarray) -> np.ndarray:
    """The largest range of u on a face that touches each face."""
    values, at_vertices = u[: mesh.n_points], np.zeros(mesh.n_points)
    ranges = face_maxima(mesh, values) + face_maxima(mesh, -values)
    np.maximum.at(at_vertices, mesh.faces.corners, ranges[mesh.faces.corner_face])
    return face_maxima(mesh, at_vertices)
