"""The surface in the view: the model, or a result, redrawn when the document changes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage

from svem_gui.gui.core.drawable import ball, ball_around
from svem_gui.gui.core.session import MESH, RESULTS, Session
from svem_gui.gui.view.cap import cap_of
from svem_gui.gui.view.comparison import compared_picture
from svem_gui.gui.view.overlays import Overlay
from svem_gui.gui.view.picture import PARTS, Picture, model_picture
from svem_gui.gui.view.surface import Surface
from svem_gui.gui.view.viewport import Viewport
from svem_gui.mesh.geometry import bounds
from svem_gui.mesh.locate import Spot
from svem_gui.mesh.polymesh import PolyMesh

CLIPS = [f"{sign}{axis}" for axis in "xyz" for sign in "+−"]

_AT_ONCE_FACES = 10_000
# What a picture is drawn with, and so need not be made again for.
_STYLE = {"step": 0, "camera": (), "mesh_colours": "", "edges": True, "opacity": 1.0}
_STYLE |= {"clip": "", "clip_at": 0.5, "parallel": False, "quantities": (), "probes": ()}


class Scene(QObject):
    drawn = Signal()

    def __init__(self, session: Session, viewport: Viewport) -> None:
        super().__init__(session)
        self._session, self.viewport = session, viewport
        self.surface = Surface(viewport)
        self._beside: Surface | None = None
        # What the clipping plane cuts of solids, in each half of the view.
        self._caps: list[Surface] = []
        self.cut: list[Picture | None] = [None, None]
        self.overlay = Overlay(viewport)
        self.picture: Picture | None = None
        self._subject: Any = None
        self._settings: Any = None
        self._style: Any = None
        self._is_parallel = False
        self._worker = session.new_worker()
        self._next: Callable[[], Picture] | None = None
        session.changed.connect(self.refresh)
        self._worker.busy_changed.connect(self._start_next)

    @property
    def mesh(self) -> PolyMesh | None:
        session = self._session
        return session.state.mesh or (session.result.mesh if session.result else None)

    def refresh(self) -> None:
        session, view = self._session, self._session.view
        result, mesh = session.result if view.step == RESULTS else None, session.state.mesh
        subject: Any = result or mesh
        plain: Any = _STYLE
        settings: Any = replace(view, **plain), session.compared
        if result is None:
            colouring = view.mesh_colours if view.step == MESH else PARTS
            settings = colouring, view.hidden, session.state.colours
        if subject is not self._subject or settings != self._settings:
            if subject is not self._subject and not session.live:
                self._next = None
                self._worker.cancel()
            self._subject, self._settings = subject, settings
            if result is not None:
                other = session.compared
                size = (result.fine_mesh or result.mesh).n_faces * (10 if other else 1)
                self._request(partial(compared_picture, result, other, view), size)
            elif mesh is not None:
                self._request(partial(model_picture, mesh, *settings), mesh.n_faces)
            else:
                self._draw(None)
        self._restyle()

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
        was_split, self.picture = self.viewport.is_split, picture
        self._show(picture)
        if self.viewport.is_split != was_split:
            self.fit()
        self.overlay.put(picture=picture, readout=None)
        self.drawn.emit()

    def _show(self, picture: Picture | None) -> None:
        view, beside = self._session.view, picture.beside if picture else None
        self.surface.show(picture, edges=view.edges, opacity=self.opacity)
        self.viewport.split(beside is not None)
        if beside is not None and self._beside is None:
            self._beside = Surface(self.viewport.twin)
        if self._beside is not None:
            self._beside.show(beside, edges=view.edges, opacity=self.opacity)
        self._show_caps(picture)

    def _show_caps(self, picture: Picture | None) -> None:
        halves = picture, picture and picture.beside
        self.cut = [cap_of(half, self.viewport.plane) for half in halves]
        while any(self.cut[len(self._caps) :]):
            self._caps.append(Surface(self.viewport.twin if self._caps else self.viewport))
        for surface, cap in zip(self._caps, self.cut, strict=False):
            surface.show(cap, edges=False, opacity=self.opacity)
        self.viewport.redraw()

    @property
    def opacity(self) -> float:
        return min(max(self._session.view.opacity, 0.05), 1)

    def _restyle(self) -> None:
        view, mesh, picture = self._session.view, self.mesh, self.picture
        style = view.edges, view.opacity, view.clip, view.clip_at, mesh if view.clip else None
        if view.parallel != self._is_parallel:
            self._is_parallel = view.parallel
            self.viewport.set_parallel(view.parallel)
        if style == self._style:
            return
        self._style = style
        self.surface.restyle(picture, edges=view.edges, opacity=self.opacity)
        if self._beside is not None:
            self._beside.restyle(picture and picture.beside, edges=view.edges, opacity=self.opacity)
        plane = None
        if mesh is not None and view.clip in CLIPS:
            axis, negative = divmod(CLIPS.index(view.clip), 2)
            low, high = bounds(mesh)
            share = 1.002 * view.clip_at - 0.001  # so that either end can show everything
            plane = low + share * (high - low), np.eye(3)[axis] * (1 if negative else -1)
        self.viewport.clip(plane)
        self._show_caps(picture)

    def under(self, position: np.ndarray) -> tuple[Picture, Spot] | None:
        """The point under a screen position, in whichever half of a split view that is."""
        picture, cap, viewport = self.picture, self.cut[0], self.viewport
        if picture is not None and picture.beside and position[0] > viewport.right:
            picture, cap, viewport = picture.beside, self.cut[1], viewport.twin
        origin, direction = viewport.ray(position)
        if cap and not self.viewport.keeps(origin) and (cut := cap.locator.hit(origin, direction)):
            return cap, cut
        spot = None if picture is None else self.hit(origin, direction, picture)
        return None if picture is None or spot is None else (picture, spot)

    def spot_at(self, position: np.ndarray) -> Spot | None:
        """The point of the drawn surface under a screen position."""
        found = self.under(position)
        return found[1] if found and found[0] is self.picture else None

    def hit(self, origin: np.ndarray, direction: np.ndarray, picture: Picture) -> Spot | None:
        """Where a ray first meets what is drawn of a picture."""
        if self.viewport.plane is not None and not self.viewport.keeps(origin):
            point, normal = self.viewport.plane
            if direction @ normal <= 0:
                return None
            origin = origin + direction * ((point - origin) @ normal) / (direction @ normal)
        spot = picture.locator.hit(origin, direction, picture.shown)
        return spot if spot is not None and self.viewport.keeps(spot.point) else None

    def is_drawn(self, places: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Whether each of these places, on these edges of the model, is on a face that is shown."""
        picture, kept = self.picture, self.viewport.keeps(places)
        if picture is None or picture.seen is None:
            return kept
        return kept & picture.seen.take(pairs, mode="clip").min(axis=1)

    def fit(self, *, turn: bool = False) -> None:
        """Bring all that is shown into view; with `turn`, from a side that shows it well."""
        mesh, picture = self.mesh, self.picture
        if mesh is None:
            return
        sides = np.ptp(bounds(mesh), axis=0)
        if turn:
            flat = sides.min() < 1e-6 * sides.max()
            self.viewport.look_from(
                ("Right", "Front", "Top")[sides.argmin()] if flat else "Isometric"
            )
        is_current = picture is not None and not self._worker.busy
        if is_current and picture and picture.seen is not None and picture.seen.any():
            self.viewport.fit(*ball_around(picture.points[picture.seen]))
        else:
            self.viewport.fit(*ball(mesh))

    def image(self, width: int, height: int, picture: Picture | None = None) -> QImage:
        """What the view shows, or would show of another picture alone, with its colour bar."""
        if picture is None:
            return self.overlay.stamp(self.viewport.capture(width, height), self.picture)
        self._show(picture)
        try:
            drawn = self.surface.actors + (self._beside.actors if self._beside else [])
            drawn += [actor for cap in self._caps for actor in cap.actors]
            image = self.viewport.capture(width, height, only=drawn)
            return self.overlay.stamp(image, picture, with_legend=False)
        finally:
            self._show(self.picture)
