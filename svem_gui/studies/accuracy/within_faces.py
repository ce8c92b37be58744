"""The errors of places and materials that change within faces, which the next order misses too."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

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
_KINK = 0.3  # of the change of u over a face, where the material changes within it
_SAMPLING = 1.3
_NOTHING, _NEARLY_WHOLE = 1e-9, 0.8  # shares of a face


def errors_within_faces(answer: Answer, span: float, is_enriched: bool) -> Estimate:
    """`span` is the range of u. An estimate that `is_enriched` has seen some of a small peak."""
    problem, mesh = answer.problem, answer.problem.space.mesh
    doubts = problem.diffusion.doubtful_energy(answer.dofs)
    errors, energy = np.zeros(mesh.n_faces), _KINK * doubts.sum()
    if energy:
        errors = _KINK * np.sqrt(doubts / np.maximum(wall_conductances(answer), 1e-300))
    spread = _SPREAD / problem.space.order**2 if is_enriched else _SPREAD
    for areas, flows in _small_inflows(answer):
        errors += _missed_peaks(answer, areas, flows, spread)
    for held in problem.constraints.held:
        if (misplaced := _misplaced(problem.space.mesh, held.place)).any():
            # The border of the place is off by that share of a face, across which u changes so.
            changes = _changes_around(problem.space.mesh, answer.u)
            errors += misplaced * changes
            energy += face_stiffnesses(answer) @ (misplaced * changes**2) / 4
    return Estimate(errors, errors, flows_from_energy(answer, energy, span) if energy else {})


def missed_extremes(answer: Answer) -> Estimate:
    """Above order 1, how far u passes the extremes that each part shows at its vertices."""
    space, dofs = answer.problem.space, answer.dofs
    mesh, missed = space.mesh, np.zeros(space.mesh.n_faces)
    for sign in (1, -1) if space.order > 1 else ():
        shown = np.full(len(mesh.parts), -np.inf)
        np.maximum.at(shown, mesh.part_ids, face_maxima(mesh, sign * dofs))
        faces = space.sites.faces()
        np.maximum.at(missed, faces, sign * space.site_values(dofs) - shown[mesh.part_ids[faces]])
        if isinstance(space, FilledSpace):
            inside = space.inside
            beyond = sign * inside.site_values(dofs) - (sign * inside.nodes.spread @ dofs).max()
            np.maximum.at(missed, inside.at_sites(inside.cells.faces_beside), beyond)
    # The Gauss points may lie beside the extreme too.
    return Estimate(_SAMPLING * missed, _SAMPLING * missed)


def _small_inflows(answer: Answer) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each load and contact that cuts faces: its area on each face, and its flow there."""
    problem, flows = answer.problem, cache(answer.flows)
    for place in (place for place in problem.placed if place.shares is not None):
        if ((shares := place.shares_at(answer.time)) % 1).any():
            areas = shares * face_areas(problem.space.mesh)
            yield areas, abs(flows().get(place.name, 0.0)) * areas / areas.sum()
    yield from problem.contact_patches(answer.u)


def _missed_peaks(
    answer: Answer, loaded: np.ndarray, flows: np.ndarray, spread: float
) -> np.ndarray:
    """By the spreading resistance from the `loaded` areas out to those that the mesh resolves."""
    space, is_touched = answer.problem.space, loaded > 0
    mesh, areas = space.mesh, face_areas(space.mesh)

    def around(values: np.ndarray) -> np.ndarray:
        return np.bincount(mesh.faces.corners, values[mesh.faces.corner_face], mesh.n_points)

    # Near a face that is loaded whole lies only the rim of a place that the mesh does resolve.
    is_small = around(face_maxima(mesh, around(loaded >= _NEARLY_WHOLE * areas))) == 0
    loaded, whole = around(loaded), around(areas)
    resolved = spread * whole
    at = np.flatnonzero(is_small & (loaded > 0) & (loaded < resolved))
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
    peaks[at] = np.abs(around(flows)[at]) * resistance / (1 + sink * resistance)
    return face_maxima(mesh, peaks) * is_touched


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
