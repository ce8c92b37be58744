"""Pieces that resolve a formula with a narrow peak or a small island, which samples would miss.

Interval arithmetic bounds the formula on each face, so no peak can hide between the vertices.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from svem_gui.expressions import Formula
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.vem.cutting.conditions import Condition, degree
from svem_gui.vem.cutting.cover import Cover, face_ranges, flat_areas, passing, sampled
from svem_gui.vem.cutting.pieces import NODES, Pieces
from svem_gui.vem.cutting.simplices import together
from svem_gui.vem.fields import Field

# A formula is sharp if it runs through so much of its range on one face: the first share anywhere,
# or the second if it is nearly level on most of the place.
_SHARP, _NARROW, _LEVEL = 0.75, 0.25, 1e-3
_ROUNDING = 1e-14
# Gauss's rule serves on a piece where the formula varies by less than this share of its size,
_STEEP = 0.7
# or which holds less than this share of the integral; more, if it has been cut along the jumps.
_SLIGHT, _SLIGHT_IF_CUT = 1e-4, 1e-3
_MOST_FACES, _MOST_PIECES, _MOST_SWITCHES, _MOST_ROUNDS = 5_000, 50_000, 12, 30


def resolving(
    mesh: PolyMesh, shares: np.ndarray, cover: Cover | None, field: Field, time: float
) -> Cover | None:
    """The `cover` of these shares, with pieces also on the faces where the field is sharp."""
    mesh, is_resolved = mesh if cover is None else cover.pieces.base.mesh, not field.is_opaque
    for formula in (one for one in field.formulas if degree(one) > 1):
        data = Condition(formula, {}, time)
        faces = _sharp_faces(mesh, shares > 0, data)
        finer = _resolved(_with_faces(mesh, cover, faces), data) if len(faces) else None
        # Off a curved surface a formula may fail, and then the vertices are all that there is.
        if finer is not None and _is_defined(finer.pieces, data):
            cover = finer
        else:
            is_resolved = False
    return replace(cover, is_resolved=is_resolved) if cover is not None else None


def _is_defined(pieces: Pieces, data: Condition) -> bool:
    inputs = data.inputs(pieces.sites(NODES[3:]))
    return not np.isnan(data.formula.evaluate(t=data.time, **inputs)).any()


def _sharp_faces(mesh: PolyMesh, among: np.ndarray, data: Condition) -> np.ndarray:
    """None at all, or all on which the formula varies, since a sum of mixed rules is poor."""
    faces = np.flatnonzero(among)
    low, high = (own[faces] for own in data.bounds(face_ranges(mesh, data), mesh.n_faces))
    is_bounded, areas = np.isfinite(low) & np.isfinite(high), flat_areas(mesh)[faces]
    spread = np.ptp(np.append(low[is_bounded], high[is_bounded])) if is_bounded.any() else 0.0
    with np.errstate(all="ignore"):
        widths = np.where(is_bounded, (high - low) / (spread + 1e-300), 1)
    is_narrow = areas @ (widths > _LEVEL) < areas.sum() / 2
    if widths.max(initial=0) <= (_NARROW if is_narrow else _SHARP):
        return faces[:0]
    rows = np.flatnonzero(widths > _ROUNDING)
    return faces[rows[np.argsort(-(widths * areas)[rows], kind="stable")[:_MOST_FACES]]]


def _with_faces(mesh: PolyMesh, cover: Cover | None, faces: np.ndarray) -> Cover:
    """With all the triangles of those of the faces that have no pieces yet."""
    old = np.empty(0, int) if cover is None else np.unique(cover.pieces.base.faces)
    every = Pieces.of_faces(mesh, np.union1d(faces, old))
    is_new = np.isin(every.faces, faces)
    new = every[is_new if cover is None else is_new & ~cover.is_cut[every.faces]]
    areas = new.true_areas()
    fractions = areas / np.bincount(new.faces, areas)[new.faces]
    if cover is None:
        return Cover(np.ones(mesh.n_faces), new, fractions)
    rows = np.flatnonzero(np.isin(every.base.faces, old))[cover.pieces.rows]
    pieces = together([Pieces(rows, cover.pieces.corners, every.base), new])
    return replace(cover, pieces=pieces, fractions=np.append(cover.fractions, fractions))


def _resolved(cover: Cover, data: Condition) -> Cover:
    pieces, switches = cover.pieces, data.switches[:_MOST_SWITCHES]
    for switch, _ in switches:
        above = Formula(switch.text, (*switch.steps, ("number", 0.0), ("apply", ">")))
        below = Formula(switch.text, (*above.steps, ("apply", "not")))
        area = pieces.sizes.sum()
        sides = [passing(pieces, replace(data, formula=t), 0.0, area)[0] for t in (above, below)]
        if 0 < sum(map(len, sides)) <= _MOST_PIECES:
            pieces = together(sides)
    pieces = _refined(pieces, data, _SLIGHT_IF_CUT if switches else _SLIGHT)
    areas = pieces.true_areas()
    fractions = areas / np.bincount(pieces.faces, areas)[pieces.faces] * cover.shares[pieces.faces]
    return replace(cover, pieces=pieces, fractions=fractions)


def _refined(pieces: Pieces, data: Condition, slight: float) -> Pieces:
    def examined(some: Pieces) -> np.ndarray:
        """For each, a rough integral of the formula's size, and a bound on the error of a rule."""
        values, ranges = sampled(some, data)
        low, high = data.bounds(ranges, len(some))
        middle = data.formula.evaluate(t=data.time, **{k: v[-1] for k, v in values.items()})
        with np.errstate(all="ignore"):
            is_gentle = high - low < _STEEP * np.maximum(high, -low)
            found = np.array(
                [np.nan_to_num(np.abs(middle), posinf=0), np.where(is_gentle, 0, high - low)]
            )
            return found * some.sizes

    found = examined(pieces)
    for _ in range(_MOST_ROUNDS):
        is_rough = found[1] > slight * found[0].sum()
        if not is_rough.any() or len(pieces) + 3 * is_rough.sum() > _MOST_PIECES:
            break
        new = pieces[is_rough].subdivided()
        pieces, found = (
            together([pieces[~is_rough], new]),
            np.hstack([found[:, ~is_rough], examined(new)]),
        )
    return pieces
