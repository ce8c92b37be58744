"""Boundaries, seams and conditions, drawn on the model."""

from typing import Any

import numpy as np
from PySide6.QtCore import QObject

from svem_gui.document.calls import unclaimed_edges
from svem_gui.document.hiding import shown_faces
from svem_gui.document.setup import KINDS
from svem_gui.document.spots import located, outline, round_spot
from svem_gui.document.state import State
from svem_gui.document.things import all_things
from svem_gui.expressions import units
from svem_gui.gui.controls import theme
from svem_gui.gui.core.session import MESH, PASTE, SOLVE, Session
from svem_gui.gui.view.highlights import highlight
from svem_gui.gui.view.layers import ON_TOP, Marks
from svem_gui.gui.view.revealing import reveal
from svem_gui.gui.view.scene import Scene
from svem_gui.mesh import topology
from svem_gui.paste.report import SEAM, Pasted
from svem_gui.studies.table import Takes
from svem_gui.studies.thermal.loads import LOADS

_FEW_DOTS = 100


class Annotations(QObject):
    def __init__(self, session: Session, scene: Scene) -> None:
        super().__init__(session)
        self._session, self._scene = session, scene
        self.marks, self._through = Marks(scene.viewport), Marks(scene.viewport, ON_TOP)
        self._preview: tuple[Pasted, frozenset[int]] | None = None
        self._previewed: Any = None
        self._drawn: Any = None
        self._legend: dict[str, str] = {}
        self._fault: tuple[State, np.ndarray] | None = None
        session.changed.connect(self._refresh)
        session.faulted.connect(self._show_fault)

    def _show_fault(self, place: np.ndarray) -> None:
        """It stays marked until the mesh or the problem changes."""
        self._fault, self._drawn = (self._session.state, place), None
        self._refresh()
        reveal(self._session, self._scene, place[None])

    def preview(self, pasted: Pasted | None, skipped: frozenset[int] = frozenset()) -> None:
        """Show what this paste would do, in place of the open boundary."""
        self._preview = None if pasted is None else (pasted, skipped)
        self._previewed = self._session.state.mesh
        self._refresh()

    def _refresh(self) -> None:
        state, view = self._session.state, self._session.view
        setup = state.setup
        if state.mesh is not self._previewed:
            self._preview = None
        if self._fault and not state.has_inputs_of(self._fault[0]):
            self._fault = self._drawn = None
        kinds = [(c.kind, c.place) for c in (*setup.active_conditions, setup.elsewhere)]
        key = (state.mesh, view.step, view.hidden, self._preview, kinds, setup.study, setup.derive)
        spots = [load.spot if load.spot.shape else None for load in setup.loads]
        more = (
            setup.from_boundary,
            setup.substances,
            [(x.kind, x.place, x.sensor) for x in setup.loads],
            (setup.links, spots, setup.parameters, units.is_loaded())
            if setup.links or any(spots)
            else (),
        )
        if (key, more) == self._drawn:
            return
        self._drawn, self._legend = (key, more), {}
        self.marks.clear()
        self._through.clear()
        if state.mesh is not None and view.step <= SOLVE:
            self._draw_seams(state, with_nodes=view.step != SOLVE)
            {MESH: self._draw_names, PASTE: self._draw_paste}.get(view.step, self._draw_kinds)(
                state
            )
            if self._fault:
                self._dots("Fault", [self._fault[1][None]], theme.ERROR, 18)
        self._scene.overlay.put(legend=self._legend)

    def _lines(self, title: str, pieces: list[np.ndarray], colour: str, width: float = 4) -> None:
        segments = np.concatenate([np.empty((0, 2, 3)), *pieces])
        if len(segments):
            self.marks.lines(title, segments, colour, width)
            self._legend[title] = colour

    def _dots(self, title: str, pieces: list[np.ndarray], colour: str, size: float = 9) -> None:
        points = np.concatenate([np.empty((0, 3)), *pieces])
        if len(points):
            self.marks.dots(title, points, colour, size if len(points) < _FEW_DOTS else 0.6 * size)
            self._legend[title] = colour

    def _visible(self, kind: str, name: str) -> bool:
        return f"{kind}:{name}" not in self._session.view.hidden

    def _on_shown_parts(self, state: State, pairs: np.ndarray) -> np.ndarray:
        mesh = state.surface
        shown = shown_faces(mesh, self._session.view.hidden)
        if shown is not None:
            seen = np.zeros(mesh.n_points, bool)
            seen[mesh.faces.corners[np.repeat(shown, mesh.faces.sizes)]] = True
            pairs = pairs[seen[pairs].all(axis=1)]
        return mesh.points[pairs]

    def _draw_seams(self, state: State, *, with_nodes: bool) -> None:
        mesh, names = state.surface, [name for name in state.seams if self._visible("seam", name)]
        if not names:
            return
        edges = np.concatenate([mesh.boundaries[name] for name in names])
        self._lines("Seam", [self._on_shown_parts(state, edges)], theme.SEAM, 3)
        nodes = [mesh.point_sets[name] for name in names if name in mesh.point_sets]
        if with_nodes and nodes:
            dots = self._on_shown_parts(state, np.concatenate(nodes)[:, None])
            self._dots("Hanging node", [dots[:, 0]], theme.HANGING, 7)

    def _draw_names(self, state: State) -> None:
        mesh = state.without_seams(state.surface)
        named = [pairs for n, pairs in mesh.boundaries.items() if self._visible("boundary", n)]
        rest = topology.edges_except(topology.boundary_edges(mesh), *named)
        self._lines("Open boundary", [self._on_shown_parts(state, rest)], theme.WARNING, 3)
        self._lines(
            "Named boundary",
            [self._on_shown_parts(state, np.concatenate([rest[:0], *named]))],
            theme.NAMED,
        )
        points = [mesh.points[v] for n, v in mesh.point_sets.items() if self._visible("points", n)]
        self._dots("Named point", points, theme.NAMED, 12)

    def _draw_paste(self, state: State) -> None:
        if self._preview is None or not self._preview[0].seams:
            edges = self._on_shown_parts(state, topology.boundary_edges(state.surface))
            self._lines("Open boundary", [edges], theme.WARNING, 3)
            return
        pasted, skipped = self._preview
        points = pasted.mesh.points
        chosen = [seam for index, seam in enumerate(pasted.seams) if index not in skipped]
        left = [pasted.open_edges, *(pasted.seams[index].edges for index in skipped)]
        seams = [points[seam.edges] for seam in chosen if seam.kind == SEAM]
        welds = [points[seam.edges] for seam in chosen if seam.kind != SEAM]
        self._lines("Seam to paste", seams, theme.ACCENT)
        self._lines("Weld to make", welds, theme.WELD)
        # Nearly all of a weld's vertices are new, and their dots would hide it.
        nodes = [points[seam.hanging_nodes] for seam in chosen if seam.kind == SEAM]
        self._dots("New hanging node", nodes, theme.HANGING)
        faces = np.concatenate([np.empty(0, int), *(seam.faces for seam in chosen)])
        if len(faces):
            self.marks.faces("gains", state.surface, faces, theme.GAINS)
            self._legend["Face that changes" if welds else "Face that gains one"] = theme.GAINS
        self._lines("Stays open", [points[pairs] for pairs in left], theme.WARNING, 3)

    def _places(self, state: State, title: str, names: list[str], colour: str) -> None:
        things = [
            thing for thing in all_things(state) if thing.key in names and self._visible(*thing)
        ]
        if things:
            highlight(self.marks, state.surface, things, colour, 0.6, title)
            self._legend[title] = colour

    def _draw_links(self, state: State) -> None:
        """Spots lie between parts, so they are drawn through whatever covers them."""
        mesh, setup = state.surface, state.setup
        whole = [end.place for link in setup.links for end in link.ends if not end.centre]
        self._places(state, "Link", whole, theme.LINK)
        lines, centres = [], []
        for link in (link for link in setup.links if link.has_spots):
            spots = [located(mesh, end.place, end.centre) for end in link.ends if end.centre]
            lines += [outline(mesh, setup, spot, round_spot(link.diameter)) for spot in spots]
            lines.append(np.array([[spots[0].point, spots[-1].point]]))
            centres += [spot.point for spot in spots]
        if lines:
            self._through.lines("rims", np.concatenate(lines), theme.LINK, 2)
            self._through.dots("centres", np.array(centres), theme.LINK, 6)
            self._legend["Link"] = theme.LINK

    def _draw_spots(self, state: State, kind: str) -> None:
        """On a curved face much of a flat outline would sink in, so a thin one shows through."""
        mesh, title, colour = state.surface, LOADS[kind].title, theme.LOADS[kind]
        shown = shown_faces(mesh, self._session.view.hidden)
        rims, centres = [], []
        for load in (x for x in state.setup.loads if x.kind == kind and x.spot.shape):
            at = located(mesh, load.place, load.spot.centre)
            if shown is None or shown[at.face]:
                rims.append(outline(mesh, state.setup, at, load.spot))
                centres.append(at.point)
        if rims:
            self.marks.lines(f"{title} spots", np.concatenate(rims), colour, 4)
            self._through.lines(f"{title} spots", np.concatenate(rims), colour, 1)
            self.marks.dots(f"{title} centres", np.array(centres), colour, 7)
            self._legend[title] = colour

    def _draw_kinds(self, state: State) -> None:
        mesh, setup = state.surface, state.setup
        if setup.entry.takes is Takes.LOADS:
            for kind, entry in LOADS.items():
                places = [x.place for x in setup.loads if x.kind == kind and not x.spot.shape]
                self._places(state, entry.title, places, theme.LOADS[kind])
                self._draw_spots(state, kind)
            self._places(state, "Sensor", [load.sensor for load in setup.loads], theme.NAMED)
            self._draw_links(state)
            return
        held_on = setup.places if setup.entry.takes is Takes.SPECIES else []
        on_faces = [
            c
            for c in setup.active_conditions
            if c.kind == "fixed" and c.place not in mesh.point_sets
        ]
        self._places(
            state, "Held value", held_on + [c.place for c in on_faces], theme.KINDS["fixed"]
        )
        elsewhere = setup.elsewhere.kind
        if setup.entry.takes is Takes.ORIGINS:
            elsewhere = "origin_edges" if setup.from_boundary else ""
        elif setup.entry.takes is Takes.SPECIES:
            held = any(substance.boundary.strip() for substance in setup.substances)
            elsewhere = "dirichlet" if held else "insulated"
        elif setup.is_derived:
            elsewhere = "dirichlet"
        for kind, title in KINDS.items():
            own = [c for c in setup.active_conditions if c.kind == kind and c not in on_faces]
            shown = [
                c for c in own if self._visible("boundary" if c.on_edges else "points", c.place)
            ]
            pieces = [mesh.points[condition.members(mesh)] for condition in shown]
            if kind == elsewhere:
                pieces.append(self._on_shown_parts(state, unclaimed_edges(mesh, setup)))
            if pieces and pieces[0].ndim == 2:
                self._dots(title, pieces, theme.KINDS[kind], 14)
            else:
                self._lines(title, pieces, theme.KINDS[kind], 5)
