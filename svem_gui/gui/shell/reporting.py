"""The pictures of the report, drawn by the view."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QBuffer

from svem_gui.document.report import report_html
from svem_gui.document.results import Result
from svem_gui.document.state import View
from svem_gui.formats.atomic import replacing
from svem_gui.gui.core.drawable import ball
from svem_gui.gui.core.session import Session
from svem_gui.gui.view.comparison import compared_picture
from svem_gui.gui.view.picture import PARTS, Picture, model_picture, result_picture
from svem_gui.gui.view.scene import Scene
from svem_gui.mesh.geometry import bounds
from svem_gui.progress import report

_SIZE = 880, 660


def report_writer(session: Session, scene: Scene) -> Callable[[Path], None]:
    """Work for the session's worker. The report shows every part, whatever the view hides."""
    state, shown, other = session.state, session.result, session.compared
    view, saved = replace(session.view, hidden=()), session.document.path

    def photographs(picture: Picture, caption: str) -> list[tuple[str, bytes]]:
        sides = np.ptp(bounds(picture.mesh), axis=0)
        is_flat = sides.min() < 1e-6 * sides.max()
        taken = []
        for behind in [False] if is_flat or picture.caption else [False, True]:
            report("Drawing the report")
            png = session.worker.ask(partial(_photograph, scene, picture, behind))
            taken.append((caption + (", from the other side" if behind else ""), png))
        return taken

    def write(path: Path) -> None:
        mesh = state.surface
        seams = np.concatenate([np.empty((0, 2), int), *(mesh.boundaries[n] for n in state.seams)])
        model = replace(model_picture(mesh, PARTS, (), state.colours), isolines=mesh.points[seams])
        pictures = {
            "": photographs(model, "The parts" + (" and their joints" if len(seams) else ""))
        }
        for result in state.results:
            picture = result_picture(result, view if result is shown else _usual(result, view))
            pictures[result.key] = photographs(picture, picture.title)
        if shown is not None and other is not None:
            picture = compared_picture(shown, other, view)
            pictures[shown.key] += photographs(picture, f"Compared with {other.name}")
        text = report_html((saved or path).stem, state, view, pictures)
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8", errors="replace")

    return write


def _usual(result: Result, view: View) -> View:
    return View(frame=result.usual_frame, units=view.units, edges=view.edges)


def _photograph(scene: Scene, picture: Picture, behind: bool) -> bytes:
    with scene.viewport.on_paper():
        if behind:
            scene.viewport.look_along(-scene.viewport.direction)
        scene.viewport.fit(
            *ball(picture.mesh), aspect=_SIZE[0] / _SIZE[1] / (2 if picture.beside else 1)
        )
        image, file = scene.image(*_SIZE, picture), QBuffer()
    image.save(file, "PNG")  # type: ignore[call-overload]
    return bytes(file.data().data())
