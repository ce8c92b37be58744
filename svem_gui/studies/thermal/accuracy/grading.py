"""Refinement whose sizes follow from the data: towards small places, and across thin layers."""

from __future__ import annotations

from functools import partial

import numpy as np
import scipy

from svem_gui.errors import FormulaError
from svem_gui.expressions import SPACE, Formula, parse
from svem_gui.mesh import topology
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.geometry import dot, face_areas, face_centres, face_diameters, norm, unit
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.refine import refine
from svem_gui.mesh.slicing import can_be_sliced, cut_along, sliced
from svem_gui.problem.places import Region, Spot
from svem_gui.studies.accuracy.estimate import Answer, face_maxima, wall_conductances
from svem_gui.studies.thermal.accuracy.carrying import places_of, refinable_faces
from svem_gui.studies.thermal.construction import Shell
from svem_gui.studies.thermal.loading.fixing import place_shares
from svem_gui.studies.thermal.loads import Temperature
from svem_gui.studies.thermal.makeup import makeup_of
from svem_gui.volume.filled_space import FilledSpace

# Around a small place, faces are this share of its width, and grow by this much with the distance.
_OF_WIDTH, _GROWTH = 0.2, 0.6
_MOST_HALVINGS = 24
# A face is sliced if it is so many times deeper than the first strip would be.
_WORTH_SLICING = 4
_MOST_STRIPS = 24
_AT_ENDS, _BENT = 1.5, np.radians(30)  # the size of faces there, in layer widths; a corner
_AS_GOOD_AS_WHOLE = 1e-3  # of a face


def towards_small_places(
    mesh: PolyMesh,
    shell: Shell,
    max_points: int,
) -> PolyMesh:
    """Refined until each `Region` or `Spot` that is smaller than the faces covers a few."""
    metres = METRES[shell.length_unit]
    small = list(
        dict.fromkeys(place for place in places_of(shell.loads) if isinstance(place, Region | Spot))
    )
    for _ in range(_MOST_HALVINGS):
        skin = makeup_of(mesh, shell.thickness).skin
        marks = [_too_large_for(mesh, place_shares(mesh, place, metres, skin)) for place in small]
        marks = [marked & refinable_faces(mesh, shell) for marked in marks]
        small = [place for place, marked in zip(small, marks, strict=True) if marked.any()]
        if not small or (finer := refine(mesh, np.any(marks, axis=0))).n_points > max_points:
            break
        mesh = finer
    return mesh


def _too_large_for(mesh: PolyMesh, shares: np.ndarray) -> np.ndarray:
    touched, areas = shares > 0, face_areas(mesh)
    width, sizes = np.sqrt(shares @ areas), np.sqrt(areas)
    if not (shares % 1).any() or sizes[touched].max() <= _OF_WIDTH * width:
        return np.zeros(mesh.n_faces, bool)
    distances = scipy.spatial.KDTree(face_centres(mesh)[touched]).query(face_centres(mesh))[0]
    return sizes > np.maximum(_OF_WIDTH * width, _GROWTH * distances)


def along_held_borders(mesh: PolyMesh, shell: Shell) -> PolyMesh:
    """With walls cut where a held `Region` ends, as a value is held only on whole faces."""
    name = unused_name("wall", mesh.face_data)
    tagged = mesh.replace(
        face_data={**mesh.face_data, name: ~makeup_of(mesh, shell.thickness).skin}
    )
    for place in (load.place for load in shell.loads if isinstance(load, Temperature)):
        if isinstance(place, Region) and (test := _in_space_alone(place)) is not None:
            shares = place_shares(tagged, place, METRES[shell.length_unit])
            is_cut = (np.abs(shares - 0.5) < 0.5 - _AS_GOOD_AS_WHOLE) & tagged.face_data[name]
            tagged = cut_along(tagged, partial(_passes, test), is_cut)
    if tagged.faces is mesh.faces:
        return mesh
    return tagged.replace(face_data={key: tagged.face_data[key] for key in mesh.face_data})


def _passes(test: Formula, points: np.ndarray) -> np.ndarray:
    return test.at(points) != 0


def _in_space_alone(region: Region) -> Formula | None:
    """Its test, unless that needs the time, the normal or an array."""
    try:
        return parse(region.test, SPACE)
    except FormulaError:
        return None


def across_layers(
    mesh: PolyMesh, answer: Answer, marked: np.ndarray, share: float
) -> PolyMesh | None:
    """With the `marked` faces along loaded lines sliced, where a layer is far thinner than they.

    `mesh` has the faces of the answer's. The strips give about this `share` as their error.
    """
    space, order = answer.problem.space, answer.problem.space.order
    corners = _on_lines(answer)
    corners = corners[marked[mesh.faces.corner_face[corners]]]
    if len(corners) == 0:
        return None
    faces, line = mesh.faces.corner_face[corners], topology.corner_edges(mesh, corners)
    widths, levels = _layer_widths(answer)[faces], _strips(order, share)
    lengths = norm(np.diff(mesh.points[line], axis=1)[:, 0])
    depths = np.minimum(face_areas(mesh)[faces] / lengths, face_diameters(mesh)[faces])
    is_thin = (widths > 0) & (depths > _WORTH_SLICING * levels[0] * widths) & (depths > widths / 2)
    if is_thin.any():
        is_thin[is_thin] = can_be_sliced(mesh, corners[is_thin], levels[0] * widths[is_thin])
    if not is_thin.any():
        return None
    pieces = topology.face_pieces(mesh)
    allowed = np.isin(pieces, pieces[faces[is_thin]]) & _is_free_wall(answer)
    if isinstance(space, FilledSpace) and not allowed.any():
        return None
    # Long strips would not resolve the end of a line, or its corner, until halved many times.
    sizes = np.full(mesh.n_points, np.inf)
    np.minimum.at(sizes, line[is_thin], _AT_ENDS * widths[is_thin, None])
    sizes[~_is_end_or_corner(mesh, answer)] = np.inf
    name = unused_name("allowed", mesh.face_data)
    graded = _towards_vertices(
        mesh.replace(face_data={**mesh.face_data, name: allowed}), sizes, name
    )
    plain = graded.replace(face_data={key: graded.face_data[key] for key in mesh.face_data})
    return sliced(plain, line[is_thin], widths[is_thin], levels, graded.face_data[name])


def _is_end_or_corner(mesh: PolyMesh, answer: Answer) -> np.ndarray:
    """A mask of the vertices of lines that do not have a right angle of wall for each edge."""
    faces = mesh.faces
    is_free = _is_free_wall(answer)[faces.corner_face]
    on_line = _on_lines(answer)
    counts = np.bincount(topology.corner_edges(mesh, on_line).ravel(), minlength=mesh.n_points)
    at = np.flatnonzero((counts > 0)[faces.corners] & is_free)
    here = mesh.points[faces.corners[at]]
    sides = (
        mesh.points[faces.corners[own[at]]] - here
        for own in (faces.next_corner, faces.previous_corner)
    )
    angles = np.arccos(np.clip(dot(*map(unit, sides)), -1, 1))
    totals = np.bincount(faces.corners[at], angles, mesh.n_points)
    return np.abs(totals - counts * np.pi / 2) > _BENT


def _towards_vertices(mesh: PolyMesh, sizes: np.ndarray, allowed: str) -> PolyMesh:
    """Refined until the faces at each vertex have its size. `allowed` names a mask of the faces."""
    for _ in range(_MOST_HALVINGS):
        wanted = -face_maxima(
            mesh, -np.pad(sizes, (0, mesh.n_points - len(sizes)), constant_values=np.inf)
        )
        if not (marked := (face_diameters(mesh) > wanted) & mesh.face_data[allowed]).any():
            break
        mesh = refine(mesh, marked)
    return mesh


def _is_free_wall(answer: Answer) -> np.ndarray:
    space, is_free = answer.problem.space, wall_conductances(answer) > 0
    if isinstance(space, FilledSpace):
        is_free[space.inside.cells.patch_faces] = False
    for held in answer.problem.constraints.held:
        is_free[held.faces] = False
    return is_free


def _on_lines(answer: Answer) -> np.ndarray:
    """The corners of free walls whose edges are loaded or held, or border on a place of faces."""
    mesh = answer.problem.space.mesh
    edges, owners = topology.edges(mesh), mesh.faces.corner_face
    is_line = np.zeros(len(edges), bool)
    for place in answer.problem.placed:
        if place.edges is not None:
            is_line[edges.find(place.edges)] = True
        elif place.shares is not None and place.motion is None:
            inside, outside = (
                np.bincount(
                    edges.of_corner, (np.abs(place.shares - share) < _AS_GOOD_AS_WHOLE)[owners]
                )
                > 0
                for share in (1, 0)
            )
            is_line |= inside & outside
    return np.flatnonzero(is_line[edges.of_corner] & _is_free_wall(answer)[owners])


def _layer_widths(answer: Answer) -> np.ndarray:
    """For each face, √(a / c): the distance in which films and storage damp a disturbance by e."""
    problem, mesh = answer.problem, answer.problem.space.mesh
    sink, ones = problem.sink(answer.u, answer.time), problem.layout.constant
    rates = np.zeros(len(ones)) if sink is None else sink @ ones
    if problem.storage is not None:
        rates = rates + problem.storage.mass(answer.u, answer.u, answer.time) @ ones / answer.time
    space, count = problem.space, mesh.n_points
    if space.order > 1 and not isinstance(space, FilledSpace):
        means = space.moment_dofs(np.arange(mesh.n_faces))[:, 0]
        densities = rates[means] / space.weights[means]
    else:
        # The least of a face's vertices is clear of any film along its edge.
        densities = -face_maxima(mesh, -rates[:count] / np.maximum(space.weights[:count], 1e-300))
    with np.errstate(divide="ignore", invalid="ignore"):
        densities = densities + problem.surface_sinks(answer.u, answer.time) / face_areas(mesh)
        return np.nan_to_num(np.sqrt(wall_conductances(answer) / densities), posinf=0)


def _strips(order: int, share: float) -> np.ndarray:
    """The depths d, in layer widths, of cuts whose strips all interpolate exp(-d) alike."""
    # Interpolation errs by the strip's width to the power order + 1, over these numbers.
    divisor = {1: 8, 2: 125}.get(order, 2_000)
    first = (divisor * share / 4) ** (1 / (order + 1))
    first = max(first, (order + 1) / _MOST_STRIPS)
    levels = [first]
    while levels[-1] < np.log(4 / share):
        levels.append(levels[-1] + min(first * np.exp(levels[-1] / (order + 1)), levels[-1]))
    return np.array(levels)
