"""The list of joints that a paste would make, and of those that it would just miss."""

import numpy as np

from svem_gui.document.mesh_edits import MOST_LISTED_SEAMS
from svem_gui.document.things import natural_order
from svem_gui.gui.controls import theme
from svem_gui.gui.controls.tick_list import Line, TickList
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.layers import Marks
from svem_gui.gui.view.revealing import reveal
from svem_gui.paste.report import SEAM, NearMiss, Pasted, Seam

_ORDERS = ("Attention first", "Name", "Longest", "Widest gap")


class Candidates(TickList):
    def __init__(self, box: Toolbox) -> None:
        super().__init__("Seams", _ORDERS)
        self._box, self.marks = box, Marks(box.scene.viewport, 2.5)
        self._pasted: Pasted | None = None
        self._joints: list[Seam | NearMiss] = []
        self._chosen = -1
        self.pointed.connect(self._light)
        self.chosen.connect(self._reveal)

    @property
    def skipped(self) -> frozenset[int]:
        seams = (i for i, joint in enumerate(self._joints) if isinstance(joint, Seam))
        return frozenset(seams) - self.ticks

    def show_joints(self, pasted: Pasted | None) -> None:
        seams, misses = (pasted.seams, pasted.near_misses) if pasted else ((), ())
        self._pasted, self._chosen = pasted, -1
        seams = seams if len(seams) <= MOST_LISTED_SEAMS else ()
        joints = self._joints = [*seams, *misses[:MOST_LISTED_SEAMS]]
        lines = list(map(_line, joints))
        keys = (
            lambda i: (lines[i].has_tick, not lines[i].warns, i),
            lambda i: natural_order(lines[i].text),
            lambda i: -joints[i].length,
            lambda i: -joints[i].largest_gap,
        )
        self.marks.clear()
        self.offer(lines, range(len(seams)), dict(zip(_ORDERS, keys, strict=True)))

    def _segments(self, index: int) -> np.ndarray:
        joint = self._joints[index]
        assert self._pasted is not None
        return self._pasted.mesh.points[joint.edges] if isinstance(joint, Seam) else joint.segments

    def _light(self, index: int) -> None:
        index = self._chosen if index < 0 else index
        self.marks.clear()
        if index >= 0:
            self.marks.lines("seam", self._segments(index), theme.HOVER, 7)

    def _reveal(self, index: int) -> None:
        self._chosen = index
        self._light(index)
        reveal(self._box.session, self._box.scene, self._segments(index).reshape(-1, 3))


def _line(joint: Seam | NearMiss) -> Line:
    gap = round(joint.largest_gap / joint.length, 12) * joint.length if joint.length else 0
    fit, parts = f"length {joint.length:.3g}, gap {gap:.2g}", " + ".join(joint.parts)
    if isinstance(joint, NearMiss):
        return Line(f"{parts}\nstays open: {fit}", str(joint), warns=True, has_tick=False)
    is_odd = joint.kind == SEAM and joint.sheets > 2
    more = f"{joint.sheets} sheets meet" if is_odd else f"{len(joint.hanging_nodes):,} hanging"
    title = parts if joint.kind == SEAM else joint.title
    return Line(f"{title}\n{fit}, {more}", str(joint), warns=is_odd)
