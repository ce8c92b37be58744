"""The surface in the view: the model, or a result, redrawn when the document changes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage

from svem_gui.gui.controls import theme
from svem_gui.gui.core.drawable import ball
from svem_gui.gui.core.session import MESH, RESULTS, Session
from svem_gui.gui.view.layers import Layer, rgb
from svem_gui.gui.view.overlays import Overlay
from svem_gui.gui.view.picture import PARTS, Picture, colours_of, model_picture, result_picture
from svem_gui.gui.view.viewport import Viewport
from svem_gui.mesh.geometry import bounds
from svem_gui.mesh.locate import Spot

_AT_ONCE_FACES = 10_000
_LUMA = np.array([0.3, 0.59, 0.11])
# More edges than this would blot out the colours, so they fade as the mesh gets finer.
_CLEAR_EDGES = 15_000


class Scene(QObject):
    drawn = Signal()

    def __init__(self, session: Session, viewport: Viewport) -> None:
        super().__init__(session)
        self._session, self.viewport = session, viewport
        self.surface, self._edges = Layer(viewport), Layer(viewport, 0.1)
        self._isolines, self._arrows = Layer(viewport, 0.5), Layer(viewport, 2)
        self.overlay = Overlay(viewport)
        self.picture: Picture | None = None
        self._subject: Any = None
        self._settings: Any = None
        self._worker = session.new_worker()
        self._next: Callable[[], Picture] | None = None
        session.changed.connect(self.refresh)
        self._worker.busy_changed.connect(self._start_next)

    def refresh(self) -> None:
        session, view = self._session, self._session.view
        result, mesh = session.result if view.step == RESULTS else None, session.state.mesh
        subject: Any = result or mesh
        settings: Any = replace(view, step=0, camera=(), mesh_colours="", edges=True)
        if result is None:
            settings = (view.mesh_colours if view.step == MESH else PARTS, view.hidden)
        if subject is not self._subject or settings != self._settings:
            if subject is not self._subject and not session.live:
                self._next = None
                self._worker.cancel()
            self._subject, self._settings = subject, settings
            if result is not None:
                size = (result.detail or result.mesh).n_faces
                self._request(partial(result_picture, result, view), size)
            elif mesh is not None:
                self._request(partial(model_picture, mesh, *settings), mesh.n_faces)
            else:
                self._draw(None)
        if self._edges.actor.GetVisibility() != (view.edges and self.picture is not None):
            self._draw_edges()

    def _request(self, make: Callable[[], Picture], size: int) -> None:
        if size <= _AT_ONCE_FACES and not self._worker.busy:
            self._draw(make())
        else:
            # Let the picture under way finish, or frames that come quickly would never show.
            self._next = make
            self._start_next()

    def _start_next(self) -> None:
        if self._next is not None and not self._worker.busy:
            make, self._next = self._next, None
            self._worker.submit(make, lambda picture, _: self._draw(picture))

    def _draw(self, picture: Picture | None) -> None:
        self.picture = picture
        self._show(picture)
        self.overlay.put(picture=picture, readout=None)
        self.drawn.emit()

    def _show(self, picture: Picture | None) -> None:
        if picture is None or picture.scalars is None:
            self.surface.hide()
        else:
            self.surface.show(picture.points, picture.shape.triangles, picture.shape.normals)
            if picture.title:
                colours, limits = colours_of(picture), (0.0, 1.0)
            else:
                count = len(picture.mesh.parts)
                colours = np.resize([rgb(colour) for colour in theme.PARTS], (count, 3))
                limits = (-0.5, count - 0.5)
            self.surface.colour_by(picture.scalars, picture.on_faces, colours, limits)
        self._isolines.show_loose(picture.isolines if picture else None)
        self._isolines.paint(_ink(picture), 1.5)
        self._arrows.show_loose(picture.arrows if picture else None)
        self._arrows.paint(_ink(picture), 1.5)
        self._draw_edges(picture)

    def _draw_edges(self, picture: Picture | None = None) -> None:
        picture = picture or self.picture
        if picture is None or not self._session.view.edges:
            self._edges.hide()
        else:
            self._edges.show(picture.points, picture.shape.edges)
            fade = min(1, (_CLEAR_EDGES / max(len(picture.shape.edges), 1)) ** 0.5)
            self._edges.paint(_ink(picture), 1, (0.25 if picture.title else 0.45) * fade)
        self.viewport.redraw()

    def spot_at(self, position: np.ndarray) -> Spot | None:
        """The point of the drawn surface under a screen position."""
        if self.picture is None:
            return None
        return self.picture.locator.hit(*self.viewport.ray(position), self.picture.shown)

    def is_drawn(self, places: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Whether each of these places, on these edges of the model, is on a face that is shown."""
        picture = self.picture
        if picture is None or picture.seen is None:
            return np.ones(len(places), bool)
        return picture.seen.take(pairs, mode="clip").min(axis=1)

    def fit(self, *, turn: bool = False) -> None:
        """Bring the whole mesh into view; with `turn`, from a side that shows it well."""
        session = self._session
        mesh = session.state.mesh or (session.result.mesh if session.result else None)
        if mesh is None:
            return
        sides = np.ptp(bounds(mesh), axis=0)
        if turn:
            flat = sides.min() < 1e-6 * sides.max()
            self.viewport.look_from(
                ("Right", "Front", "Top")[sides.argmin()] if flat else "Isometric"
            )
        self.viewport.fit(*ball(mesh))

    def image(self, width: int, height: int, picture: Picture | None = None) -> QImage:
        """What the view shows, or would show of another picture, with its colour bar."""
        if picture is not None:
            self._show(picture)
        try:
            return self.overlay.stamp(self.viewport.capture(width, height), picture or self.picture)
        finally:
            if picture is not None:
                self._show(self.picture)


def _ink(picture: Picture | None) -> str:
    """A colour for lines that shows on most of the picture's colours."""
    on_dark = picture is not None and picture.title and np.median(colours_of(picture) @ _LUMA) < 0.5
    return "white" if on_dark else "#14171c"
