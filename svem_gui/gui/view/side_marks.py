"""Arrows on the sides that a load acts on, while that load is edited."""

from functools import partial
from typing import Any

import numpy as np

from svem_gui.document.setup import HeatLoad, Setup
from svem_gui.document.sides import loaded_sides, side_arrows
from svem_gui.errors import SvemError
from svem_gui.gui.controls import theme
from svem_gui.gui.core.session import Session
from svem_gui.gui.view.layers import Marks
from svem_gui.gui.view.revealing import is_any_in_sight, reveal
from svem_gui.gui.view.scene import Scene
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.studies.thermal.loads import LOADS


class SideMarks:
    def __init__(self, session: Session, scene: Scene) -> None:
        self._session, self._scene = session, scene
        self._marks, self._worker = Marks(scene.viewport, 2), session.new_worker()
        self._shown: Any = None

    def show(self, load: HeatLoad | None, *, is_new: bool = False) -> None:
        """A side that `is_new` is brought into sight, or the user is told why it will not do."""
        state = self._session.state
        shown = None
        # Arrows on both sides would be taken for the way of the sunlight.
        if load is not None and (load.side or (load.sides == 2 and load.kind != "sunlight")):
            walls = state.setup.wall, state.setup.walls
            shown = state.mesh, walls, load.kind, load.place, load.spot, load.side, load.sides
        if shown == self._shown and not is_new:
            return
        self._shown = shown
        self._worker.cancel()
        self._marks.clear()
        self._scene.overlay.put(side_legend={})
        if load is not None and shown is not None:
            work = partial(_arrows, state.surface, state.setup, load)
            self._worker.submit(work, lambda arrows, _: self._draw(load, arrows, is_new))

    def _draw(self, load: HeatLoad, arrows: np.ndarray | SvemError, is_new: bool) -> None:
        if isinstance(arrows, SvemError):
            if is_new:
                self._session.fail(arrows)
            return
        title = f"{LOADS[load.kind].title} on {f'the {load.side}' if load.side else 'both sides'}"
        self._marks.lines("arrows", arrows.reshape(-1, 2, 3), theme.SIDE, 2)
        self._scene.overlay.put(side_legend={title: theme.SIDE})
        if is_new and not is_any_in_sight(self._scene, tips := arrows[:, 0, 1]):
            reveal(self._session, self._scene, tips)


def _arrows(mesh: PolyMesh, setup: Setup, load: HeatLoad) -> np.ndarray | SvemError:
    try:
        return side_arrows(mesh, loaded_sides(mesh, setup, load), load.spot.centre)
    except SvemError as error:
        return error
