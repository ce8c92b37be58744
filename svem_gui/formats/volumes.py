"""The cells inside solids, with any walls beside them, as a VTK unstructured grid."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol
from xml.sax.saxutils import escape

import numpy as np

from svem_gui.mesh.edit import select_faces
from svem_gui.mesh.faces import offsets_of
from svem_gui.mesh.polymesh import PolyMesh

# VTK's cell type, by the number of nodes.
_TYPES = {4: 10, 5: 14, 6: 13, 8: 12, 10: 24, 13: 27, 15: 26, 20: 25}
_POLYGON = 7


class Inside(Protocol):
    """What is written of a `SolidMesh`."""

    points: np.ndarray
    cells: np.ndarray
    parts: tuple[str, ...]
    part_ids: np.ndarray
    walls: np.ndarray
    point_data: Mapping[str, np.ndarray]
    cell_data: Mapping[str, np.ndarray]


def write(path: Path, inside: Inside, surface: PolyMesh | None = None) -> None:
    """The cell array "part" numbers the names in the field array "parts"."""
    import pyvista as pv

    from svem_gui.formats.datasets import cell_array

    sizes = (inside.cells >= 0).sum(axis=1)
    points, corners, parts = inside.points, inside.cells[inside.cells >= 0], list(inside.parts)
    types = np.array([_TYPES.get(size, 0) for size in range(21)], np.uint8)[sizes]
    on_points, on_cells = dict(inside.point_data), {**inside.cell_data, "part": inside.part_ids}
    if surface is not None and len(inside.walls):
        walls = select_faces(surface, inside.walls)
        parts += [part.name for part in walls.parts if part.name not in parts]
        numbers = np.array([parts.index(part.name) for part in walls.parts])[walls.part_ids]
        on_points = _joined(on_points, walls.point_data, walls.n_points)
        on_cells = _joined(on_cells, {**walls.face_data, "part": numbers}, walls.n_faces)
        corners = np.append(corners, walls.faces.corners + len(points))
        points, sizes = np.vstack([points, walls.points]), np.append(sizes, walls.faces.sizes)
        types = np.append(types, np.full(walls.n_faces, _POLYGON, np.uint8))
    grid: Any = pv.UnstructuredGrid()
    grid.points = np.array(points)
    grid.SetCells(pv.convert_array(types, deep=True), cell_array(corners, offsets_of(sizes)))
    for target, arrays in ((grid.point_data, on_points), (grid.cell_data, on_cells)):
        for name, values in arrays.items():
            target[escape(name, {'"': "&quot;"})] = np.array(values)
    grid.field_data["parts"] = [name.encode("ascii", "backslashreplace").decode() for name in parts]
    grid.save(path)


def _joined(
    inner: Mapping[str, np.ndarray], outer: Mapping[str, np.ndarray], count: int
) -> dict[str, np.ndarray]:
    return {
        name: np.concatenate([values, outer.get(name, np.full((count, *values.shape[1:]), np.nan))])
        for name, values in inner.items()
    }
