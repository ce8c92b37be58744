"""Tables of values, and matrices."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from svem_gui.formats.text import number_lines
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.polymesh import PolyMesh


def flat_columns(data: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The arrays as single columns; a vector `v` gives `v_0`, `v_1` and so on."""
    columns = {name: values for name, values in data.items() if values.ndim == 1}
    for name, values in data.items():
        if values.ndim > 1:
            for index, column in enumerate(values.reshape(len(values), -1).T):
                columns[unused_name(f"{name}_{index}", columns)] = column
    return columns


def as_cell(name: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, and may begin one at any separator."""
    name = re.sub(r"[\t\r\n]", " ", name)
    return re.sub(r"""(^|[;,])(?=[\s"]*[=+\-@＝＋－＠])""", r"\1'", name)


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(as_cell, columns))
    table = np.column_stack([np.asarray(values, float) for values in columns.values()])
    with path.open("wb") as file:
        file.write(header.getvalue().encode(errors="replace"))
        file.writelines(number_lines(",".join(["%r"] * len(columns)) + "\n", table))


def write_values(path: Path, mesh: PolyMesh) -> None:
    """A row for each vertex: x, y, z and the point arrays."""
    columns = dict(zip("xyz", mesh.points.T, strict=True))
    for name, values in flat_columns(mesh.point_data).items():
        columns[unused_name(name, columns)] = values
    write_columns(path, columns)


def write_matrix(path: Path, matrix: Any) -> None:
    from scipy.io import mmwrite

    with path.open("wb") as file:
        mmwrite(file, matrix)
