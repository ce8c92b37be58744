import runpy
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv

from svem_gui.document.problem_edits import configure
from svem_gui.document.setup import HeatLoad, Parameter, Wall
from svem_gui.gui.controls import theme
from svem_gui.mesh.edit import select_faces
from svem_gui.mesh.geometry import face_centres
from tests.gui.jobs import choose_a_heat_draft
from tests.solids import box, solid_deck

BLOCK = Path(__file__).parents[1] / "data" / "block.step"  # 60 × 40 × 20 mm


def open_for_heat(user, answers, path):
    answers.files = [path]
    user.press("Ctrl+O")
    user.step(2)
    user.choose(user.bench.solve_page.fields["study"], "Heat transfer")
    return user.bench.solve_page.heat


def title_in_tree(bench, part):
    return bench.tree.item_for("part", part).text(0)


@pytest.mark.slow
def test_a_step_solid_needs_no_typing_and_shows_its_inside(user, bench, answers, tmp_path):
    heat = open_for_heat(user, answers, shutil.copy(BLOCK, tmp_path))
    user.step(0)
    user.type(bench.mesh_page.cad.size_wanted, 5)
    user.click(bench.mesh_page.cad.apply)
    user.step(2)
    assert title_in_tree(bench, "block") == "block (solid)"
    user.click(heat.loads.buttons["heat_source"])
    user.click(heat.loads.buttons["temperature"])
    user.click_at((30, 20, 20))
    user.click(bench.solve_page.main)
    result = user.session.result
    rise = 1e5 * 0.02**2 / (2 * 50)
    assert result.facts["max"] - 373.15 == pytest.approx(rise, rel=0.03)
    assert result.facts["volumes"] == pytest.approx({"block": 48e-6})

    user.choose(bench.sidebar.clip, "Cut +x")
    user.hover((30, 20, 10))
    value = float(bench.scene.overlay.readout[0].split()[0])
    assert value == pytest.approx(100 + 0.75 * rise, abs=0.02)
    assert user.colour_at((30, 20, 2)).sum() > user.colour_at((30, 20, 19)).sum() + 100

    answers.target = tmp_path / "inside.vtu"
    user.menu("export volume")
    grid = pv.read(answers.target)
    assert grid.volume == pytest.approx(48_000)
    assert grid["temperature (°C)"].max() == pytest.approx(result.facts["max"] - 273.15)
    answers.target = tmp_path / "job.py"
    user.menu("export script")
    assert runpy.run_path(str(answers.target))["result"].extremes[1] == pytest.approx(
        result.facts["max"]
    )

    user.step(2)
    user.type(heat.thickness, "2 mm")
    assert title_in_tree(bench, "block") == "block (wall)"
    user.click(bench.solve_page.main)
    assert "hollow shell" in bench.messages.shown[0]


def test_an_open_part_shows_where_and_a_closed_one_is_filled(user, bench, load):
    whole = box((4, 4, 4), (1, 1, 1))
    gone = np.linalg.norm(face_centres(whole) - (0.6, 0.6, 1), axis=1).argmin()
    load(select_faces(whole, np.delete(np.arange(whole.n_faces), gone)))
    user.right_click((0.2, 0.2, 1))
    user.take_from_menu("Fill as a Solid")
    heat = bench.solve_page.heat
    assert heat.thickness.value() == "solid" and not heat.thickness.fault
    user.click(heat.loads.buttons["convection"])
    before = user.count(theme.ERROR, near=(0.625, 0.625, 1))
    user.click(bench.solve_page.main)
    assert "it is open at" in bench.messages.shown[0]
    assert bench.scene.overlay.legend["Fault"] == theme.ERROR and before == 0
    assert bench.annotations.marks.layers["Fault"].data.GetCenter() == pytest.approx(
        (0.625, 0.625, 1), abs=0.13
    )
    user.type(heat.thickness, "1 mm")
    assert "Fault" not in bench.scene.overlay.legend


@pytest.mark.slow
def test_a_core_is_heated_and_followed_in_time(user, bench, answers, tmp_path):
    sets = {
        "CORE": (lambda *p: np.abs(np.subtract(p, 0.5)).max() < 0.25, 50),
        "CASE": (lambda *_: True, 50),
    }
    (deck := tmp_path / "cored.inp").write_text(solid_deck("hexahedron", (4, 4, 4), sets=sets))
    heat, page = open_for_heat(user, answers, deck), bench.solve_page
    choose_a_heat_draft(user)
    user.click(heat.loads.buttons["heat_source"])
    user.choose(heat.loads.forms[0].place, "CORE")
    user.session.edit("Slip", partial(configure, walls=(Wall("CORE", thickness="1 mm"),)))
    user.click(page.main)
    assert "cannot have a thickness" in bench.messages.shown[0]
    user.press("Ctrl+Z")
    user.click(page.options.heading)
    user.type(page.fields["duration"], "400 s")
    user.click(page.main)
    assert user.session.result.facts["energies"]["Heat source on CORE"] == pytest.approx(5e6)
    user.session.look(clip="+x", clip_at=0.5)
    user.click(bench.results_page.history.pick)
    user.click_at((0.5, 0.5, 0.5))
    points = np.reshape(user.session.view.probes, (-1, 3))
    (curve,) = user.session.result.histories("temperature", points, ())[1].values()
    assert 28 < curve[-1] == pytest.approx(user.session.result.facts["max"] - 273.15, abs=0.3)


@pytest.mark.slow
def test_a_public_part_from_open_to_its_temperature_in_twelve_clicks(
    user, bench, answers, shared_data
):
    user.clicks = 2  # for Open, and the file
    heat = open_for_heat(user, answers, shared_data / "parts" / "thelio_main_cage.step")
    user.click(heat.loads.buttons["convection"])
    user.type(heat.loads.forms[0].values[0], "27.2")
    user.click(heat.loads.buttons["heat_flux"])
    user.click_at(bench.scene.picture.locator.nearest(np.array([40, 250, 90.0])).point)
    user.type(heat.loads.forms[1].values[0], "2720 exp(-((y - 199.02) / 11.1)^2)")
    user.choose(heat.loads.forms[1].place, "Every face")
    user.click(bench.solve_page.main)
    assert user.session.result.facts["max"] - 293.15 == pytest.approx(38.271, rel=0.02)
    assert user.clicks <= 12


@pytest.mark.slow
def test_sweeps_comparisons_and_the_report_know_the_inside(user, bench, load, answers, tmp_path):
    load(box((4, 4, 4), (1, 1, 1)))
    loads = HeatLoad("heat_source", "", ("q",)), HeatLoad("temperature", "", ("300",))
    given = {"wall": Wall("", "steel", "solid"), "parameters": (Parameter("q", "1000"),)}
    given["accuracy"] = ""
    change = partial(configure, study="thermal", loads=loads, sweep_values="1000, 3000", **given)
    user.session.edit("State it", change)
    user.press("F5")
    rise = user.session.result.facts["max"] - 300
    user.session.keep("thermal")
    user.session.sweep()
    user.settle()
    user.session.look(clip="+x", frame=1, units=("K",), isolines=True)
    user.settle()
    cap = bench.scene.cut[0]
    assert rise > 1 and cap.values.max() - 300 == pytest.approx(3 * rise, rel=0.1)
    assert len(cap.isolines) > 20
    user.session.look(compared="run 1")
    user.settle()
    assert bench.scene.cut[1].values.max() - 300 == pytest.approx(rise, rel=0.1)
    user.session.look(hidden=("part:block",))
    user.settle()
    assert bench.scene.cut == [None, None]
    answers.target = tmp_path / "report.html"
    user.menu("export report")
    assert (
        "Volume and mass" in answers.target.read_text()
        and "Modelled as" in answers.target.read_text()
    )
