"""Meshes for finite element programs: Gmsh, Abaqus and Nastran."""

import io
import re
import tempfile
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.groups import parts_from
from svem_gui.formats.text import plain_text
from svem_gui.mesh.edit import identical_points
from svem_gui.mesh.faces import Faces
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.progress import notify

# The outward faces of each kind of cell, by its corner nodes, which come first at any order.
_FACES: dict[str, list[list[int]]] = {
    "triangle": [[0, 1, 2]],
    "quad": [[0, 1, 2, 3]],
    "tetra": [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]],
    "pyramid": [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    "wedge": [[0, 2, 1], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    "hexahedron": [
        [0, 3, 2, 1],
        [4, 5, 6, 7],
        [0, 1, 5, 4],
        [1, 2, 6, 5],
        [2, 3, 7, 6],
        [3, 0, 4, 7],
    ],
}
_GROUP_TAGS = ("gmsh:physical", "nastran:ref")


def read(path: Path) -> PolyMesh:
    # meshio prints what it skips, and carries on.
    with redirect_stderr(io.StringIO()) as printed:
        deck = _load(path)
    for remark in " ".join(printed.getvalue().split()).split("Warning: ")[1:4]:
        if "not closed" in remark:
            raise FileError(f"it is cut short or damaged: {remark[:200].strip(' .')}")
        notify(f"{path.name}: {remark[:200].strip()}")
    volume = any(block.dim == 3 for block in deck.cells)
    rows, cells = _faces(deck, 3 if volume else 2)
    group, names = _groups(deck)
    of_face = group[cells]
    if volume:
        notify(f"{path.name} is a volume mesh, so its outer surface is used.")
        outer = _unshared(rows)
        rows, cells, of_face = rows[outer], cells[outer], of_face[outer]
        if any(block.dim == 2 for block in deck.cells):
            # Named surfaces on the skin say more than the name of the volume under them.
            skin, skin_cells = _faces(deck, 2)
            _, which = identical_points(np.sort(np.concatenate([rows, skin]), axis=1))
            named = (which[len(rows) :] < len(rows)) & (group[skin_cells] > 0)
            of_face[which[len(rows) :][named]] = group[skin_cells[named]]
    elif "gmsh:physical" in deck.cell_data:
        # Gmsh 2 writes a cell once for each of its groups.
        once, _ = identical_points(rows)
        rows, cells, of_face = rows[once], cells[once], of_face[once]
    if any(block.dim > 1 and block.type[-1].isdigit() for block in deck.cells):
        notify(f"{path.name}: curved cells are read as flat ones through their corners.")
    face_data = {
        name: np.concatenate(blocks)[cells]
        for name, blocks in deck.cell_data.items()
        if ":" not in name and sum(map(len, blocks)) == len(group)
    }
    return PolyMesh(
        deck.points,
        Faces.from_sizes(rows[rows >= 0], (rows >= 0).sum(axis=1)),
        point_data={name: values for name, values in deck.point_data.items() if ":" not in name},
        face_data=face_data,
        boundaries=_named(deck, 1),
        point_sets={n: ids.ravel() for n, ids in _named(deck, 0).items()} | dict(deck.point_sets),
        **parts_from(names, of_face),
    )


def _load(path: Path) -> Any:
    import meshio

    data, suffix = path.read_bytes(), path.suffix.lower()
    if suffix == ".msh":
        if not re.search(rb"\$MeshFormat\s+\S+ 1 ", data[:1000]):
            data = _gmsh_text(data)
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, "mesh.msh")).write_bytes(data)
            return meshio.gmsh.read(copy)
    text = plain_text(data).decode()
    if suffix != ".inp":
        bulk = text if re.search(r"(?m)^\s*BEGIN BULK", text) else f"BEGIN BULK\n{text}"
        if "ENDDATA" not in text:
            notify(f"{path.name} has no ENDDATA line, so it may be cut short.")
        # Without that line, meshio waits for it for ever.
        return meshio.nastran.read(io.StringIO(f"{bulk}\nENDDATA\nENDDATA\n"))
    if len(re.findall(r"(?im)^\*NODE\s*(?:,|$)", text)) > 1:
        raise FileError(
            "it has several *NODE sections; export it flat, without parts and assemblies"
        )
    if re.search(r"(?im)^\*INSTANCE.*\n\s*[-+.\d]", text):
        raise FileError("it moves an instance; export it flat, without parts and assemblies")
    # meshio knows only some of the names of the same few element shapes.
    text = re.sub(
        r"(?i)(TYPE\s*=\s*)(?:CPS|CPE|CAX|M3D|R3D|DS|DC2D|SFM3D)([34])[A-Z]*\b", r"\1S\2", text
    )
    stream = io.StringIO(text)
    stream.name = str(path)  # where meshio looks for included files
    return meshio.abaqus.read(stream)


def _gmsh_text(data: bytes) -> bytes:
    text = re.sub(rb"[ \t]+\n", b"\n", plain_text(data)).lstrip()
    if b"," in text:
        text = re.sub(rb"(?<=\d),(?=\d)", b".", text)
    for match in re.finditer(rb"\$(Nodes|Elements)\n\s*(\d{1,30})(?: +(\d{1,30}))?", text):
        section, count = match[1].decode(), max(int(match[2]), int(match[3] or 0))
        end = text.find(b"$End" + match[1], match.end())
        if end < 0 or count > text.count(b"\n", match.end(), end):
            line = text.count(b"\n", 0, match.start(2)) + 1
            raise FileError(
                f"line {line}: the file is cut short of its {count:,} {section.lower()}"
            )
    return text


def _first_cells(deck: Any) -> np.ndarray:
    return np.cumsum([0, *(len(block) for block in deck.cells)])


def _faces(deck: Any, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """The faces of all cells of this dimension as rows of four, padded with -1, and their cells."""
    rows, cells = [], []
    for block, first in zip(deck.cells, _first_cells(deck), strict=False):
        if block.dim == dimension and len(block):
            if block.data.min() < 0:
                raise FileError("an element uses a node that the file does not have")
            padded = np.column_stack([block.data.astype(np.int64), np.full(len(block), -1)])
            table = [[*face, -1][:4] for face in _FACES[block.type.rstrip("0123456789")]]
            rows.append(padded[:, table].reshape(-1, 4))
            cells.append(np.repeat(first + np.arange(len(block)), len(table)))
    if not rows:
        raise FileError("the file has no faces")
    return np.concatenate(rows), np.concatenate(cells)


def _unshared(rows: np.ndarray) -> np.ndarray:
    _, which = identical_points(np.sort(rows, axis=1))
    return np.bincount(which)[which] == 1


def _cell_sets(deck: Any) -> dict[str, np.ndarray]:
    """The cells of each named set, numbered through all blocks."""
    first = _first_cells(deck)
    sets = {
        name: np.concatenate(
            [
                start + np.asarray(ids, np.int64)
                for start, ids in zip(first, blocks, strict=False)
                if ids is not None
            ]
        )
        for name, blocks in deck.cell_sets.items()
        if ":" not in name and any(ids is not None for ids in blocks)
    }
    tag_name = next((name for name in _GROUP_TAGS if name in deck.cell_data), None)
    if tag_name is not None:
        tags = np.concatenate(deck.cell_data[tag_name])
        dimensions = np.repeat([block.dim for block in deck.cells], np.diff(first))
        titles = {tuple(key): name for name, key in deck.field_data.items()}
        for tag, dimension in np.unique(np.column_stack([tags, dimensions]), axis=0):
            if tag > 0:
                default = f"{('point', 'boundary', 'group', 'volume')[dimension]} {tag}"
                members = np.flatnonzero((tags == tag) & (dimensions == dimension))
                sets.setdefault(titles.get((tag, dimension), default), members)
    return sets


def _groups(deck: Any) -> tuple[np.ndarray, list[str]]:
    """Each cell's group and the groups' names. A cell in several goes to the smallest."""
    sets = sorted(_cell_sets(deck).items(), key=lambda item: -len(item[1]))
    group = np.zeros(_first_cells(deck)[-1], np.int64)
    for number, (_, members) in enumerate(sets, 1):
        group[members] = number
    return group, ["", *(name for name, _ in sets)]


def _named(deck: Any, dimension: int) -> dict[str, np.ndarray]:
    """The vertices of the points (0) or lines (1) in each named set."""
    width = dimension + 1
    ends = np.concatenate(
        [
            block.data[:, :width].astype(np.int64)
            if block.dim == dimension
            else np.full((len(block), width), -1)
            for block in deck.cells
        ]
    )
    found = {name: ends[cells][ends[cells, 0] >= 0] for name, cells in _cell_sets(deck).items()}
    return {name: rows for name, rows in found.items() if len(rows)}
