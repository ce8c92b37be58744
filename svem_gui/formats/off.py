"""The Object File Format, as text."""

import re
from pathlib import Path

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.text import (
    Words,
    face_lines,
    number_lines,
    plain_text,
    require_announced,
    without_comments,
)
from svem_gui.mesh.faces import ranges
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.progress import notify


def read(path: Path) -> PolyMesh:
    text = without_comments(plain_text(path.read_bytes()))
    keyword = re.match(rb"(?i)\s*+((?:ST)?C?N?(4?n?)OFF)([ \t]+BINARY)?", text)
    if keyword is not None:
        if keyword[2] or keyword[3]:
            raise FileError("only three-dimensional OFF files in text form can be read")
        text = text[: keyword.start(1)] + text[keyword.end() :]
    words = Words(text)
    if len(words) == 0:
        raise FileError("the file has no faces")
    if words.counts[0] < 2:
        raise words.error(0, "expected OFF and the numbers of vertices and faces")
    n_points, n_faces = words.integers(np.arange(2)).tolist()
    if min(n_points, n_faces) < 0:
        raise words.error(0, "the numbers of vertices and faces cannot be negative")
    rows = len(words.first) - 1
    require_announced(n_points, rows, "vertices")
    points = words.points(1 + np.arange(n_points))
    require_announced(n_faces, rows - n_points, "faces")
    face_rows = 1 + n_points + np.arange(n_faces)
    sizes = words.integers(words.first[face_rows])
    short = np.flatnonzero((sizes >= words.counts[face_rows]) | (sizes < 0))
    if len(short):
        row = face_rows[short[0]]
        cause = f"a face announces {sizes[short[0]]} vertices and lists {words.counts[row] - 1}"
        raise words.error(words.first[row], cause)
    face_rows, sizes = face_rows[sizes >= 3], sizes[sizes >= 3]
    if len(sizes) == 0:
        raise FileError("the file has no faces")
    if rows > n_points + n_faces:
        extra = rows - n_points - n_faces
        notify(f"{path.name}: {extra:,} lines after the faces that it announces are left out.")
    corner_words = ranges(words.first[face_rows] + 1, sizes)
    return PolyMesh(
        points, words.faces(corner_words, words.integers(corner_words), sizes, n_points)
    )


def write(path: Path, mesh: PolyMesh) -> None:
    with path.open("wb") as file:
        file.write(f"OFF\n{mesh.n_points} {mesh.n_faces} 0\n".encode())
        file.writelines(number_lines("%r %r %r\n", mesh.points))
        file.writelines(face_lines(mesh.faces, "{}", 0))
