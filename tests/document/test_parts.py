import numpy as np
import pytest

import svem_gui as sv
from svem_gui.document import mesh_edits
from svem_gui.document.comparing import difference
from svem_gui.document.deleting import delete
from svem_gui.document.problem_edits import configure
from svem_gui.document.running import run_study
from svem_gui.document.setup import Condition, Setup
from svem_gui.document.state import State
from svem_gui.document.things import Thing
from svem_gui.progress import collect_notices
from tests.meshes import grid, rib, tiles, two_squares


def test_neighbours_differ_in_colour_and_keep_it():
    loose = mesh_edits.add(State(), tiles(8, 5))
    pasted = mesh_edits.paste_all(loose)
    for state in (loose, pasted):
        colours = np.reshape(list(state.colours.values()), (5, 8))
        assert np.diff(colours, axis=0).all()
        assert np.diff(colours, axis=1).all()
    with collect_notices():
        fewer = delete(pasted, [Thing("part", "tile 1"), Thing("part", "tile 12")])
    assert len(fewer.colours) == 38
    assert fewer.colours.items() <= pasted.colours.items()


@pytest.mark.parametrize(
    ("elsewhere", "told"), [("dirichlet", "u = 0"), ("insulated", "which are insulated")]
)
def test_deleting_a_part_takes_its_seam_and_says_what_holds_there(elsewhere, told):
    state = mesh_edits.paste_all(mesh_edits.add(State(), two_squares()))
    with collect_notices() as notices:
        state = delete(configure(state, elsewhere=Condition(elsewhere)), [Thing("part", "left")])
    assert (state.seams, dict(state.mesh.boundaries), dict(state.mesh.point_sets)) == ({}, {}, {})
    assert told in notices[0]


def test_deleting_a_rib_takes_its_weld_and_opens_nothing():
    state = mesh_edits.paste_all(
        mesh_edits.add(State(), [grid(5, 5), rib((0, 0.5), (1, 0.5), (3, 2))])
    )
    assert list(state.seams) == ["weld 1"]
    assert delete(state, [Thing("part", "rib")]).seams == {}


def test_a_difference_between_other_meshes():
    def solved(mesh, value):
        return run_study(mesh, Setup(elsewhere=Condition(value=value)).changed(source="0"))

    wide, narrow = solved(grid(8, 3, (0, 2)), "3x + y"), solved(grid(7, 5), "x + y")
    change, x = difference(wide, narrow, "u", 0), wide.mesh.points[:, 0]
    assert change[x <= 1] == pytest.approx(2 * x[x <= 1], abs=1e-6)
    assert np.isnan(change[x > 1]).all()
    assert difference(narrow, wide, "flux", 0) == pytest.approx(2)


def test_runs_in_time_are_compared_at_the_same_time():
    def heated(**timing):
        setup = Setup(study="heat", elsewhere=Condition("insulated"))
        return run_study(sv.generate("plane", resolution=2), setup.changed(**timing))

    long, short = heated(t_end=1.0, steps=4), heated(t_end=0.6, steps=3, source="3")
    assert difference(long, short, "u", 2) == pytest.approx(0.5 - 1.5)
    assert np.isnan(difference(long, short, "u", 3)).all()
