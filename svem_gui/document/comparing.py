"""The field of one result, to set beside that of another or to subtract from it."""

import weakref
from dataclasses import dataclass

import numpy as np

from svem_gui.document.results import Result
from svem_gui.mesh import topology
from svem_gui.mesh.geometry import face_centres, face_diameters, norm
from svem_gui.mesh.locate import nearest_within
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.triangulate import triangles

# A vertex is sampled this far into one of its faces, so that it stays on its side of a contact.
_NUDGE = 1e-7


def has_field(result: Result, name: str) -> bool:
    return name in (*result.series, *result.mesh.point_data, *result.mesh.face_data)


def matching_values(
    other: Result, name: str, result: Result, frame: int, frames: np.ndarray | None = None
) -> np.ndarray:
    """The field of `other` at the time of a frame of `result`, or at the frame of that number.

    It is NaN at a time or a mode that `other` does not have. `frames` stand in for its series.
    """
    if name not in other.series:
        return (other.mesh.point_data if name in other.mesh.point_data else other.mesh.face_data)[
            name
        ]
    frames = other.series[name] if frames is None else frames
    if name not in result.series or result.is_timed != other.is_timed:
        return frames[-1]
    if not other.is_timed:
        return frames[frame] if frame < len(frames) else np.full(frames.shape[1], np.nan)
    time = result.stops[frame]
    if time > other.stops[-1] * (1 + 1e-9):
        return np.full(frames.shape[1], np.nan)
    place = float(np.interp(time, other.stops, np.arange(len(frames))))
    early = int(place)
    return frames[early] + (place - early) * (
        frames[min(early + 1, len(frames) - 1)] - frames[early]
    )


def difference(result: Result, other: Result, name: str, frame: int) -> np.ndarray:
    """`result` minus `other`, on the first one's mesh; NaN where the second has no surface."""
    own = matching_values(result, name, result, frame).astype(float)
    on_faces = name not in result.series and name not in result.mesh.point_data
    source, values = other.mesh, matching_values(other, name, result, frame)
    if other.fine_mesh is not None and not is_same_shape(source, result.mesh):
        # Between its vertices, a field of high order is far from linear.
        if name in other.whole:
            dofs = matching_values(other, name, result, frame, other.whole[name])
            source, values = other.fine_mesh, other.on_fine_mesh(dofs)
        elif name not in other.series and (fine := other.in_detail(name, frame)) is not None:
            source, values = other.fine_mesh, fine
    theirs = carried(values, source, result.mesh, on_faces=on_faces)
    if name == "mode" and np.nansum(own * theirs) < 0:
        theirs = -theirs  # a mode has no sign of its own
    return own - theirs if own.ndim == 1 else norm((own - theirs).reshape(len(own), -1))


@dataclass(frozen=True)
class _Sampling:
    faces: np.ndarray
    vertices: np.ndarray
    weights: np.ndarray  # NaN far from the surface


_samplings: "weakref.WeakKeyDictionary[PolyMesh, tuple[object, bool, _Sampling]]"
_samplings = weakref.WeakKeyDictionary()


def is_same_shape(first: PolyMesh, second: PolyMesh) -> bool:
    same = np.array_equal(first.points, second.points)
    return same and np.array_equal(first.faces.corners, second.faces.corners)


def carried(
    values: np.ndarray, source: PolyMesh, target: PolyMesh, *, on_faces: bool = False
) -> np.ndarray:
    """A field of one mesh, interpolated linearly at the vertices or face centres of another."""
    if is_same_shape(source, target):
        return values
    earlier = _samplings.get(target)
    if earlier is None or earlier[0] is not source.points or earlier[1] != on_faces:
        earlier = _samplings[target] = source.points, on_faces, _sampling(source, target, on_faces)
    found = earlier[2]
    at_corners = values[found.faces[:, None].repeat(3, 1) if on_faces else found.vertices]
    return np.einsum("nk,nk...->n...", found.weights, at_corners)


def _sampling(source: PolyMesh, target: PolyMesh, on_faces: bool) -> _Sampling:
    places, sizes = face_centres(target), face_diameters(target)
    if not on_faces:
        owner = topology.vertex_faces(target)
        places, sizes = target.points + _NUDGE * (places[owner] - target.points), sizes[owner]
    corners, owners = triangles(source)
    drawn = PolyMesh(source.points, corners)
    found, weights = np.zeros(len(places), int), np.full((len(places), 3), np.nan)
    # Most lie on the other mesh, and the rest are off it by a chord error at most.
    for reach in (1e-3 * sizes, 0.25 * np.maximum(sizes, np.median(face_diameters(source)))):
        left = np.flatnonzero(np.isnan(weights[:, 0]))
        for block in np.array_split(left, 1 + len(left) // 50_000) if len(left) else ():
            row, triangle, shares = nearest_within(drawn, places[block], reach[block])
            found[block[row]], weights[block[row]] = triangle, shares
    return _Sampling(owners[found], corners[found], weights)
