"""The error of a solution, from how its highest derivative differs between neighbouring elements.

This is Zienkiewicz and Zhu's recovery, of the gradient at order 1 and of the Hessian above it. It
needs no solve. It cannot tell the sign of any error, and so where errors cancel.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from svem_gui.mesh import topology
from svem_gui.mesh.cell_shapes import by_size
from svem_gui.mesh.faces import Faces, offsets_of, ranges
from svem_gui.mesh.geometry import dot, face_areas
from svem_gui.parallel import map_blocks
from svem_gui.studies.accuracy.chords import chord_errors
from svem_gui.studies.accuracy.estimate import (
    STAGE,
    Answer,
    Estimate,
    cell_conductivities,
    face_sinks,
    flows_from_energy,
    largest_on_faces,
    maxima_by,
    wall_conductances,
)
from svem_gui.vem.linear_elements import face_gradients
from svem_gui.volume.filled_space import FilledSpace

# By order, for the misfit of the gradient and then of the Hessian at an element's corner: the
# largest error over it, and the mean square of the gradient's error over its square. They are those
# of one dimension, but for the gradient at order 2, which is there to show singular corners.
_HEIGHTS = {1: (1 / 2,), 2: (1 / 5, 1 / 15)}
_ENERGIES = {1: (1 / 3,), 2: (1 / 12, 1 / 45)}
_SAFETY = {1: 1.15, 2: 1.5}
# A flow errs by no less than this many times u's relative error, whatever the energy says.
_LEAST_OF_FLOWS = {1: 0.5, 2: 0.2}
# A misfit that is large beside the range of u means a layer inside an element, and understates it.
_LAYER = 13
_WILD = 8  # a Hessian that bends a cell so many times more than its nodes show
_SLIVER = 0.1  # a cell's shape quality (volume over radius cubed), as a share of its neighbours'
# Elements share a derivative unless they are folded by more than 25°, or conduct differently.
_FOLD, _CONTRAST = np.cos(np.radians(25)), 1.2


@dataclass(frozen=True, eq=False)
class _Elements:
    """Faces or cells. A row of `derivatives` has the gradient, and above order 1 the Hessian.

    Then the gradient is that of the element's quadratic at the origin.
    """

    points: np.ndarray
    corners: Faces
    gradients: np.ndarray
    derivatives: np.ndarray
    sizes: np.ndarray  # areas or volumes
    conductances: np.ndarray  # zero for those that do not count
    weights: np.ndarray  # their sizes, or zero. In a mean, that mutes the wild slopes of slivers.
    normals: np.ndarray | None = None
    bends: np.ndarray | None = None  # of quadratic cells; no error is credible beyond them
    reliability: np.ndarray | float = 1.0  # below 1 for slivers, whose Hessians are unreliable


class _Misfits(NamedTuple):
    heights: np.ndarray
    energies: np.ndarray


def recovered(answer: Answer, span: float, rise: float) -> Estimate:
    """`span` is the range of u since the start, and `rise` the difference that drives flows."""
    space, mesh, span = answer.problem.space, answer.problem.space.mesh, max(span, 1e-300)
    local, energy, whole = np.zeros(mesh.n_faces), 0.0, 1e-300
    for elements, faces, kinked in _walls_and_solids(answer):
        heights, energies = _misfits(elements, kinked)
        heights = heights * (1 + _LAYER * heights / span)
        if elements.bends is not None:
            # A cell may have no neighbour to tell by. Each order gains about as much as the last.
            heights = np.maximum(heights, elements.bends * np.minimum(elements.bends / span, 1))
        local = np.maximum(
            local, heights if faces is None else maxima_by(faces, heights, len(local))
        )
        energy += energies.sum()
        whole += (elements.conductances * elements.sizes) @ dot(
            elements.gradients, elements.gradients
        )
    local = np.minimum(local, span)
    # Elements that are too stiff shift u everywhere, by about the error's share of the energy.
    now = float(np.ptp(answer.problem.layout.extremes(answer.u)))
    shift = min(now, _conducted_range(answer)) * min(energy / whole, 1)
    energy += face_sinks(answer) @ local**2
    safety, least = (table[min(space.order, 2)] for table in (_SAFETY, _LEAST_OF_FLOWS))
    largest = max(local.max(), 1e-300)
    chords = chord_errors(answer, now, rise)
    errors = safety * local * np.hypot(1, shift / largest) + chords.shift
    flows = flows_from_energy(answer, 2 * safety * energy, now, least * errors.max() / rise)
    if chords.share:
        totals = answer.problem.totals()
        for name, flow in answer.flows().items():
            flows[name] += chords.share * abs(flow) * (name not in totals)
    return Estimate(errors, safety * local, flows)


def _conducted_range(answer: Answer) -> float:
    """The sum of the ranges of u in the pieces, without the jumps across contacts and films."""
    problem, u = answer.problem, answer.u
    pieces = topology.face_pieces(problem.space.mesh)
    if (count := pieces.max() + 1) == 1:
        return np.inf
    above, below = (
        maxima_by(pieces, largest_on_faces(problem, own), count)
        for own in (u - u.min(), u.max() - u)
    )
    return float(np.maximum(above + below - np.ptp(u), 0).sum())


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
        gradients, derivatives = np.zeros((mesh.n_faces, 3)), np.zeros((mesh.n_faces, 12))
        for block in space.elements().blocks:
            own = block.elements
            slopes = own.on_surface(own.slopes(dofs[block.dofs]))
            flat = own.flat @ own.chart.axes + own.chart.centre[:, None]
            gradients[block.face_ids], derivatives[block.face_ids] = _linear_fit(flat, slopes)
    weights = (conductances > 0) * areas
    normals = mesh.vector_areas / (areas[:, None] + 1e-300)
    given = gradients, derivatives, areas, conductances, weights, normals
    return _Elements(mesh.points, mesh.faces, *given)


def _cells(answer: Answer, space: FilledSpace) -> _Elements:
    inside, cells = space.inside, space.inside.cells
    gradients, hessians = np.empty((len(cells), 3)), np.empty((len(cells), 12))
    for members, points, slopes in inside.gauss_gradients(answer.dofs):
        if space.order == 1:
            gradients[members] = slopes.mean(axis=1)
        else:
            gradients[members], hessians[members] = _linear_fit(points, slopes)
    is_corner = cells.corners >= 0
    corners = Faces.from_sizes(cells.corners[is_corner], is_corner.sum(axis=1))
    volumes, conductivities = inside.volumes, cell_conductivities(answer)
    if space.order == 1:
        return _Elements(
            cells.points, corners, gradients, gradients, volumes, conductivities, volumes
        )
    # A curved face can fold a thin cell. Its Hessian is then far more than its nodes show.
    bends, weights, quality = _bends(space, answer.dofs), volumes.copy(), volumes.copy()
    for members, own in by_size(cells.corners):
        spokes = cells.points[own] - cells.points[own].mean(axis=1, keepdims=True)
        claimed = np.abs(dot(spokes @ hessians[members, 3:].reshape(-1, 3, 3), spokes)).max(axis=1)
        weights[members] *= np.minimum(_WILD * bends[members] / (claimed + 1e-300), 1) ** 2
        quality[members] /= dot(spokes, spokes).max(axis=1) ** 1.5
    owners, vertices = corners.corner_face, corners.corners
    at_vertices = np.bincount(vertices, quality[owners]) / np.maximum(np.bincount(vertices), 1)
    around = np.minimum.reduceat(at_vertices[vertices], corners.offsets[:-1])
    reliability = np.minimum(quality / (_SLIVER * around), 1) ** 2
    given = volumes, conductivities, weights + 1e-12 * volumes, None, bends, reliability
    return _Elements(cells.points, corners, gradients, hessians, *given)


def _bends(space: FilledSpace, dofs: np.ndarray) -> np.ndarray:
    """For each quadratic cell, how far u at the middle of an edge is from the mean of its ends."""
    nodes = space.inside.nodes
    values, count = nodes.spread @ dofs, len(nodes.points) - len(nodes.edges)
    surplus = np.abs(values[count:] - values[nodes.edges].mean(axis=1))
    return np.pad(surplus, (count, 1))[nodes.of_cells].max(axis=1)


def _linear_fit(points: np.ndarray, gradients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (m, q, 3) samples of a gradient, its mean and its fitted row of `derivatives`."""
    spokes, means = points - points.mean(axis=1, keepdims=True), gradients.mean(axis=1)
    spread = spokes.mT @ spokes
    # A face has no extent along its normal.
    spread += 1e-12 * np.einsum("mii->m", spread)[:, None, None] * np.eye(3)
    hessians = np.linalg.solve(spread, spokes.mT @ (gradients - means[:, None]))
    at_origin = means - (points.mean(axis=1, keepdims=True) @ hessians)[:, 0]
    return means, np.hstack([at_origin, hessians.reshape(-1, 9)])


def _misfits(elements: _Elements, kinked: np.ndarray) -> _Misfits:
    corners, (means, rows) = elements.corners, _means_at_corners(elements)
    counts = np.ones(len(elements.points))
    counts[kinked] = 0
    heights, squares = np.zeros((2, len(corners)))
    coordinates, means = np.ascontiguousarray(elements.points.T), np.ascontiguousarray(means.T)

    def fill(block: tuple[np.ndarray, np.ndarray]) -> None:
        """Arrays are (components, corners, elements)."""
        members, vertices = block[0], block[1].T
        places = coordinates.take(vertices, axis=1)
        spokes = places - places.mean(axis=1, keepdims=True)
        own = rows[corners.offsets[members] + np.arange(len(vertices))[:, None]]
        misfit = means.take(own, axis=1) - elements.derivatives[members].T[:, None]
        misfit *= counts[vertices]
        slopes = [misfit[:3]]
        if len(misfit) > 3:
            hessian = misfit[3:].reshape(3, *spokes.shape)
            slopes = [np.einsum("abnm,anm->bnm", hessian, step) for step in (places, spokes)]
            slopes[0] += misfit[:3]
        for slope, height, energy in zip(
            slopes, _HEIGHTS[len(slopes)], _ENERGIES[len(slopes)], strict=True
        ):
            square = np.einsum("anm,anm->m", slope, slope)
            if elements.normals is not None:
                square -= (np.einsum("anm,ma->nm", slope, elements.normals[members]) ** 2).sum(
                    axis=0
                )
            own = height * np.abs(np.einsum("anm,anm->nm", slope, spokes)).max(axis=0)
            heights[members] = np.maximum(heights[members], own)
            squares[members] += energy * np.maximum(square, 0) / len(vertices)

    map_blocks(fill, corners.blocks(), STAGE)
    energies = elements.conductances * elements.sizes * squares
    heights *= elements.conductances > 0
    if elements.bends is None:
        return _Misfits(heights, energies)
    credible = np.minimum(elements.bends / (heights + 1e-300), elements.reliability)
    return _Misfits(credible * heights, credible**2 * energies)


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
