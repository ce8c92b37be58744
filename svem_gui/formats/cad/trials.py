"""Triangles on some CAD faces by Netgen, checked against the areas of those faces."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from netgen import meshing, occ
from netgen.libngpy import _meshing

from svem_gui.formats.cad.bodies import diagonal
from svem_gui.formats.cad.mending import mended
from svem_gui.mesh.geometry import dot, norm, unit
from svem_gui.mesh.topology import edge_keys

EQUILATERAL = 3**0.5 / 4
# Chords cost a finely curved face up to 3 % of its area; more than this means a fault.
_AREA_FAULT = 0.08
# Netgen's tolerances are absolute, and suit bodies of such a size.
_GOOD_SIZES = (1.0, 1e4)
_PATIENCE = 6.0  # seconds on one face, and more for a fine mesh
# What counts as no length, beside the size of the triangles and the thickness of the solid.
_NO_LENGTH, _NO_THICKNESS = 1e-3, 0.02
# The chords of a face with this share of a solid's area may sag by this share of its thickness.
_LARGE_FACE, _MOST_SAG = 0.005, 0.08
_MOST_ADDED = 150_000  # triangles, for that
_MOST_PATCHED = 0.002  # of a solid's area


@dataclass(frozen=True)
class Trial:
    points: np.ndarray
    nodes: np.ndarray  # the corners and mid-side nodes of each triangle
    of_triangle: np.ndarray  # its CAD face
    faults: np.ndarray  # for each CAD face
    stalled: bool
    is_patched: bool = False

    def areas(self, n_faces: int) -> np.ndarray:
        """Of the triangles of each CAD face."""
        a, b, c = self.points[self.nodes[:, :3].T]
        return np.bincount(self.of_triangle, norm(np.cross(b - a, c - a)) / 2, n_faces)


def best_trial(faces: list[Any], exact: np.ndarray, size: float, volume: float) -> Trial:
    """`volume` is that of the solids that the faces bound, or zero for sheets."""
    trials: list[Trial] = []
    # A body much smaller than the whole still needs some faces of its own.
    size = min(size, np.sqrt(exact.sum() / (50 * EQUILATERAL)))
    thickness, limits = 2 * volume / exact.sum(), np.full(len(faces), np.inf)
    for share, finer in ((1, False), (0.9, True), (0.6, True)):
        # Netgen's usual persistence closes more faces, but it is what makes it stall.
        persistence = 20 if any(trial.stalled for trial in trials) else 200
        attempt = partial(_trial, faces, exact, share * size, finer, persistence)
        trial = attempt(limits)
        if (
            volume
            and not trials
            and np.isfinite(limits := _sag_size_limits(trial, exact, thickness)).any()
        ):
            trial = attempt(limits)
        tolerance = min(_NO_LENGTH * size, _NO_THICKNESS * thickness)
        trials.append(_closed(trial, exact, tolerance) if volume and len(trial.nodes) else trial)
        if not trials[-1].faults.any():
            break
    return min(trials, key=lambda trial: exact[trial.faults].sum())


def _sag_size_limits(trial: Trial, exact: np.ndarray, thickness: float) -> np.ndarray:
    """A size for each large curved face whose chords would thin a solid or cut through it."""
    is_curved = (trial.nodes >= 0).all(axis=1)
    nodes, faces = trial.points[trial.nodes[is_curved]], trial.of_triangle[is_curved]
    starts, ends = nodes[:, [1, 2, 0]], nodes[:, [2, 0, 1]]
    normals = unit(np.cross(nodes[:, 1] - nodes[:, 0], nodes[:, 2] - nodes[:, 0]))
    sags = np.abs(dot(nodes[:, 3:] - (starts + ends) / 2, normals[:, None])).max(axis=1, initial=0)
    counts = np.maximum(np.bincount(faces, minlength=len(exact)), 1)
    excess = np.bincount(faces, sags, len(exact)) / counts / (_MOST_SAG * thickness)
    excess *= (excess > 1.3) & (exact > _LARGE_FACE * exact.sum())
    # The sag falls as the number of triangles grows.
    wanted = excess * counts * min(1, _MOST_ADDED / max((excess * counts).sum(), 1))
    return np.where(wanted > counts, np.sqrt(exact / EQUILATERAL / np.maximum(wanted, 1)), np.inf)


def _closed(trial: Trial, exact: np.ndarray, tolerance: float) -> Trial:
    """A solid's skin without slits and specks, if that changes next to none of its area."""
    found = mended(trial.points, trial.nodes, trial.of_triangle, tolerance)
    wrong = np.abs(exact - trial.areas(len(exact)))
    if found is None or max(found[2], wrong[trial.faults].sum()) > _MOST_PATCHED * exact.sum():
        return trial
    nodes, of_triangle, added = found
    is_patched = added > 1e-5 * exact.sum()
    return replace(
        trial, nodes=nodes, of_triangle=of_triangle, faults=exact < 0, is_patched=is_patched
    )


def _trial(
    faces: list[Any],
    exact: np.ndarray,
    size: float,
    near_edges: bool,
    persistence: int,
    limits: np.ndarray,
) -> Trial:
    shape, scale = occ.Compound(faces), 1.0
    if not _GOOD_SIZES[0] < diagonal(shape) < _GOOD_SIZES[1]:
        scale = 100 / diagonal(shape)
        shape = shape.Scale(occ.Pnt(0, 0, 0), scale)
    for face, limit in zip(shape.faces, limits, strict=False):
        if np.isfinite(limit):
            face.maxh = limit * scale
    mesh = meshing.Mesh()
    # It stops with an error after the faces that it could mesh, which are still of use.
    stalled = threading.Event()
    patience = _PATIENCE + 1e-3 * exact.max() / (EQUILATERAL * size * size)
    with suppress(meshing.NgException, RuntimeError), _watched(patience, stalled):
        occ.OCCGeometry(shape).GenerateMesh(
            mesh=mesh,
            maxh=size * scale,
            minedgelen=1e-6 * scale * size,
            grading=0.5,
            optsteps2d=1,  # more take as long again, and gain nothing
            giveuptol2d=persistence,
            closeedgefac=1.0 if near_edges else None,
            perfstepsend=meshing.MeshingStep.MESHSURFACE,
        )
    if len(mesh.Elements2D()) == 0:
        return Trial(
            np.empty((0, 3)), np.empty((0, 6), int), np.empty(0, int), exact >= 0, stalled.is_set()
        )
    with suppress(meshing.NgException, RuntimeError):
        mesh.SecondOrder()
    elements, points = mesh.Elements2D().NumPy(), np.array(mesh.Coordinates()) / scale
    nodes = np.pad(elements["nodes"].astype(np.int64), ((0, 0), (0, 6)))[:, :6] - 1
    of_triangle = elements["index"].astype(np.int64) - 1
    meshed = Trial(points, nodes, of_triangle, exact < 0, False).areas(len(exact))
    faults = np.abs(meshed - exact) > _AREA_FAULT * exact + 1e-6 * exact.sum()
    faults[_with_holes(mesh, nodes[:, :3], of_triangle)] = True
    return Trial(points, nodes, of_triangle, faults, stalled.is_set())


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
