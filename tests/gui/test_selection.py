import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import svem_gui as sv
from svem_gui.document.things import Thing
from svem_gui.gui.controls import theme
from svem_gui.gui.controls.dialogs import GenerateDialog, NameDialog
from svem_gui.mesh.transform import motion
from tests.meshes import cube, grid, tiles

SHIFT, CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


def selected(user):
    in_tree = {item.text(0) for item in user.bench.tree.selectedItems()}
    assert in_tree == {thing.key for thing in user.session.selection if thing.has_name}
    return [thing.key for thing in user.session.selection]


def name_it(user, name):
    dialog = user.window.findChild(NameDialog)
    user.type(dialog.name, name)
    user.click(dialog.ok)


def is_background(user, point):
    return user.colour_at(point).min() > 225


@pytest.fixture
def floor(user, bench, load):
    load(sv.combine(*tiles(3, 2)))
    user.step(1)
    user.click(bench.paste_page.main)


def test_clicks_boxes_and_the_tree_share_one_selection(user, bench, floor):
    plain = user.colour_at((0.4, 0.4, 0))
    user.click_at((0.4, 0.4, 0))
    user.click_at((2.4, 1.4, 0), SHIFT)
    user.click_at((1, 0.4, 0), CONTROL)
    assert selected(user)[:2] == ["tile 1", "tile 6"]
    assert user.session.selection[2].kind == "seam"
    assert user.colour_at((0.4, 0.4, 0))[0] < plain[0] - 30
    user.click_at((0.4, 0.4, 0), SHIFT)
    assert "tile 1" not in selected(user)
    user.click_at((-0.1, 1, 0))
    assert selected(user) == []
    user.step(0)
    camera = bench.scene.viewport.saved_camera()
    user.drag((1.3, 0.3, 0), (2.8, 0.8, 0), CONTROL)
    assert selected(user) == ["tile 2", "tile 3"]
    user.menu("select box")
    user.drag((0.3, 0.3, 0), (0.8, 1.8, 0))
    assert (selected(user), bench.scene.viewport.saved_camera()) == (["tile 1", "tile 4"], camera)
    user.click_item(bench.tree, bench.tree.item_for("part", "tile 5"), keys=CONTROL)
    assert bench.sidebar.selected.text() == "Selected: 3 parts"
    user.press("Esc")
    user.click_at((0, 0.4, 0))
    assert bench.sidebar.selected.text() == "Selected: 1 boundary"


def test_the_menu_hides_isolates_renames_groups_moves_and_deletes(user, bench, floor):
    user.step(0)
    user.right_click((0.4, 0.4, 0))
    user.take_from_menu("Hide")
    assert is_background(user, (0.4, 0.4, 0))
    user.right_click((1.4, 0.4, 0))
    user.take_from_menu("Isolate")
    assert bench.scene.picture.shown.sum() == 9
    user.click(bench.sidebar.show_all)
    user.menu("fit")
    user.right_click((1.4, 0.4, 0))
    user.take_from_menu("Rename…")
    name_it(user, "<b>lid & co")
    user.click_at((2.4, 0.4, 0), SHIFT)
    assert selected(user) == ["<b>lid & co", "tile 3"]
    user.right_click((2.4, 0.4, 0))
    user.take_from_menu("Group…")
    name_it(user, "pair")
    assert len(user.state.mesh.regions["pair"]) == 13
    user.right_click((0.4, 1.4, 0))
    user.take_from_menu("Delete")
    assert (len(user.state.mesh.parts), len(user.state.seams)) == (5, 5)
    assert "u = 0" in bench.messages.shown[0]
    user.right_click((0.4, 0.4, 0))
    user.take_from_menu("Move…")
    user.type(bench.paste_page.moving.shift.numbers[0], 40)
    user.click(bench.paste_page.moving.apply)
    assert not is_background(user, (40.4, 0.4, 0)), "the view follows"


def test_the_menu_sets_materials_and_conditions(user, bench, floor):
    user.step(2)
    user.right_click((0.4, 0.4, 0))
    user.take_from_menu("Add Condition", "Fixed value")
    user.type(bench.solve_page.conditions.forms[0].value, "7")
    user.right_click((2.4, 0.4, 0))
    user.take_from_menu("Set Material", "Coefficients of Its Own")
    setup = user.state.setup
    assert (setup.conditions[0].place, setup.materials[0].part) == ("tile 1", "tile 3")
    user.right_click((1.4, 0.4, 0))
    user.take_from_menu("Set Material", "Copper")
    user.right_click((1, 1.4, 0))
    user.take_from_menu("Add Condition", "Contact")
    setup = user.state.setup
    assert (setup.study, setup.walls[0].place, setup.walls[0].material) == (
        "thermal",
        "tile 2",
        "copper",
    )
    assert setup.loads[0].place in user.state.seams
    plain, form = user.colour_at((1.4, 0.4, 0)), bench.solve_page.heat.walls.forms[0]
    user.point_at(form.thickness)
    assert user.colour_at((1.4, 0.4, 0))[2] < plain[2] - 40, "the form's part lights up"


def test_faces_grow_to_creases_and_the_view_looks_inside(user, bench, load):
    load(sv.paste(cube()).mesh.replace(parts=["cube"], part_ids=np.zeros(54, int)))
    user.click_at((0.5, 0.5, 1), twice=True)
    assert len(user.session.selection[0].members(user.state.mesh)) == 9
    user.type(bench.sidebar.crease, 95)
    assert len(user.session.selection[0].members(user.state.mesh)) == 54
    user.type(bench.sidebar.crease, 30)
    user.press("H")
    assert np.flatnonzero(~bench.scene.picture.shown).tolist() == list(range(45, 54))
    user.click(bench.sidebar.show_all)
    user.choose(bench.sidebar.clip, "Cut +z")
    assert is_background(user, (0.1, 0.9, 1))
    place = user.on_screen((0.5, 0.5, 0.5))
    assert bench.scene.spot_at(np.array([place.x(), place.y()])).point[2] < 0.3
    user.choose(bench.sidebar.clip, "Off")
    solid = user.colour_at((0.5, 0.5, 1))
    QTest.keyClick(bench.sidebar.sliders["opacity"], Qt.Key.Key_Home)
    user.click(bench.sidebar.parallel)
    assert user.colour_at((0.5, 0.5, 1))[0] > solid[0] + 20
    near, far = (user.on_screen((x, y, 1)) - user.on_screen((x, y, 0)) for x, y in ((1, 0), (0, 1)))
    assert (near - far).manhattanLength() <= 2


def test_what_is_chosen_in_a_list_comes_into_view(user, bench, load):
    load(sv.combine(*cube()))
    user.click_item(bench.tree, bench.tree.item_for("part", "z0"))
    assert bench.scene.viewport.direction[2] > 0.3, "it is seen from below"
    user.step(1)
    listed = bench.paste_page.candidates
    user.type(listed.filter, "z1 y1")
    assert listed.view.count() == 1
    assert user.count(theme.HOVER) == 0
    user.menu("view Bottom")
    user.click_item(listed.view, listed.view.item(0))
    assert user.count(theme.HOVER, near=(0.5, 1, 1)) > 30


def test_long_lists_sort_filter_and_tick_all(user, bench, load):
    load(sv.combine(*tiles(5, 3), grid(2, 2, (5.1, 6)).replace(parts=["stray"])))
    user.step(1)
    listed, tree = bench.paste_page.candidates, bench.tree
    assert "stays open" in listed.view.item(0).text()
    assert listed.view.height() > 250
    user.choose(listed.order, "Name")
    assert listed.view.item(1).text().startswith("tile 1 + tile 6")
    user.click(listed.all)
    user.type(listed.filter, "tile 15")
    user.click(listed.all)
    user.click(bench.paste_page.main)
    assert len(user.state.seams) == 2
    user.menu("undo")
    user.type(listed.filter, "")
    user.click(bench.paste_page.main)
    assert tree.groups["part"].child(0).text(0) == "stray (loose)"
    user.type(tree.filter, "tile 1")
    user.click_item(tree, tree.groups["part"], on_tick=True)
    assert set(user.session.view.hidden) == {
        Thing("part", f"tile {n}").entry for n in (1, *range(10, 16))
    }


def test_parts_that_lie_apart_get_advice_that_can_be_followed(user, bench, load):
    load(grid(2, 2), sv.transform(grid(3, 3), motion((3, 0, 0))))
    user.step(1)
    assert bench.paste_page._misses.text().startswith("The parts lie apart.")
    user.click_at((1, 0.4, 0))
    user.click_at((3, 0.4, 0))
    assert "Press Snap Together" in bench.scene.overlay.prompt
    user.click(bench.paste_page.snapping.snap)
    assert "Press Paste" in bench.scene.overlay.prompt


def test_generate_takes_a_size_and_a_position(user, bench):
    user.press("Ctrl+G")
    dialog = user.window.findChild(GenerateDialog)
    user.choose(dialog.shape, "Sphere")
    user.type(dialog.size_wanted, 10)
    user.type(dialog.position.numbers[2], 100)
    user.click(dialog.ok)
    assert np.linalg.norm(user.state.mesh.points - (0, 0, 100), axis=1) == pytest.approx(
        5, rel=0.01
    )
    assert not is_background(user, (0, 0, 100))
