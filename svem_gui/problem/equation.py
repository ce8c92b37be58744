"""m ∂u/∂t - div(a grad u) + c u = f, with its conditions, as a list of terms on a mesh."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from svem_gui.arguments import require_count
from svem_gui.errors import ProblemError
from svem_gui.mesh import topology
from svem_gui.mesh.curved.shape import shape_key
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.slivers import report_slivers
from svem_gui.paste.unjoined import report_unjoined
from svem_gui.problem.cache import current_cache, stand_in
from svem_gui.problem.constraints import Held
from svem_gui.problem.declarations import COEFFICIENTS, CONDITIONS
from svem_gui.problem.model import SurfaceProblem
from svem_gui.problem.places import Selection, every_face, select, select_line, select_points
from svem_gui.problem.terms.base import Term
from svem_gui.problem.terms.diffusion import Diffusion, Reaction, sampled
from svem_gui.problem.terms.fluxes import flux
from svem_gui.problem.terms.storage import Storage
from svem_gui.progress import notify
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.cutting.spans import Spans, left_over
from svem_gui.vem.field_input import as_field
from svem_gui.vem.fields import constant_field
from svem_gui.vem.linear_space import LinearSpace
from svem_gui.vem.space import Space

MAX_ORDER = 4
REST = None  # as a key: all the boundary that no other key claims
REST_NAME, _WHOLE_BOUNDARY = "rest of the boundary", "whole boundary"
_OVERLAP = 1e-6  # of an edge: two tests that meet may have so much in common


def space_of(mesh: PolyMesh, order: int) -> Space:
    cache = current_cache()
    if order == 1:
        return cache.get(mesh, "space", (1,), lambda: LinearSpace(stand_in(mesh)))
    key = (order, *shape_key(mesh))
    space = cache.get(mesh, "space", key, lambda: CurvedSpace(stand_in(mesh), order))
    if space.has_bends_without_surface:
        notify(faceted_notice(order))
    space.shape.report()
    return space


def faceted_notice(order: int) -> str:
    return (
        f"Order {order} runs on the faces as they are. If they stand for a curved surface, the "
        "geometry limits the rate to that of order 1; a smooth or an exact surface lifts that."
    )


def discretise(
    mesh: PolyMesh,
    given: Mapping[str, Any],
    order: int,
    *,
    load: str | None = None,
    timed: bool = False,
    unknowns: tuple[str, ...] = (),
    raised: int = 0,
) -> SurfaceProblem:
    """The discrete problem for the `given` coefficients, on the space of this order.

    Without a rule for the `load`, the source and the reaction are integrated by the mass matrix.
    For an estimate of the error, the order is `raised`, if need be beyond `MAX_ORDER`.
    """
    if require_count("the order", order, 1, MAX_ORDER) > 1 and load == "paper":
        raise ProblemError("the paper's load exists only at order 1")
    read = partial(as_field, mesh=mesh, timed=timed, unknowns=unknowns)
    fields = {
        name: read(given.get(name, entry.default), role=name, default=entry.default)
        for name, entry in COEFFICIENTS.items()
    }
    report_unjoined(mesh)
    report_slivers(mesh)
    space, rule = space_of(mesh, order + raised), load or "consistent"
    diffusion = Diffusion(mesh, space, fields["diffusion"], averaged=load != "paper")
    terms, held, reaction = list[Term](), [], fields["reaction"]
    if fields["source"].constant != 0:
        terms.append(flux(space, every_face(mesh), fields["source"], rule=rule))
    if reaction.nonlinear or reaction.timed:
        terms.append(flux(space, every_face(mesh), constant_field(0, "source"), reaction))
    elif np.any(values := sampled(space, reaction, averaged=load != "paper")):
        terms.append(Reaction(mesh, space, values, load or "light"))

    for kind, place, value in _boundary_conditions(mesh, given):
        where, rate = "" if place.name == _WHOLE_BOUNDARY else f" on {place.name!r}", None
        if kind == "robin":
            if not isinstance(value, tuple | list) or len(value) != 2:
                raise ProblemError("a Robin condition is a pair (α, g), for a ∂u/∂n + α u = g")
            rate, value = read(value[0], role=f"Robin coefficient{where}"), value[1]
        field = read(value, role=f"{kind.capitalize()} value{where}")
        if kind == "dirichlet":
            held.append(Held(space, place, field, is_dirichlet=True))
        else:
            terms.append(flux(space, place, field, rate, rule))
    for place, value in _placed(given, "point_sources", partial(select_points, mesh)):
        terms.append(flux(space, place, read(value, role=f"point source at {place.name}")))
    for place, value in _placed(given, "fixed", partial(_held_place, mesh, timed)):
        held.append(Held(space, place, read(value, role=f"fixed value at {place.name}")))
    storage = Storage(space, fields["capacity"]) if timed else None
    return SurfaceProblem(mesh, space, diffusion, terms, held, storage)


def _boundary_conditions(
    mesh: PolyMesh, given: Mapping[str, Any]
) -> Iterator[tuple[str, Selection, object]]:
    """The kind, the place and the value of each."""
    by_kind = {
        kind: value if isinstance(value, Mapping) else {REST: value}
        for kind, entry in CONDITIONS.items()
        if entry.on_edges and (value := given.get(kind)) is not None
    }
    whole = [kind for kind, named in by_kind.items() if REST in named]
    if len(whole) > 1:
        raise ProblemError(f"{' and '.join(whole)} cannot both apply to the whole boundary")
    entries = [
        (kind, select_line(mesh, key, whole_edges=kind == "dirichlet"), value)
        for kind, named in by_kind.items()
        for key, value in named.items()
        if key is not REST
    ]
    names = [place.name for _, place, _ in entries]
    lines = _apart(names, [place.stretches for _, place, _ in entries])
    for kind in whole:
        rest = left_over(topology.boundary_edges(mesh), Spans.joined(lines))
        if kind == "dirichlet":
            rest, lines = _rounded(rest, lines)
        name = REST_NAME if entries else _WHOLE_BOUNDARY
        entries.append((kind, Selection(name), by_kind[kind][REST]))
        lines.append(rest)
    for (kind, given_place, value), line in zip(entries, lines, strict=True):
        name = given_place.name
        if len(line.edges):
            place = Selection.of_spans(name, line)
            yield kind, replace(place, cut_edges=given_place.cut_edges), value
        else:
            why = "the surface is closed" if name == _WHOLE_BOUNDARY else f"{name!r} has no edges"
            notify(f"The {kind.capitalize()} condition does not apply: {why}.")


def _apart(names: list[str], lines: list[Spans]) -> list[Spans]:
    """A test may overshoot onto an edge that another condition has whole, which then keeps it."""
    every = Spans.joined(lines)
    whole = every.keys[every.shares == 1]
    kept = [line.subset((line.shares == 1) | ~np.isin(line.keys, whole)) for line in lines]
    lines = [new if len(new.edges) else old for new, old in zip(kept, lines, strict=True)]
    every = Spans.joined(lines)
    if (is_shared := every.overlaps(every) > every.shares + _OVERLAP).any():
        shared = every.subset(is_shared.argmax(keepdims=True))
        clash = [name for name, own in zip(names, lines, strict=True) if shared.overlaps(own) > 0]
        raise ProblemError(f"the conditions on {clash[0]!r} and {clash[1]!r} share an edge")
    return lines


def _rounded(rest: Spans, lines: list[Spans]) -> tuple[Spans, list[Spans]]:
    """The whole edges that a held `rest` has most of, and the other `lines` without those.

    A line that would vanish keeps its edges.
    """
    _, first, index = np.unique(rest.keys, return_index=True, return_inverse=True)
    held = Spans.of(rest.edges[np.sort(first[np.bincount(index, rest.shares) > 0.5])])
    for line in lines:
        if np.isin(line.keys, held.keys).all():
            held = held.subset(~np.isin(held.keys, line.keys))
    return held, [line.subset(~np.isin(line.keys, held.keys)) for line in lines]


def _held_place(mesh: PolyMesh, timed: bool, key: object) -> Selection:
    if key in mesh.point_sets:
        return select_points(mesh, key)
    return select(mesh, key, whole_faces=True, timed=timed)


def _placed(
    given: Mapping[str, Any], kind: str, find: Callable[[object], Selection]
) -> Iterator[tuple[Selection, object]]:
    role, values = CONDITIONS[kind].title.lower(), given.get(kind)
    if values is not None and not isinstance(values, Mapping):
        raise ProblemError(f"each {role} needs a place, as in {{vertex: value}}")
    for key, value in values.items() if values else ():
        if (place := find(key)).is_empty:
            what = "vertex is" if place.vertices is not None else "faces or edges are"
            notify(f"The {role} at {place.name!r} does not apply: its {what} gone.")
        else:
            yield place, value
