"""The error of a solution, from how its highest derivative differs between neighbouring elements.

This is Zienkiewicz and Zhu's recovery, of the gradient at order 1 and of the Hessian above it. It
needs no solve. It sees neither chord errors nor the sign of any error.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.faces import Faces, offsets_of, ranges
from svem_gui.mesh.geometry import dot, face_areas
from svem_gui.parallel import map_blocks
from svem_gui.studies.accuracy.estimate import (
    STAGE,
    Answer,
    Estimate,
    cell_conductivities,
    face_sinks,
    flows_from_energy,
    maxima_by,
    wall_conductances,
)
from svem_gui.vem.linear_elements import face_gradients
from svem_gui.volume.filled_space import FilledSpace

# By order, from one dimension: the largest error over the misfit at an element's corner, and the
# mean square of the gradient's error over that of the misfit's gradient.
_HEIGHT, _ENERGY = {1: 1 / 2, 2: 1 / 15}, {1: 1 / 3, 2: 1 / 45}
_SAFETY = {1: 1.15, 2: 2.8}  # at order 2 it is the corners that are understated
# A flow errs by no less than this many times u's relative error, even if the energy says so.
_LEAST_OF_FLOWS = 0.5
# A misfit that is large beside the range of u means a layer inside an element, and understates it.
_LAYER = 16
# Elements share a derivative unless they are folded by more than 25°, or conduct differently.
_FOLD, _CONTRAST = np.cos(np.radians(25)), 1.2


@dataclass(frozen=True, eq=False)
class _Elements:
    """Faces or cells. `derivatives` has a gradient or a flattened Hessian for each."""

    points: np.ndarray
    corners: Faces
    gradients: np.ndarray
    derivatives: np.ndarray
    sizes: np.ndarray  # areas or volumes
    conductances: np.ndarray  # zero for those that do not count
    weights: np.ndarray  # their sizes, or zero. In a mean, that mutes the wild slopes of slivers.
    normals: np.ndarray | None = None


class _Misfits(NamedTuple):
    heights: np.ndarray
    energies: np.ndarray


def recovered(answer: Answer, span: float, rise: float) -> Estimate:
    """`span` is the range of u, and `rise` the difference in it that drives the flows."""
    space, mesh = answer.problem.space, answer.problem.space.mesh
    local, energy, whole = np.zeros(mesh.n_faces), 0.0, 1e-300
    for elements, faces, kinked in _walls_and_solids(answer):
        heights, energies = _misfits(elements, kinked)
        local = np.maximum(
            local, heights if faces is None else maxima_by(faces, heights, len(local))
        )
        energy += energies.sum()
        whole += (elements.conductances * elements.sizes) @ dot(
            elements.gradients, elements.gradients
        )
    span = max(span, 1e-300)
    local = np.minimum(local * (1 + _LAYER * local / span), span)
    # Elements that are too stiff shift u everywhere, by about the error's share of the energy.
    shift = span * min(energy / whole, 1) if space.order == 1 else 0.0
    energy += face_sinks(answer) @ local**2
    safety = _SAFETY[min(space.order, 2)]
    errors = safety * local * (1 + shift / max(local.max(), 1e-300))
    flows = flows_from_energy(
        answer, 2 * safety * energy, span, _LEAST_OF_FLOWS * errors.max() / rise
    )
    return Estimate(errors, safety * local, flows)


def _walls_and_solids(answer: Answer) -> Iterator[tuple[_Elements, np.ndarray | None, np.ndarray]]:
    """With the face beside each element, and the vertices at which the true u has a kink."""
    space = answer.problem.space
    if not isinstance(space, FilledSpace) or space.walls.any():
        yield _faces(answer), None, _on_inner_lines(answer)
    if isinstance(space, FilledSpace):
        yield _cells(answer, space), space.inside.cells.faces_beside, np.empty(0, int)


def _on_inner_lines(answer: Answer) -> np.ndarray:
    mesh = answer.problem.space.mesh
    lines = [place.edges for place in answer.problem.placed if place.edges is not None]
    pairs = np.concatenate([np.empty((0, 2), int), *lines])
    return pairs[topology.valences(mesh, pairs) > 1].ravel() if len(pairs) else pairs.ravel()


def _faces(answer: Answer) -> _Elements:
    space, dofs = answer.problem.space, answer.dofs
    mesh, conductances, areas = space.mesh, wall_conductances(answer), face_areas(space.mesh)
    for held in answer.problem.constraints.held:
        conductances[held.faces] = 0
    if space.order == 1:
        gradients = derivatives = face_gradients(mesh, dofs)
    else:
        dofs = space.completed(dofs) if isinstance(space, FilledSpace) else dofs
        gradients, derivatives = np.zeros((mesh.n_faces, 3)), np.zeros((mesh.n_faces, 9))
        for block in space.elements().blocks:
            own = block.elements
            slopes = own.on_surface(own.slopes(dofs[block.dofs]))
            flat = own.flat @ own.chart.axes
            gradients[block.face_ids], derivatives[block.face_ids] = _linear_fit(flat, slopes)
    weights = (conductances > 0) * areas
    normals = mesh.vector_areas / (areas[:, None] + 1e-300)
    given = gradients, derivatives, areas, conductances, weights, normals
    return _Elements(mesh.points, mesh.faces, *given)


def _cells(answer: Answer, space: FilledSpace) -> _Elements:
    inside, cells = space.inside, space.inside.cells
    gradients, hessians = np.empty((len(cells), 3)), np.empty((len(cells), 9))
    for members, points, slopes in inside.gauss_gradients(answer.dofs):
        if space.order == 1:
            gradients[members] = slopes.mean(axis=1)
        else:
            gradients[members], hessians[members] = _linear_fit(points, slopes)
    is_corner = cells.corners >= 0
    corners = Faces.from_sizes(cells.corners[is_corner], is_corner.sum(axis=1))
    given = inside.volumes, cell_conductivities(answer), inside.volumes
    derivatives = gradients if space.order == 1 else hessians
    return _Elements(cells.points, corners, gradients, derivatives, *given)


def _linear_fit(points: np.ndarray, gradients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (m, q, 3) samples of a gradient, its mean and its derivative, by least squares."""
    spokes, means = points - points.mean(axis=1, keepdims=True), gradients.mean(axis=1)
    spread = spokes.mT @ spokes
    # A face has no extent along its normal.
    spread += 1e-12 * np.einsum("mii->m", spread)[:, None, None] * np.eye(3)
    return means, np.linalg.solve(spread, spokes.mT @ (gradients - means[:, None])).reshape(-1, 9)


def _misfits(elements: _Elements, kinked: np.ndarray) -> _Misfits:
    corners, order = elements.corners, 1 if elements.derivatives.shape[1] == 3 else 2
    means, rows = _means_at_corners(elements)
    counts = np.ones(len(elements.points))
    counts[kinked] = 0
    heights, squares = np.zeros((2, len(corners)))
    coordinates, means = np.ascontiguousarray(elements.points.T), np.ascontiguousarray(means.T)

    def fill(block: tuple[np.ndarray, np.ndarray]) -> None:
        members, vertices = block[0], block[1].T
        spokes = coordinates.take(vertices, axis=1)  # (3, corners, elements)
        spokes -= spokes.mean(axis=1, keepdims=True)
        own = rows[corners.offsets[members] + np.arange(len(vertices))[:, None]]
        misfit = (means.take(own, axis=1) - elements.derivatives[members].T[:, None]) * counts[
            vertices
        ]
        if order == 2:
            misfit = np.einsum("abnm,anm->bnm", misfit.reshape(3, *spokes.shape), spokes)
        if elements.normals is not None:
            normals = elements.normals[members].T[:, None]
            misfit -= normals * (misfit * normals).sum(axis=0)
        heights[members] = np.abs(np.einsum("anm,anm->nm", misfit, spokes)).max(axis=0)
        squares[members] = np.einsum("anm,anm->m", misfit, misfit) / len(vertices)

    map_blocks(fill, corners.blocks(), STAGE)
    energies = _ENERGY[order] * elements.conductances * elements.sizes * squares
    return _Misfits(_HEIGHT[order] * heights * (elements.conductances > 0), energies)


def _means_at_corners(elements: _Elements) -> tuple[np.ndarray, np.ndarray]:
    """Means of the derivative among like elements around the vertices, and each corner's row."""
    corners, count, weights = elements.corners, len(elements.points), elements.weights
    pattern = weights[corners.corner_face], corners.corners, corners.offsets
    around = scipy.sparse.csr_array(pattern, (len(corners), count)).T
    means = (around @ elements.derivatives) / (around @ np.ones(len(corners)) + 1e-300)[:, None]
    rows, owners = corners.corners, corners.corner_face
    if _are_all_alike(elements):
        return means, rows
    counted, sample = np.flatnonzero(weights[owners]), np.zeros(count, int)
    sample[rows[counted]] = owners[counted]
    is_mixed = np.zeros(count, bool)
    is_mixed[rows[counted][~_are_alike(elements, owners[counted], sample[rows[counted]])]] = True
    # At a fold or a change of material, each corner has a mean of its own.
    mixed = counted[is_mixed[rows[counted]]]
    mixed = mixed[np.argsort(rows[mixed], kind="stable")]
    sizes = np.bincount(rows[mixed], minlength=count)
    first = np.arange(len(mixed)).repeat(sizes[rows[mixed]])
    second = owners[mixed[ranges(offsets_of(sizes)[rows[mixed]], sizes[rows[mixed]])]]
    shares = weights[second] * _are_alike(elements, owners[mixed[first]], second)
    among = scipy.sparse.csr_array((shares, (first, second)), (len(mixed), len(corners)))
    rows = rows.copy()
    rows[mixed] = count + np.arange(len(mixed))
    return np.vstack([means, among @ elements.derivatives / among.sum(axis=1)[:, None]]), rows


def _are_all_alike(elements: _Elements) -> bool:
    counted = np.flatnonzero(elements.weights)
    return bool(_are_alike(elements, counted, counted[:1]).all())


def _are_alike(elements: _Elements, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    a, b = elements.conductances[first], elements.conductances[second]
    are_alike = (a <= _CONTRAST * b) & (b <= _CONTRAST * a)
    if elements.normals is not None:
        are_alike &= np.abs(dot(elements.normals[first], elements.normals[second])) > _FOLD
    return are_alike
