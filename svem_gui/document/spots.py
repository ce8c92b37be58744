"""Where the spots of loads and links lie on the mesh."""

from dataclasses import replace

import numpy as np

from svem_gui.document.connections import LinkEnd
from svem_gui.document.setup import RECTANGULAR, ROUND, HeatLoad, LoadSpot, Setup
from svem_gui.document.values import among_parameters
from svem_gui.errors import ProblemError, SvemError
from svem_gui.expressions import units
from svem_gui.mesh.geometry import extent, face_normals, unit
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.locate import Locator, Spot
from svem_gui.mesh.polymesh import PolyMesh, per_mesh, per_shape
from svem_gui.mesh.regions import named_faces
from svem_gui.mesh.triangulate import triangles
from svem_gui.studies.thermal.loading.spots import spot_axes, spot_outline

_DIGITS = 6  # of the model's size, so that a script's coordinates can be read
_SUGGESTED_SHARE = 0.06  # of the model's size: such a spot is easy to see

_triangles = per_shape(triangles)


def _locator(mesh: PolyMesh, faces: np.ndarray) -> Locator:
    corners, owners = _triangles(mesh)
    return Locator(mesh.points, corners[faces[owners]], owners[faces[owners]])


@per_mesh
def _locator_of(mesh: PolyMesh, name: str) -> Locator:
    return _locator(mesh, named_faces(mesh, name))


def located(mesh: PolyMesh, place: str, centre: tuple[float, ...]) -> Spot:
    return _locator_of(mesh, place).nearest(np.array(centre))


def round_spot(diameter: str) -> LoadSpot:
    return LoadSpot(ROUND, size=(diameter,))


def suggested_size(mesh: PolyMesh) -> str:
    """A round number of millimetres that suits the model."""
    wanted = _SUGGESTED_SHARE * (extent(mesh) or 1) * METRES[mesh.length_unit or "m"] * 1e3
    decade = 10 ** np.floor(np.log10(wanted))
    return f"{max(n * decade for n in (0.5, 1, 2, 5) if n * decade <= wanted):g} mm"


def outline(mesh: PolyMesh, setup: Setup, at: Spot, like: LoadSpot) -> np.ndarray:
    """The segments around a spot like that at this point; none while its size is no length."""
    nothing, normal = np.empty((0, 2, 3)), face_normals(mesh)[at.face]
    if not units.is_loaded():
        return nothing
    try:
        with among_parameters(setup):
            spot = replace(like, centre=tuple(at.point)).on("")
            return spot_outline(spot, at.point, normal, METRES[mesh.length_unit or "m"])
    except SvemError:
        return nothing


def _rounded(point: np.ndarray, size: float) -> tuple[float, ...]:
    decimals = _DIGITS - int(np.floor(np.log10(size or 1)))
    return tuple(round(value, decimals) + 0.0 for value in point.tolist())


def _end_at(mesh: PolyMesh, face: int, point: np.ndarray) -> LinkEnd:
    return LinkEnd(mesh.parts[mesh.part_ids[face]].name, _rounded(point, extent(mesh)))


def on_spot(
    mesh: PolyMesh, load: HeatLoad, face: int, point: np.ndarray, like: LoadSpot
) -> HeatLoad:
    """The load on a spot of that shape and size, at this point of a face."""
    end = _end_at(mesh, face, point)
    spot = replace(like, centre=end.centre)
    if like.shape == RECTANGULAR:
        # Its direction is written down, so that it can turn with its part.
        along = spot_axes(spot.on(end.place), face_normals(mesh)[face])[0]
        spot = replace(spot, direction=_rounded(along, 1))
    return replace(load, place=end.place, spot=spot)


def facing_ends(mesh: PolyMesh, face: int, point: np.ndarray) -> tuple[LinkEnd, ...]:
    """A spot at this point of a face, and one at the nearest point of any other part."""
    others = mesh.part_ids != mesh.part_ids[face]
    if not others.any():
        raise ProblemError("a spot joins two parts, and there is only one")
    facing = _locator(mesh, others).nearest(point)
    return _end_at(mesh, face, point), _end_at(mesh, facing.face, facing.point)


def with_spots_moved(setup: Setup, before: PolyMesh | None, after: PolyMesh | None) -> Setup:
    """After an edit that only moves vertices, each spot goes along with its part, and turns."""
    if before is None or after is None or after.faces is not before.faces:
        return setup

    def moved(place: str, spot: LoadSpot) -> LoadSpot:
        if not spot.centre or after.points is before.points:
            return spot
        if not named_faces(before, place).any():
            return spot
        at = located(before, place, spot.centre)
        old, new = before.points[at.vertices], after.points[at.vertices]
        if np.array_equal(old, new):
            return spot
        spot = replace(spot, centre=_rounded(at.value(after.points), extent(after)))
        if not spot.direction:
            return spot
        # The direction stays the same combination of the triangle's sides.
        shares = np.linalg.lstsq((old[1:] - old[0]).T, np.array(spot.direction), rcond=None)[0]
        return replace(spot, direction=_rounded(unit(shares @ (new[1:] - new[0])), 1))

    def moved_end(end: LinkEnd) -> LinkEnd:
        return replace(end, centre=moved(end.place, LoadSpot(ROUND, end.centre)).centre)

    links = tuple(replace(link, ends=tuple(map(moved_end, link.ends))) for link in setup.links)
    loads = tuple(replace(load, spot=moved(load.place, load.spot)) for load in setup.loads)
    return setup.changed(links=links, loads=loads)
