"""How soon the window opens, and how it answers with a million faces."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import svem_gui as sv
from benchmarks.measure import Row, alone, compared, timed

RESPONSE_HEADER = ("with a million faces", "longest hold on the GUI thread", "target")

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
_OURS = (
    "import svem_gui.plugin.launch\nfrom svem_gui.gui.shell.window import Window\nwindow = Window()"
)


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
    for name, (seconds, target) in alone(_holds).items():
        verdict = f"{target} ms" + ("" if 1000 * seconds <= target else ", **missed**")
        yield name, f"{1000 * seconds:.0f} ms", verdict


def _holds() -> dict[str, tuple[float, int]]:
    from PySide6.QtWidgets import QApplication

    from svem_gui.gui.shell.window import Window

    with tempfile.TemporaryDirectory() as home:
        os.environ["SVEM_GUI_HOME"] = home
        sv.write(Path(home, "halves.vtp"), sv.generate("paper-cylinder", resolution=317))
        application, window = QApplication([]), Window()
        window.show()
        application.processEvents()
        # Drawing is left out of the measure: its time is the graphics card's.
        window.plotter.setUpdatesEnabled(False)
        try:
            return _use(application, window.bench, Path(home))
        finally:
            window.bench.close(discard=True)
            window.close()


def _use(application: Any, bench: Any, home: Path) -> dict[str, tuple[float, int]]:
    session, box, holds = bench.session, bench.box, {}

    def measure(name: str, action: Callable[[], Any], target: int = 200) -> None:
        last, longest, quiet_turns = time.perf_counter(), 0.0, 0
        action()
        while quiet_turns < 3:
            application.processEvents()
            longest, last = max(longest, time.perf_counter() - last), time.perf_counter()
            time.sleep(0.002)
            quiet_turns = quiet_turns + 1 if session.idle else 0
        holds[name] = max(longest, holds.get(name, (0, 0))[0]), target

    def point(name: str, use: Callable[[], Any], *places: tuple[float, ...]) -> None:
        for place in places:
            position = bench.scene.viewport.project(np.array(place, float))
            seconds = timed(lambda at=position: use()(at))[0]
            holds[name] = max(seconds, holds.get(name, (0, 0))[0]), 50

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
    return holds
