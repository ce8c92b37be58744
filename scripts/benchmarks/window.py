"""How soon the window opens, and how it answers with a million faces or many parts."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import svem_gui as sv
from benchmarks.measure import Row, alone, compared, timed
from svem_gui.document.things import Thing
from svem_gui.mesh.transform import motion

RESPONSE_HEADER = ("with a million faces", "longest hold on the GUI thread", "target")

PARTS_HEADER = ("with 200 parts and 541 seams", *RESPONSE_HEADER[1:])

_SHOWN = """
window.show()
while not window.windowHandle().isExposed():
    application.processEvents()
window.repaint()
window.centralWidget().repaint()
import os; os._exit(0)
"""
_START = "from PySide6.QtWidgets import *\napplication = QApplication([])\n"
_BARE = """
from pyvistaqt import QtInteractor
window = QMainWindow()
window.resize(1280, 720)
window.setCentralWidget(QtInteractor(window, auto_update=False))
"""
_OURS = "from svem_gui.plugin.launch import load_shell\nwindow = load_shell().Window()"


def launching() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as home:

        def seconds(program: str) -> float:
            command = [sys.executable, "-c", _START + program + _SHOWN]
            settings = os.environ | {"SVEM_GUI_HOME": home}
            return timed(lambda: subprocess.run(command, env=settings, check=True))[0]

        rounds = [(seconds(_OURS), seconds(_BARE)) for _ in range(9)]
    ours, bare = map(median, zip(*rounds, strict=True))
    yield compared("launch to a drawn window", ours, "a bare `QtInteractor`", bare, 1.3)


def responding() -> Iterator[Row]:
    return _rows(alone(_holds, _use_a_large_mesh))


def selecting() -> Iterator[Row]:
    return _rows(alone(_holds, _use_many_parts))


def _rows(holds: dict[str, tuple[float, int]]) -> Iterator[Row]:
    for name, (seconds, target) in holds.items():
        verdict = f"{target} ms" + ("" if 1000 * seconds <= target else ", **missed**")
        yield name, f"{1000 * seconds:.0f} ms", verdict


class _Stopwatch:
    """The longest that each kind of action holds the GUI thread, and its target."""

    def __init__(self, application: Any, bench: Any) -> None:
        self._application, self._bench = application, bench
        self.holds: dict[str, tuple[float, int]] = {}

    def measure(self, name: str, action: Callable[[], Any], target: int = 200) -> None:
        last, longest, quiet_turns = time.perf_counter(), 0.0, 0
        action()
        while quiet_turns < 3:
            self._application.processEvents()
            longest, last = max(longest, time.perf_counter() - last), time.perf_counter()
            time.sleep(0.002)
            quiet_turns = quiet_turns + 1 if self._bench.session.idle else 0
        self.holds[name] = max(longest, self.holds.get(name, (0, 0))[0]), target

    def point(self, name: str, use: Callable[[], Any], *places: tuple[float, ...]) -> None:
        for place in places:
            position = self._bench.scene.viewport.project(np.array(place, float))
            seconds = timed(lambda at=position: use()(at))[0]
            self.holds[name] = max(seconds, self.holds.get(name, (0, 0))[0]), 50


def _holds(use: Callable[[_Stopwatch, Any, Path], None]) -> dict[str, tuple[float, int]]:
    from PySide6.QtWidgets import QApplication

    from svem_gui.gui.shell.window import Window

    with tempfile.TemporaryDirectory() as home:
        os.environ["SVEM_GUI_HOME"] = home
        application, window = QApplication([]), Window()
        window.show()
        application.processEvents()
        # Drawing is left out of the measure: its time is the graphics card's.
        window.plotter.setUpdatesEnabled(False)
        watch = _Stopwatch(application, window.bench)
        try:
            use(watch, window.bench, Path(home))
        finally:
            window.bench.close(discard=True)
            window.close()
        return watch.holds


def _bricks() -> sv.PolyMesh:
    """A wall of 200 bricks, each meshed alone, with 541 seams."""
    bricks = []
    for row, column in np.ndindex(10, 20):
        plane = sv.generate("plane", resolution=12 + (3 * row + column) % 7)
        moved = sv.transform(plane, motion((column + row % 2 / 2, row, 0)))
        bricks.append(moved.replace(parts=[f"brick {len(bricks) + 1}"]))
    return sv.combine(*bricks)


def _use_many_parts(watch: _Stopwatch, bench: Any, home: Path) -> None:
    sv.write(home / "wall.vtp", _bricks())
    session, selector, measure = bench.session, bench.selector, watch.measure
    project, listed = bench.scene.viewport.project, bench.paste_page.candidates

    def select() -> None:
        for place in (3.3, 2.5, 0), (11.3, 7.5, 0), (8.3, 5, 0):
            at = project(np.array(place))
            measure("hover and select", partial(selector.hover, at), 50)
            measure("hover and select", partial(selector.click, at), 50)
        corners = project(np.array([(1, 1, 0), (19, 9, 0)]))
        selector.grab(corners[0])
        selector.drag(corners[1])
        measure("select 180 parts with a box", selector.drop, 50)
        item = bench.tree.item_for("part", "brick 150")
        measure("select in the tree", partial(bench.tree.setCurrentItem, item), 50)

    measure("open", lambda: bench.files.open([home / "wall.vtp"]))
    measure("preview and paste", lambda: session.look(step=1))
    for action in (listed.all.click, listed.all.click, partial(listed.view.setCurrentRow, 300)):
        measure("tick, choose, filter and hide", action)
    measure("preview and paste", bench.paste_page.main.click)
    assert (len(session.state.surface.parts), len(session.state.seams)) == (200, 541)
    measure("edit the problem", lambda: session.look(step=2))
    select()
    for action in (
        bench.selection_menu.hide,
        lambda: session.look(hidden=()),
        partial(bench.tree.filter.setText, "seam"),
        bench.tree.filter.clear,
    ):
        measure("tick, choose, filter and hide", action)
    page = bench.solve_page
    measure("edit the problem", lambda: page.fields["study"].setValue("thermal"))
    measure("edit the problem", lambda: page.heat.thickness.line.setText("3 mm"))
    measure("edit the problem", lambda: page.heat.loads.add("power", [Thing("part", "brick 7")]))
    measure("edit the problem", lambda: page.heat.loads.add("convection", []))
    measure("solve, keep and compare", session.solve)
    measure("solve, keep and compare", bench.results_page.runs.keep.click)
    measure("solve, keep and compare", session.solve)
    measure("solve, keep and compare", lambda: session.look(compared="run 1"))
    measure("solve, keep and compare", lambda: session.look(as_difference=True))
    select()
    measure("delete and undo", bench.selection_menu.delete)
    for _ in range(3):
        measure("delete and undo", session.document.undo)


def _use_a_large_mesh(watch: _Stopwatch, bench: Any, home: Path) -> None:
    sv.write(home / "halves.vtp", sv.generate("paper-cylinder", resolution=317))
    session, box, measure, point = bench.session, bench.box, watch.measure, watch.point
    places = (1, 0.001, 1), (0.7, -0.7, 2), (0, -1, 1), (1, -0.001, 1.5)
    measure("open", lambda: bench.files.open([home / "halves.vtp"]))
    measure("preview and paste", lambda: session.look(step=1))
    point("hover and pick a boundary", lambda: box.tool.hover, *places)
    point("hover and pick a boundary", lambda: box.tool.click, places[0], places[3])
    measure("preview and paste", bench.paste_page.picks.clear.click)
    measure("preview and paste", bench.paste_page.main.click)
    measure("edit the problem", lambda: session.look(step=2))
    measure("edit the problem", lambda: bench.solve_page.fields["source"].line.setText("2 + x"))
    bench.solve_page.conditions.at_point.click()
    point("hover and pick a vertex", lambda: box.tool.hover, *places)
    point("hover and pick a vertex", lambda: box.tool.click, places[2])
    measure("solve", session.solve)
    point("the value under the pointer", lambda: box.resting.hover, *places)
    for change in (
        {"colour_map": "turbo"},
        {"field": "flux"},
        {"field": "u", "isolines": True},
        {"arrows": True},
        {"warp": 0.2},
    ):
        measure("change the field or its look", lambda change=change: session.look(**change))
    session.document.path = home / "job.svem"
    measure("save", bench.files.save)
    for _ in range(5):
        measure("undo", session.document.undo)
