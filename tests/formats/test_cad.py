import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.cli import main
from svem_gui.errors import Cancelled
from svem_gui.formats.cad import reader
from svem_gui.formats.isolation import in_child
from svem_gui.mesh.topology import euler_characteristic
from svem_gui.progress import collect_notices
from tests.files import area_of, box_of, part_names, read_bytes
from tests.meshes import is_closed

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
