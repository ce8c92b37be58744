"""Between `PolyMesh` and pyvista's datasets."""

import json
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkCellArray

from svem_gui.errors import MeshError
from svem_gui.formats.labels import fingerprint, pack_labels, unpack_labels
from svem_gui.mesh.edit import combine
from svem_gui.mesh.faces import Faces, ranges
from svem_gui.mesh.polymesh import Part, PolyMesh
from svem_gui.progress import notify

_LABELS, _PART = "svem_labels", "svem_part"
_SOURCE_POINT, _SOURCE_CELL = "svem_source_point", "svem_source_cell"
_POLYGONS = (pv.CellType.TRIANGLE, pv.CellType.QUAD, pv.CellType.POLYGON)


def cell_array(corners: np.ndarray, offsets: np.ndarray) -> Any:
    cells = vtkCellArray()
    cells.SetData(
        *(
            numpy_to_vtkIdTypeArray(np.ascontiguousarray(a, np.int64), deep=True)
            for a in (offsets, corners)
        )
    )
    return cells


def to_polydata(mesh: PolyMesh) -> Any:
    """The mesh as `pyvista.PolyData`, with its polygons, arrays and labels."""
    dataset = pv.PolyData()
    dataset.points = np.array(mesh.points)
    dataset.SetPolys(cell_array(mesh.faces.corners, mesh.faces.offsets))
    face_data = dict(mesh.face_data) | ({_PART: mesh.part_ids} if len(mesh.parts) > 1 else {})
    for target, data in (
        (dataset.GetPointData(), mesh.point_data),
        (dataset.GetCellData(), face_data),
    ):
        for name, values in data.items():
            target.AddArray(_vtk_array(name, values))
    if mesh.parts != (Part("part"),) or mesh.boundaries or mesh.point_sets:
        marks = {"faces": fingerprint(mesh.faces.corners), "points": fingerprint(mesh.points)}
        text = json.dumps(pack_labels(mesh) | marks).encode()
        dataset.GetFieldData().AddArray(_vtk_array(_LABELS, np.frombuffer(text, np.uint8)))
    if "u" in mesh.point_data:
        dataset.set_active_scalars("u", preference="point")
    return dataset


def _vtk_array(name: str, values: np.ndarray) -> Any:
    values = values.reshape(len(values), -1)
    plain = {"b1": np.uint8, "f2": np.float32}.get(values.dtype.str[1:], values.dtype)
    array = numpy_to_vtk(np.ascontiguousarray(values, plain), deep=True)
    array.SetName(name)
    return array


def from_pyvista(dataset: Any) -> PolyMesh:
    """The surface of any pyvista dataset, with its vertices in their order.

    Points and lines are left out, a strip gives its triangles, and a volume its outer surface.
    """
    if isinstance(dataset, pv.MultiBlock):
        blocks = dataset.recursive_iterator("items", skip_none=True, skip_empty=True)
        meshes = [
            (name, from_pyvista(block))
            for name, block in blocks
            if block.max_cell_dimensionality > 1
        ]
        return combine(*(m.replace(parts=[name]) if len(m.parts) == 1 else m for name, m in meshes))
    if not isinstance(dataset, pv.DataSet):
        raise MeshError(f"expected a pyvista dataset, not {type(dataset).__name__}")
    if dataset.n_points == 0:
        raise MeshError("the mesh has no faces")
    if isinstance(dataset, pv.PolyData):
        faces, cells = _polydata_faces(dataset)
    else:
        if not isinstance(dataset, pv.UnstructuredGrid):
            dataset = dataset.cast_to_unstructured_grid()
        faces, cells = _grid_faces(dataset)
    face_data = {n: a[cells] for n, a in _arrays(dataset.GetCellData(), dataset.n_cells).items()}
    part_ids = face_data.pop(_PART, None)
    point_data = _arrays(dataset.GetPointData(), dataset.n_points)
    mesh = PolyMesh(np.asarray(dataset.points), faces, point_data=point_data, face_data=face_data)
    return _with_labels(mesh, dataset.GetFieldData().GetArray(_LABELS), part_ids)


def _cells(array: Any) -> Faces:
    offsets, corners = array.GetOffsetsArray(), array.GetConnectivityArray()
    if offsets.GetNumberOfTuples() == 0:
        return Faces([], [0])
    cells = Faces(vtk_to_numpy(corners), vtk_to_numpy(offsets))
    if (cells.sizes < 0).any():
        raise MeshError("the cell offsets are not in order")
    return cells


def _polydata_faces(dataset: Any) -> tuple[Faces, np.ndarray]:
    polygons, strips = _cells(dataset.GetPolys()), _cells(dataset.GetStrips())
    real = np.flatnonzero(polygons.sizes >= 3)
    counts = np.maximum(strips.sizes - 2, 0)
    at = ranges(strips.offsets[:-1], counts)
    odd = (at - np.repeat(strips.offsets[:-1], counts)) % 2
    triangles = strips.corners[np.column_stack([at + odd, at + 1 - odd, at + 2])]
    faces = Faces.from_sizes(
        np.append(polygons.take(real).corners, triangles),
        np.append(polygons.sizes[real], np.full(len(at), 3)),
    )
    cells = np.append(real, len(polygons) + np.repeat(np.arange(len(strips)), counts))
    return faces, dataset.GetNumberOfVerts() + dataset.GetNumberOfLines() + cells


def _grid_faces(grid: Any) -> tuple[Faces, np.ndarray]:
    if grid.n_cells == 0:
        raise MeshError("the mesh has no faces")
    cells = _cells(grid.GetCells())
    if len(grid.celltypes) != len(cells):
        raise MeshError("not every cell has a type")
    if np.isin(grid.celltypes, _POLYGONS).all():
        return cells, np.arange(len(cells))
    _require_sound_cells(grid, cells)
    dimension = grid.max_cell_dimensionality
    if dimension < 2:
        raise MeshError("the mesh has no faces")
    bare = pv.UnstructuredGrid()
    bare.CopyStructure(grid)
    bare.point_data[_SOURCE_POINT] = np.arange(grid.n_points)
    bare.cell_data[_SOURCE_CELL] = np.arange(grid.n_cells)
    kinds = [kind for kind in np.unique(grid.celltypes) if pv.CellType(kind).dimension == dimension]
    if dimension == 3:
        notify("The mesh is a volume, so its outer surface is used.")
    if not all(pv.CellType(kind).is_linear for kind in kinds):
        notify("Curved cells are read as flat ones through their corners.")
    surface = bare.extract_cells(np.isin(grid.celltypes, kinds)).extract_surface(
        algorithm="dataset_surface", nonlinear_subdivision=0
    )
    faces, found = _polydata_faces(surface)
    origins = np.asarray(surface.cell_data[_SOURCE_CELL])[found]
    order = np.argsort(origins, kind="stable")
    faces = faces.take(order)
    return Faces(
        np.asarray(surface.point_data[_SOURCE_POINT])[faces.corners], faces.offsets
    ), origins[order]


def _require_sound_cells(grid: Any, cells: Faces) -> None:
    """VTK's filters trust their input, and crash on cells that a damaged file gives."""
    if len(cells.corners) and not 0 <= cells.corners.min() <= cells.corners.max() < grid.n_points:
        raise MeshError("a cell uses a vertex that the mesh does not have")
    for kind in np.unique(grid.celltypes):
        if kind not in list(pv.CellType):
            raise MeshError(f"there is no VTK cell type {kind}")
        try:
            wanted = pv.CellType(kind).n_points
        except ValueError:  # a type of no fixed size
            continue
        if (cells.sizes[grid.celltypes == kind] != wanted).any():
            raise MeshError(
                f"a cell of type {pv.CellType(kind).name} does not have {wanted} points"
            )


def _arrays(attributes: Any, rows: int) -> dict[str, np.ndarray]:
    arrays = (attributes.GetArray(index) for index in range(attributes.GetNumberOfArrays()))
    return {
        _text(array.GetName()): vtk_to_numpy(array)
        for array in arrays
        if array is not None and array.GetName() and array.GetNumberOfTuples() == rows
        if array.GetDataTypeAsString() != "bit"
    }


def _text(name: str | bytes) -> str:
    return name.decode("cp1252", "replace") if isinstance(name, bytes) else name


def _with_labels(mesh: PolyMesh, stored: Any, part_ids: np.ndarray | None) -> PolyMesh:
    if stored is None:
        return mesh
    try:
        labels = json.loads(vtk_to_numpy(stored).astype(np.uint8).tobytes())
        changes = unpack_labels(labels)
        # A filter may have changed the dataset since it was labelled.
        if labels["points"] != fingerprint(mesh.points):
            changes["parts"] = [part.name for part in changes["parts"]]
        if labels["faces"] != fingerprint(mesh.faces.corners):
            if changes["boundaries"] or changes["point_sets"]:
                notify("The faces have changed, so the named boundaries and points are left out.")
            changes = {"parts": changes["parts"]}
        if part_ids is None:
            changes["parts"] = changes["parts"][:1]
        return mesh.replace(part_ids=part_ids, **changes)
    except (ValueError, KeyError, TypeError):
        notify("The names of the parts and boundaries are damaged, and are left out.")
        return mesh
