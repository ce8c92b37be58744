"""Arrows that show which sides of the faces a load acts on."""

import numpy as np

from svem_gui.document.calls import by_wall
from svem_gui.document.setup import HeatLoad, Setup
from svem_gui.document.spots import located
from svem_gui.document.values import among_parameters
from svem_gui.mesh.geometry import extent, face_areas, face_centres, face_normals, tangent_axes
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import named_faces
from svem_gui.studies.thermal.interfaces.exposure import Exposure
from svem_gui.studies.thermal.interfaces.finding import known_outsides
from svem_gui.studies.thermal.loads import LOADS
from svem_gui.studies.thermal.makeup import makeup_of

_MOST_ARROWS = 150
_LENGTH = 0.045  # of the model's size


def loaded_sides(mesh: PolyMesh, setup: Setup, load: HeatLoad) -> np.ndarray:
    """(faces, 2): whether it acts on the front, and on the back. It raises what the study would."""
    faces = named_faces(mesh, load.place) if load.place else np.ones(mesh.n_faces, bool)
    if load.spot.shape:
        faces = np.arange(mesh.n_faces) == located(mesh, load.place, load.spot.centre).face
    thickness = by_wall(setup, "thickness")
    with among_parameters(setup):
        makeup = makeup_of(mesh, thickness)
        exposure = Exposure(known_outsides(mesh, thickness, mesh.length_unit or "m"), makeup, None)
        sides = exposure.named(load.side or "front", faces, LOADS[load.kind].title.lower())
    return (sides | (makeup.walls[:, None] & (load.sides == 2))) & faces[:, None]


def side_arrows(mesh: PolyMesh, sides: np.ndarray, foot: tuple[float, ...] = ()) -> np.ndarray:
    """(arrows, 5, 2, 3): a shaft that stands on a loaded side, and the four strokes of its head.

    They stand on the centres of faces, or all on one `foot`.
    """
    faces = np.flatnonzero(sides.any(axis=1))
    if len(faces) > _MOST_ARROWS:
        areas = face_areas(mesh)[faces] + 1e-300
        spread = np.random.default_rng(0)
        faces = spread.choice(faces, _MOST_ARROWS, replace=False, p=areas / areas.sum())
    rows, backs = np.nonzero(sides[faces])
    length, feet = _LENGTH * extent(mesh), face_centres(mesh)[faces[rows]]
    feet = np.broadcast_to(foot, feet.shape) if foot else feet
    outward = face_normals(mesh)[faces[rows]] * (1 - 2 * backs[:, None])
    across, tips = tangent_axes(outward), feet + length * outward
    barbs = (tips - 0.3 * length * outward)[:, None] + 0.12 * length * np.hstack([across, -across])
    starts = np.hstack([feet[:, None], barbs])
    return np.stack([starts, np.broadcast_to(tips[:, None], starts.shape)], axis=2)
