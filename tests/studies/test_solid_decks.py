"""Heat in a deck's own solid elements."""

import pickle

import numpy as np
import pytest
import pyvista as pv

import svem_gui as sv
from svem_gui.mesh.edit import drop_unused_points, select_faces
from svem_gui.mesh.regions import named_faces
from svem_gui.mesh.transform import motion
from svem_gui.progress import collect_notices
from tests.solids import read_deck, solid_deck

SHAPES = pytest.mark.parametrize("shape", ["tetra", "pyramid", "wedge", "hexahedron"])
ENDS = [sv.Temperature("x < 1e-6", 400), sv.Temperature("x > 0.999999", 300)]
LAYERS = {"SOFT": (lambda x, y, z: x < 0.5, 10), "HARD": (lambda *_: True, 40)}
CORED = {
    "CORE": (lambda *p: np.abs(np.subtract(p, 0.5)).max() < 0.25, 400),
    "CASE": (lambda *_: True, 10),
}


def heat(mesh, loads=ENDS, **options):
    return sv.heat_transfer(mesh, loads, deck_units="kg s J K", **options)


def watts(mesh, **options):
    return heat(mesh, **options).powers["Temperature on x < 1e-6"]


def jostled(x, y, z):
    bump = 0.1 * np.sin(np.pi * x) * np.sin(np.pi * y)
    return x + bump, y - bump * np.cos(3 * z), z + bump * np.sin(np.pi * z)


@SHAPES
@pytest.mark.parametrize("order", [1, 2])
def test_distorted_cells_pass_the_patch_test(tmp_path, shape, order):
    mesh = read_deck(tmp_path, solid_deck(shape, (3, 3, 2), place=jostled))
    T = heat(mesh, [sv.HeatFlux("x > 0.999999", 500), sv.Temperature("x < 1e-6", 300)], order=order)
    assert len(T.inside.cells) == len(mesh.solid_cells)
    assert T.values == pytest.approx(300 + 10 * mesh.points[:, 0], abs=1e-8)
    assert T.masses == pytest.approx({"BLOCK": 8000})
    sv.write(tmp_path / "T.vtu", T)
    assert pv.read(tmp_path / "T.vtu").compute_cell_sizes()["Volume"].min() > 0
    with collect_notices():
        assert watts(sv.read(tmp_path / "T.vtu"), material="steel") == pytest.approx(5000)


@SHAPES
def test_quadratic_cells_follow_their_curves(tmp_path, shape):
    def quarter_pipe(x, y, z):
        return (1 + x) * np.cos(np.pi / 2 * y), (1 + x) * np.sin(np.pi / 2 * y), z

    mesh = read_deck(tmp_path, solid_deck(shape, (3, 6, 1), quadratic=True, place=quarter_pipe))
    loads = [sv.Temperature("x^2 + y^2 < 1.01", 400), sv.Temperature("x^2 + y^2 > 3.99", 300)]
    T = heat(mesh, loads, order=2)
    assert T.volumes["BLOCK"] == pytest.approx(0.75 * np.pi, rel=2e-4)
    assert max(T.powers.values()) == pytest.approx(np.pi / 2 * 5000 / np.log(2), rel=3e-4)


@SHAPES
@pytest.mark.usefixtures("coarse_mesh")
def test_each_cell_has_its_own_material(tmp_path, shape):
    mesh = read_deck(tmp_path, solid_deck(shape, sets=LAYERS))
    assert watts(mesh) == pytest.approx(100 / (0.5 / 10 + 0.5 / 40))
    assert watts(mesh, material={"SOFT": sv.Material(40)}) == pytest.approx(4000)
    T = heat(mesh, [sv.Power("HARD", 1e6)], initial={"SOFT": 300, None: 300}, t_end=2)
    assert T.by_part()["HARD"].mean + T.by_part()["SOFT"].mean == pytest.approx(601)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_core_has_no_faces_but_a_name(tmp_path):
    mesh = read_deck(tmp_path, solid_deck("hexahedron", (4, 4, 4), sets=CORED))
    assert [part.name for part in mesh.parts] == ["CASE"]
    T = heat(
        mesh, [sv.HeatSource("CORE", 800), sv.Temperature(None, 300)], thickness={"CORE": "solid"}
    )
    assert T.powers["Heat source on CORE"] == pytest.approx(100)
    assert T.volumes == pytest.approx({"CORE": 0.125, "CASE": 0.875})
    assert T.hottest_point == pytest.approx([0.5] * 3) and T.by_part()["CORE"].min > 300.5
    assert watts(mesh) > 1200 and watts(mesh, material={"CORE": sv.Material(10)}) == pytest.approx(
        1000
    )
    with pytest.raises(sv.SvemError, match="lies inside a solid"):
        heat(mesh, [sv.Convection("CORE", 5, 300)])
    with pytest.raises(sv.SvemError, match="would lose 'CORE'"):
        heat(sv.refine(mesh))


@pytest.mark.parametrize(
    "nodes", ["0 1 2 2 4 5 6 6", "0 1 3 3 4 4 4 4", "0 1 2 3 4 4 4 4", "0 1 2 3 4 4 7 7"]
)
def test_hexahedra_with_repeated_nodes_take_their_true_shapes(tmp_path, nodes):
    corners = "000 100 110 010 001 101 111 011"
    lines = [f"{n}, {', '.join(word)}" for n, word in enumerate(corners.split(), 1)]
    element = ", ".join(str(int(n) + 1) for n in nodes.split())
    mesh = read_deck(tmp_path, "\n".join(["*NODE", *lines, "*ELEMENT, TYPE=C3D8", f"1, {element}"]))
    count = len(set(nodes.split()))
    T = heat(mesh, [sv.Temperature(None, "300 + x")], material="steel")
    assert mesh.solid_cells.corners.shape == (1, count)
    assert sum(T.volumes.values()) == pytest.approx({4: 1 / 6, 5: 1 / 3, 6: 1 / 2}[count])


def test_a_thickness_makes_a_hollow_shell_and_says_so(tmp_path):
    mesh = read_deck(tmp_path, solid_deck("hexahedron"))
    with pytest.warns(sv.SvemWarning, match="'BLOCK' has a thickness.*hollow shell"):
        T = heat(
            mesh, [sv.Temperature(sv.Region(x.place), x.value) for x in ENDS], thickness="1 mm"
        )
    assert T.inside is None and max(T.powers.values()) == pytest.approx(4 * 5)
    top = mesh.replace(regions={"top": mesh.vector_areas[:, 2] > 0})
    with pytest.warns(sv.SvemWarning, match="wall that lies on the solid"):
        assert watts(top, thickness={"top": 0.1}) == pytest.approx(5500)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("level", [1, 0.5], ids=["on the skin", "inside"])
def test_shells_that_share_nodes_conduct_with_the_solid(tmp_path, order, level):
    def shells(node):
        quads = [
            [node[x / 2, y, level] for x, y in ((i, 0), (i + 1, 0), (i + 1, 1), (i, 1))]
            for i in (0, 1)
        ]
        rows = [f"{900 + i}, {', '.join(map(str, quad))}" for i, quad in enumerate(quads)]
        return "\n".join(
            [
                "*ELEMENT, TYPE=DS4, ELSET=FOIL",
                *rows,
                "*SHELL SECTION, ELSET=FOIL, MATERIAL=MBLOCK",
                "0.02",
            ]
        )

    mesh = read_deck(tmp_path, solid_deck("hexahedron", (2, 1, 2), more=shells))
    assert watts(mesh, order=order) == pytest.approx(5100)
    assert heat(mesh).volumes == pytest.approx({"BLOCK": 1, "FOIL": 0.02})


@pytest.mark.usefixtures("coarse_mesh")
def test_the_cells_go_along_with_edits_and_files(tmp_path):
    mesh = read_deck(tmp_path, solid_deck("wedge", (4, 4, 4), sets=CORED))
    usual = watts(mesh)
    sv.write(tmp_path / "copy.vtp", mesh)
    sv.write(tmp_path / "copy.vtk", mesh)
    copies = [
        sv.read(tmp_path / "copy.vtp"),
        sv.read(tmp_path / "copy.vtk"),
        drop_unused_points(mesh),
    ]
    for same in (*copies, pickle.loads(pickle.dumps(mesh)), mesh.replace(parts=["renamed"])):
        assert watts(same) == pytest.approx(usual)
    for some in (mesh, drop_unused_points(mesh)):
        pair = sv.transform(
            sv.combine(some, some), np.diag([1, -2, 1, 1]) @ motion((0, 3, 0)), parts=["CASE 2"]
        )
        assert heat(pair).volumes == pytest.approx({"CASE": 0.875, "CASE 2": 1.75, "CORE": 0.375})
        first = select_faces(pair, np.flatnonzero(named_faces(pair, "CASE")))
        assert watts(first) == pytest.approx(usual)


def test_a_changed_skin_is_filled_anew_or_refused(tmp_path):
    mesh = sv.refine(read_deck(tmp_path, solid_deck("hexahedron")), "x < 0.3")
    with pytest.warns(sv.SvemWarning, match="filled with new tetrahedra"):
        assert watts(mesh) == pytest.approx(5000)
    layered = sv.refine(read_deck(tmp_path, solid_deck("hexahedron", sets=LAYERS)))
    with collect_notices(), pytest.raises(sv.SvemError, match="differ in their conductivity"):
        watts(layered)


def test_a_volume_mesh_of_pyvista_is_solid():
    cube = pv.ImageData(dimensions=(4, 3, 3), spacing=(1 / 3, 0.5, 0.5))
    with pytest.warns(sv.SvemWarning, match="is a volume"):
        assert watts(cube, material=sv.Material(50)) == pytest.approx(5000)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.usefixtures("coarse_mesh")
def test_a_decks_sources_and_inner_nodes_are_its_loads(tmp_path, order):
    def step(node):
        middle = [f"{number}, 11, 11, 300" for place, number in node.items() if place[0] == 0.5]
        return "\n".join(
            [
                "*STEP",
                "*HEAT TRANSFER, STEADY STATE",
                "*BOUNDARY",
                *middle,
                "*DFLUX",
                "SOFT, BF, 800",
                "*END STEP",
            ]
        )

    mesh = read_deck(tmp_path, solid_deck("hexahedron", (4, 3, 3), sets=LAYERS, more=step))
    loads = sv.read_loads(tmp_path / "solid.inp", deck_units="kg s J K")
    assert sv.HeatSource("SOFT", "800 W/m^3") in loads
    T = heat(mesh, loads, order=order)
    assert T.values == pytest.approx(300 + 40 * np.maximum(0.25 - mesh.points[:, 0] ** 2, 0))


@pytest.mark.usefixtures("coarse_mesh")
def test_sources_that_differ_from_cell_to_cell(tmp_path):
    lines = [f"{n}, BF, {n}" for n in range(1, 17)]
    step = "\n".join(["*STEP", "*HEAT TRANSFER, STEADY STATE", "*DFLUX", *lines, "*END STEP"])
    mesh = read_deck(tmp_path, solid_deck("hexahedron", more=step))
    (source,) = sv.read_loads(tmp_path / "solid.inp", deck_units="kg s J K")
    assert max(heat(mesh, [source, ENDS[1]]).powers.values()) == pytest.approx(8.5)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_nastran_source_in_a_solid(tmp_path):
    grids = [
        f"GRID,{n},,{'.,'.join(word)}." for n, word in enumerate(["000", "100", "010", "001"], 1)
    ]
    cards = ["SOL 153", "CEND", "LOAD=1", "BEGIN BULK", *grids, "CTETRA,1,1,1,2,3,4", "PSOLID,1,1"]
    cards += ["MAT4,1,50.,,,,,2.", "QVOL,1,300.,,1", "ENDDATA"]
    mesh = read_deck(tmp_path, "\n".join(cards), "solid.bdf")
    loads = sv.read_loads(tmp_path / "solid.bdf", deck_units="kg s J K")
    assert max(heat(mesh, [*loads, sv.Convection(None, 9, 300)]).powers.values()) == pytest.approx(
        100
    )


@pytest.mark.usefixtures("coarse_mesh")
def test_a_power_on_nodes_stays_there_though_cells_have_their_name(tmp_path):
    def step(node):
        lines = ["*NSET, NSET=CORE", str(node[0, 0, 0]), "*STEP", "*HEAT TRANSFER, STEADY STATE"]
        return "\n".join([*lines, "*CFLUX", "CORE, 11, 50", "*END STEP"])

    mesh = read_deck(tmp_path, solid_deck("hexahedron", (3, 3, 3), sets=CORED, more=step))
    loads = sv.read_loads(tmp_path / "solid.inp", deck_units="kg s J K")
    with pytest.warns(sv.SvemWarning, match="acts at a point"):
        assert heat(mesh, [*loads, ENDS[1]]).hottest_point.tolist() == [0, 0, 0]
