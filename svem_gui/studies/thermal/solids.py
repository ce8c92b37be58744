"""A model's solids: their cells, their names, and the places of loads in them and on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from svem_gui.errors import ProblemError, listed
from svem_gui.mesh import topology
from svem_gui.mesh.curved.shape import shape_key
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.polymesh import Part, PolyMesh
from svem_gui.mesh.regions import face_set_names, named_faces
from svem_gui.problem.cache import current_cache, stand_in
from svem_gui.problem.constraints import Constraints, Held
from svem_gui.problem.equation import space_of
from svem_gui.problem.places import Selection
from svem_gui.progress import notify
from svem_gui.studies.thermal.makeup import Makeup
from svem_gui.vem.sites import Sites, at_vertices
from svem_gui.volume.cells import cells_of
from svem_gui.volume.deck_cells import fit_of
from svem_gui.volume.filled_space import FilledSpace
from svem_gui.volume.filling import filled
from svem_gui.volume.seeding import GRADING
from svem_gui.volume.solid_mesh import SolidMesh

MAX_ORDER = 2
_THINNEST = 50  # the root of the faces' area, over the thickness


class Solids:
    """`mesh` is `closed` as contacts have opened it."""

    def __init__(
        self, closed: PolyMesh, mesh: PolyMesh, makeup: Makeup, order: int, grading: float = GRADING
    ) -> None:
        if isinstance(order, int) and order > MAX_ORDER:
            raise ProblemError(f"solids have elements of orders 1 and 2, not {order}")
        self._mesh, self._opened, self.makeup = closed, mesh, makeup
        self._filled = filled(closed, makeup.to_fill, grading) if makeup.to_fill.any() else None
        surface, deck = space_of(mesh, order), closed.solid_cells

        def build() -> FilledSpace:
            meshes = stand_in(closed), stand_in(mesh)
            cells = cells_of(*meshes, makeup.in_deck, makeup.on_deck, self._filled)
            return FilledSpace(surface, cells, makeup.walls)

        key = (surface, self._filled, deck, makeup.in_deck, makeup.walls, *shape_key(mesh))
        self.space = current_cache().get(mesh, "filled", key, build)
        self.cells = self.space.inside.cells
        self.parts, self.part_ids = self._named()
        if order == 1 and self._filled is not None:
            self._report_foils()

    def _report_foils(self) -> None:
        """Where the faces on a foil's two sides differ, linear tetrahedra tie them stiffly."""
        cells, on_body = self.cells, self.makeup.to_fill
        first, bodies = len(cells.in_deck), cells.face_bodies[on_body]
        areas = face_areas(self._mesh)[on_body]
        volumes = np.bincount(cells.cell_bodies, self.space.inside.volumes[first:])
        ratios = np.bincount(bodies, areas**1.5) / (2 * volumes)
        if ratios.max() > _THINNEST:
            name = self.parts[
                self.part_ids[first + (cells.cell_bodies == ratios.argmax()).argmax()]
            ]
            notify(
                f"The solid {name!r} is {ratios.max():,.0f} times thinner than its faces are wide, "
                "so at order 1 its peaks may be some per cent too low. Compare with order 2."
            )

    def _named(self) -> tuple[tuple[str, ...], np.ndarray]:
        """The names of the solids, and each cell's. A body of several parts has all their names."""
        mesh, cells, names, ids = self._mesh, self.cells, [], [np.empty(0, int)]
        if len(cells.in_deck) and (deck := mesh.solid_cells):
            on_deck, known = self.makeup.on_deck, set(face_set_names(mesh))
            behind = deck.part_ids[fit_of(mesh, deck).behind[on_deck]]
            faced = _names_by_group(mesh, behind, on_deck, len(deck.parts))
            # A part that was given a new name has it on its faces alone.
            names = [
                own if own in known or len(others) != 1 else others[0]
                for own, others in zip(deck.parts, faced, strict=True)
            ]
            ids.append(deck.part_ids[cells.in_deck])
        on_body = cells.face_bodies >= 0
        of_cad = {part.name for part in mesh.parts if part.is_solid and part.origin}
        ids.append(len(names) + cells.cell_bodies)
        bodies = cells.face_bodies[on_body]
        for own in _names_by_group(mesh, bodies, on_body, bodies.max(initial=-1) + 1):
            names.append(" + ".join(own[:3]) + f" + {len(own) - 3} more" * (len(own) > 3))
            if len(of_cad.intersection(own)) > 1:
                notify(
                    f"The solids {names[-1]} share faces, and are filled as one. A power on just "
                    "one of them acts on its faces."
                )
        used, of_cell = np.unique(np.concatenate(ids), return_inverse=True)
        distinct = {name: i for i, name in enumerate(dict.fromkeys(names[i] for i in used))}
        return tuple(distinct), np.array([distinct[names[i]] for i in used])[of_cell]

    @cached_property
    def labelled(self) -> PolyMesh:
        """The mesh with a further face for each of the deck's cells, to carry its names and arrays.

        Fields and materials are made on it, and `Cells.labels` refers to it.
        """
        mesh, deck, in_deck = self._opened, self._mesh.solid_cells, self.cells.in_deck
        if deck is None or len(in_deck) == 0:
            return mesh
        count, parts = len(in_deck), {part.name: part for part in mesh.parts}
        parts |= {name: Part(name) for name in self.parts if name not in parts}
        numbers = np.array([list(parts).index(name) for name in self.parts])
        regions = dict(mesh.regions)
        for name in deck.sets:
            own = mesh.n_faces + np.flatnonzero(deck.members(name)[in_deck])
            regions[name] = np.append(regions.get(name, own[:0]), own)
        data = {
            name: np.append(
                mesh.face_data.get(name, np.full(mesh.n_faces, np.nan)),
                deck.data[name][in_deck] if name in deck.data else np.full(count, np.nan),
            )
            for name in {**deck.data, **mesh.face_data}
            if mesh.face_data.get(name, in_deck).ndim == 1
        }
        # Equal faces rank overlapping sets by their numbers of cells.
        corners = np.append(mesh.faces.corners, np.tile(mesh.faces[0][:3], count))
        return mesh.replace(
            faces=Faces.from_sizes(corners, np.append(mesh.faces.sizes, np.full(count, 3))),
            face_data=data,
            parts=list(parts.values()),
            part_ids=np.append(mesh.part_ids, numbers[self.part_ids[:count]]),
            regions=regions,
        )

    @cached_property
    def solid_mesh(self) -> SolidMesh:
        nodes, walls = self.space.inside.nodes, np.flatnonzero(self.makeup.walls)
        return SolidMesh(nodes.points, nodes.of_cells, self.parts, self.part_ids, walls)

    def volume_of(self, key: object, *, is_strict: bool) -> tuple[np.ndarray, np.ndarray] | None:
        """Masks of the cells and the walls in a place; None if it has just some of a solid's skin.

        If `is_strict`, a solid counts only by its name, not by a region that happens to cover it.
        """
        mesh, cells, walls = self._mesh, self.cells, self.makeup.walls
        if key is None:
            return np.ones(len(cells), bool), walls
        if not isinstance(key, str):
            return None
        faces, chosen = named_faces(mesh, key), np.zeros(len(cells), bool)
        is_whole = np.bincount(mesh.part_ids, ~faces, len(mesh.parts)) == 0
        names = [part.name for part, whole in zip(mesh.parts, is_whole, strict=True) if whole]
        is_part = key in names or (
            len(names) > 1 and np.array_equal(faces, is_whole[mesh.part_ids])
        )
        left = faces & ~walls
        if deck := mesh.solid_cells:
            members = deck.members(key)
            wanted = np.isin(self.parts, names if is_part or not is_strict else [])
            members[cells.in_deck] |= wanted[self.part_ids[: len(cells.in_deck)]]
            chosen[: len(cells.in_deck)] = members[cells.in_deck]
            left &= ~np.append(members, False)[fit_of(mesh, deck).behind]
        if self._filled is not None and (is_part or not is_strict):
            needed = self.makeup.to_fill & (is_strict | ~self._filled.on_voids)
            is_covered = np.bincount(cells.face_bodies[needed], ~faces[needed]) == 0
            chosen[len(cells.in_deck) :] = is_covered[cells.cell_bodies]
            left &= ~np.append(is_covered, False)[cells.face_bodies]
        return None if left.any() or not (chosen.any() or faces.any()) else (chosen, faces & walls)

    def nodes_in(self, key: object) -> Selection | None:
        """The points of a set or a number, if some are a deck's nodes inside a solid."""
        mesh = self._mesh
        if isinstance(key, int | np.integer) and 0 <= key < mesh.n_points:
            name, vertices = f"vertex {key}", np.array([key])
        elif isinstance(key, str) and key in mesh.point_sets:
            if key in (*mesh.boundaries, *face_set_names(mesh)):
                return None
            name, vertices = key, mesh.point_sets[key]
        else:
            return None
        vertices = vertices[self.space.active[vertices]]
        is_plain = topology.used_points(mesh)[vertices].all()
        return None if is_plain else Selection(name, vertices=vertices)

    def held_between(self, held: list[Held]) -> list[Held]:
        """At order 2, the middles of the edges from held nodes inside to others at their value."""
        space, found = self.space, list[Held]()
        nodes, constraints = space.inside.nodes, Constraints(space.size, held)
        middles = nodes.inner[nodes.inner >= len(self.cells.points)]
        dofs = np.arange(space.size - len(middles), space.size)
        ends = self.cells.supports[nodes.edges[middles - len(self.cells.points)], 0]
        is_known = ((ends >= 0) & (ends < space.mesh.n_points)).all(axis=1)
        for one in (one for one in held if one.place.vertices is not None):
            inside = np.intersect1d(one.nodes, space.hidden)
            rows = np.flatnonzero(is_known & np.isin(ends, inside).any(axis=1))
            if len(rows := rows[constraints.fixed[ends[rows]].all(axis=1)]):
                own = one.value.at(at_vertices(space.mesh, ends[rows].ravel()))
                agrees = np.isclose(own, constraints.values(0.0)[ends[rows].ravel()])
                rows = rows[agrees.reshape(-1, 2).all(axis=1)]
                found.append(
                    _HeldMiddles(space, one.place, one.value, False, dofs[rows], ends[rows])
                )
        return found

    def require_one_material(self, kinds: np.ndarray, what: str) -> None:
        """`kinds` has a number for each face, which those of one material share."""
        mesh, on_body = self._mesh, np.flatnonzero(self.makeup.to_fill)
        bodies = self.cells.face_bodies[on_body]
        firsts = on_body[topology.least_in_groups(bodies)][bodies]
        if len(odd := np.flatnonzero(kinds[on_body] != kinds[firsts])):
            body = self.cells.face_bodies == bodies[odd[0]]
            names = _names_by_group(mesh, np.zeros(body.sum(), int), body, 1)[0]
            raise ProblemError(
                f"the faces of {listed(list(map(repr, names)), 5)} bound one solid, but differ in "
                f"their {what}; a closed surface inside another is a void in it"
            )


@dataclass(eq=False)
class _HeldMiddles(Held):
    middles: np.ndarray | None = None
    ends: np.ndarray | None = None

    def move(self, time: float) -> None:
        assert self.middles is not None and self.ends is not None
        ends, first = self.ends, at_vertices(self.space.mesh, self.ends[:, 0])
        self.faces, self.nodes, self.dofs = np.empty(0, int), self.middles, self.middles
        points = self.space.mesh.points[ends].mean(axis=1)
        self.sites = Sites(points, first.faces, lambda values: values[ends].mean(axis=1))
        self.place = replace(self.place, vertices=ends[:, 0])


def _names_by_group(
    mesh: PolyMesh, groups: np.ndarray, faces: np.ndarray, count: int
) -> list[list[str]]:
    """The parts of the faces of this mask, in each of their groups."""
    names: list[list[str]] = [[] for _ in range(count)]
    for pair in np.unique(groups * len(mesh.parts) + mesh.part_ids[faces]).tolist():
        names[pair // len(mesh.parts)].append(mesh.parts[pair % len(mesh.parts)].name)
    return names
