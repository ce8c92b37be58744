"""Radiation with exchange, and sunlight, in the window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from svem_gui.gui.controls import theme
from svem_gui.gui.view.sun_arrows import arrow_ends
from tests.document.test_connections import plates
from tests.gui.jobs import choose_a_heat_draft

pytestmark = pytest.mark.slow


@pytest.fixture
def heat(user, bench, load):
    """The heat form, for a square at 0.5 m above another."""
    load(*plates(0, 500))
    user.step(2)
    choose_a_heat_draft(user)
    user.type(bench.solve_page.heat.thickness, "2 mm")
    return bench.solve_page.heat


def sun_pixels(user, direction, colour=theme.SUN):
    """How many have the sun's colour, where its ball is if it stands in this direction."""
    tails, _ = arrow_ends(user.state.mesh, np.array([direction]) / np.linalg.norm(direction))
    return user.count(colour, near=tails[0])


def cells(table):
    model = table.model()
    return [table.text(r, c) for r in range(model.rowCount()) for c in range(model.columnCount())]


def test_radiation_warms_a_neighbour_and_without_exchange_offers_it(user, bench, heat):
    user.click(heat.loads.buttons["temperature"])
    user.click_at((0.9, 0.1, 0))
    user.click(heat.loads.buttons["radiation"])
    form, page, upper = heat.loads.forms[1], bench.results_page, user.state.mesh.parts[1].name
    assert (form.exchange.isChecked(), form.side.currentText()) == (True, "Both sides")
    assert heat.loads.forms[0].exchange.isHidden()
    assert bench.solve_page.unjoined.isHidden(), "the pieces are not solved each by itself"
    user.click(form.exchange)
    user.click(bench.solve_page.main)
    assert user.session.result.facts["parts"][upper]["max"] == pytest.approx(293.15)
    assert "Exchange between surfaces" in page.exchange.banner.text.text()
    assert bench.messages.isHidden(), "it is said once"
    cold = user.colour_at((0.4, 0.6, 0.5))

    user.click(page.exchange.accept)
    assert page.exchange.isHidden()
    assert user.session.result.facts["parts"][upper]["min"] > 300
    assert np.abs(user.colour_at((0.4, 0.6, 0.5)) - cold).max() > 8
    assert {"Radiation from", "surroundings"} <= set(cells(bench.plots.table))
    user.choose(page.field, "irradiation")
    user.choose(page.unit, "kW/m²")
    assert bench.scene.picture.title == "Irradiation (kW/m²)"
    user.hover((0.4, 0.6, 0.5))
    assert "kW/m²" in bench.scene.overlay.readout[0]
    user.step(2)
    assert form.exchange.isChecked()


def test_the_sun_is_checked_and_drawn_as_it_is_typed(user, bench, heat):
    user.click(heat.loads.buttons["sunlight"])
    sun, solve = heat.loads.forms[0].sun, bench.solve_page.main
    assert sun_pixels(user, (0, 0, 1)) > 200
    user.type(sun.direction[2], "0")
    assert (sun.fault.isVisible(), solve.isEnabled()) == (True, False)
    assert sun_pixels(user, (0, 0, 1)) == 0
    user.type(sun.direction[1], "t")
    assert (bool(sun.direction[1].fault), sun.fault.isVisible()) == (True, False)
    user.type(sun.direction[1], "2")
    assert 0 < sun_pixels(user, (0, 1, 0)) < 200, "it shows faintly through the model"
    user.type(sun.direction[1], "-2")
    assert solve.isEnabled()
    assert sun_pixels(user, (0, -1, 0)) > 200
    user.step(0)
    assert sun_pixels(user, (0, -1, 0)) == 0


def test_further_sunlight_follows_the_first_sun_until_it_is_edited(user, heat):
    for _ in range(2):
        user.click(heat.loads.buttons["sunlight"])
    first, second = heat.loads.forms.values()
    user.type(first.sun.direction[0], "0.25")
    user.type(first.values[1], "800")
    user.type(first.values[0], "0.9")
    assert [edit.value() for edit in (*second.values, second.sun.direction[0])] == [
        "0.3",
        "800",
        "0.25",
    ]
    assert second.sun.second.isHidden()
    user.type(second.sun.direction[0], "-1")
    assert (first.sun.direction[0].value(), second.sun.second.isVisible()) == ("0.25", True)
    assert min(sun_pixels(user, (x, 0, 1)) for x in (0.25, -1)) > 200


def test_the_sun_and_its_shadow_follow_the_frames(user, bench, heat, answers, tmp_path):
    fields, page = bench.solve_page.fields, bench.results_page
    user.click(bench.solve_page.options.heading)
    user.type(fields["duration"], "100 s")
    user.type(fields["thermal_steps"], "4")
    user.click(heat.loads.buttons["sunlight"])
    form = heat.loads.forms[0]
    user.type(form.values[0], "1")
    user.type(form.values[1], "1000 (t < 90)")
    user.type(form.sun.direction[0], "t / 25")
    user.choose(form.side, "Front")
    user.click(bench.solve_page.main)
    assert sun_pixels(user, (4, 0, 1), theme.DARK_SUN) > 200
    user.choose(page.field, "front temperature")
    assert bench.scene.picture.title == "Front temperature (°C) at t = 100 s"
    user.choose(page.field, "sunlight")
    QTest.keyClick(page.frames.slider, Qt.Key.Key_Left)
    user.settle()
    assert sun_pixels(user, (3, 0, 1)) > 200
    lit = user.colour_at((0.9, 0.1, 0))
    QTest.keyClick(page.frames.slider, Qt.Key.Key_Home)
    user.settle()
    assert (sun_pixels(user, (3, 0, 1)), sun_pixels(user, (0, 0, 1)) > 200) == (0, True)
    assert user.colour_at((0.9, 0.1, 0))[0] < lit[0] - 50, "it is in the shadow"

    user.click(page.history.pick)
    user.click_at((0.4, 0.6, 0.5))
    _, _, curves, title = bench.plots.history.content
    assert (title, next(iter(curves.values()))[0]) == ("sunlight (W/m²)", pytest.approx(1e3, 0.01))
    answers.target = tmp_path / "p.svem"
    user.press("Ctrl+S")
    user.press("Ctrl+N")
    assert user.count(theme.SUN) == 0
    answers.files = [answers.target]
    user.press("Ctrl+O")
    assert sun_pixels(user, (0, 0, 1)) > 200


@pytest.mark.parametrize("name", ["heat-shield", "satellite"])
def test_the_examples_open_solved_and_without_a_notice(user, bench, name):
    user.click(bench.welcome.examples[name])
    user.wait_until(lambda: user.state.results)
    user.settle()
    result = user.session.result
    assert (result.notices, bench.plots.log.toPlainText()) == ((), "")
    if name == "satellite":
        lit = [result.suns_at(frame)[0].is_lit for frame in range(len(result.stops))]
        assert 0.25 < 1 - np.mean(lit) < 0.4
        assert np.ptp(result.series["temperature"], axis=0).max() > 50
    else:
        points, kelvin = result.mesh.points, result.mesh.point_data["temperature"]
        on_floor = points[:, 2] == points[:, 2].min()
        shielded, bare = (kelvin[on_floor & (s * points[:, 1] > 100)].max() for s in (-1, 1))
        assert shielded < bare - 80
    user.step(2)
    assert bench.solve_page.unjoined.isHidden()
