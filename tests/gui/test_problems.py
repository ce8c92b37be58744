import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import svem_gui as sv
from svem_gui.gui.controls import theme
from svem_gui.gui.controls.dialogs import SizeDialog
from tests.meshes import grid, pasted_squares, rib


@pytest.fixture
def page(user, bench, load):
    load(pasted_squares(4, 6))
    user.step(2)
    return bench.solve_page


@pytest.fixture
def results(user, bench, page):
    """The Results step, with u = x - 1."""
    user.type(page.fields["source"], "0")
    user.type(page.elsewhere.value, "x - 1")
    user.click(page.main)
    return bench.results_page


def test_picked_conditions_and_two_materials(user, bench, page):
    user.type(page.fields["source"], "0")
    user.choose(page.elsewhere.kind, "Insulated")
    user.click(page.conditions.on_boundary)
    user.click_at((0, 0.4, 0))
    user.click_at((2, 0.4, 0))
    user.choose(page.conditions.forms[1].kind, "Robin")
    user.type(page.conditions.forms[1].value, "9")
    user.click(page.by_part.heading)
    user.choose(page.materials.part, "right")
    user.type(page.materials.forms[0].rows.itemAt(4).widget(), "4")
    user.hover((0.5, 0.5, 0))
    assert list(bench.scene.overlay.legend) == ["Dirichlet", "Robin", "Insulated"]
    for kind, place in (("dirichlet", (0, 0.6, 0)), ("robin", (2, 0.6, 0))):
        assert user.count(theme.KINDS[kind], near=place) > 50
    user.click(page.main)
    facts = dict(bench.results_page.facts.shown)
    assert (facts["Maximum"], facts["Flux out of boundary 1"]) == ("5", "4")


def test_values_and_sources_at_picked_points(user, page):
    user.click(page.conditions.at_point)
    user.click_at((0.52, 0.48, 0))
    user.type(page.conditions.forms[0].value, "3")
    user.click_at((1.5, 0.5, 0))
    user.choose(page.conditions.forms[1].kind, "Point source")
    user.type(page.conditions.forms[1].value, "7")
    user.press("F5")
    (result,) = user.state.results
    assert sv.probe(result.mesh, (0.5, 0.5, 0))["u"] == pytest.approx(3)
    assert sum(result.facts["fluxes"].values()) == pytest.approx(9)


def test_a_changed_input_marks_the_result_stale(user, bench, page, results):
    assert results.stale.isHidden()
    user.step(2)
    user.type(page.elsewhere.value, "5")
    user.step(3)
    assert results.stale.isVisible()
    assert "stale" in bench.tree.item_for("result", "stationary").text(0)
    user.click(results.main)
    assert results.stale.isHidden()
    assert dict(results.facts.shown)["Minimum"] == "5"


def test_the_look_of_a_result(user, bench, results):
    cold, warm = user.colour_at((0.1, 0.4, 0)), user.colour_at((1.9, 0.4, 0))
    assert (cold[2] > 1.5 * cold[0], warm[0] > 1.5 * warm[2]) == (True, True)
    data = bench.scene.surface.faces.data
    geometry = data.GetPoints().GetMTime(), data.GetPolys().GetMTime()
    changes = [
        *(lambda n=n: user.click(results.switches[n]) for n in ("edges", "isolines", "arrows")),
        lambda: user.choose(results.colour_map, "inferno"),
        lambda: (user.type(results.high, "9"), QTest.keyClick(results.high, Qt.Key.Key_Return)),
        lambda: user.choose(results.field, "Corner count"),
        lambda: user.choose(results.field, "flux"),
    ]
    for change in changes:
        before = user.pixels()
        change()
        assert (np.abs(user.pixels() - before).max(axis=2) > 15).sum() > 500
    assert (data.GetPoints().GetMTime(), data.GetPolys().GetMTime()) == geometry
    user.choose(results.field, "u")
    QTest.keyClick(results.warp, Qt.Key.Key_End)
    x, _, z = bench.scene.picture.points.T
    assert np.corrcoef(x, z)[0, 1] == pytest.approx(1)


def test_the_value_under_the_pointer_and_along_a_line(user, bench, results):
    user.hover((1.5, 0.4, 0))
    assert float(bench.scene.overlay.readout[0].split()[0]) == pytest.approx(0.5, abs=0.01)
    user.click(results.line)
    user.click_at((0.2, 0.5, 0))
    user.click_at((1.8, 0.5, 0))
    along, values = bench.plots.profile.canvas.figure.axes[0].lines[0].get_data()
    assert values == pytest.approx(along - 0.8, abs=0.01)


def test_an_image_of_a_chosen_size(user, bench, results, answers, tmp_path):
    before, answers.target = user.pixels(), tmp_path / "view"
    user.menu("export image")
    dialog = bench.window.findChild(SizeDialog)
    user.type(dialog.across, 3000)
    user.type(dialog.down, 2000)
    user.click(dialog.ok)
    image = np.array(Image.open(tmp_path / "view.png")).astype(int)
    assert image.shape == (2000, 3000, 3)
    assert image[900, 900, 2] - image[900, 900, 0] > 60 < image[900, 2100, 0] - image[900, 2100, 2]
    assert np.array_equal(user.pixels(), before)


def test_a_convergence_study(user, bench, page, answers, tmp_path):
    user.choose(page.fields["study"], "Convergence study")
    assert "exact solution" in page.main.toolTip()
    user.type(page.fields["exact"], "sin(x) e^(2y)")
    user.click(page.fields["derive"])
    user.click(page.main)
    assert float(bench.plots.table.text(3, 3)) == pytest.approx(2, abs=0.1)
    axes = bench.plots.chart.canvas.figure.axes[0]
    of_u, of_gradient = axes.get_legend_handles_labels()[1]
    assert of_u.startswith("error of u (L²): slope 2.")
    assert of_gradient.startswith("error of its gradient (H¹): slope 1.")
    assert axes.bbox.height > 180
    answers.target = tmp_path / "rates.csv"
    user.menu("export table")
    assert len(answers.target.read_text().splitlines()) == 4


def test_eigenmodes_at_high_order(user, bench, page):
    user.choose(page.fields["study"], "Eigenmodes")
    user.type(page.fields["order"], 3)
    user.click(page.main)
    modes = bench.results_page.frames.modes
    user.click_item(modes, modes.item(1))
    assert bench.scene.picture.title.startswith(f"mode 1, λ = {2 * np.pi**2:.2f}"[:-1])
    assert bench.scene.picture.mesh.n_faces > 20 * user.state.mesh.n_faces
    inner = bench.scene.picture.isolines.reshape(-1, 3)
    inner = inner[(np.abs(inner[:, :2] - [1, 0.5]) < [0.8, 0.3]).all(axis=1)]
    assert inner[:, 0] == pytest.approx(1, abs=0.01)


def test_heat_flow_plays_and_exports(user, bench, page, answers, tmp_path):
    user.choose(page.fields["study"], "Heat flow")
    user.type(page.elsewhere.value, "t x")
    user.type(page.fields["steps"], 4)
    user.click(page.main)
    frames = bench.results_page.frames
    assert bench.scene.picture.title == "u at t = 1"
    user.click(frames.play, wait=False)
    user.wait_until(lambda: bench.scene.picture.title == "u at t = 0.25")
    user.click(frames.play)
    for name, file in (("film", "run.gif"), ("series", "run.pvd")):
        answers.target = tmp_path / file
        user.menu(f"export {name}")
    assert Image.open(tmp_path / "run.gif").n_frames == 5
    assert (tmp_path / "run.pvd").read_text().count("timestep") == 5


def test_frames_appear_during_a_run_and_outlast_cancel(user, bench, page):
    user.choose(page.fields["study"], "Reaction-diffusion")
    user.type(page.fields["reaction_steps"], 100_000)
    user.click(page.main, wait=False)
    user.wait_until(lambda: user.session.live and len(user.session.live.stops) > 1)
    assert bench.scene.picture.title.startswith("u at t")
    user.click(bench.status.cancel)
    assert 1 < len(user.state.results[0].stops) < 101
    assert "Stopped" in dict(bench.results_page.facts.shown)


def test_blow_up_is_reported_and_keeps_its_frames(user, bench, page):
    user.choose(page.fields["study"], "Reaction-diffusion")
    user.type(page.species.forms[0].rows.itemAt(3).widget(), "u^2/10")
    user.click(page.main)
    assert "blew up" in bench.messages.shown[0]
    assert len(user.state.results[0].stops) > 5


def test_distance_from_a_clicked_vertex(user, bench, load):
    load(grid(40, 40))
    user.step(2)
    user.choose(bench.solve_page.fields["study"], "Geodesic distance")
    user.click(bench.solve_page.conditions.at_point)
    user.click_at((0, 0, 0))
    user.click(bench.solve_page.main)
    assert bench.scene.picture.extremes == pytest.approx((0, 2**0.5), abs=0.03)


def test_adaptive_refinement(user, bench):
    user.start_example("adapt")
    user.click(bench.solve_page.main)
    user.choose(bench.results_page.field, "estimate")
    assert len(bench.scene.picture.values) > 2_000
    assert bench.plots.chart.isVisible()


def test_a_line_over_a_sharp_edge_follows_the_surface(user, bench, load):
    load(sv.paste(grid(5, 4), rib((1, 0), (1, 1), (3, 7), (-1, 0))).mesh)
    user.press("F5")
    user.click(bench.results_page.line)
    user.click_at((0.5, 0.5, 0))
    user.click_at((1, 0.5, -0.5))
    distances, values, _ = bench.plots.profile.content[1:]
    assert distances[-1] == pytest.approx(1, abs=0.03)
    assert values[len(values) // 2] > max(values[0], values[-1])
