"""Export as Python: the mesh, and a script that runs the study on it."""

import inspect
import os
from pathlib import Path

from svem_gui.document.calls import study_call
from svem_gui.document.state import State
from svem_gui.formats.atomic import replacing
from svem_gui.formats.writing import write
from svem_gui.studies.reactions import Species


def export_script(path: str | os.PathLike[str], state: State) -> Path:
    """Write the script, and beside it the mesh that it reads; give the mesh's path."""
    script = Path(path)
    mesh_file = script.with_name(f"{script.stem}_mesh.vtp")
    text = script_text(state, mesh_file.name)
    write(mesh_file, state.without_seams(state.surface))
    with replacing(script) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return mesh_file


def script_text(state: State, mesh_name: str) -> str:
    """Whatever the user typed appears only inside string literals."""
    call = study_call(state.surface, state.setup)
    usual = inspect.signature(call.function).parameters
    arguments = [
        f"    {name}={_literal(value)},"
        for name, value in call.arguments.items()
        if name == "source" or str(value) != str(usual[name].default)
    ]
    lines = [
        "from pathlib import Path",
        "",
        "import svem_gui as sv",
        "",
        f"mesh = sv.read(Path(__file__).with_name({mesh_name!r}))",
        f"result = sv.{call.function.__name__}(",
        "    mesh,",
        *arguments,
        ")",
        f"print({state.setup.entry.printed})",
    ]
    return "\n".join(lines) + "\n"


def _literal(value: object) -> str:
    if isinstance(value, list) and value and isinstance(value[0], Species):
        rows = (
            f"        sv.Species({s.name!r}, {s.rate!r}, diffusion={s.diffusion!r}, "
            f"initial={s.initial!r}, dirichlet={s.dirichlet!r}),\n"
            for s in value
        )
        return f"[\n{''.join(rows)}    ]"
    return repr(value)
