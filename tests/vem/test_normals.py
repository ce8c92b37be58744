import numpy as np
import pytest

import svem_gui as sv
from svem_gui.mesh.edit import flip_faces
from tests.meshes import grid


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("surface", [None, "smooth"])
def test_the_normal_of_a_sphere_is_its_position(order, surface):
    ball, more = sv.generate("sphere", resolution=6), {"order": order, "surface": surface}
    u, due = (sv.solve(ball, source=text, **more) for text in ("nx nz + ny", "x z + y"))
    assert u.values == pytest.approx(due.values, abs=1e-9 if order > 1 and not surface else 5e-3)


@pytest.mark.usefixtures("coarse_mesh")
def test_the_normal_follows_the_corners_and_serves_in_regions_and_rates():
    plane = flip_faces(grid(4, 1), np.array([True, False, False, False]))
    loads = [sv.HeatFlux(None, "100 max(nz, 0)"), sv.HeatFlux(sv.Region("nz < 0"), 8)]
    T = sv.heat_transfer(
        plane, [*loads, sv.Convection(None, 10, 300)], thickness=0.01, material="steel"
    )
    assert list(T.powers.values()) == pytest.approx([75, 2, -77])
    assert sv.react(
        grid(2, 2), [sv.Species("c", "nz", initial=0)], t_end=2
    ).values == pytest.approx(2)


def test_earlier_meanings_of_those_names_hold():
    plane = grid(2, 2)
    own = plane.replace(point_data={"nx": np.full(9, 7.0)})
    assert sv.solve(own, dirichlet="nx").values == pytest.approx(7)
    assert sv.solve(plane, dirichlet="nz", parameters={"nz": 3}).values == pytest.approx(3)
    with pytest.warns(sv.SvemWarning, match="nx is n times x"):
        u = sv.solve(plane, dirichlet="nx", parameters={"n": 2})
    assert u.values == pytest.approx(2 * plane.points[:, 0])
