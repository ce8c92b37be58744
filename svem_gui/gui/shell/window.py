"""The window of `svem-gui`: a thin host for the workbench."""

import signal
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QActionGroup, QCloseEvent
from PySide6.QtWidgets import QApplication, QMainWindow
from pyvistaqt import QtInteractor

from svem_gui.gui.controls import theme
from svem_gui.gui.core import preferences
from svem_gui.gui.shell.workbench import Workbench
from svem_gui.gui.view.layers import rgb


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        stored = preferences.settings()
        theme.apply_theme(str(stored.value("theme", theme.THEMES[0])))
        self.setWindowIcon(theme.icon("app"))
        self.setAcceptDrops(True)
        self.resize(1280, 720)
        self.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        self.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
        self.plotter = QtInteractor(self, auto_update=False)
        self.setCentralWidget(self.plotter)
        self.plotter.add_axes(viewport=(0, 0, 0.16, 0.16))
        self.bench = Workbench(self.plotter, self, guest=False)
        self.bench.session.changed.connect(self._retitle)
        self._add_theme_menu(str(stored.value("theme", theme.THEMES[0])))
        self._retitle()
        self._repaint_view()
        geometry, layout = stored.value("geometry"), stored.value("layout")
        if geometry and layout:
            self.restoreGeometry(geometry)
            self.restoreState(layout)
            self.bench.docks[Qt.DockWidgetArea.BottomDockWidgetArea].hide()

    def _add_theme_menu(self, current: str) -> None:
        menu, group = self.bench.menus.menu("&View/&Theme"), QActionGroup(self)
        for name in theme.THEMES:
            action = menu.addAction(name, partial(self.use_theme, name))
            action.setCheckable(True)
            action.setChecked(name == current)
            group.addAction(action)

    def use_theme(self, name: str) -> None:
        preferences.settings().setValue("theme", name)
        theme.apply_theme(name)

    def _retitle(self) -> None:
        document = self.bench.session.document
        name = document.path.stem.replace("[*]", "[*][*]") if document.path else "Untitled"
        self.setWindowTitle(f"{name}[*] – svem-gui")
        self.setWindowModified(document.modified)

    def _repaint_view(self) -> None:
        low, high, ink = (
            ("#16191e", "#2b313b", "#e6e9ee")
            if theme.is_dark()
            else ("#e4e8ee", "white", "#1d2330")
        )
        self.plotter.renderer.set_background(low, top=high)
        axes = self.plotter.renderer.axes_actor
        for caption in (getattr(axes, f"Get{axis}AxisCaptionActor2D")() for axis in "XYZ"):
            caption.GetCaptionTextProperty().SetColor(rgb(ink))
        self.bench.scene.viewport.match_background()
        self.bench.scene.viewport.redraw()

    def changeEvent(self, event: QEvent) -> None:
        if (
            event.type() == QEvent.Type.PaletteChange
            and hasattr(self, "bench")
            and not self.bench.closed
        ):
            self._repaint_view()
            self.bench.restyle()
        super().changeEvent(event)

    def dragEnterEvent(self, event: Any) -> None:
        self.bench.box.take_files(event)

    def dropEvent(self, event: Any) -> None:
        self.bench.box.take_files(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.bench.closed:
            stored = preferences.settings()
            stored.setValue("geometry", self.saveGeometry())
            stored.setValue("layout", self.saveState())
            self.hide()  # a factorisation cannot be interrupted, and may take a moment to end
            self.bench.close()
            self.plotter.close()
        event.accept()


def run(application: QApplication, files: Sequence[Path]) -> int:
    application.setApplicationName("svem-gui")
    application.setStyle("Fusion")
    # Qt's loop would swallow Ctrl+C; the autosaved copy keeps the work.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = Window()
    window.show()
    window.bench.files.open(files)
    return application.exec()
