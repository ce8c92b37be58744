"""A wall's own resistance between its two surfaces, and the notice on its Biot number."""

import pickle

import numpy as np
import pytest
import scipy

import svem_gui as sv
from svem_gui.mesh.edit import flip_faces
from svem_gui.problem.solving import condensation
from tests.meshes import chevrons, grid
from tests.radiant import SIGMA, ball

PVC = {"thickness": "5 mm", "material": sv.Material(0.17, 1400, 900)}
WALL = 0.005 / 0.17  # its resistance
WATER_TO_AIR = [
    sv.Convection(None, 1000, 353.15, side="front"),
    sv.Convection(None, 25, 293.15, side="back"),
]
THROUGH = 60 / (1 / 1000 + WALL + 1 / 25)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("mesh", [grid(3, 2), grid(2, 2, triangles=True), chevrons(2)])
def test_films_and_the_wall_lie_in_series(mesh, order):
    T = sv.heat_transfer(mesh, WATER_TO_AIR, order=order, **PVC)
    front, back = 353.15 - THROUGH / 1000, 293.15 + THROUGH / 25
    assert T.powers["Convection on every face"] == pytest.approx(THROUGH, rel=1e-9)
    assert round(THROUGH) == 852
    assert T.surfaces["front"] == pytest.approx(front, abs=1e-7)
    assert T.surfaces["back"] == pytest.approx(back, abs=1e-7)
    assert T.values == pytest.approx((front + back) / 2, abs=1e-7)
    assert T.extremes == pytest.approx((back, front))
    assert T.by_part()["part"].max == pytest.approx(front)


def test_without_sides_the_biot_number_gives_a_notice():
    loads = [sv.Convection(None, 1000, 353.15), sv.Convection(None, 25, 293.15)]
    with pytest.warns(sv.SvemWarning, match="'part' has a Biot number of 30.1"):
        T = sv.heat_transfer(grid(2, 2), loads, **PVC)
    assert round(T.powers["Convection on every face"]) == 1463
    assert not T.surfaces


@pytest.mark.parametrize(
    ("load", "limit"),
    [
        (lambda h: sv.Convection(None, h, 300), 0.1 / WALL),
        (lambda h: sv.Convection(None, h, 300, sides=2), 0.2 / WALL),
        (lambda e: sv.Radiation(None, e, 300), 0.1 / WALL / (4 * SIGMA * 300**3)),
    ],
)
def test_the_notice_starts_at_a_tenth(load, limit):
    sv.heat_transfer(grid(2, 2), [load(0.98 * limit)], **PVC)
    with pytest.warns(sv.SvemWarning, match="Biot"):
        sv.heat_transfer(grid(2, 2), [load(1.02 * limit)], **PVC)


def test_a_film_that_is_over_before_the_end_counts_too():
    quench = sv.Convection(None, "500 (t < 50)", 300)
    with pytest.warns(sv.SvemWarning, match="Biot"):
        sv.heat_transfer(grid(1, 1), [quench], initial=350, t_end=100, steps=4, **PVC)


def test_a_held_wall_is_held_all_through():
    T = sv.heat_transfer(grid(2, 2), [sv.Temperature(None, 353.15), WATER_TO_AIR[1]], **PVC)
    assert T.powers["Temperature on every face"] == pytest.approx(25 * 60)


def test_heat_made_in_the_wall_gives_a_parabola():
    T = sv.heat_transfer(grid(2, 2), [sv.Power(None, 100), WATER_TO_AIR[1]], **PVC)
    back = 293.15 + 100 / 25
    assert T.surfaces["front"] == pytest.approx(back + 100 * WALL / 2)
    assert T.values == pytest.approx(back + 100 * WALL / 3)


def test_a_thick_fin_loses_what_its_cross_section_does():
    h, half, k = 30, 0.0025, 0.17
    root = scipy.optimize.brentq(lambda x: x * np.tan(x) - h * half / k, 0, 1.5)
    loads = [sv.Convection(None, h, 300, side=side) for side in ("front", "back")]
    mesh = grid(60, 1, (0, 0.06), (0, 0.001))
    T = sv.heat_transfer(mesh, [sv.Temperature("x < 1e-9", 400), *loads], order=2, **PVC)
    near, far = sv.probe(T, [(0.01, 0, 0), (0.02, 0, 0)])["temperature"] - 300
    assert np.log(near / far) / 0.01 == pytest.approx(root / half, rel=3e-3)


def test_the_conductivity_may_follow_the_temperature():
    material = sv.Material("0.17 + (T - 300) / 500")
    T = sv.heat_transfer(grid(2, 2), WATER_TO_AIR, thickness="5 mm", material=material)
    front, back = T.surfaces["front"][0], T.surfaces["back"][0]
    conducted = (0.17 + ((front + back) / 2 - 300) / 500) * (front - back) / 0.005
    assert [1000 * (353.15 - front), 25 * (back - 293.15)] == pytest.approx([conducted] * 2)


@pytest.mark.parametrize("exchange", [False, True])
def test_loads_that_know_their_sides_act_on_the_surfaces(exchange):
    loads = [
        sv.Sunlight(None, 0.5, irradiance=1000),
        sv.Radiation(None, 0.9, 280, sides=2, exchange=exchange),
        WATER_TO_AIR[1],
    ]
    T = sv.heat_transfer(grid(2, 2), loads, **PVC)
    front, back = T.surfaces["front"][0], T.surfaces["back"][0]
    lost = 0.9 * SIGMA * (np.array([front, back]) ** 4 - 280**4)
    assert 500 - lost[0] == pytest.approx((front - back) / WALL, rel=1e-3)
    assert 500 - lost.sum() == pytest.approx(25 * (back - 293.15), rel=1e-3)


@pytest.mark.usefixtures("coarse_mesh")
def test_the_air_in_a_tank_whose_faces_turn_any_way():
    mesh = ball("tank", 1, 3)
    mesh = flip_faces(mesh, np.arange(mesh.n_faces) % 3 == 0)
    loads = [sv.Node("air"), sv.Power("air", 900), sv.Convection(None, 8, "air", side="inside")]
    T = sv.heat_transfer(mesh, [*loads, sv.Convection(None, 25, 300, side="outside")], **PVC)
    flux = 900 / mesh.area
    assert T.nodes["air"] == pytest.approx(300 + flux * (1 / 8 + WALL + 1 / 25))
    assert T.surfaces["inside"] - T.surfaces["outside"] == pytest.approx(flux * WALL)
    assert T.to_mesh(unit="degC").point_data["outside temperature"] == pytest.approx(
        26.85 + flux / 25
    )


def test_a_slab_in_time():
    """One surface is insulated, so this is half of Heisler's slab."""
    crossing, biot = 0.005**2 * 1400 * 900 / 0.17, 25 * WALL
    root = scipy.optimize.brentq(lambda x: x * np.tan(x) - biot, 0, 1.5)
    T = sv.heat_transfer(grid(1, 1), WATER_TO_AIR[1:], initial=393.15, t_end=crossing, **PVC)
    centre = 400 * np.sin(root) / (2 * root + np.sin(2 * root))
    centre *= np.exp(-(root**2) * np.array([0.5, 1]))
    found = [T.to_mesh(frame).point_data for frame in (50, 100)]
    assert [f["front temperature"][0] - 293.15 for f in found] == pytest.approx(centre, abs=0.3)
    on_film = [f["back temperature"][0] - 293.15 for f in found]
    assert on_film == pytest.approx(centre * np.cos(root), abs=0.3)
    assert T.to_mesh(0).point_data["back temperature"] == pytest.approx(393.15)
    assert T.energies["Stored"] == pytest.approx(6300 * (393.15 - T.values[0]))
    assert sum(T.energies.values()) == pytest.approx(0, abs=1e-3)
    assert pickle.loads(pickle.dumps(T)).highest_peak == T.highest_peak


def test_a_run_that_ends_before_heat_can_cross_gives_a_notice():
    with pytest.warns(sv.SvemWarning, match="before heat can cross"):
        sv.heat_transfer(grid(1, 1), WATER_TO_AIR, initial=300, t_end=2, steps=4, **PVC)


@pytest.mark.parametrize("order", [1, 2])
def test_the_flow_through_a_seam_beside_a_split_wall(order):
    mesh = sv.paste(grid(3, 3, name="left"), grid(4, 4, (1, 2), name="right")).mesh
    loads = [sv.HeatFlux("left", 40, side="front"), sv.Convection("right", 2, 300, sides=2)]
    T = sv.heat_transfer(mesh, loads, thickness="10 mm", material="copper", order=order)
    [flows] = T.seam_flows.values()
    assert flows == pytest.approx({"left": -40, "right": 40})


@pytest.mark.usefixtures("coarse_mesh")
def test_a_narrow_flux_on_one_side_keeps_its_watts():
    narrow = sv.HeatFlux(None, "1e4 exp(-((x - 0.4)^2 + (y - 0.45)^2) / 0.003)", side="front")
    T = sv.heat_transfer(grid(5, 5), [narrow, WATER_TO_AIR[1]], thickness=0.01, material="copper")
    assert T.powers["Heat flux on every face"] == pytest.approx(1e4 * np.pi * 0.003, rel=0.01)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.usefixtures("coarse_mesh")
def test_eliminating_the_surfaces_changes_nothing(order, monkeypatch):
    loads = [*WATER_TO_AIR, sv.Temperature("x < 1e-9", 400), sv.HeatFlux(None, "900 y", sides=2)]
    mesh = grid(4, 3, (0, 0.02))
    usual = sv.heat_transfer(mesh, loads, order=order, **PVC)
    assert isinstance(usual._solution._system._condensed, condensation.Condensation)

    def refuse(*_):
        raise condensation.Coupled

    monkeypatch.setattr(condensation, "Condensation", refuse)
    whole = sv.heat_transfer(grid(4, 3, (0, 0.02)), loads, order=order, **PVC)
    assert whole.surfaces["back"] == pytest.approx(usual.surfaces["back"], abs=1e-8)


@pytest.mark.usefixtures("coarse_mesh")
def test_refinement_goes_to_the_layer_and_not_to_the_films():
    loads = [*WATER_TO_AIR, sv.Temperature("x < 1e-9", 400)]
    T = sv.heat_transfer(grid(8, 2, (0, 0.2), (0, 0.05)), loads, max_points=300, **PVC)
    assert (T.mesh.points[:, 0] < 0.03).mean() > 0.8
