"""The choice of accuracy, and results that were refined, in the window."""

from functools import partial

import numpy as np
import pytest

from svem_gui.document.problem_edits import configure
from svem_gui.gui.controls import theme
from tests.fins import celsius, fin


@pytest.fixture
def page(user, bench):
    user.session.document.apply("Open", fin())
    bench.scene.fit(turn=True)
    user.step(2)
    return bench.solve_page


def test_accuracy_takes_the_place_of_the_order(user, page):
    choice, order = page.heat.accuracy, page.fields["rare order"]
    assert choice.currentText() == "1 %"
    assert not (order.isVisible() or page.fields["order"].isVisible())
    user.click(page.options.heading)
    user.type(order, 2)
    assert page.options.heading.text().endswith("(1)")
    user.type(page.fields["duration"], "1 s")
    assert page.fields["thermal_points"].isVisible()
    user.choose(choice, "Draft (the mesh as it is)")
    assert not page.fields["thermal_points"].isVisible()
    user.session.edit("Open", partial(configure, accuracy="0.5 K"))
    user.type(page.heat.thickness, "2 mm")
    assert (choice.currentText(), user.state.setup.accuracy) == ("0.5 K", "0.5 K")
    user.choose(page.fields["study"], "Stationary")
    assert (page.fields["order"].isVisible(), page.fields["order"].value()) == (True, 2)


def test_a_draft_shows_its_error_and_offers_to_refine(user, bench, page):
    user.choose(page.heat.accuracy, "Draft (the mesh as it is)")
    user.click(page.main)
    results, offer = bench.results_page, bench.results_page.coarse
    assert offer.banner.text.text().startswith("The estimated error is")
    assert "tolerance" not in offer.banner.text.text()
    assert bench.messages.isHidden()
    user.click(offer.reveal)
    picture, worst = bench.scene.picture, user.session.result.worst_place
    assert (picture.title, worst[0]) == ("Estimated error (K)", 12.5)
    assert picture.extremes[1] == pytest.approx(user.session.result.facts["error_estimate"])
    assert user.count(theme.ERROR, near=worst) > 20
    assert user.colour_at((6, 45, 0)).sum() > user.colour_at((90, 45, 0)).sum() + 150

    user.click(results.runs.keep)
    user.step(2)
    user.click(page.main)
    user.click(offer.accept)
    assert (user.state.setup.accuracy, offer.isHidden()) == ("1 %", True)
    assert bench.plots.currentWidget() is bench.plots.table
    assert float(dict(results.facts.shown)["Temperature on root"].split()[0]) == pytest.approx(
        10, rel=0.01
    )
    user.choose(results.field, "temperature")
    user.hover((7, 40, 0))
    read = float(bench.scene.overlay.readout[0].split()[0])
    assert read == pytest.approx(celsius(np.array([[7, 40, 0]]))[0], abs=2.5)
    user.click_at((60, 40, 0))
    assert [thing.key for thing in user.session.selection] == ["fin"]
    user.choose(results.runs.other, "Run 1: Heat transfer")
    user.choose(results.runs.way, "Difference")
    assert np.abs(bench.scene.picture.values).max() > 5
    user.click(results.runs.adopt)
    assert user.state.mesh.n_faces > 16
    assert results.stale.isHidden()


@pytest.mark.slow
def test_a_run_in_time_is_refined_while_it_is_shown(user, bench, page, answers, tmp_path):
    user.click(page.options.heading)
    user.type(page.fields["duration"], "100 s")
    user.type(page.fields["initial_temperature"], "100 degC")
    user.click(page.main)
    results, picture = bench.results_page, bench.scene.picture
    assert picture.values == pytest.approx(celsius(picture.points), abs=1)
    user.click(results.history.pick)
    user.click_at((7, 40, 0))
    (curve,) = bench.plots.history.content[2].values()
    assert curve[-1] == pytest.approx(celsius(np.array([user.session.view.probes]))[0], abs=1)
    user.choose(results.field, "estimated error")
    assert 0 < bench.scene.picture.extremes[1] <= 1
    answers.target = tmp_path / "table.csv"
    user.menu("export table")
    assert "Heat balance" in answers.target.read_text("utf-8")


def test_a_tick_estimates_the_error_of_a_stationary_problem(user, bench, page):
    user.choose(page.fields["study"], "Stationary")
    user.click(page.options.heading)
    user.click(page.fields["estimate"])
    user.click(page.main)
    assert float(dict(bench.results_page.facts.shown)["Estimated error"]) > 0
    user.choose(bench.results_page.field, "estimated error")
    assert bench.scene.picture.on_faces
