"""Heat loads on spots, in the document."""

import json
import runpy
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.document import mesh_edits
from svem_gui.document.cad_edits import mesh_again
from svem_gui.document.deleting import delete
from svem_gui.document.problem_edits import configure
from svem_gui.document.project import load_project, save_project
from svem_gui.document.running import run_study
from svem_gui.document.script import export_script
from svem_gui.document.setup import RECTANGULAR, SPOT_LOADS, HeatLoad, LoadSpot, Parameter, Wall
from svem_gui.document.spot_edits import add_load_on_spot, loaded_points, with_points_as_spots
from svem_gui.document.spots import round_spot
from svem_gui.document.state import State, View
from svem_gui.document.statement import statement
from svem_gui.document.things import Thing
from svem_gui.mesh.deck import Deck, DeckLoad, DeckValue
from svem_gui.mesh.locate import locator
from svem_gui.mesh.transform import motion
from tests.meshes import grid

BLOCK = Path(__file__).parents[1] / "data" / "block.step"
STRIP = LoadSpot(RECTANGULAR, size=("40 mm", "10 mm"))
AIR = HeatLoad("convection", "", ("10", "0 °C"))


def cooled(mesh, thickness="2 mm"):
    state = mesh_edits.add(State(), [mesh])
    return configure(state, study="thermal", wall=Wall("", "copper", thickness), loads=(AIR,))


def plate(**sets):
    mesh = grid(10, 10, (0, 100), (0, 100))
    return cooled(mesh.replace(parts=["plate"], length_unit="mm", point_sets=sets))


def with_spot(state, kind, point, like):
    at = locator(state.mesh).nearest(np.array(point, float))
    return add_load_on_spot(state, kind, at.face, at.point, like)


def watts_in(state):
    return max(run_study(state.mesh, state.setup).facts["powers"].values())


@pytest.mark.parametrize("kind", SPOT_LOADS)
def test_each_kind_of_load_acts_on_its_spot(kind):
    state = with_spot(plate(), kind, (30, 60, 0), STRIP)
    facts = run_study(state.mesh, state.setup.changed(accuracy="5 %")).facts
    x, y, _ = facts["hottest_point"]
    assert abs(x - 30) <= 21
    assert abs(y - 60) <= 11
    assert max(facts["powers"].values()) > 0


def test_a_spot_follows_its_part_and_goes_with_it():
    state = with_spot(plate(), "heat_flux", (30, 60, 0), STRIP)
    upright = np.array([[0, 0, 1, 5], [0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1]])
    state = mesh_edits.with_mesh(state, sv.transform(state.mesh, upright))
    state = mesh_edits.rename(state, "part", "plate", "lid")
    due = sv.Spot("lid", (5, 60, -30), size=STRIP.size, direction=(0, 0, -1))
    assert state.setup.loads[1].load().place == due
    assert watts_in(state) == pytest.approx(0.4, rel=0.01)
    state = mesh_edits.add(state, [sv.transform(grid(1, 1), motion((500, 0, 0)))])
    with pytest.warns(sv.SvemWarning, match="no longer applies"):
        assert delete(state, [Thing("part", "lid")]).setup.loads == (AIR,)


def test_a_spot_is_saved_exported_and_reported(tmp_path):
    state = with_spot(plate(), "heat_flux", (30, 60, 0), STRIP)
    state = with_spot(state, "power", (70, 20, 0), round_spot("8 mm"))
    save_project(tmp_path / "p.svem", state, View())
    assert load_project(tmp_path / "p.svem")[0].setup == state.setup
    export_script(tmp_path / "s.py", state)
    assert (tmp_path / "s.py").read_text("utf-8").count("sv.Spot('plate', ") == 2
    powers = runpy.run_path(str(tmp_path / "s.py"))["result"].powers
    assert list(powers.values()) == pytest.approx([-10.4, 0.4, 10], rel=1e-3)
    stated = [cell for t in statement(state.setup, state.mesh) for row in t.rows for cell in row]
    assert "a spot of 40 mm × 10 mm on plate at (30, 60, 0), along (1, 0, 0)" in stated


@pytest.mark.parametrize("damage", [{"centre": [1.0]}, {"size": []}, {"shape": "oval"}])
def test_a_file_with_half_a_spot_is_refused(tmp_path, damage):
    save_project(tmp_path / "p.svem", with_spot(plate(), "power", (30, 60, 0), STRIP), View())
    with (
        zipfile.ZipFile(tmp_path / "p.svem") as whole,
        zipfile.ZipFile(tmp_path / "q.svem", "w") as damaged,
    ):
        index = json.loads(whole.read("project.json"))
        index["setup"]["loads"][1]["spot"] |= damage
        for name in whole.namelist():
            damaged.writestr(name, json.dumps(index) if "json" in name else whole.read(name))
    with pytest.raises(sv.SvemError, match="damaged"):
        load_project(tmp_path / "q.svem")


@pytest.mark.slow
def test_a_spot_on_a_solid_survives_meshing_again(tmp_path):
    state = cooled(sv.read(shutil.copy(BLOCK, tmp_path), size=10), thickness="")
    low, high = state.mesh.points.min(axis=0), state.mesh.points.max(axis=0)
    top = (*(low + high)[:2] / 2, high[2])
    state = with_spot(state, "heat_flux", top, round_spot("10 mm"))
    finer = mesh_again(state, 6)
    assert finer.mesh.n_faces > state.mesh.n_faces
    assert finer.setup.loads == state.setup.loads
    assert watts_in(finer) == pytest.approx(1000 * np.pi * 0.005**2, rel=0.01)


def test_a_deck_s_load_at_a_node_becomes_a_spot_too():
    state = plate(node=np.array([60]))
    deck = Deck(loads=(DeckLoad("power", "node", (DeckValue((2000.0,)),)),))
    state = replace(state, mesh=state.mesh.replace(deck=deck))
    state = configure(state, uses_deck_loads=True, deck_units="t s degC")
    assert list(loaded_points(state)) == ["node"]
    state = with_points_as_spots(state, ["node"], "10 mm")
    assert state.setup.loads[0].load() == sv.Power(sv.Spot("plate", (50, 50, 0), "10 mm"), "2 W")
    assert not state.setup.uses_deck_loads


@pytest.mark.parametrize("power", ["6 W", "6", "2000 + 4000mW", "2 p"])
def test_a_power_on_several_points_is_shared_among_their_spots(power):
    state = plate(feet=np.array([24, 60, 96]), unused=np.array([5]))
    loads = (AIR, HeatLoad("power", "feet", (power,)))
    state = configure(state, loads=loads, parameters=(Parameter("p", "3 W"),))
    assert list(loaded_points(state)) == ["feet"]
    state = with_points_as_spots(state, ["feet"], "10 mm")
    centres = [load.spot.centre for load in state.setup.loads[1:]]
    np.testing.assert_allclose(centres, state.mesh.points[[24, 60, 96]])
    powers = run_study(state.mesh, state.setup).facts["powers"]
    assert list(powers.values()) == pytest.approx([-6, 2, 2, 2])
