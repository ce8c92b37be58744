import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import svem_gui as sv
from svem_gui.gui.controls import theme
from svem_gui.mesh import topology
from svem_gui.mesh.transform import motion
from tests.meshes import grid, solid_patches, two_squares


def test_hover_lights_a_chain_and_escape_cancels(user, bench, load):
    load(*two_squares())
    user.step(1)
    assert user.count(theme.HOVER) == 0
    user.hover((0.3, 0.01, 0))
    assert user.count(theme.HOVER, near=(0.9, 0, 0)) > 50
    assert user.count(theme.HOVER, near=(1.5, 0, 0)) == 0
    user.click_at((1.01, 0.45, 0))
    assert bench.paste_page.picks.chains[0].part == "right"
    assert "Now click" in bench.scene.overlay.prompt
    user.press("Esc")
    assert (bench.box.tool, bench.paste_page.picks.chains) == (None, [])
    assert (bench.scene.overlay.prompt, user.state.seams) == ("", {})


def test_an_unticked_seam_stays_open_in_the_warning_colour(user, bench, load):
    load(*two_squares(), grid(4, 4, (2, 3)))
    user.step(1)
    page = bench.paste_page
    assert user.count(theme.WARNING, near=(1, 0.2, 0)) == 0
    user.click_item(page.candidates.view, page.candidates.view.item(0), on_tick=True)
    user.click(page.main)
    assert (len(user.state.seams), topology.components(user.state.mesh)[0]) == (1, 2)
    user.click_item(page.candidates.view, page.candidates.view.item(0), on_tick=True)
    assert user.count(theme.WARNING, near=(1, 0.2, 0)) > 30
    assert user.count(theme.SEAM, near=(2, 0.15, 0)) > 30


def test_the_preview_follows_the_tolerance(user, bench, load):
    load(grid(4, 4), grid(3, 3, (1.075, 2)))
    user.step(1)
    page = bench.paste_page
    assert page.candidates.ticks == set()
    user.click(page.widen)
    assert page.candidates.ticks == {0}
    for _ in range(3):
        QTest.keyClick(page.tolerance, Qt.Key.Key_Left)
    user.settle()
    assert page.candidates.ticks == set()


def test_snap_brings_a_far_part_over(user, bench, load):
    left, right = two_squares()
    move = motion((0.6, 0.3, 0), (0, 0, 25), centre=(1.5, 0.5, 0))
    load(left, sv.transform(right, move))
    user.step(1)
    user.click_at((1, 0.4, 0))
    user.click_at((move @ (1, 0.4, 0, 1))[:3])
    assert "Snap" in bench.paste_page.main.toolTip()
    user.click(bench.paste_page.snapping.snap)
    user.click(bench.paste_page.main)
    assert user.state.mesh.points == pytest.approx(sv.paste(left, right).mesh.points, abs=1e-9)


def test_two_end_points_pick_part_of_a_boundary(user, bench, load):
    load(*two_squares(4, 8))
    user.step(1)
    user.click(bench.paste_page.picks.partial)
    user.click_at((0.99, 0.25, 0))
    user.click_at((0.99, 0.75, 0))
    user.click_at((1.01, 0.55, 0))
    user.click(bench.paste_page.main)
    assert "length 0.5," in user.state.seams["seam 1"]


def test_a_part_moves_by_numbers_and_by_its_handle(user, bench, load):
    load(*two_squares())
    user.step(1)
    fold = bench.paste_page.moving
    user.click(fold.heading)
    user.type(fold.shift.numbers[1], "0,25")
    user.click(fold.apply)
    assert user.state.mesh.points[9:, 1].min() == pytest.approx(0.25)
    user.click(fold.handle)
    tip = bench.box.tool.grips[0][0, 1]
    user.drag(tip, tip + np.array([0.2, 0.1, 0]))
    assert user.state.mesh.points[9:].min(axis=0) == pytest.approx([1.2, 0.25, 0], abs=0.01)
    centre = bench.box.tool.centre
    spoke = bench.box.tool.grips[5][6, 0] - centre
    user.drag(centre + spoke, centre + spoke * [-1, 1, 1])
    assert user.state.mesh.points[9] == pytest.approx(centre + np.array([0.5, -0.5, 0]), abs=0.02)


def test_cut_then_paste(user, bench, load):
    load(sv.generate("sphere", resolution=5))
    user.click(bench.mesh_page.cutting.heading)
    assert user.count(theme.ACCENT) > 500
    user.click(bench.mesh_page.cutting.cut)
    assert len(user.state.mesh.parts) == 2
    user.click(bench.mesh_page.main)
    user.click(bench.paste_page.main)
    assert "closed" in bench.paste_page.status.text()


def test_solve_offers_to_paste_first(user, bench, load):
    load(*two_squares())
    user.step(2)
    offer = bench.solve_page.unjoined
    assert "side by side" in offer.banner.text.text()
    user.click(offer.paste)
    assert (len(user.state.seams), user.session.view.step) == (1, 3)
    assert user.session.result.mesh.n_points == 23
    assert not bench.results_page.unjoined.isVisible()


def test_the_notice_of_an_open_seam_stays_beside_the_result(user, bench, load, answers, tmp_path):
    load(*two_squares())
    user.press("F5")
    answers.target = tmp_path / "open.svem"
    user.press("Ctrl+S")
    answers.files = [answers.target]
    user.press("Ctrl+O")
    notice = bench.results_page.unjoined
    assert notice.isVisible()
    assert "unpasted at (1, 0.5, 0)" in notice.banner.text.text()
    user.click(notice.paste)
    assert (len(user.state.seams), notice.isVisible()) == (1, False)


def test_a_cad_solid_goes_from_its_files_to_a_result(user, bench, load, shared_data):
    patches, expected = solid_patches(shared_data / "solids" / "i19o_s24.npz")
    load(*patches)
    user.click(bench.mesh_page.main)
    assert bench.paste_page.main.text() == "Paste All"
    user.click(bench.paste_page.main)
    assert "closed" in bench.paste_page.status.text()
    user.click(bench.paste_page.main)
    user.choose(bench.solve_page.fields["study"], "Eigenmodes")
    user.click(bench.solve_page.main)
    assert user.session.result.stops[1:7] == pytest.approx(expected["eigenvalues"], rel=0.025)
    assert bench.messages.isHidden()
    assert not bench.results_page.unjoined.isVisible()
