"""The `svem-gui` command."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from svem_gui._version import __version__

_WITHOUT = "the svem command does the same work without one"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="svem-gui", description="Open the SVEM workbench.")
    parser.add_argument("files", nargs="*", metavar="FILE", type=Path, help="meshes, or a project")
    parser.add_argument("--version", action="version", version=f"svem-gui {__version__}")
    files = parser.parse_args(argv).files
    if not _has_display():
        print(f"svem-gui: there is no display; {_WITHOUT}", file=sys.stderr)
        return 1
    try:
        application, shell = _application(), load_shell()
    except ImportError as error:
        print(f"svem-gui: the window cannot open ({error}); {_WITHOUT}", file=sys.stderr)
        return 1
    return shell.run(application, files)


def load_shell() -> ModuleType:
    """What the imports make lives for good, so no garbage collection need ever go through it."""
    gc.disable()
    try:
        from svem_gui.gui.shell import window
    finally:
        gc.enable()
    gc.freeze()
    return window


def _has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    platform = os.environ.get("QT_QPA_PLATFORM", "xcb")
    named = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return bool(named) or not platform.startswith(("xcb", "wayland"))


def _application() -> Any:
    """Qt aborts if the display does not answer, so leave with one line before it can."""
    os.environ["QT_API"] = "pyside6"
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler
    from PySide6.QtWidgets import QApplication

    complaints: list[str] = []

    def listen(kind: QtMsgType, _: object, text: str) -> None:
        complaints.append(text)
        if kind == QtMsgType.QtFatalMsg:
            _give_up(complaints[0])

    earlier = qInstallMessageHandler(listen)
    application = QApplication.instance() or QApplication(["svem-gui"])
    qInstallMessageHandler(earlier)
    return application


def _give_up(cause: str) -> NoReturn:
    cause = " ".join(cause.split())
    print(
        f"svem-gui: there is no usable display ({cause}); {_WITHOUT}", file=sys.stderr, flush=True
    )
    os._exit(1)
