import base64
import io
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image
from PySide6.QtWidgets import QFileDialog, QMessageBox

from svem_gui.document.project import load_project
from svem_gui.gui.core.session import PASTE, RESULTS
from tests.meshes import grid


@pytest.fixture
def page(user, bench, load):
    """Ready to solve for u = x."""
    load(grid(4, 4))
    user.step(2)
    user.type(bench.solve_page.fields["source"], "0")
    user.type(bench.solve_page.elsewhere.value, "x")
    return bench.solve_page


def test_a_kept_run_beside_a_new_one_and_their_difference(user, bench, page, answers, tmp_path):
    runs = bench.results_page.runs
    user.press("F5")
    user.click(runs.keep)
    user.step(2)
    user.type(page.elsewhere.value, "3x")
    user.press("F5")
    user.choose(runs.other, "Run 1: Stationary")
    picture, place = bench.scene.picture, user.on_screen((0.9, 0.4, 0))
    assert picture.limits == picture.beside.limits == pytest.approx((0, 3))
    new, old = (user.pixels()[place.y(), place.x() + dx] for dx in (0, user.view.width() // 2))
    assert (new[1] > 2 * new[2], old[2] > old[1]) == (True, True), "yellow and blue"
    user.choose(runs.way, "Difference")
    assert bench.scene.picture.values == pytest.approx(2 * user.state.mesh.points[:, 0], abs=1e-9)
    assert not bench.scene.viewport.is_split
    answers.target = tmp_path / "job.svem"
    user.press("Ctrl+S")
    assert [result.key for result in load_project(answers.target)[0].results] == [
        "run 1",
        "stationary",
    ]
    user.choose(runs.which, "Run 1: Stationary")
    assert bench.results_page.stale.isHidden()
    user.click(runs.restore)
    assert page.elsewhere.value.value() == "x"


def test_a_sweep_plots_the_chosen_quantities(user, bench, page, answers, tmp_path):
    user.click(page.named_numbers.heading)
    user.click(page.parameters.add)
    user.type(page.elsewhere.value, "p1 x")
    user.type(page.sweep.values, "2 to 6 by 2")
    user.click(page.sweep.run)
    assert bench.scene.picture.title == "u at p1 = 6"
    listed = bench.results_page.runs.quantities
    for index in (1, 2):
        user.click_item(listed.view, listed.view.item(index), on_tick=True)
    highest, integral = bench.plots.chart.canvas.figure.axes[0].lines
    assert highest.get_ydata() == pytest.approx([2, 4, 6])
    assert integral.get_ydata() == pytest.approx([1, 2, 3])
    answers.target = tmp_path / "sweep.csv"
    user.menu("export table")
    assert "p1,max,integral" in answers.target.read_text()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.images = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            data = base64.b64decode(dict(attributes)["src"].partition(",")[2])
            self.images.append(np.array(Image.open(io.BytesIO(data)).convert("RGB"), int))

    def handle_data(self, text):
        self.texts.append(text)


def test_the_report_has_everything_and_keeps_text_as_text(user, bench, load, answers, tmp_path):
    name = '"><script>alert(1)</script>'
    load(
        grid(3, 3).replace(parts=[name]),
        grid(2, 2, (1, 2)),
        grid(2, 2, (2, 3)).replace(parts=["end"]),
    )
    user.step(1)
    user.click(bench.paste_page.main)
    user.click_item(bench.tree, bench.tree.item_for("part", "end"))
    user.press("Del")
    user.step(2)
    user.choose(bench.solve_page.elsewhere.kind, "Insulated")
    user.type(bench.solve_page.fields["source"], "x < 1")
    user.press("F5")
    (notice,) = bench.messages.shown
    camera, answers.target = bench.scene.viewport.saved_camera(), tmp_path / "report.html"
    user.press("Ctrl+R")
    report = Page(answers.target.read_text(encoding="utf-8"))
    text = "\n".join(report.texts)
    assert "script" not in report.tags
    assert {name, "x < 1", "seam 1", "Insulated", "Integral of u"} <= set(report.texts)
    assert notice[1:] in text
    assert "That opened" in text
    model, result = report.images
    assert model[0, 0].tolist() == [255, 255, 255]
    assert np.ptp(result, axis=2).mean() > np.ptp(model, axis=2).mean() > 2
    assert bench.scene.viewport.saved_camera() == pytest.approx(camera)


def test_an_example_shows_its_result_in_one_click_and_is_not_asked_about(user, bench, answers):
    user.click(bench.welcome.examples["cylinder-halves"])
    assert (user.session.view.step, len(user.state.seams)) == (RESULTS, 2)
    assert bench.scene.picture.title == "u"
    assert bench.hint.text.text().count("\n") == 1
    user.click(bench.hint.again)
    assert (user.session.view.step, user.state.seams, answers.asked) == (PASTE, {}, 0)
    user.step(2)
    user.type(bench.solve_page.fields["source"], "2")
    user.menu("new")
    assert answers.asked == 1


def test_a_run_has_one_colour_range_and_outlasts_a_cancelled_one(user, bench, page):
    user.choose(page.fields["study"], "Heat flow")
    user.type(page.fields["initial"], "5")
    user.press("F5")
    finished, picture = user.session.result, bench.scene.picture
    assert (picture.limits[1], picture.extremes[1]) == pytest.approx((5, 1), abs=0.03)
    user.step(2)
    user.type(page.fields["steps"], 100_000)
    user.click(page.main, wait=False)
    user.wait_until(lambda: user.session.live is not None)
    user.click(bench.status.cancel)
    assert user.state.results == (finished,)
    assert bench.scene.picture.title == picture.title


def test_an_error_goes_when_its_cause_does(user, bench, page):
    for cure in (lambda: user.type(page.fields["source"], "1"), lambda: user.menu("undo")):
        user.type(page.fields["source"], "1/x")
        user.press("F5")
        assert bench.messages.isVisible()
        cure()
        assert bench.messages.isHidden()


def test_exports_ask_remember_and_tell(user, bench, page, answers, tmp_path, monkeypatch):
    (folder := tmp_path / "out").mkdir()
    answers.target, own = folder / "job.py", folder / "job_mesh.vtp"
    own.write_text("mine")
    answers.unsaved = QMessageBox.StandardButton.Cancel
    user.menu("export script")
    assert (own.read_text(), answers.target.exists()) == ("mine", False)
    answers.unsaved = QMessageBox.StandardButton.Yes
    user.menu("export script")
    assert own.stat().st_size > 100
    assert "job.py" in bench.messages.shown[0]
    offered = []
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *a: (offered.append(a[2]), ""))
    user.menu("export mesh")
    assert offered == [str(folder / "mesh.vtp")]
    answers.unsaved = QMessageBox.StandardButton.Discard


def test_the_model_stays_put_between_the_picks_of_a_line(user, bench, page):
    user.press("F5")
    heights = set()
    for _ in range(2):
        user.click(bench.results_page.line)
        for point in (0.1, 0.4, 0), (0.9, 0.4, 0):
            heights.add(user.view.height())
            user.click_at(point)
    assert heights == {user.view.height()}
    assert bench.plots.profile.isVisible()


def test_recovered_work_keeps_its_name(user, bench, page, answers, tmp_path, launch):
    answers.target = tmp_path / "bracket.svem"
    user.press("Ctrl+S")
    user.type(page.fields["source"], "5")
    bench.close()
    other = launch()
    other.click(other.bench.welcome.recover)
    assert other.session.document.path == answers.target
    assert other.window.isWindowModified()
