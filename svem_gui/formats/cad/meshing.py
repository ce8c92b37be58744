"""A mesh of the bodies of a CAD file, with their names, and notices of what it lacks."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from netgen import occ

from svem_gui.errors import FileError, listed
from svem_gui.formats.cad.bodies import Body, face_name, groups_by_edges
from svem_gui.formats.cad.copies import Original, originals_of
from svem_gui.formats.cad.trials import EQUILATERAL, Trial, best_trial
from svem_gui.formats.decks.model import Cells, Model, extend, members_by
from svem_gui.formats.decks.surface import surface_of
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh.edit import drop_unused_points
from svem_gui.mesh.polymesh import Origin, PolyMesh
from svem_gui.parallel import WORKERS
from svem_gui.progress import collect_notices, notify, report

_TRIANGLES = 8_000  # at the default size, on flat faces
_LOSS_TO_REPORT = 0.01  # as a share of a body's area
# Netgen meshes one body at a time. Forked workers inherit the bodies, which cannot be pickled.
_JOBS: list[tuple[Original, float, float]] = []


def mesh_bodies(bodies: list[Body], path: Path, size: float | None) -> PolyMesh:
    # Bodies that share edges are meshed together, so that they share vertices too.
    groups = [
        [bodies[i] for i in own] for own in groups_by_edges([occ.Compound(b.faces) for b in bodies])
    ]
    shapes = [Original([face for body in group for face in body.faces]) for group in groups]
    total = sum(shape.areas.sum() for shape in shapes)
    if not 0 < total < np.inf:
        raise FileError("its faces have no finite area")
    size = size or float(f"{np.sqrt(total / (_TRIANGLES * EQUILATERAL)):.2g}")
    if total > MAX_GENERATED_FACES * EQUILATERAL * size * size:
        raise FileError(f"size {size:g} would pass the limit of {MAX_GENERATED_FACES:,} faces")
    originals = originals_of(shapes)
    firsts = sorted({first for first, _ in originals}, key=lambda i: -len(shapes[i].areas))
    _JOBS[:] = [(shapes[i], size, _volume(groups[i])) for i in firsts]
    meshed = dict(zip(firsts, _trials(), strict=True))
    trials = [
        replace(meshed[first], points=meshed[first].points @ motion[:, :3].T + motion[:, 3])
        for first, motion in originals
    ]
    if not any(len(trial.nodes) for trial in trials):
        raise FileError("none of its faces could be meshed; try another size")
    _report_faults(path.name, groups, shapes, trials)
    mesh, solids = (
        _labelled(groups, trials),
        {body.name for body in bodies if body.solid is not None},
    )
    parts = [
        replace(part, origin=Origin(str(path), part.name, size), is_solid=part.name in solids)
        for part in mesh.parts
    ]
    return mesh.replace(parts=parts)


def _volume(group: list[Body]) -> float:
    """Zero unless all are solids."""
    solids = [body.solid for body in group if body.solid is not None]
    return sum(abs(solid.mass) for solid in solids) if len(solids) == len(group) else 0.0


def _trials() -> Iterator[Trial]:
    report("Meshing", 0)
    if len(_JOBS) == 1 or WORKERS == 1 or sys.platform != "linux":
        yield from _counted(map(_trial_of, range(len(_JOBS))))
        return
    with ProcessPoolExecutor(
        WORKERS, multiprocessing.get_context("fork"), _end_with_parent
    ) as pool:
        yield from _counted(pool.map(_trial_of, range(len(_JOBS))))


def _counted(trials: Iterator[Trial]) -> Iterator[Trial]:
    done = np.cumsum([len(shape.areas) for shape, _, _ in _JOBS])
    for trial, faces in zip(trials, done, strict=True):
        report("Meshing", faces / done[-1])
        yield trial


def _trial_of(job: int) -> Trial:
    shape, size, volume = _JOBS[job]
    return best_trial(shape.faces, shape.areas, size, volume)


def _end_with_parent() -> None:
    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _face_names(groups: list[list[Body]], group: list[Body]) -> list[str]:
    is_alone = len(groups) == 1 and len(group) == 1
    return [
        f"face {number}" if is_alone else f"{body.name} face {number}"
        for body in group
        for number in range(1, len(body.faces) + 1)
    ]


def _report_faults(
    file_name: str, groups: list[list[Body]], shapes: list[Original], trials: list[Trial]
) -> None:
    lost, lacking, faulty, patched = [], [], [], []
    for group, shape, trial in zip(groups, shapes, trials, strict=True):
        owners = np.repeat(np.arange(len(group)), [len(body.faces) for body in group])
        missing = np.maximum(shape.areas - trial.areas(len(owners)), 0) * trial.faults
        shares = np.bincount(owners, missing) / np.bincount(owners, shape.areas)
        is_gone = np.bincount(owners[trial.of_triangle], minlength=len(group)) == 0
        for body, share, gone in zip(group, shares, is_gone, strict=True):
            lost += [repr(body.name)] * bool(gone)
            lacking += [f"{body.name!r} lacks {share:.0%}"] * bool(
                share > _LOSS_TO_REPORT and not gone
            )
        names = _face_names(groups, group)
        faulty += [names[index] for index in np.flatnonzero(trial.faults & ~is_gone[owners])]
        patched += [repr(body.name) for body in group if trial.is_patched]
    if lost:
        notify(
            f"{file_name}: {len(lost)} whole part(s) could not be meshed and are missing: "
            f"{listed(lost, 6)}. Try another size."
        )
    if lacking:
        notify(
            f"{file_name}: much of the surface could not be meshed and is missing: "
            f"{listed(lacking, 6)} of its area. Try another size."
        )
    if faulty:
        notify(
            f"{file_name}: {len(faulty)} face(s) could not be meshed rightly, so the surface has "
            f"holes or folds there ({listed(faulty, 6)}). Try another size."
        )
    if patched:
        notify(
            f"{file_name}: slivers of faces of {listed(patched, 6)} could not be meshed, and were "
            "closed with flat patches. The area is kept."
        )


def _labelled(groups: list[list[Body]], trials: list[Trial]) -> PolyMesh:
    model, first_point = Model(np.vstack([trial.points for trial in trials])), 0
    for group, trial in zip(groups, trials, strict=True):
        faces = [(body.name, face) for body in group for face in body.faces]
        names, first_cell = _face_names(groups, group), model.n_cells
        for index, cells in members_by(trial.of_triangle).items():
            extend(model.groups, faces[index][0], first_cell + cells)
            model.sets[names[index]] = first_cell + cells
            if own := face_name(faces[index][1]):
                extend(model.sets, own, first_cell + cells)
        nodes = np.where(trial.nodes < 0, -1, trial.nodes + first_point)
        model.blocks.append(Cells("triangle", nodes, "12 20 01"))
        first_point += len(trial.points)
    # What it says of a deck's curved cells does not apply.
    with collect_notices():
        mesh = drop_unused_points(surface_of(model, ""))
    return _in_order(mesh, [[body.name for body in group] for group in groups])


def _in_order(mesh: PolyMesh, groups: list[list[str]]) -> PolyMesh:
    """With its parts group by group, as the file has them."""
    rank = {name: number for number, names in enumerate(groups) for name in names}
    order = np.argsort([rank[part.name] for part in mesh.parts], kind="stable")
    parts = [mesh.parts[index] for index in order]
    return mesh.replace(parts=parts, part_ids=np.argsort(order)[mesh.part_ids])
