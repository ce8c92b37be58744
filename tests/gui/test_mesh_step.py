import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import svem_gui as sv
from svem_gui.gui.controls.dialogs import GenerateDialog
from svem_gui.gui.core import preferences
from tests.meshes import face_lists, grid, two_squares


def test_a_fault_is_shown_and_repaired_with_a_click_each(user, bench, load):
    sheet = grid(2, 2)
    load(sheet.replace(faces=[*face_lists(sheet)[:3], face_lists(sheet)[3][::-1]]))
    show, fix = bench.mesh_page.findings["flipped_faces"]
    user.click(show)
    red, green, _ = user.colour_at((0.75, 0.75, 0))
    assert red > 2 * green
    user.click(fix)
    assert bench.mesh_page.verdict.text() == "No faults were found."


def test_a_broken_file_leaves_the_scene_as_it_was(user, bench, load, answers, tmp_path):
    load(grid(2, 2))
    before = user.state
    (tmp_path / "bad.obj").write_text("v 0 0 0\nf 1 2 3\n")
    answers.files.append(tmp_path / "bad.obj")
    user.menu("open")
    assert user.state is before
    assert "bad.obj: line 2" in bench.messages.shown[0]


def test_dropped_files_go_through_the_document(user, tmp_path):
    files = [tmp_path / "a.obj", tmp_path / "b&c.obj"]
    for file, mesh in zip(files, two_squares(), strict=True):
        sv.write(file, mesh)
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(file) for file in files])
    how = (
        Qt.DropAction.CopyAction,
        data,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    for kind in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(user.view, kind(QPointF(20, 20), *how))
    user.settle()
    assert [part.name for part in user.state.mesh.parts] == ["a", "b&c"]
    assert preferences.recent_files() == files


def test_brushed_faces_are_refined(user, bench, load):
    load(grid(4, 4))
    fold = bench.mesh_page.refining
    user.click(fold.heading)
    user.click(fold.brush)
    user.drag((0.1, 0.125, 0), (0.65, 0.125, 0))
    user.click_at((0.375, 0.125, 0))
    assert list(np.flatnonzero(fold.selected)) == [0, 8]
    user.click(fold.refine_some)
    assert user.state.mesh.n_faces == 22


def test_a_mesh_from_a_formula_and_a_typed_surface(user, bench):
    user.click(bench.welcome.generate)
    dialog = bench.window.findChild(GenerateDialog)
    user.choose(dialog.shape, "From a formula")
    user.type(dialog.formula, "r = 1")
    user.click(dialog.ok)
    assert np.linalg.norm(user.state.mesh.points, axis=1) == pytest.approx(1)
    fold = bench.mesh_page.surface
    user.click(fold.heading)
    user.type(fold.formula, "r - 2")
    user.click(fold.apply)
    assert "not on the surface" in bench.messages.shown[0]
    user.type(fold.formula, "r^2 - 1")
    user.click(fold.apply)
    assert user.state.mesh.parts[0].surface == "r^2 - 1"


def test_the_tree_hides_renames_and_deletes(user, bench, load):
    load(*two_squares())
    tree = bench.tree
    user.click_item(tree, tree.item_for("part", "left"), on_tick=True)
    assert user.colour_at((0.3, 0.3, 0)).min() > 225
    user.click_item(tree, tree.item_for("part", "right"))
    tree.setFocus()
    QTest.keyClick(tree, Qt.Key.Key_F2)
    editor = QApplication.focusWidget()
    QTest.keyClicks(editor, "<i>lid")
    QTest.keyClick(editor, Qt.Key.Key_Return)
    user.settle()
    assert user.state.mesh.parts[1].name == "<i>lid"
    user.click_item(tree, tree.item_for("part", "<i>lid"))
    QTest.keyClick(tree, Qt.Key.Key_Delete)
    user.settle()
    assert user.state.mesh.n_faces == 4


@pytest.mark.slow
def test_slivers_are_remeshed_in_one_click(user, bench, load):
    load(sv.PolyMesh([(0, 0), (9, 0), (9, 1), (0, 1)], [[0, 1, 2], [0, 2, 3]]))
    user.click(bench.mesh_page.findings["slivers"][1])
    assert (bench.mesh_page.findings, user.state.mesh.area) == ({}, pytest.approx(9))
    fold = bench.mesh_page.refining
    user.click(fold.heading)
    user.type(fold.size_wanted, 0.5)
    user.click(fold.remesh)
    assert 60 < user.state.mesh.n_faces < 140
