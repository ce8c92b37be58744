from pathlib import Path

import numpy as np
import pytest

from svem_gui.document.project import load_project
from svem_gui.mesh import topology
from svem_gui.mesh.transform import motion, transform
from tests.files import box_of, part_names

PANEL = Path(__file__).parents[1] / "data" / "ribbed-panel.step"


def test_a_step_assembly_is_welded_meshed_again_and_solved(user, bench, answers, tmp_path):
    answers.files = [PANEL]
    user.press("Ctrl+O")
    cad = bench.mesh_page.cad
    assert (part_names(user.state.mesh), cad.size_wanted.value()) == (
        ["plate", "rib", "rib 2"],
        1.6,
    )
    user.session.edit_mesh("Move", lambda mesh: transform(mesh, motion((30, 50, -50))))
    user.settle()
    user.click(bench.mesh_page.main)
    user.click(bench.paste_page.main)
    assert list(user.state.seams) == ["weld 1", "weld 2"]

    user.step(0)
    user.type(cad.size_wanted, 6)
    user.click(cad.apply)
    mesh = user.state.mesh
    assert (len(user.state.seams), topology.components(mesh)[0]) == (2, 1)
    assert mesh.n_faces < 900
    assert np.allclose(box_of(mesh), [[0, 0, 0], [60, 100, 20]], atol=1e-4)

    user.press("F5")
    assert np.nanmax(user.session.result.mesh.point_data["u"]) > 100
    answers.target = tmp_path / "panel.svem"
    user.press("Ctrl+S")
    saved = load_project(answers.target)[0].mesh
    assert [part.origin for part in saved.parts] == [part.origin for part in mesh.parts]
    assert (saved.length_unit, list(saved.regions)) == ("mm", list(mesh.regions))
    assert saved.area == pytest.approx(9200)
