import pytest

import svem_gui as sv
from svem_gui.gui.controls import theme
from svem_gui.mesh import topology
from svem_gui.mesh.transform import motion
from tests.meshes import grid, rib, tube, two_squares


def pieces(user):
    return topology.components(user.state.mesh)[0]


def test_a_weld_is_previewed_made_and_undone(user, bench, load):
    load(*two_squares(6, 7), rib((0.2, 0.26), (0.8, 0.26), (5, 2), (0, 0.2)))
    user.step(1)
    page, before = bench.paste_page, user.state.mesh
    assert page.status.text() == "One seam and one weld found"
    assert page.candidates.view.item(1).text().startswith("rib stands on left")
    assert user.count(theme.WELD) > 100
    user.click(page.main)
    assert (list(user.state.seams), pieces(user)) == (["seam 1", "weld 1"], 1)
    assert user.state.mesh.n_faces > before.n_faces
    assert user.count(theme.WELD) == 0
    user.menu("undo")
    assert (user.state.mesh, user.state.seams) == (before, {})
    assert user.count(theme.WELD) > 100


def test_an_unticked_weld_is_not_made(user, bench, load):
    load(*two_squares(6, 7), rib((0.2, 0.3), (0.8, 0.3), (5, 2)))
    user.step(1)
    page, count = bench.paste_page, user.state.mesh.n_faces
    user.click_item(page.candidates.view, page.candidates.view.item(1), on_tick=True)
    user.click(page.main)
    assert (list(user.state.seams), pieces(user), user.state.mesh.n_faces) == (["seam 1"], 2, count)


def test_one_click_takes_the_gap_that_is_needed(user, bench, load):
    load(grid(8, 8), rib((0.3, 0.4), (0.7, 0.4), (5, 4), (0.03, 0.4)))
    user.step(1)
    page = bench.paste_page
    assert (len(page.candidates.ticks), page.widen.text()) == (0, "Use Gap 0.031")
    user.click(page.widen)
    user.click(page.main)
    assert (pieces(user), user.state.mesh.area) == (1, pytest.approx(1.16))


def test_the_disc_inside_a_nozzle_is_picked_and_deleted(user, bench, load):
    load(grid(9, 9), tube(24, 1, 0.25, (0, 0.08)))
    user.step(1)
    user.click(bench.paste_page.main)
    tools, area = bench.paste_page.pieces, user.state.mesh.area
    assert not tools.delete.isEnabled()
    user.click(tools.pick)
    user.hover((0.5, 0.5, 0))
    assert user.count(theme.HOVER, near=(0.45, 0.45, 0)) > 100
    user.click_at((0.5, 0.5, 0))
    user.click(tools.delete)
    assert area - user.state.mesh.area == pytest.approx(0.1941, rel=0.01)
    assert (pieces(user), tools.isVisible()) == (1, False)
    user.menu("undo")
    assert user.state.mesh.area == area


def test_closed_parts_are_welded_from_the_solve_step(user, bench, load):
    ball = sv.generate("sphere", resolution=5)
    load(ball, sv.transform(ball, motion((1.2, 0.1, 0.2))))
    user.step(2)
    assert "needs a weld" in bench.solve_page.unjoined.banner.text.text()
    user.click(bench.solve_page.unjoined.paste)
    assert (list(user.state.seams), user.session.result.notice[0]) == (["weld 1"], "")
