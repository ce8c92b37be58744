"""A handle in the view that slides and turns a part."""

from collections.abc import Callable

import numpy as np

from svem_gui.gui.controls.theme import ACCENT, HOVER
from svem_gui.gui.tools.pickers import REACH
from svem_gui.gui.tools.toolbox import Tool, Toolbox
from svem_gui.gui.view.layers import Marks
from svem_gui.mesh.nearby import onto_segments
from svem_gui.mesh.transform import motion

_AXES = np.eye(3)
_COLOURS = ("#e0403a", "#2aa84a", "#2f6fde")
_PIXELS = 95


class Handle(Tool):
    """Grips 0 to 2 are the arrows along x, y and z, and 3 to 5 the rings about them."""

    prompt = "Drag an arrow to slide the part, or a ring to turn it"

    def __init__(
        self,
        box: Toolbox,
        marks: Marks,
        centre: np.ndarray,
        outline: np.ndarray,
        on_move: Callable[[np.ndarray], None],
    ) -> None:
        """`outline` holds segments that stand for the part while it is dragged."""
        self._box, self._marks, self._outline, self._on_move = box, marks, outline, on_move
        self._viewport = box.scene.viewport
        self.centre = centre
        self._grip, self._start, self._matrix = 0, 0.0, np.eye(4)
        self.grips = self._grips(_PIXELS * self._viewport.pixel_size(self.centre))
        self._draw(None)

    def _grips(self, size: float) -> list[np.ndarray]:
        arrows, rings = [], []
        turn = np.linspace(0, 2 * np.pi, 49)[:, None]
        for axis in range(3):
            along, u, v = np.roll(_AXES, -axis, axis=0)
            tails = [0.15 * along, *(1.15 * along + 0.06 * side for side in (u, -u, v, -v))]
            arrows.append(np.array([(tail, 1.35 * along) for tail in tails]))
            circle = 0.8 * (np.cos(turn) * u + np.sin(turn) * v)
            rings.append(np.stack([circle[:-1], circle[1:]], axis=1))
        return [self.centre + size * grip for grip in arrows + rings]

    def _draw(self, lit: int | None) -> None:
        for index, grip in enumerate(self.grips):
            colour = HOVER if index == lit else _COLOURS[index % 3]
            self._marks.lines(f"grip {index}", self._moved(grip), colour, 4 if index < 3 else 3)

    def _moved(self, points: np.ndarray) -> np.ndarray:
        return points @ self._matrix[:3, :3].T + self._matrix[:3, 3]

    def _find(self, position: np.ndarray) -> int | None:
        screen = map(self._viewport.project, self.grips)
        gaps = [onto_segments(position, ends[:, 0], ends[:, 1])[1].min() for ends in screen]
        best = int(np.nan_to_num(gaps, nan=np.inf).argmin())
        return best if gaps[best] <= REACH else None

    def _measure(self, position: np.ndarray) -> float:
        """How far along the held arrow, or round the held ring in degrees, the pointer is."""
        origin, sight = self._viewport.ray(position)
        along, u, v = np.roll(_AXES, -(self._grip % 3), axis=0)
        # The pointer moves in the ring's plane, or in that plane of the arrow which faces the eye.
        normal = along if self._grip >= 3 else sight - (sight @ along) * along
        if abs(sight @ normal) < 1e-3:
            return self._start
        spoke = origin + sight * ((self.centre - origin) @ normal) / (sight @ normal) - self.centre
        return float(
            spoke @ along if self._grip < 3 else np.degrees(np.arctan2(spoke @ v, spoke @ u))
        )

    def hover(self, position: np.ndarray) -> None:
        self._draw(self._find(position))

    def grab(self, position: np.ndarray) -> bool:
        found = self._find(position)
        if found is not None:
            self._grip = found
            self._start = self._measure(position)
        return found is not None

    def drag(self, position: np.ndarray) -> None:
        amount, axis = self._measure(position) - self._start, _AXES[self._grip % 3]
        if self._grip < 3:
            self._matrix, text = motion(amount * axis), f"{amount:+.4g}"
        else:
            amount = round((amount + 180) % 360 - 180)
            self._matrix, text = motion(degrees=amount * axis, centre=self.centre), f"{amount:+d}°"
        self._marks.lines("ghost", self._moved(self._outline), ACCENT, 2)
        self._box.scene.overlay.put(readout=(text, position))
        self._draw(self._grip)

    def drop(self) -> None:
        matrix, self._matrix = self._matrix, np.eye(4)
        if not np.array_equal(matrix, self._matrix):
            self._on_move(matrix)

    def stop(self) -> None:
        self._marks.clear()
