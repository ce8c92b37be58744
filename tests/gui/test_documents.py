import os
import subprocess
import sys
import time

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication, QMessageBox, QTextBrowser

import svem_gui as sv
from svem_gui.gui.controls.dialogs import CrashDialog
from svem_gui.gui.core import preferences, session
from tests.meshes import two_squares

CRASHING_RUN = """
from PySide6.QtWidgets import QApplication
from svem_gui.gui.shell.window import Window
from tests.gui.user import User

application = QApplication([])
window = Window()
window.show()
user = User(window.bench)
user.start_example("cylinder")
user.type(window.bench.solve_page.fields["source"], "42 x")
application.exec()
"""


@pytest.fixture
def solved(user, bench, load):
    load(*two_squares())
    for page in (bench.mesh_page, bench.paste_page, bench.paste_page):
        user.click(page.main)
    user.type(bench.solve_page.fields["source"], "12 + x")
    user.click(bench.solve_page.conditions.on_boundary)
    user.click_at((0, 0.4, 0))
    user.click(bench.solve_page.main)


@pytest.mark.usefixtures("solved")
def test_undo_to_the_empty_scene_and_redo_to_the_end(user, bench):
    final, picture, undone = user.state, user.pixels(), []
    while bench.menus.actions["undo"].isEnabled():
        undone.append(user.session.document.undo_label)
        user.press("Ctrl+Z")
    assert undone == ["Solve", "Add a condition", "Change source", "Paste", "Open"]
    assert bench.welcome.isVisible()
    for _ in undone:
        user.press("Ctrl+Y")
    assert user.state is final
    assert np.array_equal(user.pixels(), picture)


@pytest.mark.usefixtures("solved")
def test_save_and_reopen_in_another_window(user, bench, launch, answers, tmp_path):
    user.click(bench.results_page.switches["isolines"])
    user.menu("view Isometric")
    answers.target = tmp_path / "job.svem"
    user.press("Ctrl+S")
    picture = user.pixels()
    assert bench.window.close()
    assert answers.asked == 0
    again, answers.files = launch(), [answers.target]
    again.menu("open")
    assert again.state.setup == user.state.setup
    assert again.bench.results_page.stale.isHidden()
    assert np.abs(again.pixels() - picture).mean() < 0.05


@pytest.mark.usefixtures("solved")
def test_unsaved_work_is_asked_about(user, bench, answers, tmp_path):
    answers.unsaved = QMessageBox.StandardButton.Cancel
    user.press("Ctrl+N")
    assert not bench.window.close()
    assert (answers.asked, len(user.state.results)) == (2, 1)
    answers.unsaved, answers.target = QMessageBox.StandardButton.Save, tmp_path / "no" / "x.svem"
    bench.window.close()
    user.settle()
    assert bench.window.isVisible(), "a failed save keeps the window open"
    answers.target = tmp_path / "x.svem"
    bench.window.close()
    user.wait_until(bench.window.isHidden)
    assert sv.run_project(answers.target).values.max() > 1


@pytest.mark.slow
def test_recovery_after_a_killed_process(launch, request):
    with subprocess.Popen([sys.executable, "-c", CRASHING_RUN], cwd=request.config.rootpath) as run:
        try:
            deadline = time.monotonic() + 120
            while not list(preferences.home().glob("recovery/[!.]*.svem")):
                assert run.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.05)
            assert not launch().bench.welcome.recover.isVisible(), "its window is still open"
        finally:
            run.kill()
    user = launch()
    user.click(user.bench.welcome.recover)
    assert (user.state.setup.source, user.state.mesh.n_faces) == ("42 x", 1000)
    assert user.bench.window.isWindowModified()


def test_closing_during_a_solve_is_clean(user, bench):
    user.start_example("heat")
    user.type(bench.solve_page.fields["steps"], 5_000_000)
    user.click(bench.solve_page.main, wait=False)
    user.wait_until(lambda: "Stepping" in bench.status.stage.text())
    assert bench.window.close()
    assert not list(preferences.home().glob("recovery/*.svem"))


def test_an_unexpected_exception_shows_its_details(user, bench, monkeypatch):
    user.start_example("sphere")
    before = user.state
    monkeypatch.setattr(session, "run_study", lambda *_: 1 / 0)
    user.click(bench.solve_page.main)
    dialog = bench.window.findChild(CrashDialog)
    user.click(dialog.copy)
    assert "ZeroDivisionError" in QApplication.clipboard().text()
    user.click(dialog.ok)
    assert user.state is before


def test_the_layout_and_theme_are_remembered(user, bench, launch):
    bench.window.resize(1100, 650)
    bench.window.use_theme("Dark")
    user.settle()
    bench.window.close()
    again = launch()
    assert (again.window.width(), again.window.height()) == (1100, 650)
    assert again.pixels().mean() < 80


def test_help_on_formulas(user, bench):
    user.press("F1")
    assert "atan2" in bench.window.findChild(QTextBrowser).toPlainText()


@pytest.mark.slow
def test_picks_land_at_double_scale(request):
    test = "tests/gui/test_pasting.py::test_hover_lights_a_chain_and_escape_cancels"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test]
    scaled = os.environ | {"QT_SCALE_FACTOR": "2"}
    done = subprocess.run(
        command, env=scaled, cwd=request.config.rootpath, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stdout.decode()
