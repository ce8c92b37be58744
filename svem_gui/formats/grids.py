"""The cells of VTK's unstructured grids, as those of a model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from svem_gui.formats.decks.model import Cells, members_by

# VTK's cell type: (the shape, where its corners and mid-side nodes are)
CELL_TYPES: dict[int, tuple[str, Any]] = {
    **dict.fromkeys((1, 2), ("point", range(1))),
    **dict.fromkeys((3, 4, 21), ("line", range(2))),
    5: ("triangle", range(3)),
    **dict.fromkeys((22, 34), ("triangle", range(6))),
    8: ("quad", (0, 1, 3, 2)),
    9: ("quad", range(4)),
    **dict.fromkeys((23, 28), ("quad", range(8))),
    10: ("tetra", range(4)),
    24: ("tetra", range(10)),
    14: ("pyramid", range(5)),
    27: ("pyramid", range(13)),
    13: ("wedge", range(6)),
    **dict.fromkeys((26, 32), ("wedge", range(15))),
    11: ("hexahedron", (0, 1, 3, 2, 4, 5, 7, 6)),
    12: ("hexahedron", range(8)),
    **dict.fromkeys((25, 29, 33), ("hexahedron", range(20))),
}


def grid_cells(grid: Any) -> Iterator[tuple[Cells, np.ndarray]]:
    """Each block of a type that a model can hold, and the numbers of its cells in the grid."""
    cells = grid.GetCells()
    offsets = vtk_to_numpy(cells.GetOffsetsArray())
    nodes = vtk_to_numpy(cells.GetConnectivityArray()).astype(np.int64)
    for kind, members in members_by(np.asarray(grid.celltypes)).items():
        if kind in CELL_TYPES:
            shape, order = CELL_TYPES[kind]
            yield Cells(shape, nodes[offsets[members, None] + np.array(order)]), members
