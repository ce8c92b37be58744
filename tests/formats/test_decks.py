import json
import re

import numpy as np
import pytest
import pyvista as pv
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import netcdf_file

import svem_gui as sv
from svem_gui.mesh.geometry import bounds
from svem_gui.progress import collect_notices
from tests.files import area_of, part_names, read_told
from tests.formats.samples import CUBE, FLAP, LID, POINTS, SAMPLES


@pytest.mark.parametrize("folder", ["decks", "models"])
def test_the_check_data(shared_data, folder):
    answers = json.loads((shared_data / folder / "expected.json").read_text())
    assert len(answers) > 30
    for name, expected in answers.items():
        if "error" in expected:
            with pytest.raises(sv.SvemError, match=expected["error"]):
                sv.read(shared_data / folder / name)
            continue
        with collect_notices():
            mesh = sv.read(shared_data / folder / name)
        assert (mesh.n_faces, mesh.area) == pytest.approx((expected["faces"], expected["area"])), (
            name
        )
        assert np.allclose(expected.get("bounds", bounds(mesh)), bounds(mesh)), name
        for part, area in expected.get("part_areas", {}).items():
            assert part in part_names(mesh)
            assert area_of(mesh, part) == area
        for title, size in expected.get("point_sets", {}).items():
            assert len(mesh.point_sets[title]) == size


@pytest.mark.parametrize("name", SAMPLES)
def test_the_surface_is_the_skin_and_the_shells_off_it(tmp_path, name):
    mesh, told = read_told(tmp_path, name, SAMPLES[name])
    assert (mesh.n_faces, mesh.area) == (7, 8)
    assert np.array_equal(mesh.points, POINTS)
    lid, flap = ("group 2", "group 3") if ".mesh" in name else ("lid", "flap")
    assert (area_of(mesh, lid), area_of(mesh, flap)) == (1, 2)
    assert "volume" in told
    assert "not supported" not in told
    if name.startswith(("abaqus", "nastran", "dyna", "ansys", "text2")):
        assert np.array_equal(mesh.face_data["thickness"], [np.nan] * 6 + [0.5], equal_nan=True)
    if name.startswith(("abaqus", "dyna", "ansys", "ideas")):
        assert mesh.point_sets["tip"].tolist() == [8, 9]
    assert mesh.length_unit == ("mm" if name == "ideas.unv" else None)


@pytest.mark.parametrize("name", [name for name in SAMPLES if "binary" not in name])
def test_windows_spellings_give_the_same_mesh(tmp_path, name):
    text = SAMPLES[name].decode()
    for data in (text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16"), text[:-1]):
        assert read_told(tmp_path, name.upper(), data)[0].area == 8


@pytest.mark.parametrize("name", ["abaqus.inp", "nastran.bdf", "ansys.cdb", "dyna.k"])
def test_a_dat_file_is_known_by_its_content(tmp_path, name):
    assert read_told(tmp_path, "model.dat", SAMPLES[name])[0].area == 8


PIECES = [
    b"",
    b"-",
    b"\n",
    b" ",
    b",",
    b"*",
    b"=",
    b"0",
    b"-1",
    b"nan",
    b"9" * 9,
    b"9" * 25,
    b"1e999",
]


def altered(data, random):
    data = bytearray(data)
    for _ in range(random.integers(1, 4)):
        pieces = [*PIECES, random.bytes(2), data[random.integers(len(data) + 1) :][:30]]
        at = random.integers(len(data) + 1)
        end = at + random.choice([0, 1, 1, 5, 40, 10**6], p=[0.3, 0.2, 0.2, 0.15, 0.1, 0.05])
        numbers = list(re.finditer(rb"[\d.]+", data))
        if numbers and random.random() < 0.4:
            at, end = numbers[random.integers(len(numbers))].span()
        data[at:end] = pieces[random.integers(len(pieces))]
    return bytes(data)


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=80)
@given(seed=st.integers(0, 10**6))
def test_an_altered_deck_gives_a_mesh_or_our_error(tmp_path, name, seed):
    try:
        mesh, _ = read_told(tmp_path, name, altered(SAMPLES[name], np.random.default_rng(seed)))
        assert np.isfinite(mesh.area)
    except sv.SvemError as error:
        assert name in str(error)
        assert "\n" not in str(error)


def mixed_grid():
    cells = np.array([9, *CUBE, 5, *LID, 5, *FLAP]) - 1
    return pv.UnstructuredGrid(cells, [12, 9, 9], np.array(POINTS, float))


def test_vtk_keeps_the_shells_beside_solids(tmp_path):
    grid = mixed_grid()
    grid.cell_data["kind"] = [1, 2, 3]
    grid.save(tmp_path / "a.vtu")
    pv.MultiBlock({"solid": grid.extract_cells([0]), "shells": grid.extract_cells([1, 2])}).save(
        tmp_path / "a.vtm"
    )
    for name in ("a.vtu", "a.vtm"):
        with pytest.warns(sv.SvemWarning, match="volume"):
            mesh = sv.read(tmp_path / name)
        assert (mesh.area, mesh.n_points) == (8, 10)
        assert mesh.face_data["kind"].tolist() == [1] * 5 + [2, 3]


def test_xdmf_with_values_on_some_of_the_cells(tmp_path):
    def item(values, kind="Int"):
        shape = " ".join(map(str, np.shape(values)))
        text = " ".join(map(str, np.ravel(values)))
        return f'<DataItem Dimensions="{shape}" DataType="{kind}">{text}</DataItem>'

    def grid(name, kind, cells, more=""):
        topology = f'<Topology TopologyType="{kind}" NumberOfElements="{len(cells)}">'
        points = f"<Geometry>{item(np.add(POINTS, 0.1), 'Float')}</Geometry>"
        topology += f"{item(np.subtract(cells, 1))}</Topology>"
        return f'<Grid Name="{name}">{topology}{points}{more}</Grid>'

    tags = f'<Attribute Name="tag" Center="Cell">{item([7])}</Attribute>'
    grids = grid("cube", "Hexahedron", [CUBE]) + grid("shells", "Quadrilateral", [LID, FLAP])
    grids += grid("flap", "Quadrilateral", [FLAP], tags)
    text = f'<Xdmf Version="3.0"><Domain>{grids}</Domain></Xdmf>'
    mesh, _ = read_told(tmp_path, "a.xdmf", text)
    assert np.array_equal(mesh.points, np.add(POINTS, 0.1))
    assert (mesh.n_faces, area_of(mesh, "flap")) == pytest.approx((7, 2))
    assert mesh.face_data["tag"][-1] == 7
    with pytest.raises(sv.SvemError, match="DataItem is cut short"):
        read_told(tmp_path, "a.xdmf", text.replace(" 6 7</", "</"))


def test_exodus_blocks_and_sets(tmp_path):
    with netcdf_file(tmp_path / "a.exo", "w") as file:
        file.api_version = file.version = np.float32(5.1)
        file.floating_point_word_size, file.file_size, file.title = 8, 1, "a cube"
        sizes = {"time_step": None, "len_string": 33, "len_line": 81, "four": 4, "len_name": 33}
        sizes |= {"num_dim": 3, "num_nodes": 10, "num_elem": 3, "num_el_blk": 2}
        sizes |= {"num_el_in_blk1": 1, "num_nod_per_el1": 8, "num_el_in_blk2": 2}
        sizes |= {"num_nod_per_el2": 4, "num_node_sets": 1, "num_nod_ns1": 2}
        for name, size in (sizes | {"num_side_sets": 1, "num_side_ss1": 1}).items():
            file.createDimension(name, size)

        def put(name, values, /, *dimensions, **attributes):
            variable = file.createVariable(name, "d" if "coord" in name else "i", dimensions)
            variable[:] = values
            for key, text in attributes.items():
                setattr(variable, key, text)

        file.createVariable("time_whole", "d", ("time_step",))
        for axis, values in zip("xyz", np.transpose(POINTS), strict=True):
            put(f"coord{axis}", values, "num_nodes")
        for kind, dimension, ids in [
            ("eb", "num_el_blk", [1, 2]),
            ("ns", "num_node_sets", [4]),
            ("ss", "num_side_sets", [5]),
        ]:
            put(f"{kind}_prop1", ids, dimension, name="ID")
            put(f"{kind}_status", 1, dimension)
        put("connect1", [CUBE], "num_el_in_blk1", "num_nod_per_el1", elem_type="HEX8")
        put("connect2", [LID, FLAP], "num_el_in_blk2", "num_nod_per_el2", elem_type="SHELL4")
        put("node_ns1", [9, 10], "num_nod_ns1")
        put("elem_ss1", [1], "num_side_ss1")
        put("side_ss1", [5], "num_side_ss1")
    with pytest.warns(sv.SvemWarning, match="volume"):
        mesh = sv.read(tmp_path / "a.exo")
    assert (mesh.n_faces, mesh.area, area_of(mesh, "block 2")) == (7, 8, 3)
    assert mesh.point_sets["node set 4"].tolist() == [8, 9]
    assert mesh.points[mesh.faces[mesh.regions["side set 5"][0]], 2].tolist() == [0] * 4
