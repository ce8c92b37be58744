"""Every menu command, as data."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from PySide6.QtWidgets import QMainWindow

from svem_gui.document.examples import EXAMPLES
from svem_gui.document.results import Result
from svem_gui.gui.controls import dialogs
from svem_gui.gui.core.session import RESULTS, Session
from svem_gui.gui.panels.page import NO_MESH
from svem_gui.gui.panels.plots import Plots
from svem_gui.gui.panels.steps import STEP_NAMES
from svem_gui.gui.shell.command import EXPORT, RECENT, Command
from svem_gui.gui.shell.exports import Exports
from svem_gui.gui.storage.files import Files
from svem_gui.gui.storage.recovery import Recovery
from svem_gui.gui.view.scene import Scene
from svem_gui.gui.view.viewport import STANDARD_VIEWS


class Bench(Protocol):
    """What the commands act on."""

    window: QMainWindow
    guest: bool
    session: Session
    scene: Scene
    files: Files
    exports: Exports
    recovery: Recovery
    plots: Plots

    def arrange(self) -> None: ...
    def ask_to_close(self) -> object: ...
    def escape(self) -> None: ...
    def show_log(self) -> None: ...
    def select_all(self) -> None: ...
    def select_box(self) -> None: ...


def all_commands(bench: Bench) -> dict[str, Command]:
    examples = {
        f"example {name}": Command(
            "E&xamples", example.title, partial(bench.files.open_example, name), tip=example.about
        )
        for name, example in EXAMPLES.items()
    }
    return _file(bench) | _edit(bench) | _view(bench) | examples | _help(bench)


def _needs_mesh(bench: Bench) -> Callable[[], str]:
    return lambda: NO_MESH if bench.session.state.mesh is None else ""


def _file(bench: Bench) -> dict[str, Command]:
    files, file, mesh = bench.files, partial(Command, "&File"), _needs_mesh(bench)

    def nothing_lost() -> str:
        return "" if bench.recovery.newest() else "No unsaved work was left behind"

    leave = "&Close the Workbench" if bench.guest else "&Quit"
    return {
        "new": file("&New", files.new, "Ctrl+N"),
        "open": file(
            "&Open…", files.choose_files, "Ctrl+O", "open", tip="Open meshes or a project"
        ),
        "recent": Command(RECENT, "", str),
        "generate": file("&Generate…", files.generate, "Ctrl+G", "generate", tip="Add a shape"),
        **(
            {"take": file("&Take the Meshes Shown", files.take_shown_meshes)} if bench.guest else {}
        ),
        "recover": file("Recover &Unsaved Work", files.recover, missing=nothing_lost),
        "save": file("&Save", files.save, "Ctrl+S", "save", mesh, "Save the project", True),
        "save as": file("Save &As…", partial(files.save, ask=True), "Ctrl+Shift+S", missing=mesh),
        **_export(bench),
        "quit": file(
            leave, bench.ask_to_close, "Ctrl+Q" * (not bench.guest), starts_group=True, waits=False
        ),
    }


def _export(bench: Bench) -> dict[str, Command]:
    exports, session, mesh = bench.exports, bench.session, _needs_mesh(bench)
    export = partial(Command, EXPORT)

    def needs(what: str, test: Callable[[Result], object]) -> Callable[[], str]:
        def missing() -> str:
            shown = session.result if session.view.step == RESULTS else None
            return "" if shown is not None and test(shown) else f"Show {what} in the Results step"

        return missing

    def chart() -> Any:
        current = getattr(bench.plots.currentWidget(), "content", None)
        return current or bench.plots.chart.content or bench.plots.profile.content

    timed = needs("a run in time", lambda result: result.is_timed)
    return {
        "export report": export(
            "Re&port…",
            exports.report,
            "Ctrl+R",
            missing=mesh,
            tip="One web page with the model, the problem and all results",
        ),
        "export result": export(
            "&Result…", exports.result, "Ctrl+E", missing=needs("a result", bool)
        ),
        "export volume": export(
            "&Volume as VTU…",
            lambda: exports.result("volume", {".vtu": "VTK unstructured grid"}),
            missing=needs("a result with solids", lambda result: result.inside),
            tip="The cells inside the solids, with their temperatures",
        ),
        "export image": export("&Image…", exports.image, missing=mesh),
        "export series": export("Time &Series for ParaView…", exports.series, missing=timed),
        "export film": export("&Animated GIF…", exports.film, missing=timed),
        "export table": export(
            "&Table as CSV…",
            exports.table,
            missing=needs("a result", bool),
        ),
        "export plot": export(
            "P&lot…", lambda: exports.plot(chart()), missing=needs("a plot", lambda _: chart())
        ),
        "export mesh": export("&Mesh…", exports.mesh, missing=mesh, starts_group=True),
        "export matrices": export("Matri&ces…", exports.matrices, missing=mesh),
        "export script": export("P&ython Script…", exports.script, missing=mesh),
    }


def _edit(bench: Bench) -> dict[str, Command]:
    document, edit = bench.session.document, partial(Command, "&Edit")

    def nothing_to(verb: str) -> Callable[[], str]:
        return lambda: "" if getattr(document, f"{verb}_label") else f"There is nothing to {verb}"

    return {
        "undo": edit("&Undo", document.undo, "Ctrl+Z", "undo", nothing_to("undo")),
        "redo": edit("&Redo", document.redo, "Ctrl+Shift+Z Ctrl+Y", "redo", nothing_to("redo")),
        "select all": edit(
            "Select &All Parts", bench.select_all, missing=_needs_mesh(bench), starts_group=True
        ),
        "select box": edit(
            "Box Select",
            bench.select_box,
            "Ctrl+B",
            "select",
            _needs_mesh(bench),
            "Drag a box over parts; Ctrl and a drag does it too",
        ),
        "solve": edit(
            "&Solve",
            bench.session.solve,
            "F5 Ctrl+Return",
            missing=_needs_mesh(bench),
            starts_group=True,
        ),
        "stop": edit("Stop &Picking or Cancel", bench.escape, "Esc", waits=False),
    }


def _view(bench: Bench) -> dict[str, Command]:
    scene, session = bench.scene, bench.session
    view = partial(Command, "&View", waits=False)

    def look_from(name: str) -> None:
        scene.viewport.look_from(name)
        scene.fit()

    commands = {"fit": view("&Fit", scene.fit, "Ctrl+0", "fit", tip="Bring everything into view")}
    for number, name in enumerate(STANDARD_VIEWS):
        commands[f"view {name}"] = view(name, partial(look_from, name), f"Alt+{number}")
    for step, name in enumerate(STEP_NAMES):
        go = partial(session.look, step=step)
        commands[f"step {name}"] = view(
            f"{name} Step", go, f"Ctrl+{step + 1}", starts_group=not step
        )
    return commands | {
        "edges": view(
            "Show or Hide &Edges",
            lambda: session.look(edges=not session.view.edges),
            starts_group=True,
        ),
        "show all": view(
            "Show &All",
            lambda: session.look(hidden=()),
            missing=lambda: "" if session.view.hidden else "Nothing is hidden",
        ),
        "parallel": view(
            "Parallel or Perspective Pro&jection",
            lambda: session.look(parallel=not session.view.parallel),
        ),
        "log": view("&Log", bench.show_log, "Ctrl+L"),
        "layout": view("Reset the &Panels", bench.arrange),
    }


def _help(bench: Bench) -> dict[str, Command]:
    entry = partial(Command, "&Help", waits=False)
    return {
        "formulas": entry("&Formulas", partial(dialogs.show_formula_help, bench.window), "F1"),
        "about": entry("&About", partial(dialogs.show_about, bench.window)),
    }
