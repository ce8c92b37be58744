"""Running other people's compiled code where a crash or a hang cannot take us down."""

import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from svem_gui.errors import FileError, SvemError
from svem_gui.progress import collect_notices, notify, report, watch_progress

T = TypeVar("T")

# The package is entered without running its __init__, which would import all of the library.
_PROGRAM = """
import importlib.util, sys
sys.modules["svem_gui"] = importlib.util.module_from_spec(importlib.util.find_spec("svem_gui"))
from svem_gui.formats.isolation import serve
serve(sys.argv[1])
"""


def in_child(
    library: str,
    stage: str,
    function: Callable[..., T],
    *arguments: Any,
    seconds: float = math.inf,
    meanwhile: Callable[[], None] = lambda: None,
) -> T:
    """`function(*arguments)`, with its progress and notices. Cancelling ends the child at once.

    It is ended too after these `seconds`. `meanwhile` is called here, once the child has started.
    """
    deadline = time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "call").write_bytes(pickle.dumps((function, arguments)))
        (folder / "progress").write_text(f"{stage}\n\n", encoding="utf-8")
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as child:
            try:
                meanwhile()
                while child.poll() is None and time.monotonic() < deadline:
                    said = (folder / "progress").read_text(encoding="utf-8").split("\n")
                    if len(said) == 3:
                        report(said[0], float(said[1]) if said[1] else None)
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(0.02)
            finally:
                child.kill()
        if not (folder / "answer").exists():
            raise FileError(
                f"{library} crashed on it, or ran out of memory (status {child.returncode})"
            )
        result, failure, notices = pickle.loads((folder / "answer").read_bytes())
    if failure is not None:
        is_ours, cause = failure
        raise FileError(cause if is_ours else f"{library} cannot read it ({cause[:200]})")
    for notice in notices:
        notify(notice)
    return result


def serve(name: str) -> None:
    folder = Path(name)

    def outlive_nobody() -> None:
        os.read(0, 1)  # it returns when the parent is gone
        os._exit(1)

    def tell(stage: str, fraction: float | None) -> None:
        text = f"{stage}\n{'' if fraction is None else float(fraction)}\n"
        (folder / "progress").write_text(text, encoding="utf-8")

    threading.Thread(target=outlive_nobody, daemon=True).start()
    function, arguments = pickle.loads((folder / "call").read_bytes())
    result, failure = None, None
    with collect_notices() as notices, watch_progress(tell):
        try:
            result = function(*arguments)
        except Exception as error:
            failure = isinstance(error, SvemError), " ".join(str(error).split()) or repr(error)
    (folder / "partial").write_bytes(pickle.dumps((result, failure, notices)))
    (folder / "partial").replace(folder / "answer")
    os._exit(0)
