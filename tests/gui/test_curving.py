import numpy as np
import pytest

import svem_gui as sv
from svem_gui.document.project import load_project
from tests.meshes import bare


def test_the_tick_curves_a_can_and_shows_its_creases(user, bench, load):
    side = sv.generate("cylinder", resolution=4, angle=360, height=1)
    lid = [np.flatnonzero(side.points[:, 2] == 1)]
    lid = [lid[0][np.argsort(np.arctan2(side.points[lid[0], 1], side.points[lid[0], 0]))]]
    load(sv.PolyMesh(side.points, [*map(list, bare(side).faces), *lid]))
    form = bench.mesh_page.smoothing
    user.click(form.tick)
    assert form.summary.text() == f"Faces: {side.n_faces} curved, 1 flat."
    assert user.count("#5b21b6", near=(0, -1, 1)) > 30
    user.step(2)
    page = bench.solve_page
    user.choose(page.elsewhere.kind, "Insulated")
    user.type(page.fields["reaction"], "1")
    user.type(page.fields["order"], 3)
    user.press("F5")
    assert user.session.result.facts["integral"] == pytest.approx(3 * np.pi, rel=1e-6)
    user.step(2)
    user.type(page.smoothing.angle, "15")
    user.press("F5")
    assert user.state.mesh.parts[0].surface == "smooth 15"
    user.press("F5")
    assert user.session.result.facts["integral"] == pytest.approx(user.state.mesh.area)


def test_an_adapted_mesh_becomes_the_model(user, bench, load, answers, tmp_path):
    mesh = sv.generate("l-shape")
    load(mesh.replace(face_data={"k": np.full(mesh.n_faces, 2.0)}))
    user.step(2)
    page = bench.solve_page
    user.choose(page.fields["study"], "Adaptive refinement")
    user.type(page.fields["diffusion"], "k")
    user.type(page.fields["max_points"], 300)
    user.press("F5")
    answers.target = tmp_path / "job.svem"
    user.press("Ctrl+S")
    assert load_project(answers.target)[0].results[0].adapted.n_points > 250
    user.click(bench.results_page.runs.adopt)
    assert user.state.mesh.n_points == user.session.result.mesh.n_points > 250
    assert (user.state.mesh.face_data["k"] == 2).all()
    assert bench.results_page.stale.isHidden()
