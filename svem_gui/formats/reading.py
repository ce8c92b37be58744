"""`read`: any supported file, by its extension."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from svem_gui.errors import FileError, SvemError
from svem_gui.formats import brains, decks, obj, off, ply, scenes, stl, vtk
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.progress import report

Reader = Callable[[Path], PolyMesh]

_OWN: dict[str, Reader] = {".obj": obj.read, ".off": off.read, ".ply": ply.read, ".stl": stl.read}
READERS: dict[str, Reader] = {
    **_OWN,
    **dict.fromkeys((".vtk", ".vtp", ".vtu", ".vts", ".vtr", ".vti", ".vtm"), vtk.read),
    **dict.fromkeys((".glb", ".gltf", ".3mf"), scenes.read),
    **dict.fromkeys((".msh", ".inp", ".bdf", ".nas", ".fem"), decks.read),
    ".gii": brains.read_gifti,
    **dict.fromkeys((".pial", ".white", ".inflated", ".sphere", ".surf"), brains.read_freesurfer),
}


def read(path: str | os.PathLike[str]) -> PolyMesh:
    """Read a surface mesh, keeping its polygons, vertex order, arrays and groups.

    Args:
        path: The file. Its extension says what format it has.

    >>> sv.write("square.vtp", sv.generate("plane", resolution=2))
    >>> sv.read("square.vtp").n_faces
    4
    """
    file = Path(path)
    report("Reading")
    try:
        mesh = _read(file)
    except SvemError as error:
        raise FileError(f"{file}: {error}") from error
    except OSError as error:
        raise FileError(f"{file}: {error.strerror or error}") from error
    if [part.name for part in mesh.parts] == ["part"]:
        return mesh.replace(parts=[replace(mesh.parts[0], name=file.stem)])
    return mesh


def _read(file: Path) -> PolyMesh:
    if not file.is_file():
        raise FileError("it is not a file" if file.exists() else "there is no such file")
    with file.open("rb") as stream:
        start = stream.read(3)
    if not start:
        raise FileError("the file is empty")
    suffix = file.suffix.lower()
    reader = READERS.get(
        suffix, brains.read_freesurfer if start == brains.FREESURFER_MAGIC else None
    )
    if reader is None:
        raise FileError(f"the extension {suffix!r} is not one of {' '.join(READERS)}")
    if suffix in _OWN:
        return reader(file)
    try:
        return reader(file)
    except (SvemError, ImportError):
        raise
    # Other people's parsers fail on damaged files in every possible way.
    except (Exception, SystemExit) as error:
        detail = " ".join(f"{type(error).__name__}: {error}".split())[:200].rstrip(":")
        raise FileError(f"it is damaged, or not a {suffix} file ({detail})") from error
