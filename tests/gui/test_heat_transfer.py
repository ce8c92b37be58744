import csv
import runpy

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.gui.controls import theme
from svem_gui.installation import resource
from tests.gui.jobs import choose_a_heat_draft, state_the_heated_tee
from tests.meshes import grid, two_squares


def test_the_heated_tee_in_fifteen_clicks(user, bench, answers, tmp_path):
    answers.files = sorted(resource("examples", "pipe_tee").glob("*.obj"))
    user.press("Ctrl+O")
    user.click(bench.mesh_page.main)
    state_the_heated_tee(user)
    user.click(bench.solve_page.main)
    assert user.clicks <= 15
    assert (user.state.setup.accuracy, user.session.result.notices) == ("1 %", ())

    loads = [
        sv.Temperature("right_cap", 473.15),
        sv.Power("top_cap", 40),
        sv.Convection(None, 10, 293.15),
    ]
    mesh = sv.paste(*map(sv.read, answers.files)).mesh
    due = sv.heat_transfer(mesh, loads, length_unit="in", thickness=0.003, material="steel")
    page, picture = bench.results_page, bench.scene.picture
    assert picture.title == "Temperature (°C)"
    assert picture.extremes == pytest.approx((due.values.min() - 273.15, due.values.max() - 273.15))
    rows = dict(page.facts.shown)
    assert (rows["Power on top_cap"], rows["Balance"]) == ("+40 W", "0 W")
    assert user.colour_at((0, 0, 2)).sum() > user.colour_at((-1.5, -1, 0)).sum() + 200

    user.choose(page.unit, "°F")
    assert bench.scene.picture.extremes[1] == pytest.approx(due.temperature("degF").max())
    answers.target = tmp_path / "T.csv"
    user.menu("export table")
    with answers.target.open(encoding="utf-8-sig") as file:
        table = {line[0]: line[1:] for line in csv.reader(file) if line}
    assert [float(cell) for cell in table["right_cap"]] == pytest.approx([392] * 3)
    assert sum(name.startswith("seam") for name in table) == 4
    answers.target = tmp_path / "tee.py"
    user.menu("export script")
    assert runpy.run_path(str(answers.target))["result"].values == pytest.approx(due.values)


def test_a_contact_an_own_material_and_a_history(user, bench, load):
    load(*two_squares(4, 5))
    user.step(1)
    user.click(bench.paste_page.main)
    user.step(2)
    page, heat = bench.solve_page, bench.solve_page.heat
    choose_a_heat_draft(user)
    assert "thickness" in page.main.toolTip()
    user.type(heat.thickness, "3 kg")
    assert "needs a length" in heat.thickness.fault
    assert not page.main.isEnabled()
    user.type(heat.thickness, "2")
    assert heat.thickness.note.text() == "Without a unit this is 2 m"
    user.type(heat.thickness, "10 mm")

    for kind, point in (("power", (2, 0.5, 0)), ("contact", (1, 0.52, 0))):
        user.click(heat.loads.buttons[kind])
        user.click_at(point)
    assert [x.place for x in user.state.setup.loads] == ["boundary 1", "seam 1"]
    assert user.count(theme.LOADS["contact"], near=(1, 0.52, 0)) > 30
    user.click(page.main)
    assert "no way to lose heat" in bench.messages.shown[0]
    user.click(heat.loads.buttons["temperature"])
    user.click_at((0, 0.4, 0))

    user.click(heat.own_fold.heading)
    user.click(heat.own.add)
    user.choose(heat.material, "my material")
    user.type(heat.own.forms[0].name, "alloy")
    user.click(page.named_numbers.heading)
    user.click(page.parameters.add)
    user.type(page.parameters.forms[0].value, "0.1 kW/(m K)")
    user.type(heat.own.forms[0].conductivity, "p1")
    user.click(page.main)
    assert bench.scene.picture.extremes == pytest.approx((100, 100 + 10 + 0.5 + 10))

    user.step(2)
    user.click(page.options.heading)
    user.type(page.fields["duration"], "200 h")
    user.type(page.fields["thermal_steps"], 5)
    user.click(page.main)
    user.click(bench.results_page.history.pick)
    user.click_at((1.5, 0.5, 0))
    (curve,) = bench.plots.history.canvas.figure.axes[0].lines
    assert curve.get_xydata()[[0, -1]] == pytest.approx(
        np.array([[0, 20], [720_000, 115.5]]), abs=0.15
    )


def test_a_part_is_held_with_a_diffusion_that_depends_on_u(user, bench, load):
    load(sv.paste(*two_squares()).mesh)
    user.step(2)
    page = bench.solve_page
    user.choose(page.conditions.named, "left")
    user.type(page.conditions.forms[0].value, "1")
    user.choose(page.elsewhere.kind, "Insulated")
    user.type(page.fields["diffusion"], "u")
    user.type(page.fields["source"], "3")
    user.type(page.fields["order"], 4)
    user.click(page.main)
    assert user.session.result.facts["max"] == pytest.approx(2, rel=1e-4)


def test_the_size_is_shown_in_the_chosen_unit(user, bench, load):
    load(grid(2, 2, (0, 1200), (0, 300)).replace(length_unit="mm"))
    assert dict(bench.mesh_page._headlines.shown)["Size"] == "1200 × 300 × 0 mm"


@pytest.mark.slow
def test_a_thermostat_its_duty_and_the_peak(user, bench, load, answers, tmp_path):
    load(sv.paste(*two_squares(4, 5)).mesh.replace(length_unit="cm"))
    user.step(2)
    page, heat = bench.solve_page, bench.solve_page.heat
    choose_a_heat_draft(user)
    user.type(heat.thickness, "10 mm")
    user.click(heat.loads.buttons["power"])
    user.click_at((0.4, 0.4, 0))
    user.click(heat.loads.buttons["convection"])
    form = heat.loads.forms[0]
    user.type(heat.loads.forms[1].values[0], "300")
    assert not form.control.isVisible()
    user.click(page.options.heading)
    user.type(page.fields["duration"], "10 min")
    user.choose(form.control, "Thermostat, heating")
    assert form.sensor.value() == "left"
    user.click(form.pick_sensor)
    user.click_at((1.6, 0.4, 0))
    user.hover((0.4, 0.4, 0))
    user.session.point_at([])
    assert user.state.setup.loads[0].sensor == "right"
    red, _, blue = user.colour_at((1.5, 0.5, 0))
    assert blue > red + 50  # the sensor's teal
    user.type(form.high, "79 degC")
    user.click(page.main)

    heater = sv.Thermostat(sv.Power("left", 10), sensor="right", on_below=348.15, off_above=352.15)
    due = sv.heat_transfer(
        user.state.mesh,
        [heater, sv.Convection(None, 300, 293.15)],
        thickness=0.01,
        material="steel",
        initial=293.15,
        t_end=600,
    )
    rows = dict(bench.results_page.facts.shown)
    assert 0.3 < due.duty["Power on left"] < 0.5
    assert rows["Duty of Power on left"] == f"{100 * due.duty['Power on left']:.4g} %"
    user.choose(bench.results_page.field, "peak temperature")
    assert bench.scene.picture.title == "Peak temperature (°C)"
    assert bench.scene.picture.values == pytest.approx(due.peak - 273.15)
    answers.target = tmp_path / "oven.py"
    user.menu("export script")
    assert runpy.run_path(str(answers.target))["result"].duty == pytest.approx(due.duty)

    user.step(2)
    user.type(page.fields["duration"], "")
    assert "thermostat needs a run in time" in page.main.toolTip()


def test_frames_of_a_high_order_are_shown_and_followed_between_the_vertices(user, bench, load):
    load(grid(3, 3))
    user.step(2)
    page = bench.solve_page
    user.choose(page.fields["study"], "Heat flow")
    user.type(page.fields["initial"], "sin(pi x) sin(pi y)")
    user.type(page.fields["source"], "0")
    user.type(page.fields["t_end"], 0.05)
    user.type(page.fields["order_in_time"], 4)
    user.click(page.main)
    x, y, _ = bench.scene.picture.points.T
    mode = np.sin(np.pi * x) * np.sin(np.pi * y)
    assert len(x) > 100
    assert bench.scene.picture.values == pytest.approx(mode * np.exp(-0.1 * np.pi**2), abs=3e-3)
    user.click(bench.results_page.history.pick)
    user.click_at((0.5, 0.5, 0))
    times, values = bench.plots.history.canvas.figure.axes[0].lines[0].get_data()
    assert values == pytest.approx(np.exp(-2 * np.pi**2 * times), abs=0.01)
