import base64
import csv
import gzip
import json
import re
import struct
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv

import svem_gui as sv
from svem_gui.progress import collect_notices
from tests.files import part_names, read_bytes
from tests.meshes import face_lists, grid

CAPPED = """
import resource, sys
import svem_gui as sv
resource.setrlimit(resource.RLIMIT_AS, (2_500_000_000,) * 2)
for name in sys.argv[1:]:
    try:
        sv.read(name)
    except sv.SvemError as error:
        print(error)
"""


def image(side):
    extent = f"0 {side} 0 {side} 0 0"
    return (
        f'<VTKFile type="ImageData" version="0.1"><ImageData WholeExtent="{extent}" Origin="0 0 0"'
        f' Spacing="1 1 1"><Piece Extent="{extent}"/></ImageData></VTKFile>'
    )


def blocks(*names):
    pieces = "".join(f'<DataSet index="{i}" file="{name}"/>' for i, name in enumerate(names))
    kind = "vtkMultiBlockDataSet"
    return f'<VTKFile type="{kind}" version="1.0"><{kind}>{pieces}</{kind}></VTKFile>'


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the address space")
def test_small_files_that_ask_for_much_memory_are_refused(tmp_path):
    lying = '<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="90000000"/></PolyData>'
    files = {
        "huge.vti": (image(20_000), "limit"),
        "large.vti": (image(7_000), "limit"),
        "quoted.vti": (f"<!--{' ' * 20_000}-->" + image(7_000).replace('"', "'"), "limit"),
        "link.vtm": (blocks("huge.vti"), "huge.vti.*limit"),
        "many.vtm": (blocks(*["fair.vti"] * 100), "limit"),
        "self.vtm": (blocks("self.vtm"), "not supported"),
        "lying.vtp": (f"{lying}</VTKFile>", "announces 90,000,000"),
    }
    (tmp_path / "fair.vti").write_text(image(1_000))
    for name, (text, _) in files.items():
        (tmp_path / name).write_text(text)
    command = [sys.executable, "-c", CAPPED, *(str(tmp_path / name) for name in files)]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for line, (_, cause) in zip(said, files.values(), strict=True):
        assert re.search(cause, line), line


@pytest.mark.parametrize("name", ["cells", "points", "POLYGONS", "stress_1,1", "dimensions"])
def test_legacy_vtk_keeps_the_names_of_arrays(tmp_path, name):
    mesh = grid(2, 2).replace(face_data={"a": np.zeros(4), name: np.arange(4) / 2})
    sv.write(tmp_path / "binary.vtk", mesh)
    pv.read(tmp_path / "binary.vtk").save(tmp_path / "text.vtk", binary=False)
    commas = (tmp_path / "text.vtk").read_text().replace(" 0.5 ", " 0,5 ")
    (tmp_path / "commas.vtk").write_text(commas)
    for file in ("binary.vtk", "text.vtk", "commas.vtk"):
        assert sv.read(tmp_path / file).face_data[name].tolist() == [0, 0.5, 1, 1.5]


@pytest.mark.parametrize("kind", ["image", "grid", "polygons", "solid"])
def test_hidden_cells_are_left_out(kind):
    dataset = pv.ImageData(dimensions=(4, 2, 2 if kind == "solid" else 1))
    dataset = dataset.cast_to_unstructured_grid() if kind == "grid" else dataset
    if kind == "polygons":
        dataset = dataset.extract_surface(algorithm="dataset_surface")
    dataset.cell_data["number"] = [1, 2, 3]
    dataset.cell_data["vtkGhostType"] = np.array([32, 0, 0], np.uint8)
    with collect_notices():
        mesh = sv.combine(dataset)
    assert mesh.area == (10 if kind == "solid" else 2)
    assert set(mesh.face_data["number"]) == {2, 3}
    assert "vtkGhostType" not in mesh.face_data


@pytest.mark.parametrize("name", ["=1+1", "\t=1", "\r=1", " @a", "a;=1", 'a;"+1', "a\n-1", "a\t=1"])
def test_a_csv_header_stays_text_in_a_spreadsheet(tmp_path, name):
    mesh = grid(1, 1).replace(point_data={name: np.zeros(4)})
    with pytest.warns(sv.SvemWarning, match="drops the faces"):
        sv.write(tmp_path / "a.csv", mesh)
    for separator in ",;\t":
        with (tmp_path / "a.csv").open(newline="") as file:
            cells = [cell for line in csv.reader(file, delimiter=separator) for cell in line]
        assert not [cell for cell in cells if cell.strip(' \t\r\n"')[:1] in set("=+-@")]


def test_no_line_of_an_obj_ends_in_a_backslash(tmp_path):
    mesh = grid(2, 1).replace(parts=["C:\\", "b"], part_ids=[0, 1])
    sv.write(tmp_path / "a.obj", mesh)
    assert "\\\n" not in (tmp_path / "a.obj").read_text()
    assert part_names(sv.read(tmp_path / "a.obj")) == ["C:/", "b"]


def test_obj_colours_may_be_nan(tmp_path):
    mesh = read_bytes(tmp_path, "a.obj", "v 0 0 0 1 0 0\nv 2 0 0 nan 0 0\nv 0 1 0 0 0 1\nf 1 2 3")
    assert np.isnan(mesh.point_data["colour"]).sum() == 1


def test_binary_and_wrapped_off(tmp_path):
    corners = [0, 0, 0, 2, 0, 0, 2, 1, 0, 0, 1, 0]
    faces = struct.pack(">5i3f5i", 3, 0, 1, 2, 3, 0.5, 0.5, 0.5, 3, 0, 2, 3, 0)
    binary = b"OFF BINARY\n" + struct.pack(">3i12f", 4, 2, 0, *corners) + faces
    wrapped = "OFF\n4 2 0\n0 0 0\n2 0 0\n2 1 0\n0 1 0\n3 0\n1 2 255 0 0\n3\n0\n2 3\n"
    for data in (binary, wrapped):
        assert face_lists(read_bytes(tmp_path, "a.off", data)) == [[0, 1, 2], [0, 2, 3]]
    for length in range(len(binary)):
        with pytest.raises(sv.SvemError):
            read_bytes(tmp_path, "a.off", binary[:length])


def test_gltf_fans_and_compression(tmp_path):
    raw = struct.pack("<15f4H", *[9] * 3, 0, 0, 0, 2, 0, 0, 2, 1, 0, 0, 1, 0, 1, 2, 3, 4)
    tree = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1, "mode": 6}]}],
        "buffers": [{"byteLength": len(raw)}],
        "bufferViews": [
            {"buffer": 0, "byteLength": 60},
            {"buffer": 0, "byteOffset": 60, "byteLength": 8},
        ],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 5, "type": "VEC3"},
            {"bufferView": 1, "componentType": 5123, "count": 4, "type": "SCALAR"},
        ],
    }
    text = json.dumps(tree).encode()
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", 68, b"BIN") + raw
    glb = struct.pack("<4s2I", b"glTF", 2, 12 + len(chunks)) + chunks
    assert read_bytes(tmp_path, "a.glb", glb).area == 2
    tree["buffers"][0]["uri"] = f"data:;base64,{base64.b64encode(raw).decode()}"
    tree["extensionsRequired"] = ["KHR_draco_mesh_compression"]
    with pytest.raises(sv.SvemError, match="Draco compression, which is not supported"):
        read_bytes(tmp_path, "a.gltf", json.dumps(tree))


def test_packed_gifti_with_external_data(tmp_path):
    arrays = "".join(
        f'<DataArray Intent="NIFTI_INTENT_{intent}" DataType="NIFTI_TYPE_{kind}32" Dim0="{rows}" '
        'Dim1="3" Dimensionality="2" ArrayIndexingOrder="RowMajorOrder" Endian="LittleEndian" '
        f'Encoding="ExternalFileBinary" ExternalFileName="a.raw" ExternalFileOffset="{offset}">'
        "<Data></Data></DataArray>"
        for intent, kind, rows, offset in [("POINTSET", "FLOAT", 3, 0), ("TRIANGLE", "INT", 1, 36)]
    )
    packed = gzip.compress(f'<GIFTI Version="1.0" NumberOfDataArrays="2">{arrays}</GIFTI>'.encode())
    with pytest.raises(sv.SvemError, match=r"'a\.raw' is missing"):
        read_bytes(tmp_path, "lh.gii.gz", packed)
    (tmp_path / "a.raw").write_bytes(struct.pack("<9f3i", 0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 1, 2))
    mesh = sv.read(tmp_path / "lh.gii.gz")
    assert (mesh.area, part_names(mesh)) == (1, ["lh"])
