"""`read`: any supported file, by its extension."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from numbers import Real
from pathlib import Path

from svem_gui.decoding import plain_text
from svem_gui.errors import FileError, SvemError
from svem_gui.formats import brains, obj, off, ply, scenes, stl, vtk
from svem_gui.formats.cad import reader as cad
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.progress import report

Reader = Callable[[Path], PolyMesh]


def _deck(module: str, path: Path) -> PolyMesh:
    """The readers of decks are many, so each is loaded on use."""
    from svem_gui.formats.decks.surface import surface_of

    return surface_of(import_module(f"svem_gui.formats.decks.{module}").read(path), path.name)


def _by_content(path: Path) -> PolyMesh:
    """Several programs use .dat and .inp."""
    with path.open("rb") as file:
        start = plain_text(file.read(1_000_000))
    if re.search(rb"(?im)^\s*[NE]BLOCK *,", start):
        return _deck("ansys.reader", path)
    if re.search(rb"(?im)^\*KEYWORD", start):
        return _deck("dyna.reader", path)
    is_abaqus = path.suffix.lower() == ".inp" or re.search(rb"(?im)^\*(HEADING|NODE|PART)\b", start)
    return _deck("abaqus.reader" if is_abaqus else "nastran.reader", path)


def _database(function: str, path: Path) -> PolyMesh:
    return getattr(import_module("svem_gui.formats.databases"), function)(path)


_OWN: dict[str, Reader] = {
    ".obj": obj.read,
    ".off": off.read,
    ".ply": ply.read,
    ".stl": stl.read,
    ".msh": partial(_deck, "gmsh"),
    **dict.fromkeys((".inp", ".dat"), _by_content),
    **dict.fromkeys((".bdf", ".nas", ".fem", ".blk", ".bulk"), partial(_deck, "nastran.reader")),
    **dict.fromkeys((".k", ".key", ".dyn"), partial(_deck, "dyna.reader")),
    ".cdb": partial(_deck, "ansys.reader"),
    ".unv": partial(_deck, "universal"),
    **dict.fromkeys((".mesh", ".meshb"), partial(_deck, "medit")),
}
READERS: dict[str, Reader] = {
    **_OWN,
    **dict.fromkeys(cad.SUFFIXES, cad.read),
    **dict.fromkeys((".e", ".exo", ".ex2", ".exii", ".g"), partial(_database, "read_exodus")),
    **dict.fromkeys((".xdmf", ".xmf"), partial(_database, "read_xdmf")),
    **dict.fromkeys((".vtk", ".vtp", ".vtu", ".vts", ".vtr", ".vti", ".vtm"), vtk.read),
    **dict.fromkeys((".glb", ".gltf", ".3mf"), scenes.read),
    **dict.fromkeys((".gii", ".gii.gz"), brains.read_gifti),
    **dict.fromkeys((".pial", ".white", ".inflated", ".sphere", ".surf"), brains.read_freesurfer),
}


def read(path: str | os.PathLike[str], *, size: float | None = None) -> PolyMesh:
    """Read a surface mesh, keeping its polygons, vertex order, arrays and groups.

    Args:
        path: The file. Its extension says what format it has.
        size: For STEP, IGES and BREP, which are meshed on opening: the length of the edges, in
            millimetres (BREP has no unit). Curved faces get shorter ones. None chooses a size.

    >>> sv.write("square.vtp", sv.generate("plane", resolution=2))
    >>> sv.read("square.vtp").n_faces
    4
    """
    file = Path(path)
    report("Reading")
    try:
        mesh = _read(file, size)
    except SvemError as error:
        raise FileError(f"{file}: {error}") from error
    except OSError as error:
        raise FileError(f"{file}: {error.strerror or error}") from error
    except MemoryError as error:
        raise FileError(f"{file}: there is not enough memory to read it") from error
    if [part.name for part in mesh.parts] == ["part"]:
        name = file.name[: -len(_suffix(file))] if _suffix(file) else file.name
        cells = mesh.solid_cells and mesh.solid_cells.renamed({"part": name})
        return mesh.replace(parts=[replace(mesh.parts[0], name=name)], solid_cells=cells)
    return mesh


def is_cad(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in cad.SUFFIXES


def _suffix(file: Path) -> str:
    return "".join(file.suffixes[-2 if file.suffix.lower() == ".gz" else -1 :]).lower()


def _read(file: Path, size: float | None) -> PolyMesh:
    if not file.is_file():
        raise FileError("it is not a file" if file.exists() else "there is no such file")
    with file.open("rb") as stream:
        start = stream.read(3)
    if not start:
        raise FileError("the file is empty")
    suffix = _suffix(file)
    reader = READERS.get(
        suffix, brains.read_freesurfer if start == brains.FREESURFER_MAGIC else None
    )
    if reader is None:
        raise FileError(f"the extension {suffix!r} is not one of {' '.join(READERS)}")
    if size is not None:
        if not is_cad(file):
            raise FileError(
                "size is for CAD files; this is a mesh already, which remesh can change"
            )
        if not isinstance(size, Real) or not 0 < float(size) < float("inf"):
            raise FileError(f"size must be a positive length, not {size!r}")
        return cad.read(file, float(size))
    if suffix in _OWN:
        return reader(file)
    try:
        return reader(file)
    except (SvemError, ImportError, MemoryError):
        raise
    # Other people's parsers fail in every possible way, on good files as well as bad.
    except (Exception, SystemExit) as error:
        detail = " ".join(f"{type(error).__name__}: {error}".split())[:200].rstrip(":")
        raise FileError(
            f"the library that reads {suffix} files stopped at something wrong in it, or at "
            f"something that it does not support ({detail})"
        ) from error
