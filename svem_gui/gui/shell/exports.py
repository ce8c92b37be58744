"""Writing values, tables, pictures, films and scripts from the window."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from svem_gui.document.script import export_script, mesh_beside
from svem_gui.document.tables import write_tables
from svem_gui.formats.atomic import replacing
from svem_gui.formats.writing import WRITERS, companions, write
from svem_gui.gui.controls.dialogs import SizeDialog, may_replace
from svem_gui.gui.core import preferences
from svem_gui.gui.core.session import Session
from svem_gui.gui.panels.frames import FRAME_MILLISECONDS
from svem_gui.gui.shell.reporting import report_writer
from svem_gui.gui.storage.files import Files
from svem_gui.gui.view.comparison import compared_picture
from svem_gui.gui.view.picture import chosen_frame
from svem_gui.gui.view.scene import Scene
from svem_gui.progress import notify, report
from svem_gui.studies.charts import PLOT_SUFFIXES, save_plot
from svem_gui.vem.assembly import assemble

_MESH_KINDS = {suffix: suffix[1:].upper() for suffix in WRITERS}
_FILM_SIDE = 720


class Exports:
    def __init__(self, window: QWidget, session: Session, scene: Scene, files: Files) -> None:
        self._window, self._session, self._scene, self._files = window, session, scene, files

    def _export(
        self,
        what: str,
        kinds: dict[str, str],
        work: Callable[[Path], Any],
        beside: Callable[[Path], list[Path]] = companions,
    ) -> None:
        """`beside` gives the other files that it would replace, unknown to the dialog."""
        session = self._session
        path = self._files.choose_target(
            f"Export the {what.title()}", kinds, what.replace(" ", "_")
        )
        if path is None or ((others := beside(path)) and not may_replace(self._window, others)):
            return
        preferences.remember_folder("export", path.parent)
        told = [f"The {what} went to {path.parent if path.suffix == '.mtx' else path}."]
        session.run(f"Export the {what}", partial(work, path), lambda _: session.tell(told))

    def report(self) -> None:
        self._export("report", {".html": "Web page"}, report_writer(self._session, self._scene))

    def mesh(self) -> None:
        state = self._session.state
        self._export(
            "mesh", _MESH_KINDS, lambda path: write(path, state.without_seams(state.surface))
        )

    def matrices(self) -> None:
        mesh = self._session.state.surface
        self._export(
            "matrices", {".mtx": "Matrix Market"}, lambda path: write(path, assemble(mesh))
        )

    def result(self, what: str = "result", kinds: dict[str, str] = _MESH_KINDS) -> None:
        result, state = self._session.result, self._session.state
        assert result is not None
        frame = chosen_frame(result, self._session.view)
        units = self._session.view.units
        plain = replace(result, mesh=state.without_seams(result.mesh))
        self._export(what, kinds, lambda path: write(path, plain.content(what, frame, units)))

    def series(self) -> None:
        self.result("time series", {".pvd": "ParaView time series"})

    def table(self) -> None:
        """The study's tables; or if it has none, the values at the vertices."""
        result, view = self._session.result, self._session.view
        assert result is not None
        if result.columns and not (result.is_sweep or result.is_thermal):
            self._export("table", {".csv": "CSV"}, lambda path: write(path, result))
        elif tables := result.tables(view.units, view.quantities):
            self._export("table", {".csv": "CSV"}, partial(write_tables, tables=tables))
        else:
            self.result("values", {".csv": "CSV"})

    def plot(self, content: Any) -> None:
        kinds = {suffix: suffix[1:].upper() for suffix in PLOT_SUFFIXES}
        self._export("plot", kinds, lambda path: save_plot(path, *content))

    def script(self) -> None:
        state = self._session.state

        def work(path: Path) -> None:
            notify(f"The script reads its mesh from {export_script(path, state).name}, beside it.")

        self._export(
            "script",
            {".py": "Python"},
            work,
            lambda path: list(filter(Path.exists, [mesh_beside(path)])),
        )

    def image(self) -> None:
        def sized(width: int, height: int) -> None:
            def work(path: Path) -> None:
                image = self._session.worker.ask(partial(self._scene.image, width, height))
                with replacing(path) as scratch:
                    _pillow(image).save(scratch, "PNG")

            self._export("image", {".png": "PNG"}, work)

        view = self._scene.viewport.widget
        SizeDialog(self._window, (2 * view.width(), 2 * view.height()), sized).open()

    def film(self) -> None:
        result, view, widget = self._session.result, self._session.view, self._scene.viewport.widget
        assert result is not None
        other = self._session.compared
        scale = _FILM_SIDE / max(widget.width(), widget.height())
        size = round(scale * widget.width()), round(scale * widget.height())

        def work(path: Path) -> None:
            frames = []
            for frame in range(len(result.stops)):
                report("Drawing frames", frame / len(result.stops))
                picture = compared_picture(result, other, replace(view, frame=frame))
                image = self._session.worker.ask(partial(self._scene.image, *size, picture))
                frames.append(_pillow(image).quantize())
            with replacing(path) as scratch:
                timing = {"duration": FRAME_MILLISECONDS, "loop": 0}
                frames[0].save(scratch, "GIF", save_all=True, append_images=frames[1:], **timing)

        self._export("animation", {".gif": "Animated GIF"}, work)


def _pillow(image: QImage) -> Any:
    from PIL import Image

    size, data = (image.width(), image.height()), bytes(image.constBits())
    return Image.frombytes("RGB", size, data, "raw", "RGB", image.bytesPerLine())
