"""Showing what is selected, and what a list or a form points at."""

from collections.abc import Sequence

from PySide6.QtCore import QObject

from svem_gui.document.things import EDGES, FACES, Thing, members_of
from svem_gui.gui.controls import theme
from svem_gui.gui.core.session import Session
from svem_gui.gui.view.highlights import highlight
from svem_gui.gui.view.layers import ON_TOP, Marks
from svem_gui.gui.view.scene import Scene
from svem_gui.mesh.creases import outline


class SelectionMarks(QObject):
    def __init__(self, session: Session, scene: Scene) -> None:
        super().__init__(session)
        self._session, self._scene = session, scene
        self._selected, self._pointed = Marks(scene.viewport, 2.2), Marks(scene.viewport, 3.2)
        self._through = Marks(scene.viewport, ON_TOP)
        self._drawn_on: object = None
        session.selected.connect(self._show_selection)
        session.pointed.connect(self._show_pointed)
        scene.drawn.connect(self._follow_picture)

    def _follow_picture(self) -> None:
        drawn_on = self._session.state.mesh, self._session.shows_result
        if drawn_on != self._drawn_on:
            self._drawn_on = drawn_on
            self._pointed.clear()
            self._show_selection()

    def _show_selection(self) -> None:
        self._selected.clear()
        self._through.clear()
        mesh, things = self._session.state.mesh, self._session.selection
        if mesh is None or not things:
            return
        # A tint would falsify the colours of a result, so there the outline stands alone.
        opacity = 0 if self._session.shows_result else 0.55
        highlight(self._selected, mesh, things, theme.SELECTED, opacity)
        members = members_of(mesh, things)
        rim = mesh.points[outline(mesh, members[FACES])]
        if len(rim) == 0 and opacity == 0:
            self._selected.faces(" faces", mesh, members[FACES], theme.SELECTED, 0.25)
        self._selected.lines("outline", rim, theme.SELECTED, 3)
        self._through.lines("outline", rim, theme.SELECTED, 1)
        self._through.lines("lines", mesh.points[members[EDGES]], theme.SELECTED, 1)

    def _show_pointed(self, things: Sequence[Thing]) -> None:
        self._pointed.clear()
        if things and (mesh := self._session.state.mesh) is not None:
            highlight(self._pointed, mesh, things, theme.HOVER, 0.6)
