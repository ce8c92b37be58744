"""Exodus and XDMF, through VTK. Its readers trust their input, so they run in a child process."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from svem_gui.decoding import plain_text
from svem_gui.errors import FileError
from svem_gui.formats.decks.model import Cells, Model, extend, join
from svem_gui.formats.decks.surface import surface_of
from svem_gui.formats.isolation import in_child
from svem_gui.formats.vtk import updated
from svem_gui.mesh.cell_shapes import through
from svem_gui.mesh.edit import identical_points
from svem_gui.mesh.polymesh import PolyMesh

_NODE_NUMBERS = "ImplicitNodeId"
_BOOKKEEPING = (_NODE_NUMBERS, "ObjectId", "SourceElementId", "SourceElementSide")


def read_exodus(path: Path) -> PolyMesh:
    return in_child("VTK", "Reading", _exodus, path)


def read_xdmf(path: Path) -> PolyMesh:
    return in_child("VTK", "Reading", _xdmf, path)


def _grids(blocks: Any) -> list[tuple[str, Any]]:
    found = blocks.recursive_iterator("items", skip_none=True, skip_empty=True)
    return [(name, grid.cast_to_unstructured_grid()) for name, grid in found if grid.n_cells]


def _exodus(path: Path) -> PolyMesh:
    from vtkmodules.vtkIOExodus import vtkExodusIIReader

    from svem_gui.formats.grids import grid_cells

    reader = vtkExodusIIReader()
    if not reader.CanReadFile(str(path)):
        raise FileError(
            "VTK does not know it for an Exodus II file, the only kind that is supported"
        )
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    for kind in (reader.NODAL, reader.ELEM_BLOCK, reader.NODE_SET, reader.SIDE_SET):
        reader.SetAllArrayStatus(kind, 1)
    for kind in (reader.NODE_SET, reader.SIDE_SET):
        for index in range(reader.GetNumberOfObjects(kind)):
            reader.SetObjectStatus(kind, index, 1)
    reader.SetGenerateImplicitNodeIdArray(True)
    reader.ApplyDisplacementsOff()
    reader.SetTimeStep(reader.GetTimeStepRange()[1])
    output = updated(reader)

    def numbered(group: str) -> list[tuple[str, Any, np.ndarray]]:
        return [
            (name.replace("Unnamed ", "").replace(" ID:", ""), grid, grid[_NODE_NUMBERS] - 1)
            for name, grid in _grids(output[group])
        ]

    model = _model(numbered("Element Blocks"), reader.GetTotalNumberOfNodes())
    for name, _, nodes in numbered("Node Sets"):
        extend(model.point_sets, name.replace("set ", "node set "), np.asarray(nodes))
    for name, grid, nodes in numbered("Side Sets"):
        for block, _ in grid_cells(grid):
            table = np.array([[*range(block.corners.shape[1]), -1, -1, -1][:4]])
            extend(
                model.sides, name.replace("set ", "side set "), through(nodes[block.nodes], table)
            )
    return surface_of(model, path.name)


def _xdmf(path: Path) -> PolyMesh:
    import pyvista as pv
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    from svem_gui.formats.datasets import from_pyvista
    from svem_gui.formats.grids import CELL_TYPES

    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "mesh.xdmf")).write_bytes(_self_contained(path))
        reader = vtkXdmfReader()
        reader.SetFileName(str(copy))
        reader.UpdateInformation()
        pipeline, information = reader.GetExecutive(), reader.GetOutputInformation(0)
        if times := information.Get(pipeline.TIME_STEPS()):
            information.Set(pipeline.UPDATE_TIME_STEP(), times[-1])
        output = updated(reader)
    grids = _grids(output if isinstance(output, pv.MultiBlock) else pv.MultiBlock({"": output}))
    if not grids:
        raise FileError("the file has no faces")
    if len(grids) == 1 and not np.isin(grids[0][1].celltypes, list(CELL_TYPES)).all():
        return from_pyvista(grids[0][1])
    # Grids of one file often repeat the same points, to give values to some of the cells.
    count, places = grids[0][1].n_points, [np.arange(grids[0][1].n_points)]
    if len(grids) > 1:
        firsts, merged = identical_points(np.vstack([grid.points for _, grid in grids]))
        count, places = len(firsts), np.split(merged, np.cumsum([g.n_points for _, g in grids]))
    named = [(name, grid, nodes) for (name, grid), nodes in zip(grids, places, strict=False)]
    return surface_of(_model(named, count), path.name)


def _self_contained(path: Path) -> bytes:
    """The XML with full paths to its data, and with numbers that VTK keeps in double precision."""
    from lxml import etree

    parser = etree.XMLParser(encoding="utf-8", resolve_entities="internal", huge_tree=True)
    try:
        root = etree.fromstring(plain_text(path.read_bytes()).lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise FileError(f"it is cut short, or not XML ({error.msg})") from None
    for item in root.iter("DataItem"):
        kind = item.get("Format", "XML").upper()
        if kind in ("HDF", "BINARY") and "Reference" not in item.attrib and len(item) == 0:
            text = (item.text or "").strip()
            name, colon, inside = text.rpartition(":") if kind == "HDF" else (text, "", "")
            if not (path.parent / name).is_file():
                raise FileError(f"its data file {name[:200]!r} is missing")
            item.text = f"{(path.parent / name).resolve()}{colon}{inside}"
        elif kind == "XML" and item.get("NumberType", item.get("DataType", "Float")) == "Float":
            item.set("Precision", "8")
            _require_numbers(item)
        elif kind == "XML":
            _require_numbers(item)
    return etree.tostring(root)


def _require_numbers(item: Any) -> None:
    """VTK makes up for missing numbers with whatever is in memory."""
    if len(item) or "Reference" in item.attrib:
        return
    words, wanted = (item.text or "").split(), item.get("Dimensions", "").split()
    if len(np.array(words, float)) < np.prod(np.array(wanted, float)):
        raise FileError(f"line {item.sourceline}: a DataItem is cut short of its dimensions")


def _model(grids: list[tuple[str, Any, np.ndarray]], n_points: int) -> Model:
    """From named grids, each with the places of its points among all."""
    from svem_gui.formats.datasets import numeric_arrays, require_sound_cells
    from svem_gui.formats.grids import grid_cells

    model, data = Model(np.zeros((n_points, 3))), []
    known: dict[str, tuple[np.ndarray, np.ndarray]] = {}  # shape: its corners and cells so far
    for name, grid, nodes in grids:
        require_sound_cells(grid)
        model.points[nodes] = grid.points
        for title, values in numeric_arrays(grid.GetPointData(), grid.n_points).items():
            if title not in _BOOKKEEPING:
                blank = np.full((n_points, *values.shape[1:]), np.nan)
                model.point_data.setdefault(title, blank)[nodes] = values
        arrays, left = numeric_arrays(grid.GetCellData(), grid.n_cells), grid.n_cells
        for block, members in grid_cells(grid):
            cells = _add_once(model, Cells(block.shape, np.asarray(nodes)[block.nodes]), known)
            if name:
                extend(model.groups, name, cells)
            data += [(n, cells, a[members]) for n, a in arrays.items() if n not in _BOOKKEEPING]
            left -= len(members)
        if left:
            model.unknown[f"cells of {name}"] += left
    for title, cells, values in data:
        model.assign(title, cells, values)
    return model


def _add_once(
    model: Model, block: Cells, known: dict[str, tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """Add the cells that no earlier grid had, and give the numbers of all."""
    corners = np.sort(block.corners, axis=1)
    earlier, numbers = known.get(block.shape, (corners[:0], join([])))
    firsts, kind = identical_points(np.vstack([earlier, corners]))
    first = firsts[kind[len(earlier) :]]
    is_new = first >= len(earlier)
    cells = np.where(
        is_new,
        model.n_cells + np.cumsum(is_new) - 1,
        np.append(numbers, 0).take(first, mode="clip"),
    )
    known[block.shape] = np.vstack([earlier, corners[is_new]]), np.append(numbers, cells[is_new])
    model.blocks.append(Cells(block.shape, block.nodes[is_new]))
    return cells
