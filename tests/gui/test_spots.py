"""Heat loads on spots, in the window."""

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.gui.controls import theme
from tests.meshes import grid

POWER = theme.LOADS["power"]


@pytest.fixture
def heat(user, bench, load):
    """A copper plate of 100 mm, with a named point, that air cools."""
    plate = grid(10, 10, (0, 100), (0, 100)).replace(length_unit="mm")
    chip = np.flatnonzero(np.isclose(plate.points, (30, 60, 0)).all(axis=1))
    load(plate.replace(parts=["plate"], point_sets={"chip": chip}))
    user.step(2)
    heat = bench.solve_page.heat
    user.choose(bench.solve_page.fields["study"], "Heat transfer")
    user.choose(heat.material, "Copper")
    user.type(heat.thickness, "2 mm")
    user.click(heat.loads.buttons["convection"])
    return heat


def test_a_click_puts_a_power_on_a_round_spot(user, bench, heat):
    user.click(heat.loads.buttons["power"])
    placing = heat.loads.next_place
    user.choose(placing.shape, "A round spot")
    user.type(placing.sizes[0], "3 kg")
    user.click_at((45, 55, 0))
    assert "Correct this first" in bench.messages.shown[0]
    user.type(placing.sizes[0], "30 mm")
    user.hover((45, 55, 0))
    assert user.count(theme.HOVER, near=(60, 55, 0)) > 20, "it has its size under the pointer"
    user.click_at((45, 55, 0))
    assert placing.isHidden()
    form, power = heat.loads.forms[1], user.state.setup.loads[1]
    assert form.place.currentText() == "A spot on plate"
    assert power.spot.centre == pytest.approx((45, 55, 0), abs=0.5)
    assert user.count(POWER, near=(60, 55, 0)) > 20
    assert user.count(POWER, near=(85, 55, 0)) == 0

    user.type(form.spot.sizes[0], "80 mm")
    assert user.count(POWER, near=(60, 55, 0)) == 0
    assert user.count(POWER, near=(85, 55, 0)) > 20
    user.press("Ctrl+Z")
    assert form.spot.sizes[0].value() == "30 mm"
    user.click(bench.solve_page.main)
    assert user.session.result.facts["hottest_point"] == pytest.approx([45, 55, 0], abs=8)

    user.step(2)
    user.choose(form.place, "plate")
    assert user.state.setup.loads[1].load() == sv.Power("plate", "10 W")


@pytest.mark.slow
def test_a_flux_moves_to_a_rectangle_that_can_be_turned(user, bench, heat):
    user.click(heat.loads.buttons["heat_flux"])
    user.click_at((45, 45, 0))
    user.choose(heat.loads.forms[1].place, "A rectangular spot…")
    assert heat.loads.forms[1].place.currentText() == "plate", "until the click"
    for edit, side in zip(heat.loads.next_place.sizes, ("60 mm", "20 mm"), strict=True):
        user.type(edit, side)
    user.click_at((50, 50, 0))

    def sides_drawn():
        ends = (80, 50, 0), (50, 80, 0)
        return [user.count(theme.LOADS["heat_flux"], near=end) > 20 for end in ends]

    assert sides_drawn() == [True, False]
    form = heat.loads.forms[1]
    user.type(form.spot.direction.numbers[1], "1\r")
    user.type(form.spot.direction.numbers[0], "0\r")
    assert sides_drawn() == [False, True]
    user.click(form.pick)
    user.click_at((30, 50, 0))
    spot = user.state.setup.loads[1].spot
    assert (spot.size, spot.direction) == (("60 mm", "20 mm"), (0, 1, 0))
    assert spot.centre == pytest.approx((30, 50, 0), abs=0.5)
    user.click(bench.solve_page.main)
    assert max(user.session.result.facts["powers"].values()) == pytest.approx(1.2, rel=0.01)


def test_a_power_at_a_point_offers_a_spot(user, bench, heat):
    user.click(heat.loads.buttons["power"])
    user.click_at((45, 45, 0))
    user.choose(heat.loads.forms[1].place, "chip")
    user.click(bench.solve_page.main)
    offer = bench.results_page.point
    assert "acts at a point" in offer.banner.text.text()
    assert not any("acts at a point" in text for text in bench.messages.shown)
    user.click(offer.reveal)
    assert user.count(theme.ERROR, near=(30, 60, 0)) > 20
    user.type(offer.diameter, "12 mm")
    user.click(offer.accept)
    assert user.state.setup.loads[1].load().place == sv.Spot("plate", (30, 60, 0), "12 mm")
    assert offer.isHidden()
    assert user.session.result.notices == ()
    assert user.count(theme.ERROR, near=(30, 60, 0)) == 0
