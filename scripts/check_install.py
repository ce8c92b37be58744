"""Open the installed app, and use its icons, its examples and its solver."""

import sys
import time
from pathlib import Path

import numpy as np
import pyvista
from PySide6.QtWidgets import QApplication

import svem_gui
from svem_gui.document.examples import EXAMPLES
from svem_gui.gui.shell.window import Window


def wait(window: Window) -> None:
    deadline = time.monotonic() + 120
    while not window.bench.session.idle:
        assert time.monotonic() < deadline, "the window stayed busy"
        QApplication.processEvents()
        time.sleep(0.005)


assert Path(sys.prefix) in Path(svem_gui.__file__).parents, "this is not the installed copy"
assert "u" in pyvista.Sphere().svem.solve(source="6*x*y").point_data
for example in EXAMPLES.values():
    assert example.build().surface.n_faces > 0

application = QApplication([])
window = Window()
window.show()
bench = window.bench
for icon in (window.windowIcon(), *(action.icon() for action in bench.menus.toolbar.actions())):
    image = icon.pixmap(24).toImage()
    assert any(bytes(image.constBits())), "an icon is blank"
bench.files.open([Path(sys.argv[1])])
wait(window)
bench.session.solve()
wait(window)
assert np.ptp(bench.session.state.results[0].mesh.point_data["u"]) > 0
assert window.plotter.image.std() > 20, "the view is blank"
bench.close(discard=True)
window.close()
