"""Between `PolyMesh` and pyvista's datasets."""

import json
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkCellArray

from svem_gui.errors import MeshError
from svem_gui.formats.decks.model import Model, join
from svem_gui.formats.decks.solids import with_solids
from svem_gui.formats.decks.surface import with_mid_nodes
from svem_gui.formats.grids import CELL_TYPES, grid_cells
from svem_gui.formats.labels import fingerprint, pack_labels, unpack_labels
from svem_gui.mesh.cell_shapes import cell_faces, face_keys, find, padded, set_keys
from svem_gui.mesh.edit import combine, merge_identical_points, select_faces
from svem_gui.mesh.faces import Faces, ranges
from svem_gui.mesh.polymesh import Part, PolyMesh
from svem_gui.mesh.solid_cells import SolidCells, array_count, unpacked
from svem_gui.progress import notify

_LABELS, _PART, _SOLIDS = "svem_labels", "svem_part", "svem_solids"
_SOURCE_POINT, _SOURCE_CELL = "svem_source_point", "svem_source_cell"
_LAST_LINEAR = 20
_GHOSTS = "vtkGhostType"
_COPY, _HIDDEN_POINT, _REFINED, _HIDDEN = 1, 2, 8, 32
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
    places = mesh.boundaries or mesh.point_sets or mesh.regions or mesh.deck or mesh.solid_cells
    is_plain = mesh.parts == (Part("part"),) and not mesh.parts[0].is_solid
    if not is_plain or places or mesh.length_unit or len(mesh.mid_nodes):
        marks = {"faces": fingerprint(mesh.faces.corners), "points": fingerprint(mesh.points)}
        names, arrays = mesh.solid_cells.packed() if mesh.solid_cells else (None, [])
        for number, values in enumerate(arrays):
            if values.size:
                dataset.GetFieldData().AddArray(_vtk_array(f"{_SOLIDS}_{number}", values.ravel()))
        text = json.dumps(pack_labels(mesh) | marks | {"solid_cells": names}).encode()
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

    Points, lines and hidden cells are left out, and a strip gives its triangles. Solids give their
    skin, and faces that lie on it are not counted twice.
    """
    if isinstance(dataset, pv.MultiBlock):
        return _from_blocks(dataset)
    if not isinstance(dataset, pv.DataSet):
        raise MeshError(f"expected a pyvista dataset, not {type(dataset).__name__}")
    if dataset.n_points == 0:
        raise MeshError("the mesh has no faces")
    if isinstance(dataset, pv.PolyData):
        faces, cells = _polydata_faces(dataset)
        shown = np.flatnonzero(_shown_cells(dataset, faces, cells))
        faces, cells = (
            (faces, cells) if len(shown) == len(cells) else (faces.take(shown), cells[shown])
        )
    else:
        if not isinstance(dataset, pv.UnstructuredGrid):
            dataset = _as_grid(dataset)
        faces, cells = _grid_faces(dataset)
    face_data = {
        n: a[cells] for n, a in numeric_arrays(dataset.GetCellData(), dataset.n_cells).items()
    }
    part_ids = face_data.pop(_PART, None)
    point_data = numeric_arrays(dataset.GetPointData(), dataset.n_points)
    mesh = PolyMesh(np.asarray(dataset.points), faces, point_data=point_data, face_data=face_data)
    if isinstance(dataset, pv.UnstructuredGrid) and dataset.celltypes.max() > _LAST_LINEAR:
        mesh = with_mid_nodes(mesh, [cells for cells, _ in grid_cells(dataset)])
    if isinstance(dataset, pv.UnstructuredGrid):
        mesh = _with_cells(mesh, dataset)
    return _with_labels(mesh, dataset.GetFieldData(), part_ids)


def _with_cells(mesh: PolyMesh, grid: Any) -> PolyMesh:
    """With the grid's solid cells, if all are of the usual shapes."""
    kinds = [kind for kind in np.unique(grid.celltypes) if pv.CellType(kind).dimension == 3]
    if not kinds or not set(kinds) <= set(CELL_TYPES):
        return mesh
    found = [(block, members) for block, members in grid_cells(grid) if block.dimension == 3]
    model, members = Model(mesh.points, [b for b, _ in found]), join([m for _, m in found])
    model.cell_data = {
        name: values[members].astype(float)
        for name, values in numeric_arrays(grid.GetCellData(), grid.n_cells).items()
    }
    shown = _shown_cells(grid, _cells(grid.GetCells()), np.arange(grid.n_cells))[members]
    sides = cell_faces(padded([block.corners for block in model.blocks]))[0]
    return with_solids(mesh, model, shown, find(face_keys(mesh.faces), set_keys(sides)) >= 0)[0]


def _from_blocks(dataset: Any) -> PolyMesh:
    found = dataset.recursive_iterator("items", skip_none=True, skip_empty=True)
    blocks = [(name, block) for name, block in found if block.max_cell_dimensionality > 1]
    if not blocks:
        raise MeshError("the mesh has no faces")
    meshes = [(name, from_pyvista(block)) for name, block in blocks]
    mesh = combine(*(_named(mesh, name) for name, mesh in meshes))
    solids = [block.max_cell_dimensionality == 3 for _, block in blocks]
    if all(solids) or not any(solids):
        return mesh
    # Blocks share no points, so a patch on a solid's skin is known by its coordinates.
    is_skin = np.repeat(solids, [m.n_faces for _, m in meshes])
    merged = merge_identical_points(mesh)
    kept = _uncovered(merged.faces, is_skin)
    return mesh if len(kept) == mesh.n_faces else select_faces(merged, kept)


def _named(mesh: PolyMesh, name: str) -> PolyMesh:
    if len(mesh.parts) > 1:
        return mesh
    cells = mesh.solid_cells and mesh.solid_cells.renamed({mesh.parts[0].name: str(name)})
    return mesh.replace(parts=[Part(str(name), is_solid=mesh.parts[0].is_solid)], solid_cells=cells)


def _uncovered(faces: Faces, is_skin: np.ndarray) -> np.ndarray:
    """All faces but those of the skin that a shell lies on."""
    prints = face_keys(faces)
    return np.flatnonzero(~(is_skin & np.isin(prints, prints[~is_skin])))


def _shown_cells(dataset: Any, faces: Faces, cells: np.ndarray) -> np.ndarray:
    """A mask of `faces`, which are these cells, without those that VTK hides or holds as copies."""
    shown = np.ones(len(cells), bool)
    if _GHOSTS in dataset.cell_data:
        shown &= dataset.cell_data[_GHOSTS][cells].astype(int) & (_COPY | _REFINED | _HIDDEN) == 0
    if _GHOSTS in dataset.point_data:
        flags = dataset.point_data[_GHOSTS].astype(int).take(faces.corners, mode="clip")
        shown[faces.corner_face[flags & _HIDDEN_POINT > 0]] = False
    return shown


def _as_grid(structured: Any) -> Any:
    """VTK would drop the hidden cells here, and so put the cell arrays out of step."""
    whole = structured.copy(deep=False)
    flags = [data.pop(_GHOSTS, None) for data in (whole.point_data, whole.cell_data)]
    grid = whole.cast_to_unstructured_grid()
    for data, values in zip((grid.point_data, grid.cell_data), flags, strict=True):
        if values is not None:
            data[_GHOSTS] = values
    return grid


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
    shown = _shown_cells(grid, cells, np.arange(len(cells)))
    if np.isin(grid.celltypes, _POLYGONS).all():
        return cells if shown.all() else cells.take(np.flatnonzero(shown)), np.flatnonzero(shown)
    require_sound_cells(grid)
    kinds, which = np.unique(grid.celltypes, return_inverse=True)
    dimensions = np.array([pv.CellType(kind).dimension for kind in kinds])[which] * shown
    if dimensions.max() < 2:
        raise MeshError("the mesh has no faces")
    if dimensions.max() == 3:
        notify("The mesh is a volume, so its outer surface is used, and for heat its cells too.")
    if not all(pv.CellType(kind).is_linear for kind in kinds[np.unique(which[dimensions > 1])]):
        notify("Curved cells are read through their corners.")
    found = [_outer_faces(grid, dimensions == d) for d in (3, 2) if (dimensions == d).any()]
    faces = Faces.from_sizes(
        np.concatenate([some.corners for some, _ in found]),
        np.concatenate([some.sizes for some, _ in found]),
    )
    origins = np.concatenate([origins for _, origins in found])
    if len(found) == 1:
        return faces, origins
    kept = _uncovered(faces, dimensions[origins] == 3)
    return faces.take(kept), origins[kept]


def _outer_faces(grid: Any, chosen: np.ndarray) -> tuple[Faces, np.ndarray]:
    bare = pv.UnstructuredGrid()
    bare.CopyStructure(grid)
    bare.point_data[_SOURCE_POINT] = np.arange(grid.n_points)
    bare.cell_data[_SOURCE_CELL] = np.arange(grid.n_cells)
    surface = bare.extract_cells(chosen).extract_surface(
        algorithm="dataset_surface", nonlinear_subdivision=0
    )
    faces, found = _polydata_faces(surface)
    origins = np.asarray(surface.cell_data[_SOURCE_CELL])[found]
    order = np.argsort(origins, kind="stable")
    faces = faces.take(order)
    corners = np.asarray(surface.point_data[_SOURCE_POINT])[faces.corners]
    return Faces(corners, faces.offsets), origins[order]


def require_sound_cells(grid: Any) -> None:
    """VTK's filters trust their input, and crash on cells that a damaged file gives."""
    cells = _cells(grid.GetCells())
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


def numeric_arrays(attributes: Any, rows: int) -> dict[str, np.ndarray]:
    arrays = (attributes.GetArray(index) for index in range(attributes.GetNumberOfArrays()))
    return {
        _text(array.GetName()): vtk_to_numpy(array)
        for array in arrays
        if array is not None and array.GetName() and array.GetNumberOfTuples() == rows
        if array.GetDataTypeAsString() != "bit" and array.GetName() != _GHOSTS
    }


def _text(name: str | bytes) -> str:
    return name.decode("cp1252", "replace") if isinstance(name, bytes) else name


def _stored_cells(names: dict[str, Any], fields: Any) -> SolidCells:
    found = (fields.GetArray(f"{_SOLIDS}_{number}") for number in range(array_count(names)))
    return unpacked(names, [np.empty(0) if a is None else vtk_to_numpy(a) for a in found])


def _with_labels(mesh: PolyMesh, fields: Any, part_ids: np.ndarray | None) -> PolyMesh:
    if (stored := fields.GetArray(_LABELS)) is None:
        return mesh
    try:
        labels = json.loads(vtk_to_numpy(stored).astype(np.uint8).tobytes())
        changes = unpack_labels(labels)
        if labels.get("solid_cells"):
            changes["solid_cells"] = _stored_cells(labels["solid_cells"], fields)
        # A filter may have changed the dataset since it was labelled.
        if labels["points"] != fingerprint(mesh.points):
            changes["parts"] = [Part(p.name, is_solid=p.is_solid) for p in changes["parts"]]
            changes |= {"mid_nodes": None, "length_unit": None}
        if labels["faces"] != fingerprint(mesh.faces.corners):
            if changes["boundaries"] or changes["point_sets"] or changes["regions"]:
                notify("The faces have changed, so the named places are left out.")
            changes = {key: changes.get(key) for key in ("parts", "deck", "solid_cells")}
        if part_ids is None:
            changes["parts"] = changes["parts"][:1]
        return mesh.replace(part_ids=part_ids, **changes)
    except (ValueError, KeyError, TypeError):
        notify("The names of the parts and boundaries are damaged, and are left out.")
        return mesh
