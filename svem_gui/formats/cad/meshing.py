"""Triangles on CAD bodies, checked against the areas of their faces."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from netgen import meshing, occ
from netgen.libngpy import _meshing

from svem_gui.errors import FileError, listed
from svem_gui.formats.cad.bodies import Body, diagonal, face_name, groups_by_edges
from svem_gui.formats.decks.model import Cells, Model, extend, members_by
from svem_gui.formats.decks.surface import surface_of
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh.edit import combine, drop_unused_points
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.polymesh import Origin, Part, PolyMesh
from svem_gui.mesh.topology import edge_keys
from svem_gui.progress import collect_notices, notify, report

_TRIANGLES = 8_000  # at the default size, on flat faces
_EQUILATERAL = 3**0.5 / 4
# Chords cost a finely curved face up to 3 % of its area; more than this means a fault.
_AREA_FAULT = 0.08
# Netgen's tolerances are absolute, and suit bodies of such a size.
_GOOD_SIZES = (1.0, 1e4)
_PATIENCE = 6.0  # seconds on one face, and more for a fine mesh


def mesh_bodies(bodies: list[Body], path: Path, size: float | None) -> PolyMesh:
    areas = [np.array([abs(face.mass) for face in body.faces]) for body in bodies]
    total = sum(map(np.sum, areas))
    if not 0 < total < np.inf:
        raise FileError("its faces have no finite area")
    size = size or float(f"{np.sqrt(total / (_TRIANGLES * _EQUILATERAL)):.2g}")
    if total > MAX_GENERATED_FACES * _EQUILATERAL * size * size:
        raise FileError(f"size {size:g} would pass the limit of {MAX_GENERATED_FACES:,} faces")
    meshes, faulty, done = [], [], 0.0
    # Bodies that share edges are meshed together, so that they share vertices too.
    for group in groups_by_edges([occ.Compound(body.faces) for body in bodies]):
        report("Meshing", done / total)
        joined, exact = [bodies[i] for i in group], np.concatenate([areas[i] for i in group])
        done += exact.sum()
        names = [
            f"{body.name} face {number}" if len(bodies) > 1 else f"face {number}"
            for body in joined
            for number in range(1, len(body.faces) + 1)
        ]
        trial = _best_trial([face for body in joined for face in body.faces], exact, size)
        faulty += [names[index] for index in np.flatnonzero(trial.faults)]
        if len(trial.nodes):
            mesh = _labelled(trial, joined, names)
            solids = {body.name for body in joined if body.is_solid}
            parts = [
                Part(
                    p.name,
                    p.surface,
                    origin=Origin(str(path), p.name, size),
                    is_solid=p.name in solids,
                )
                for p in mesh.parts
            ]
            meshes.append(mesh.replace(parts=parts))
    if not meshes:
        raise FileError("none of its faces could be meshed; try another size")
    if faulty:
        notify(
            f"{path.name}: {len(faulty)} face(s) could not be meshed rightly, so the surface has "
            f"holes or folds there ({listed(faulty, 6)}). Try another size."
        )
    return combine(*meshes)


@dataclass(frozen=True)
class _Trial:
    points: np.ndarray
    nodes: np.ndarray  # the corners and mid-side nodes of each triangle
    of_triangle: np.ndarray  # its CAD face
    faults: np.ndarray  # for each CAD face
    stalled: bool


def _best_trial(faces: list[Any], exact: np.ndarray, size: float) -> _Trial:
    trials: list[_Trial] = []
    # A body much smaller than the whole still needs some faces of its own.
    size = min(size, np.sqrt(exact.sum() / (50 * _EQUILATERAL)))
    for share, finer in ((1, False), (0.9, True), (0.6, True)):
        # Netgen's usual persistence closes more faces, but it is what makes it stall.
        persistence = 20 if any(trial.stalled for trial in trials) else 200
        trials.append(_trial(faces, exact, share * size, finer, persistence))
        if not trials[-1].faults.any():
            break
    return min(trials, key=lambda trial: exact[trial.faults].sum())


def _trial(
    faces: list[Any], exact: np.ndarray, size: float, near_edges: bool, persistence: int
) -> _Trial:
    shape, scale = occ.Compound(faces), 1.0
    if not _GOOD_SIZES[0] < diagonal(shape) < _GOOD_SIZES[1]:
        scale = 100 / diagonal(shape)
        shape = shape.Scale(occ.Pnt(0, 0, 0), scale)
    mesh = meshing.Mesh()
    # It stops with an error after the faces that it could mesh, which are still of use.
    stalled = threading.Event()
    patience = _PATIENCE + 1e-3 * exact.max() / (_EQUILATERAL * size * size)
    with suppress(meshing.NgException, RuntimeError), _watched(patience, stalled):
        occ.OCCGeometry(shape).GenerateMesh(
            mesh=mesh,
            maxh=size * scale,
            minedgelen=1e-6 * scale * size,
            grading=0.5,
            giveuptol2d=persistence,
            closeedgefac=1.0 if near_edges else None,
            perfstepsend=meshing.MeshingStep.MESHSURFACE,
        )
    if len(mesh.Elements2D()) == 0:
        return _Trial(
            np.empty((0, 3)), np.empty((0, 6), int), np.empty(0, int), exact >= 0, stalled.is_set()
        )
    with suppress(meshing.NgException, RuntimeError):
        mesh.SecondOrder()
    elements, points = mesh.Elements2D().NumPy(), np.array(mesh.Coordinates()) / scale
    nodes = np.pad(elements["nodes"].astype(np.int64), ((0, 0), (0, 6)))[:, :6] - 1
    of_triangle = elements["index"].astype(np.int64) - 1
    a, b, c = points[nodes[:, :3].T]
    meshed = np.bincount(of_triangle, norm(np.cross(b - a, c - a)) / 2, len(exact))
    faults = np.abs(meshed - exact) > _AREA_FAULT * exact + 1e-6 * exact.sum()
    faults[_with_holes(mesh, nodes[:, :3], of_triangle)] = True
    return _Trial(points, nodes, of_triangle, faults, stalled.is_set())


def _with_holes(mesh: Any, triangles: np.ndarray, of_triangle: np.ndarray) -> np.ndarray:
    """The CAD faces whose triangles overlap, or end anywhere but on the edges of the face."""
    keys = edge_keys(triangles, np.roll(triangles, 1, axis=1)).ravel()
    owners, edges = np.repeat(of_triangle, 3), np.unique(keys, return_inverse=True)[1]
    _, which, uses = np.unique(
        edge_keys(owners, edges + len(keys)), return_inverse=True, return_counts=True
    )
    rims = mesh.Elements1D().NumPy()["nodes"][:, :2] - 1
    on_rim = np.isin(keys, edge_keys(*rims.T))
    return owners[(uses[which] > 2) | ((uses[which] == 1) & ~on_rim)]


@contextmanager
def _watched(patience: float, stalled: threading.Event) -> Iterator[None]:
    """Netgen can work on one bad face for ever, so it is stopped when it makes no headway."""
    finished = threading.Event()

    def watch() -> None:
        latest, since = None, time.monotonic()
        while not finished.wait(0.1):
            if (status := _meshing._GetStatus()) != latest:
                latest, since = status, time.monotonic()
            elif time.monotonic() > since + patience:
                stalled.set()
                _meshing._SetTerminate(True)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
        _meshing._SetTerminate(False)


def _labelled(trial: _Trial, bodies: list[Body], names: list[str]) -> PolyMesh:
    model = Model(trial.points, [Cells("triangle", trial.nodes, "12 20 01")])
    faces = [(body.name, face) for body in bodies for face in body.faces]
    for index, cells in members_by(trial.of_triangle).items():
        extend(model.groups, faces[index][0], cells)
        model.sets[names[index]] = cells
        if own := face_name(faces[index][1]):
            extend(model.sets, own, cells)
    # What it says of a deck's curved cells does not apply.
    with collect_notices():
        return drop_unused_points(surface_of(model, ""))
