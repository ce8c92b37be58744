"""A tool that paints a selection of faces."""

from collections.abc import Callable

import numpy as np

from svem_gui.gui.tools.toolbox import Tool, Toolbox
from svem_gui.mesh.geometry import face_centres, norm


class Brush(Tool):
    prompt = "Click or drag over faces to select them; start on a selected face to unselect"

    def __init__(
        self,
        box: Toolbox,
        selected: np.ndarray,
        radius: Callable[[], float],
        on_change: Callable[[], None],
    ) -> None:
        """`selected` is a mask of the faces, which the brush changes in place."""
        self._box, self._selected, self._radius, self._on_change = box, selected, radius, on_change
        self._adding, self._last = True, np.zeros(2)

    def hover(self, position: np.ndarray) -> None:
        self._box.scene.overlay.put(ring=(max(self._radius(), 3), position))

    def grab(self, position: np.ndarray) -> bool:
        spot = self._box.scene.spot_at(position)
        if spot is not None:
            self._adding, self._last = not self._selected[spot.face], position
            self.drag(position)
        return spot is not None

    def drag(self, position: np.ndarray) -> None:
        # A quick stroke sends few events, so fill in between them.
        count = 1 + int(min(float(norm(position - self._last)) / max(self._radius(), 4), 12))
        for place in np.linspace(position, self._last, count, endpoint=False):
            self._dab(place)
        self._last = position
        self.hover(position)
        self._on_change()

    def _dab(self, position: np.ndarray) -> None:
        scene = self._box.scene
        spot = scene.spot_at(position)
        if spot is None or scene.picture is None:
            return
        reach = self._radius() * scene.viewport.pixel_size(spot.point)
        centres = face_centres(scene.picture.mesh)
        near = np.flatnonzero(np.abs(centres[:, 0] - spot.point[0]) <= reach)
        near = np.append(near[norm(centres[near] - spot.point) <= reach], spot.face)
        if scene.picture.shown is not None:
            near = near[scene.picture.shown[near]]
        self._selected[near] = self._adding
