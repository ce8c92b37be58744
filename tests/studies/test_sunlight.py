"""Sunlight: its shadows, its reflections, and its course in time."""

import numpy as np
import pytest

import svem_gui as sv
from tests import radiant
from tests.meshes import chevrons, grid
from tests.radiant import FOIL, ball, sheet
from tests.solids import box

FILM = sv.Convection(None, 10, 300)
slow = pytest.mark.slow


def black(place=None, direction=(0, 0, 1), irradiance=1000, **more):
    return sv.Sunlight(place, 1, direction=direction, irradiance=irradiance, **more)


@pytest.mark.parametrize("width", [0.3, 0.01])
@pytest.mark.parametrize(
    ("ground", "order"),
    [(grid(1, 1), 1), pytest.param(chevrons(3), 3, marks=slow), (grid(40, 40, triangles=True), 1)],
)
@pytest.mark.usefixtures("coarse_mesh")
def test_the_area_of_a_shadow(ground, order, width):
    mesh = sv.combine(ground, sheet(1, 0.5, "shade", (0.41, 0.41 + width)))
    loads = [FILM, *(black(name, (0.3, 0.1, 1)) for name in ("part", "shade"))]
    T = sv.heat_transfer(mesh, loads, order=order, **FOIL)
    full = 1000 / np.linalg.norm([0.3, 0.1, 1])
    assert 1 - T.powers["Sunlight on part"] / full == pytest.approx(width**2, rel=5e-3)
    assert T.powers["Sunlight on shade"] == pytest.approx(full * width**2, rel=1e-6)


@pytest.mark.filterwarnings("ignore:Boundaries of")
def test_a_pinhole_lets_its_light_through():
    bands = [(0, 0.5), (0.5, 0.505), (0.505, 1)]
    frame = [
        grid(1, 1, x, y, onto=lambda x, y: (x, y, 0.2 + 0 * x), name=f"roof {i}{j}")
        for i, x in enumerate(bands)
        for j, y in enumerate(bands)
        if (i, j) != (1, 1)
    ]
    loads = [FILM, black("floor"), black(sv.Region("z > 0.1"))]
    T = sv.heat_transfer(sv.combine(sheet(2, 0, "floor", (0.1, 0.8)), *frame), loads, **FOIL)
    assert T.powers["Sunlight on floor"] == pytest.approx(1000 * 0.005**2, rel=5e-3)


@slow
@pytest.mark.parametrize(("resolution", "order"), [(8, 1), (16, 1), (32, 1), (12, 2)])
@pytest.mark.usefixtures("coarse_mesh")
def test_the_shadow_in_a_bowl_has_one_temperature(resolution, order):
    found, exact = radiant.sunlit_bowl(resolution, order)
    assert len(found) > 50
    assert found == pytest.approx(exact, rel=0.01)


def test_a_solid_absorbs_on_its_outline():
    direction = np.array([1, -2, 3]) / np.sqrt(14)
    loads = [sv.Sunlight(None, 0.4, direction=direction), FILM]
    T = sv.heat_transfer(box(), loads, thickness="solid", material="copper")
    outline = np.abs(direction) @ [0.25, 0.5, 0.5]
    assert T.powers["Sunlight on every face"] == pytest.approx(0.4 * 1361 * outline, rel=1e-6)
    assert T.sun_directions["Sunlight on every face"] == pytest.approx(direction[None])


@pytest.mark.filterwarnings("ignore:Boundaries of")
@pytest.mark.usefixtures("coarse_mesh")
def test_a_face_with_no_load_reflects_all_of_the_light():
    """The sun grazes the wall, which then gets only what the floor sends it."""
    T = sv.heat_transfer(radiant.squares(4, radiant.PERPENDICULAR), [FILM, black("b")], **FOIL)
    assert T.powers["Sunlight on b"] == pytest.approx(1000 * radiant.PERPENDICULAR, rel=5e-3)
    assert T.sunlight[T.mesh.part_ids == 0] == pytest.approx(np.tile([1000, 0], (16, 1)), rel=1e-3)
    assert T.by_part()["a"].max == pytest.approx(300)


def test_only_the_named_side_absorbs():
    loads = [FILM, black(side="back"), sv.Sunlight(None, 0.2, irradiance="1 kW/m2", side="front")]
    T = sv.heat_transfer(grid(1, 1), loads, **FOIL)
    assert T.values == pytest.approx(320, abs=1e-3)


def test_lengths_in_millimetres():
    T = sv.heat_transfer(
        grid(2, 2, (0, 100), (5e4, 5e4 + 100)), [FILM, black()], length_unit="mm", **FOIL
    )
    assert T.powers["Sunlight on every face"] == pytest.approx(10)


@slow
@pytest.mark.parametrize(
    "irradiance", ["1000 (t < 700)", sv.Table([(0, 1000), (700, 1000), (700, 0), (1000, 0)])]
)
def test_an_orbit_with_an_eclipse(irradiance):
    sun = black(None, ("sin(w t)", 0, "cos(w t)"), irradiance)
    given = {"initial": 300, "t_end": 1000, "parameters": {"w": 2 * np.pi / 1000}}
    T = sv.heat_transfer(grid(1, 1), [sun], thickness=0.01, material="steel", steps=20, **given)
    exact = 1000 * 1000 / (2 * np.pi) * (2 - np.sin(1.4 * np.pi))
    assert T.energies["Sunlight on every face"] == pytest.approx(exact, rel=2e-3)
    assert T.to_mesh(2).point_data["sunlight"] == pytest.approx(1000 * np.cos(0.2 * np.pi))
    assert not T.to_mesh(15).point_data["sunlight"].any()
    assert T.sun_directions["Sunlight on every face"][5] == pytest.approx([1, 0, 0], abs=1e-12)


def test_a_moving_sun_does_not_unsettle_the_progress():
    stages, sun = [], black(None, ("t", 0, 1))
    with sv.watch_progress(lambda stage, _: stages.append(stage)):
        loads = [sun, sv.Radiation(None, 0.5, 300, exchange=True)]
        sv.heat_transfer(
            grid(1, 1), loads, thickness=0.01, material="steel", initial=300, t_end=1, steps=3
        )
    assert {"Finding shadows", "Solving"}.isdisjoint(stages[stages.index("Stepping in time") :])


@slow
@pytest.mark.usefixtures("coarse_mesh")
def test_a_sphere_absorbs_on_its_disc_at_order_two():
    T = sv.heat_transfer(ball("ball", 1, 4), [FILM, black(None, (1, 2, 3))], order=2, **FOIL)
    assert T.powers["Sunlight on every face"] == pytest.approx(1000 * np.pi, rel=5e-3)


def test_two_suns_add_up_and_a_slip_gives_a_notice():
    both = sv.heat_transfer(grid(1, 1), [FILM, black(), black(None, (0, 0, -1), 400)], **FOIL)
    assert both.values == pytest.approx(440)
    mesh = sv.combine(sheet(1, 0, "a"), sheet(1, 0, "b", (2, 3)))
    sv.heat_transfer(mesh, [FILM, black("a"), black("b", (0, 0, 5), "1 kW/m2")], **FOIL)
    with pytest.warns(sv.SvemWarning, match="two suns"):
        sv.heat_transfer(mesh, [FILM, black("a"), black("b", irradiance=1361)], **FOIL)


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ([black(None, (0, 0, 0))], "points nowhere"),
        ([black(None, (0, 1))], "three numbers"),
        ([black(None, "001")], "three numbers"),
        ([black(None, ("x", 0, 1))], "direction of Sunlight"),
        ([black(None, ("t", 0, 1))], "direction of Sunlight"),
        ([black(None, (np.nan, 0, 1))], "direction of Sunlight"),
        ([black(irradiance=-5)], "zero or more"),
        ([black(irradiance="5 K")], "irradiance"),
        ([black("x < 1e-9")], "needs faces"),
        ([sv.Sunlight(None, 1.2)], "from 0 to 1"),
        ([black(), black()], "absorptivities add up"),
    ],
)
def test_bad_sunlight(loads, message):
    with pytest.raises(sv.SvemError, match=message):
        sv.heat_transfer(grid(1, 1), [FILM, *loads], **FOIL)
