import json
import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import svem_gui as sv
from svem_gui.cli import main
from svem_gui.errors import Cancelled
from svem_gui.formats.cad import reader
from svem_gui.formats.cad.bodies import Body
from svem_gui.formats.cad.mending import mended
from svem_gui.formats.cad.meshing import _report_faults
from svem_gui.formats.cad.trials import Trial
from svem_gui.formats.isolation import in_child
from svem_gui.mesh.orientation import orient
from svem_gui.mesh.topology import euler_characteristic
from svem_gui.progress import collect_notices
from tests.files import area_of, box_of, part_names, read_bytes
from tests.meshes import is_closed
from tests.solids import box

PANEL = Path(__file__).parents[1] / "data" / "ribbed-panel.step"
# A ball of radius 1e-3, and a copy of its face; two boxes that share a wall.
SHAPES = """
import sys
from netgen import occ
ball = occ.Sphere((0, 0, 0), 1e-3)
occ.Compound([ball, occ.Sphere((0, 0, 0), 1e-3).faces[0]]).WriteBrep(sys.argv[1] + "/ball.brep")
boxes = [occ.Box((x, 0, 0), (x + 1, 1, 1)) for x in (0, 1)]
occ.Glue(boxes).WriteBrep(sys.argv[1] + "/boxes.brep")
"""


@pytest.mark.slow
def test_the_check_data(shared_data):
    answers = json.loads((shared_data / "cad" / "expected.json").read_text())
    assert len(answers) > 5
    for name, expected in answers.items():
        with collect_notices() as notices:
            mesh = sv.read(shared_data / "cad" / name)
        assert all("copies" in notice for notice in notices)
        assert is_closed(mesh), name
        assert euler_characteristic(mesh) == expected["euler"]
        assert mesh.area == pytest.approx(expected["area"], rel=0.005)
        found = sv.eigenmodes(mesh, 7).eigenvalues[1:]
        assert found == pytest.approx(expected["eigenvalues"], rel=0.01), name


def test_an_assembly_keeps_its_names_places_and_unit(tmp_path):
    in_metres = PANEL.read_text().replace("SI_UNIT(.MILLI.,.METRE.)", "SI_UNIT($,.METRE.)")
    (tmp_path / "größe 网格.STP").write_text(in_metres)
    mesh = sv.read(tmp_path / "größe 网格.STP", size=5000)
    assert part_names(mesh) == ["plate", "rib", "rib 2"]
    assert np.allclose(box_of(mesh), np.multiply([[-30, -50, 50], [30, 50, 70]], 1000))
    assert (mesh.length_unit, area_of(mesh, "rib 2 face 1")) == ("mm", pytest.approx(1600e6))
    assert mesh.area / mesh.n_faces == pytest.approx(0.433 * 5000**2, rel=0.25)


def test_a_solid_gives_its_skin_once_with_curved_edges(tmp_path):
    subprocess.run([sys.executable, "-c", SHAPES, str(tmp_path)], check=True)
    with pytest.warns(sv.SvemWarning, match="1 face.*copies"):
        ball = sv.read(tmp_path / "ball.brep", size=3e-4)
    assert is_closed(ball)
    assert ball.length_unit is None
    middles = ball.points[ball.mid_nodes.edges].mean(axis=1) + ball.mid_nodes.bulges
    assert len(middles) == 1.5 * ball.n_faces
    assert np.linalg.norm(middles, axis=1) == pytest.approx(1e-3, rel=1e-6)
    boxes = sv.read(tmp_path / "boxes.brep", size=0.3)
    assert (boxes.area, is_closed(boxes)) == (pytest.approx(10), True)
    with pytest.warns(sv.SvemWarning, match="share faces, and are filled as one"):
        assert list(solved(boxes).volumes.values()) == pytest.approx([2])


def test_the_command_takes_a_size(capsys):
    assert main(["info", str(PANEL), "--size", "10", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["length_unit"], facts["faces"] < 400) == ("mm", True)


def test_clear_refusals(tmp_path, monkeypatch):
    with pytest.raises(sv.SvemError, match="cut short"):
        read_bytes(tmp_path, "a.step", PANEL.read_text()[:3000])
    with pytest.raises(sv.SvemError, match="limit"):
        sv.read(PANEL, size=1e-3)
    with pytest.raises(sv.SvemError, match="positive length"):
        sv.read(PANEL, size=0)
    sv.write(tmp_path / "a.vtp", sv.generate("plane"))
    with pytest.raises(sv.SvemError, match="for CAD files"):
        sv.read(tmp_path / "a.vtp", size=1)
    monkeypatch.setattr(reader, "find_spec", lambda _: None)
    with pytest.raises(sv.SvemError, match="pip install netgen-mesher"):
        sv.read(PANEL)


def test_a_crash_in_the_child_is_an_error():
    with pytest.raises(sv.SvemError, match="The mesher crashed"):
        in_child("The mesher", "Meshing", os._exit, 11)


def test_cancelling_ends_the_child(monkeypatch):
    children, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[0]
    )

    def cancel(stage, _):
        raise Cancelled(stage)

    with pytest.raises(Cancelled, match="Meshing"), sv.watch_progress(cancel):
        in_child("The mesher", "Meshing", time.sleep, 1000)
    assert children[0].poll() is not None


MORE_SHAPES = """
import sys
from netgen import occ
folder = sys.argv[1]
bracket = occ.Box((0, 0, 0), (3, 2, 1)) - occ.Box((1, 1, 0.4), (3, 2, 1))
turned = bracket.Rotate(occ.Axis((0, 0, 0), (1, 2, 3)), 50).Move((9, 0, 0))
mirrored = bracket.Mirror(occ.Axes((0, -2, 0), occ.Y))
bodies = [bracket, turned, mirrored, occ.Sphere((0, 9, 0), 1)]
occ.Compound(bodies).WriteBrep(folder + "/copies.brep")
square = occ.WorkPlane().RectangleC(2, 2).Face()
squares = [square, square.Rotate(occ.Axis((0, 0, 0), occ.Z), 45)]
occ.Compound(squares).WriteBrep(folder + "/star.brep")
occ.Box((0, 0, 0), (1, 2, 3)).WriteStep(folder + "/box.step")
outer, inner = (occ.Cylinder((0, 0, 0), occ.Z, radius, 40) for radius in (50, 49.5))
(outer - inner).WriteStep(folder + "/tube.step")
ledge = occ.Box((0, 0, 0), (300, 20, 1)) + occ.Box((0, 20, 0), (300, 40, 1.00004))
ledge.WriteStep(folder + "/ledge.step")
"""
FACETS = """#900=COORDINATES_LIST('',3,((0.,0.,0.),(9.,0.,0.),(0.,9.,0.)));
#901=TRIANGULATED_FACE('',#900,3,((0.,0.,1.)),$,(1,2,3),((1,2,3)));
#902=TESSELLATED_SHELL('',(#901),$);
#903=TESSELLATED_SHAPE_REPRESENTATION('',(#902),#345);
#904=SHAPE_DEFINITION_REPRESENTATION(#4,#903);
ENDSEC;"""


@pytest.fixture(scope="module")
def shapes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shapes")
    subprocess.run([sys.executable, "-c", MORE_SHAPES, str(folder)], check=True)
    return folder


def solved(mesh, **options):
    return sv.heat_transfer(mesh, [sv.Temperature(None, 300)], material="steel", **options)


@pytest.mark.slow
def test_a_repeated_body_is_meshed_once_and_its_mirror_image_apart(shapes):
    mesh = sv.read(shapes / "copies.brep", size=0.37)
    first, turned, mirrored = (
        mesh.points[np.unique(mesh.faces.take(np.flatnonzero(mesh.part_ids == i)).corners)]
        for i in range(3)
    )
    assert pdist(turned) == pytest.approx(pdist(first))
    assert np.linalg.norm(turned - (9, 0, 0), axis=1) == pytest.approx(
        np.linalg.norm(first, axis=1)
    )
    assert np.array([mirrored.min(axis=0), mirrored.max(axis=0)]) == pytest.approx(
        np.array([[0, -6, 0], [3, -4, 1]])
    )
    assert list(solved(mesh, order=2, length_unit="m").volumes.values()) == pytest.approx(
        [4.8] * 3 + [4.1888], rel=1e-3
    )


@pytest.mark.slow
def test_a_turned_square_is_no_copy_and_a_sheet_no_solid(shapes):
    star = sv.read(shapes / "star.brep", size=0.5)
    assert star.area == pytest.approx(8) and not any(part.is_solid for part in star.parts)


@pytest.mark.slow
def test_our_own_mesh_of_a_box_is_trusted_and_a_thickness_is_explained(shapes):
    mesh = sv.read(shapes / "box.step", size=0.5)
    assert solved(mesh, order=2).volumes == pytest.approx({"box": 6e-9})
    with pytest.warns(sv.SvemWarning, match="hollow shell"):
        assert solved(mesh, thickness="0.1 mm").inside is None


@pytest.mark.slow
def test_the_chords_of_a_thin_tube_do_not_cut_through_it(shapes):
    T = solved(sv.read(shapes / "tube.step", size=20))
    assert sum(T.volumes.values()) == pytest.approx(np.pi * 99.5 * 0.5 * 40e-9, rel=0.01)


@pytest.mark.slow
def test_a_sliver_of_a_face_leaves_no_slit(shapes):
    with collect_notices() as notices:
        mesh = sv.read(shapes / "ledge.step", size=8)
    assert is_closed(mesh) and not any("holes" in notice for notice in notices)
    assert sum(solved(mesh).volumes.values()) == pytest.approx(12e-6, rel=1e-4)


def test_slits_and_small_holes_are_mended():
    whole = box((6, 6, 6), (1, 1, 1), triangles=True)
    triangles = orient(whole).faces.corners.reshape(-1, 3)
    kept = np.linalg.norm(whole.points[triangles].mean(axis=1) - (0.5, 0.5, 1), axis=1) > 0.2
    nodes = np.pad(triangles[kept], ((0, 0), (0, 3)), constant_values=-1)
    # One triangle is split at a point of its side that its neighbour does not have.
    (a, b, c), points = nodes[0, :3], whole.points
    points = np.vstack([points, 0.3 * points[a] + 0.7 * points[b]])
    nodes = np.vstack(
        [nodes[1:], [a, whole.n_points, c, -1, -1, -1], [whole.n_points, b, c, -1, -1, -1]]
    )
    found, _, added = mended(points, nodes, np.zeros(len(nodes), int), 1e-4)
    mesh = sv.PolyMesh(points, found[:, :3])
    assert is_closed(mesh) and np.linalg.norm(mesh.vector_areas, axis=1).min() > 1e-3
    assert (mesh.area, added) == pytest.approx((6, (~kept).sum() / 72))


def test_what_is_lost_is_said_plainly():
    def trial(faces):
        nodes = np.tile([0, 1, 2, -1, -1, -1], (len(faces), 1))
        points = np.array([[0, 0, 0], [2, 0, 0], [0, 1, 0.0]])
        return Trial(points, nodes, np.array(faces, int), ~np.isin([0, 1], faces), False)

    groups = [[Body(name, [None, None], None)] for name in ("socket", "screw")]
    with collect_notices() as notices:
        _report_faults(
            "a.step",
            groups,
            [SimpleNamespace(areas=np.array([1, 1.5]))] * 2,
            [trial([0]), trial([])],
        )
    assert "1 whole part(s) could not be meshed and are missing: 'screw'" in notices[0]
    assert "'socket' lacks 60% of its area" in notices[1]


@pytest.mark.slow
def test_files_of_facets_or_of_nothing_are_named(shapes, tmp_path):
    head, body = (shapes / "box.step").read_text().split("DATA;")
    with pytest.warns(sv.SvemWarning, match="tessellated AP242 shapes are left out"):
        assert read_bytes(
            tmp_path, "both.step", f"{head}DATA;{body.replace('ENDSEC;', FACETS)}"
        ).area == pytest.approx(22)
    with pytest.raises(sv.SvemError, match="only tessellated AP242 geometry"):
        read_bytes(tmp_path, "facets.step", f"{head}DATA;\n{FACETS}\nEND-ISO-10303-21;\n")
    with pytest.raises(sv.SvemError, match="has no geometry"):
        read_bytes(tmp_path, "void.step", f"{head}DATA;{body.replace('(#11,#15)', '(#11)')}")
    with pytest.raises(sv.SvemError, match="has no geometry"):
        read_bytes(tmp_path, "empty.step", f"{head}DATA;\nENDSEC;\nEND-ISO-10303-21;\n")


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_mesh")
def test_public_parts_reach_their_temperatures(shared_data):
    cases = json.loads((shared_data / "parts" / "expected.json").read_text())
    cases = {name: case for name, case in cases.items() if case["bodies"] == 1 and "h" in case}
    assert len(cases) >= 10
    for name, case in cases.items():
        mesh = sv.read(shared_data / "parts" / name)
        loads = [sv.HeatFlux(None, case["flux"]), sv.Convection(None, case["h"], 300)]
        for order, share in ((1, 0.02), (2, 0.005)):
            T = sv.heat_transfer(mesh, loads, material=sv.Material(50), order=order)
            assert T.extremes[1] - 300 == pytest.approx(case["hottest_rise"], rel=share), name
            off = abs(T.extremes[1] - 300 - case["hottest_rise"]) - 0.003 * case["hottest_rise"]
            assert off < T.error_estimate < 0.04 * case["hottest_rise"], name
            assert 1e9 * sum(T.volumes.values()) == pytest.approx(case["volume"], rel=share), name
