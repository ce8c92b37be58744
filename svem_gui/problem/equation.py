"""m ∂u/∂t - div(a grad u) + c u = f, with its conditions, as a list of terms on a mesh."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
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
from svem_gui.problem.places import Selection, every_face, select, select_edges, select_points
from svem_gui.problem.terms.base import Term
from svem_gui.problem.terms.diffusion import Diffusion, Reaction, sampled
from svem_gui.problem.terms.fluxes import flux
from svem_gui.problem.terms.storage import Storage
from svem_gui.progress import notify
from svem_gui.vem.curved_space import CurvedSpace
from svem_gui.vem.field_input import as_field
from svem_gui.vem.fields import constant_field
from svem_gui.vem.linear_space import LinearSpace
from svem_gui.vem.space import Space

MAX_ORDER = 4
REST = None  # as a key: all the boundary that no other key claims
REST_NAME, _WHOLE_BOUNDARY = "rest of the boundary", "whole boundary"


def space_of(mesh: PolyMesh, order: int) -> Space:
    cache = current_cache()
    if require_count("the order", order, 1, MAX_ORDER) == 1:
        return cache.get(mesh, "space", (1,), lambda: LinearSpace(stand_in(mesh)))
    key = (order, *shape_key(mesh))
    space = cache.get(mesh, "space", key, lambda: CurvedSpace(stand_in(mesh), order))
    if space.has_bends_without_surface:
        notify(
            f"Order {order} runs on the faces as they are. If they stand for a curved surface, the "
            "geometry limits the rate to that of order 1; a smooth or an exact surface lifts that."
        )
    space.shape.report()
    return space


def discretise(
    mesh: PolyMesh,
    given: Mapping[str, Any],
    order: int,
    *,
    load: str | None = None,
    timed: bool = False,
    unknowns: tuple[str, ...] = (),
) -> SurfaceProblem:
    """The discrete problem for the `given` coefficients, on the space of this order.

    Without a rule for the `load`, the source and the reaction are integrated by the mass matrix.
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
    space, rule = space_of(mesh, order), load or "consistent"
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
        (kind, *select_edges(mesh, key), value)
        for kind, named in by_kind.items()
        for key, value in named.items()
        if key is not REST
    ]
    taken = np.concatenate([np.empty(0, int), *(topology.edge_keys(*e[2].T) for e in entries)])
    keys, counts = np.unique(taken, return_counts=True)
    if (counts > 1).any():
        clash = [e[1] for e in entries if keys[counts.argmax()] in topology.edge_keys(*e[2].T)]
        raise ProblemError(f"the conditions on {clash[0]!r} and {clash[1]!r} share an edge")
    for kind in whole:
        rest = topology.edges_except(topology.boundary_edges(mesh), *(e[2] for e in entries))
        name = REST_NAME if entries else _WHOLE_BOUNDARY
        entries.append((kind, name, rest, by_kind[kind][REST]))
    for kind, name, edges, value in entries:
        if len(edges):
            yield kind, Selection(name, edges=edges), value
        else:
            why = "the surface is closed" if name == _WHOLE_BOUNDARY else f"{name!r} has no edges"
            notify(f"The {kind.capitalize()} condition does not apply: {why}.")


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
