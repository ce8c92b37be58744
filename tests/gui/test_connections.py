"""Contacts between faces, links, nodes and sides, in the window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import svem_gui as sv
from svem_gui.gui.controls import theme
from tests.gui.jobs import choose_a_heat_draft

pytestmark = pytest.mark.slow


@pytest.fixture
def laps(user, bench, load):
    """Three unit squares in a row. Each laps the last by a quarter, 2 mm above it."""
    square = sv.generate("plane", resolution=8)
    shifts = {"a": (0, 0, 0), "b": (0.75, 0, 0.002), "c": (1.5, 0, 0.004)}
    load(*(sv.PolyMesh(square.points + s, square.faces, parts=[n]) for n, s in shifts.items()))
    return [part.name for part in user.state.mesh.parts]


def heated(user):
    """10 W into the first square, and the last one held."""
    page = user.bench.solve_page
    user.step(2)
    choose_a_heat_draft(user)
    user.type(page.heat.thickness, "2 mm")
    for kind, point in (("power", (0.3, 0.45, 0)), ("temperature", (2.2, 0.45, 0.004))):
        user.click(page.heat.loads.buttons[kind])
        user.click_at(point)
    return page, page.heat


def watts(user):
    return [flow["watts"] for flow in user.session.result.facts["contacts"].values()]


@pytest.mark.usefixtures("coarse_mesh")
def test_the_paste_step_lists_contacts_and_gives_one_to_many(user, bench, laps):
    user.step(1)
    page, touches, lap = bench.paste_page, bench.paste_page.touches, (0.81, 0.44, 0.002)
    assert "thickness" in touches.hint.text()
    plain = user.colour_at(lap)
    user.type(touches.thickness, "2 mm")
    assert page.status.text() == "2 contacts found: all apart."
    assert page.candidates.isHidden(), "the laps are not near misses as well"
    rows = touches.list.view
    assert rows.item(0).text() == f"{laps[0]} + {laps[1]}\napart: 0.25 m², no gap"
    apart = user.colour_at(lap)
    assert apart[2] < plain[2] - 40, "the patch is drawn"
    on_row = rows.viewport().mapTo(user.window, rows.visualItemRect(rows.item(0)).center())
    QTest.mouseMove(user.window.windowHandle(), on_row)
    user.settle()
    assert user.colour_at(lap)[1] > apart[1] + 40, "and lights up"

    user.click_item(rows, rows.item(1), on_tick=True)
    user.choose(touches.fields.kind, "Bonded")
    user.click(touches.give)
    assert page.status.text() == "2 contacts found: 1 bonded, 1 apart."
    user.click_item(rows, rows.item(0), on_tick=True)
    user.choose(touches.fields.kind, "With a conductance")
    user.type(touches.fields.conductance, "3 kg")
    assert not touches.give.isEnabled()
    user.type(touches.fields.conductance, "500")
    user.click(touches.give)
    [contact] = user.state.setup.contacts
    assert (contact.joints, contact.conductance) == ((), "500")

    solve, heat = heated(user)
    assert [form.conductance.value() for form in heat.contacts.forms.values()] == ["500"]
    assert solve.unjoined.isHidden()
    user.click(solve.main)
    assert watts(user) == pytest.approx([10, 10])
    assert not user.session.result.notices


def test_the_contact_button_takes_all_faces_or_two_parts(user, bench, laps):
    page, heat = heated(user)
    user.click(heat.loads.buttons["contact"])
    user.click(heat.loads.buttons["contact"])
    user.click_at((0.3, 0.45, 0))
    user.click_at((1.2, 0.45, 0.002))
    assert [c.joints for c in user.state.setup.contacts] == [(), (tuple(laps[:2]),)]
    form = heat.contacts.forms[1]
    user.choose(form.kind, "Through a filler")
    assert "filler" in page.main.toolTip()
    user.choose(form.material, "Copper")
    user.click(page.main)
    assert watts(user) == pytest.approx([10, 10])


def test_a_click_places_a_spot_between_two_walls(user, bench, laps):
    page, heat = heated(user)
    user.click(heat.links.spot)
    user.type(heat.links.diameter, "200 mm")
    for point in ((0.87, 0.5, 0.002), (1.62, 0.5, 0.004)):
        user.click_at(point)
    first, second = user.state.setup.links
    assert (first.places, second.places) == (laps[1::-1], laps[:0:-1])
    assert first.ends[1].centre == pytest.approx((0.87, 0.5, 0), abs=0.01)
    assert user.count(theme.LINK, near=(0.87, 0.6, 0.002)) > 10, "its rim has its true size"
    user.click(page.main)
    assert list(user.session.result.facts["links"].values()) == pytest.approx([-10, -10])


def test_a_node_is_an_ambient_a_place_and_a_curve(user, bench, laps):
    page, heat = heated(user)
    user.click(heat.loads.buttons["contact"])
    user.click(heat.nodes.add)
    user.type(heat.nodes.forms[0].capacity, "5 J/K")
    user.click(heat.loads.buttons["convection"])
    film = heat.loads.forms[2]
    user.type(film.values[1], "air")
    assert (film.values[1].fault, film.fluid.currentText()) == ("", "air (node)")
    user.type(heat.nodes.forms[0].name, "cabin air")
    QTest.keyClick(heat.nodes.forms[0].name.line, Qt.Key.Key_Return)
    assert (film.values[1].value(), film.values[1].fault) == ("cabin air", "")
    user.choose(heat.loads.forms[0].place, "cabin air (node)")
    user.click(heat.links.add)
    assert "both ends" in page.main.toolTip()
    user.click_at((2.2, 0.45, 0.004))
    user.choose(heat.links.forms[0].ends[1], "cabin air (node)")
    assert user.state.setup.links[0].places == [laps[2], "cabin air"]
    user.click(page.options.heading)
    user.type(page.fields["duration"], "10 s")
    user.click(page.main)
    assert list(bench.plots.history.content[2]) == ["cabin air"]
    user.step(2)
    user.click(heat.nodes.forms[0].remove)
    assert [load.kind for load in user.state.setup.loads] == ["temperature"]


def test_arrows_show_the_side_of_the_load_that_is_edited(user, bench, laps):
    _, heat = heated(user)
    user.click(heat.loads.buttons["convection"])
    assert user.count(theme.SIDE) == 0
    user.choose(heat.loads.forms[2].side, "Front")
    assert user.count(theme.SIDE) > 500
    user.choose(heat.loads.forms[2].side, "Inside")
    assert "not closed" in bench.messages.shown[0]
    user.choose(heat.loads.forms[2].side, "Both sides")
    assert (user.state.setup.loads[2].sides, user.state.setup.loads[2].side) == (2, "")
    user.type(heat.thickness, "2 mm")
    assert user.count(theme.SIDE) == 0


def test_the_enclosure_opens_solved_and_without_a_notice(user, bench):
    bench.files.open_example("enclosure")
    user.wait_until(lambda: user.session.shows_result)
    user.settle()
    result = user.session.result
    assert (result.notices, bench.plots.log.toPlainText()) == ((), "")
    means = [result.facts["parts"][name]["mean"] for name in ("lid", "board")]
    assert np.diff([means[0], result.facts["nodes"]["air"], means[1]]).min() > 5
    user.step(2)
    assert bench.solve_page.unjoined.isHidden()
