import json
import struct
import tracemalloc

import numpy as np
import pytest
import pyvista as pv

import svem_gui as sv
from svem_gui.progress import collect_notices
from tests.files import read_bytes
from tests.meshes import face_lists

OBJ = "# é\nv 0 0 0\nv 1.5 0 0\nv 1.5 1 0\nv 0 1 0\nv 2 0.5 0\nf 1 2 3 4\nf 2 5 3\n"
GMSH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "inlet"
2 2 "steel"
2 3 "copper"
$EndPhysicalNames
$Nodes
4
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
$EndNodes
$Elements
3
1 1 2 1 1 1 2
2 2 2 2 1 1 2 3
3 2 2 3 2 1 3 4
$EndElements
"""


@pytest.mark.parametrize("folder", ["formats", "quirks"])
def test_the_check_data(shared_data, folder):
    answers = json.loads((shared_data / folder / "expected.json").read_text())
    assert len(answers) > 10
    for name, expected in answers.items():
        path = shared_data / folder / name
        if "error" in expected:
            with pytest.raises(sv.SvemError, match=path.stem):
                sv.read(path)
            continue
        with collect_notices():
            mesh = sv.read(path)
        found = {"faces": mesh.n_faces, "area": mesh.area, "vertices": mesh.n_points}
        found["max_face_size"] = mesh.faces.sizes.max()
        for key, value in expected.items():
            assert found[key] == pytest.approx(value, rel=1e-5), (name, key)
        with collect_notices():
            values = sv.solve(mesh, source=1, reaction=1).values
        assert np.nanmax(np.abs(values - 1)) < 1e-8, name


@pytest.mark.parametrize(
    "data",
    [
        OBJ.encode("utf-8-sig"),
        OBJ.encode("utf-16"),
        OBJ.encode("cp1252"),
        OBJ.replace("\n", "\r\n"),
        OBJ.replace("\n", "\r"),
        OBJ.replace(".", ","),
        OBJ.replace(" ", "\t"),
        OBJ.replace("f 1 2 3 4", "f 1/1/1 2//1 \\\n -3/2 -2"),
    ],
    ids=range(8),
)
def test_spellings_give_the_same_mesh(tmp_path, data):
    mesh = read_bytes(tmp_path, "größe 网格.OBJ", data)
    assert face_lists(mesh) == [[0, 1, 2, 3], [1, 4, 2]]
    assert mesh.area == 1.75


def test_a_broken_file_names_itself_the_line_and_the_cause(tmp_path):
    with pytest.raises(sv.SvemError, match=r"bad\.obj.*line 8.*9"):
        read_bytes(tmp_path, "bad.obj", OBJ.replace("2 5 3", "2 9 3"))


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.off", "OFF\n40000000 40000000 0\n0 0 0\n"),
        ("a.stl", b"\0" * 80 + struct.pack("<I", 40_000_000) + b"\0" * 50),
        (
            "a.ply",
            "ply\nformat binary_little_endian 1.0\nelement vertex 40000000\nproperty float x\n"
            "property float y\nproperty float z\nelement face 1\n"
            "property list uchar int vertex_indices\nend_header\n",
        ),
        (
            "a.vtk",
            "# vtk DataFile Version 3.0\nx\nASCII\nDATASET POLYDATA\nPOINTS 40000000 float\n",
        ),
        ("a.msh", GMSH.replace("$Nodes\n4", "$Nodes\n40000000")),
    ],
    ids=["off", "stl", "ply", "vtk", "msh"],
)
def test_a_lying_header_is_refused_in_little_memory(tmp_path, name, data):
    tracemalloc.start()
    try:
        with pytest.raises(sv.SvemError, match=f"{name}.*(announce|cut short)"):
            read_bytes(tmp_path, name, data)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("cell", ["9 0 1 2", "-3 0 1 2", "2 0 1 2"])
def test_a_wrong_cell_size_never_reaches_vtk(tmp_path, cell):
    start = "# vtk DataFile Version 3.0\nx\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n"
    with pytest.raises(sv.SvemError, match="line 7: the POLYGONS"):
        read_bytes(tmp_path, "a.vtk", f"{start}0 0 0 1 0 0 0 1 0\nPOLYGONS 1 4\n{cell}\n")


def test_an_old_vtk_grid_cut_short_anywhere_is_refused(tmp_path):
    whole = (
        "# vtk DataFile Version 3.0\nx\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 3 float\n"
        "0 0 0 1 0 0 0 1 0\nCELLS 1 4\n3 0 1 2\nCELL_TYPES 1\n5"
    )
    assert read_bytes(tmp_path, "a.vtk", whole).area == 0.5
    for length in range(len(whole)):
        with pytest.raises(sv.SvemError):
            read_bytes(tmp_path, "a.vtk", whole[:length])


def test_nastran_without_its_last_line(tmp_path):
    deck = "GRID,1,,0.,0.,0.\nGRID,2,,1.,0.,0.\nGRID,3,,0.,1.,0.\nCTRIA3,1,1,1,2,3\n"
    with pytest.warns(sv.SvemWarning, match="ENDDATA"):
        assert read_bytes(tmp_path, "a.bdf", deck).area == 0.5


def test_physical_names_become_parts_and_boundaries(tmp_path):
    mesh = read_bytes(tmp_path, "named.msh", GMSH)
    assert [part.name for part in mesh.parts] == ["steel", "copper"]
    assert mesh.boundaries["inlet"].tolist() == [[0, 1]]


def test_a_volume_gives_its_surface(tmp_path):
    pv.ImageData(dimensions=(3, 3, 3)).cast_to_unstructured_grid().save(tmp_path / "cube.vtu")
    with pytest.warns(sv.SvemWarning, match="volume"):
        assert sv.read(tmp_path / "cube.vtu").area == 24


def test_brain_surfaces(tmp_path):
    import nibabel

    ball = sv.generate("sphere", resolution=2, cells="triangles")
    points, faces = ball.points.astype("f4"), ball.faces.corners.reshape(-1, 3).astype("i4")
    nibabel.freesurfer.write_geometry(tmp_path / "lh.pial", points, faces)
    arrays = [nibabel.gifti.GiftiDataArray(a, i) for a, i in ((points, 1008), (faces, 1009))]
    nibabel.save(nibabel.GiftiImage(darrays=arrays), tmp_path / "lh.surf.gii")
    for name in ("lh.pial", "lh.surf.gii"):
        assert face_lists(sv.read(tmp_path / name)) == face_lists(ball)
