"""VTK's own formats."""

import codecs
import math
import re
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, unescape

import numpy as np

from svem_gui import limits
from svem_gui.decoding import plain_text
from svem_gui.errors import FileError
from svem_gui.formats.atomic import replacing
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import follow

# No compressor that VTK uses packs numbers more tightly than this.
_BEST_COMPRESSION = 10_000
_LEGACY_COUNTS = re.compile(
    rb"(?im)^[ \t]*(POINTS|POLYGONS|CELLS|LINES|VERTICES|TRIANGLE_STRIPS|CELL_TYPES|POINT_DATA"
    rb"|CELL_DATA)[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?"
)
# An array may be named like these keywords, but then a type follows its two counts.
_LEGACY_CELLS = re.compile(
    rb"(?im)^[ \t]*(POLYGONS|CELLS|LINES|VERTICES|TRIANGLE_STRIPS)\s+(\d+)\s+(\d++)"
    rb"(?![ \t]+(?:bit|char|short|int|long|float|double|string|signed|unsigned|vtk))[^\n]*\n"
)
_GRID_SIZE = re.compile(
    rb"(?im)^[ \t]*DIMENSIONS((?:\s+\d{1,30}){3})(?![ \t]*[a-z])"
    rb"""|Extent\s*=\s*["']((?:\s*[-+]?\d{1,30}){6})"""
)
_LINKS = re.compile(rb"""\bfile\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_PIECES = (".vtp", ".vtu", ".vts", ".vtr", ".vti", ".vtk")


def read(path: Path) -> PolyMesh:
    from svem_gui.formats.datasets import from_pyvista

    original = path.read_bytes()
    suffix = path.suffix.lower()
    data = _plain_legacy(original) if suffix == ".vtk" else _plain_xml(original)
    _refuse_dangers(path, data)
    if data is original or suffix == ".vtm":
        return from_pyvista(_load(path))
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, path.name)).write_bytes(data)
        return from_pyvista(_load(copy))


def _refuse_dangers(path: Path, data: bytes) -> None:
    """VTK ends the process where it cannot allocate, so look at a file and its pieces first."""
    suffix = path.suffix.lower()
    _refuse_false_promises(data, legacy=suffix == ".vtk")
    grid_points = _grid_points(data)
    if suffix == ".vtk":
        _refuse_broken_cells(data)
    for link in _LINKS.finditer(data if suffix == ".vtm" else b""):
        name = unescape((link[1] or link[2] or b"").decode(errors="replace"))
        piece = path.parent / name
        if not name:
            continue
        if not piece.is_file():
            raise FileError(f"its piece {name[:200]!r} is missing")
        if piece.suffix.lower() not in _PIECES:
            raise FileError(f"its piece {name[:200]!r} is of a kind that is not supported")
        try:
            content = _plain_xml(piece.read_bytes())
            _refuse_dangers(piece, content)
        except FileError as error:
            raise FileError(f"in its piece {name[:200]!r}, {error}") from None
        grid_points += _grid_points(content)
    if grid_points > limits.MAX_GRID_POINTS:
        raise FileError(
            f"the grid has {grid_points:,} points, and the limit is {limits.MAX_GRID_POINTS:,}"
        )


def _is_binary(data: bytes) -> bool:
    return bool(re.search(rb"(?im)^\s*BINARY\s*$", data[:1000]))


def _plain_legacy(data: bytes) -> bytes:
    if _is_binary(data):
        return data
    text = plain_text(data).lstrip()
    if b"," in text:
        # Only in whole words that are numbers, because a name may hold a comma too.
        text = re.sub(rb"(?<!\S)([-+]?\d+),(?=\d+(?:[eE][-+]?\d+)?(?!\S))", rb"\1.", text)
    # VTK drops a last number that no line end follows.
    text += b"" if text.endswith(b"\n") else b"\n"
    return data if text == data else text


def _plain_xml(data: bytes) -> bytes:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = re.sub(rb"\A<\?xml[^>]*>", b"", plain_text(data))
    # VTK never returns from an array of no components.
    if match := re.search(rb'NumberOfComponents="(?!\s*[1-9]\d{0,3}\s*")', data):
        raise FileError(f"line {_line_at(data, match.start())}: NumberOfComponents is not a count")
    return data


def _line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1


def _refuse_broken_cells(data: bytes) -> None:
    """Before version 5 each cell starts with its size, and a wrong one makes VTK crash."""
    version = re.match(rb"[^\n]*Version (\d+)\.\d", data)
    is_old = version is None or int(version[1]) < 5
    for match in _LEGACY_CELLS.finditer(data):
        cells, count, start = int(match[2]), int(match[3]), match.end()
        fault = f"line {_line_at(data, match.start(1))}: the {match[1].decode()} do not add up"
        if is_old == data[start : start + 20].lstrip().upper().startswith(b"OFFSETS") and cells:
            raise FileError(f"{fault} in the file's version of the format")
        if not is_old or count == 0:
            continue
        if _is_binary(data):
            numbers = np.frombuffer(data, ">i4", count, start)
        else:
            numbers = np.array(data[start:].split(None, count)[:count], np.int64)
        if len(numbers) < count or numbers.min() < 0:
            raise FileError(fault)
        following = np.minimum(np.arange(1, count + 1) + np.minimum(numbers, count), count + 1)
        path = follow(np.append(following, [count, count + 1]), 0)
        if path[-1] != count or (match[1].upper() == b"CELLS" and len(path) != cells + 1):
            raise FileError(fault)


def _refuse_false_promises(data: bytes, *, legacy: bool) -> None:
    if legacy:
        counts = [(m, max(int(m[2]), int(m[3] or 0))) for m in _LEGACY_COUNTS.finditer(data)]
        most = len(data)
    else:
        pattern = rb'(NumberOf(?:Points|Cells|Polys|Strips|Lines|Verts|Tuples))="\s*(\d{1,30})'
        counts = [(match, int(match[2])) for match in re.finditer(pattern, data)]
        most = len(data) * (_BEST_COMPRESSION if b"compressor=" in data[:1000] else 1)
        most = min(most, limits.MAX_FACES)
    for match, count in counts:
        if count > most:
            line = _line_at(data, match.start(1))
            raise FileError(
                f"line {line}: {match[1].decode()} announces {count:,}, more than the file can hold"
            )


def _grid_points(data: bytes) -> int:
    """A structured grid takes no room in the file, however large it is."""
    most = 0
    if re.search(rb"(?i)STRUCTURED_|RECTILINEAR|ImageData|StructuredGrid", data[:100_000]):
        for match in _GRID_SIZE.finditer(data):
            numbers = [int(word) for word in re.findall(rb"[-+]?\d+", match[1] or match[2])]
            if match[2]:
                numbers = [b - a + 1 for a, b in zip(numbers[::2], numbers[1::2], strict=False)]
            most = max(most, math.prod(numbers))
    return most


def _load(path: Path) -> Any:
    import pyvista as pv

    with pv.vtk_verbosity("off"):
        reader = pv.get_reader(path, force_ext=path.suffix.lower()).reader
    if path.suffix.lower() == ".vtk":
        for kind in ("Scalars", "Vectors", "Normals", "Tensors", "Fields"):
            getattr(reader, f"ReadAll{kind}On")()
    return updated(reader)


def updated(reader: Any) -> Any:
    """VTK logs what goes wrong and carries on with part of the data; make that an error."""
    import pyvista as pv

    with (
        pv.vtk_verbosity("off"),
        pv.VtkErrorCatcher(send_to_logging=False, emit_warnings=False) as log,
    ):
        reader.Update()
    if log.events:
        raise FileError(f"VTK cannot read it: {' '.join(str(log.events[0].alert).split())[:200]}")
    output = reader.GetOutputDataObject(0)
    if output is None:
        raise FileError("it is not a VTK file of this kind")
    return pv.wrap(output)


def write(path: Path, mesh: PolyMesh) -> None:
    from svem_gui.formats.datasets import to_polydata

    if path.suffix != ".vtk":
        # The XML writers put array names between quotes as they are.
        def escaped(data: Any) -> dict[str, Any]:
            return {escape(name, {'"': "&quot;"}): values for name, values in data.items()}

        mesh = mesh.replace(point_data=escaped(mesh.point_data), face_data=escaped(mesh.face_data))
    dataset = to_polydata(mesh)
    (dataset.cast_to_unstructured_grid() if path.suffix == ".vtu" else dataset).save(path)


def frames_folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}_frames")


def write_series(
    path: Path, times: Iterable[float], suffix: str, write_frame: Callable[[Path, int], None]
) -> None:
    """A ParaView collection, with a file for each frame in a folder beside it."""
    folder = frames_folder(path)
    with replacing(path) as index:
        folder.mkdir(exist_ok=True)
        entries = []
        for number, time in enumerate(times):
            with replacing(folder / f"{number:05}{suffix}") as scratch:
                write_frame(scratch, number)
            name = escape(f"{folder.name}/{number:05}{suffix}", {'"': "&quot;"})
            entries.append(f'<DataSet timestep="{float(time)!r}" file="{name}"/>')
        lines = ['<VTKFile type="Collection" version="0.1">', "<Collection>", *entries]
        index.write_text("\n".join([*lines, "</Collection>", "</VTKFile>", ""]), encoding="utf-8")
