"""A problem in a form that means the same on a finer mesh, or at a higher order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.mesh import topology
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.remeshing.remesh import remesh
from svem_gui.mesh.slivers import slivers
from svem_gui.progress import collect_notices, inner_stage, notify
from svem_gui.studies.accuracy.estimate import face_maxima
from svem_gui.studies.adaptive import carried_by_mesh
from svem_gui.studies.thermal.construction import Shell
from svem_gui.studies.thermal.loading.node_sets import with_held_sets_spanned
from svem_gui.studies.thermal.loads import Link, Load, Node, Thermostat
from svem_gui.studies.thermal.makeup import makeup_of
from svem_gui.studies.thermal.materials import Material

_MANY_SLIVERS = 50  # fewer are refined in less time than remeshing takes


def places_of(items: Sequence[Load | Node | Thermostat]) -> Iterator[object]:
    """Those of the loads, of the links' other ends, and of the sensors."""
    for item in items:
        if isinstance(item, Thermostat):
            yield from (item.sensor, item.load.place)
        elif isinstance(item, Load):
            yield from (item.place, item.other) if isinstance(item, Link) else (item.place,)


def carried(mesh: PolyMesh, shell: Shell, initial: object) -> tuple[PolyMesh, Shell, object]:
    """With every array and chain moved onto the mesh, which carries them through refinement."""

    def fields_of(item: object) -> object:
        if isinstance(item, Load | Thermostat | Material):
            own = vars(item).items()
            return {name: fields_of(value) for name, value in own if _may_be_on_mesh(name, value)}
        return {key: fields_of(v) for key, v in item.items()} if isinstance(item, Mapping) else item

    def rebuilt(item: Any, moved: Any) -> Any:
        if isinstance(item, Load | Thermostat | Material):
            return replace(
                item, **{name: rebuilt(vars(item)[name], v) for name, v in moved.items()}
            )
        if isinstance(item, Mapping):
            pairs = zip(item.values(), moved.items(), strict=True)
            return {key: rebuilt(old, new) for old, (key, new) in pairs}
        return moved

    given: dict[str, object] = {f"load {number}": load for number, load in enumerate(shell.loads)}
    given |= {"wall": shell.thickness, "material": shell.material, "initial temperature": initial}
    mesh, moved = carried_by_mesh(mesh, {role: fields_of(item) for role, item in given.items()})
    *loads, thickness, material, initial = (rebuilt(given[role], moved[role]) for role in given)
    shell = replace(shell, loads=loads, thickness=thickness, material=material)
    return with_held_sets_spanned(mesh, loads), shell, initial


def remeshed(mesh: PolyMesh, shell: Shell, max_points: int | None) -> PolyMesh | None:
    """Remeshed, to remove slivers, which halving would keep. None if needless or unsafe."""
    names_vertices = any(isinstance(place, Integral) for place in places_of(shell.loads))
    if names_vertices or mesh.solid_cells is not None or len(slivers(mesh)) < _MANY_SLIVERS:
        return None
    try:
        with collect_notices(), inner_stage():
            fresh = remesh(mesh)
    except MeshError:
        return None
    if fresh.n_points > (max_points or np.inf):
        return None
    notify(
        "The triangles were too thin to refine, so the surface was remeshed. The estimate leaves "
        f"out that its area changed by {100 * abs(fresh.area / mesh.area - 1):.2f} %."
    )
    return fresh


def _may_be_on_mesh(name: str, value: object) -> bool:
    """A sun's direction is no field, even on a mesh of three points."""
    return name != "direction" and value is not None


def refinable_faces(mesh: PolyMesh, shell: Shell) -> np.ndarray:
    """All but those that touch a deck's own cells, unless new tetrahedra could take their place."""
    cells = mesh.solid_cells
    if cells is None or not (makeup := makeup_of(mesh, shell.thickness)).on_deck.any():
        return np.ones(mesh.n_faces, bool)
    materials = shell.material if isinstance(shell.material, Mapping) else ()
    names = [name for name in (*places_of(shell.loads), *materials) if isinstance(name, str)]
    bodies, of_points = cells.bodies[cells.corners[:, 0]], np.zeros(mesh.n_points, bool)
    labels = [cells.part_ids, *cells.data.values(), *(cells.members(name) for name in names)]
    leaders = topology.least_in_groups(np.unique(bodies, return_inverse=True)[1])
    leaders = leaders[np.unique(bodies, return_inverse=True)[1]]
    is_uniform = all(np.array_equal(own, own[leaders], equal_nan=True) for own in labels)
    held_points = (mesh.point_sets[name] for name in names if name in mesh.point_sets)
    is_inside = any(not topology.used_points(mesh)[own].all() for own in held_points)
    is_named = any(name in cells.sets and name not in cells.parts for name in names)
    if is_uniform and not (is_inside or is_named or (makeup.walls & makeup.on_deck).any()):
        return np.ones(mesh.n_faces, bool)
    of_points[mesh.faces.corners[makeup.on_deck[mesh.faces.corner_face]]] = True
    return ~face_maxima(mesh, of_points)
