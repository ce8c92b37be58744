"""Picking the centre of a spot, which is shown at its true size under the pointer."""

from collections.abc import Callable

import numpy as np

from svem_gui.document.setup import LoadSpot
from svem_gui.document.spots import outline
from svem_gui.gui.controls.theme import HOVER
from svem_gui.gui.tools.pickers import SpotPicker
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.mesh.locate import Spot


class SizedSpotPicker(SpotPicker):
    def __init__(
        self,
        box: Toolbox,
        prompt: str,
        on_pick: Callable[[Spot], None],
        like: Callable[[], LoadSpot],
    ) -> None:
        """`like` gives the shape and the size, which may be edited meanwhile."""
        super().__init__(box, prompt, on_pick)
        self._like = like

    def find(self, position: np.ndarray) -> Spot | None:
        spot = super().find(position)
        return spot if spot is not None and spot.face < self.mesh.n_faces else None

    def light(self, found: Spot) -> None:
        rim = outline(self.mesh, self.box.session.state.setup, found, self._like())
        self.box.glow.dots("vertex", found.point, HOVER, 7)
        self.box.glow.lines("rim", rim, HOVER, 3)
