import pickle

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.mesh.geometry import face_centres
from tests.files import area_of
from tests.meshes import grid


def marked():
    plate = grid(8, 8)
    x, y, _ = face_centres(plate).T
    return plate.replace(regions={"left": x < 0.5, "corner": (x < 0.25) & (y < 0.25)})


def moved(mesh, rows):
    return sv.transform(mesh, [*rows, [0, 0, 0, 1]])


RIB = [[0.8, 0, 0, 0.1], [0, 0, 1, 0.19], [0, 0.5, 0, 0]]
EDITS = {
    "refine": lambda mesh: sv.refine(mesh, "x + y < 0.7"),
    "remesh": lambda mesh: sv.remesh(mesh, 0.07),
    "cut": lambda mesh: sv.cut(mesh, origin=(0.2, 0.2, 0), normal=(1, 2, 0)),
    "paste": lambda mesh: sv.paste(moved(grid(5, 5), [[1, 0, 0, -1], *np.eye(4)[1:3]]), mesh).mesh,
    "weld": lambda mesh: sv.weld(moved(grid(5, 3), RIB), mesh).mesh,
    "repair": lambda mesh: sv.repair(
        mesh.replace(
            faces=[[0, 1, 1], *mesh.faces],
            part_ids=None,
            regions={n: f + 1 for n, f in mesh.regions.items()},
        )
    ),
    "pickle": lambda mesh: pickle.loads(pickle.dumps(mesh)),
}


@pytest.mark.parametrize("edit", EDITS)
def test_regions_survive(edit):
    mesh = EDITS[edit](marked())
    assert (area_of(mesh, "left"), area_of(mesh, "corner")) == pytest.approx((0.5, 1 / 16))
    assert face_centres(mesh)[mesh.regions["corner"]].max() < 0.25


def test_a_region_must_list_faces():
    with pytest.raises(sv.SvemError, match="region 'a' must list faces from 0 to 3"):
        grid(2, 2).replace(regions={"a": [4]})


def test_scaling_to_another_unit_converts_it():
    mesh = grid(1, 1).replace(length_unit="mm", face_data={"thickness": [3.0]})
    assert sv.transform(mesh, np.diag([2, 2, 2, 1])).length_unit == "mm"
    with pytest.warns(sv.SvemWarning, match="from mm to m"):
        small = sv.transform(mesh, np.diag([1e-3, 1e-3, 1e-3, 1]))
    assert (small.length_unit, small.face_data["thickness"][0]) == ("m", pytest.approx(0.003))
    with pytest.warns(sv.SvemWarning, match="different length units"):
        sv.combine(mesh, small)
