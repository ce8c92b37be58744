"""Medit's .mesh and .meshb, as Mmg, FreeFEM and TetGen write them."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from svem_gui.decoding import plain_text
from svem_gui.errors import FileError
from svem_gui.formats.decks.model import Model, Numbering, extend, members_by
from svem_gui.formats.decks.numbers import BinaryNumbers, Numbers, TextNumbers, one
from svem_gui.formats.text import Words, without_comments
from svem_gui.mesh.cell_shapes import SHAPES

# keyword: (its code in binary files, the shape, the number of nodes)
_ELEMENTS = {
    "edges": (5, "line", 2),
    "triangles": (6, "triangle", 3),
    "quadrilaterals": (7, "quad", 4),
    "tetrahedra": (8, "tetra", 4),
    "prisms": (9, "wedge", 6),
    "hexahedra": (10, "hexahedron", 8),
    "pyramids": (49, "pyramid", 5),
    "trianglesp2": (24, "triangle", 6),
    "edgesp2": (25, "line", 3),
    "quadrilateralsq2": (27, "quad", 9),
    "tetrahedrap2": (30, "tetra", 10),
}
_OLD_SPELLINGS = {"quads": "quadrilaterals", "hexaedra": "hexahedra", "pentahedra": "prisms"}
_CODES = {3: "dimension", 4: "vertices", 33: "hexahedraq2", 86: "prismsp2", 87: "pyramidsp2"}
_CODES |= {code: name for name, (code, _, _) in _ELEMENTS.items()}


def read(path: Path) -> Model:
    data = path.read_bytes()
    is_binary = data[:4] in (b"\1\0\0\0", b"\0\0\0\1")
    model, dimension, found = Model(np.empty((0, 3))), 3, []
    for name, numbers in _binary_sections(data) if is_binary else _text_sections(data):
        if name == "dimension":
            (dimension,) = one(numbers, "int")
            if dimension not in (2, 3):
                raise numbers.error(f"a dimension of {dimension} is not supported")
        elif name == "vertices":
            points, _ = numbers.table(one(numbers, "size")[0], f"{dimension} real", "size")
            model.points = np.pad(points, ((0, 0), (0, 3 - dimension)))
        elif name in _ELEMENTS:
            _, shape, size = _ELEMENTS[name]
            (count,) = one(numbers, "size")
            columns = f"{size} size", f"{_surplus(numbers, size)} size", "size"
            rows, _, references = numbers.table(count, *columns)
            found.append((shape, rows, references))
        elif re.fullmatch(r"(tri|quad|tet|pyr|prism|hex)[a-z]+[pq]\d|poly(gons|hedra)", name):
            model.unknown[name] += max(one(numbers, "size")[0], 0)
    nodes = Numbering(np.arange(1, len(model.points) + 1))
    for shape, rows, references in found:
        word = ("", "boundary", "group", "volume")[SHAPES[shape].dimension]
        for reference, members in members_by(references[:, 0]).items():
            if reference:
                extend(model.groups, f"{word} {reference}", model.n_cells + members)
        model.blocks.append(nodes.cells(shape, np.arange(1, len(rows) + 1), rows))
    return model


def _surplus(numbers: Numbers, size: int) -> int:
    """Gmsh lists the mid-side nodes of curved elements too, under the keywords of straight ones."""
    if not isinstance(numbers, TextNumbers):
        return 0
    row = np.flatnonzero(numbers.words.first == numbers.at)
    return max(int(numbers.words.counts[row].sum()) - size - 1, 0)


def _text_sections(data: bytes) -> Iterator[tuple[str, Numbers]]:
    words = Words(without_comments(plain_text(data)))
    if len(words) == 0 or not words[0].lower().startswith("meshversionformatted"):
        raise FileError(
            "it does not begin with MeshVersionFormatted; Medit's is the only .mesh format "
            "that is supported"
        )
    for at in words.alphabetic().tolist():
        name = words[at].lower()
        yield _OLD_SPELLINGS.get(name, name), TextNumbers(words, at + 1)


def _binary_sections(data: bytes) -> Iterator[tuple[str, Numbers]]:
    order = "<" if data[0] else ">"
    numbers = BinaryNumbers(data, 4, {"int": f"{order}i4"})
    (version,) = one(numbers, "int")
    if not 1 <= version <= 4:
        raise FileError(f"version {version} of Medit's binary format is not supported")
    numbers.types |= {
        "real": f"{order}f{4 if version == 1 else 8}",
        "size": f"{order}i{8 if version == 4 else 4}",
        "place": f"{order}i{8 if version > 2 else 4}",
    }
    while numbers.at < len(data) - 4:
        start = numbers.at
        code, following = one(numbers, "int", "place")
        yield _CODES.get(code, ""), numbers
        if following <= start:
            return
        if following > len(data):
            raise numbers.error("the file is cut short")
        numbers.at = following
