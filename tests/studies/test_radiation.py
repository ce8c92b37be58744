"""Radiation that surfaces exchange, against closed forms and invariants."""

import pickle
import sys
from contextlib import nullcontext

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.errors import Cancelled
from svem_gui.problem.cache import current_cache
from svem_gui.radiation.exchange_areas import STAGE
from tests import radiant
from tests.meshes import chevrons, grid
from tests.radiant import FOIL, PARALLEL, SIGMA, ball, sheet, squares
from tests.solids import box

STEEL = {"thickness": "1 mm", "material": "steel"}
slow = pytest.mark.slow


def grey(place=None, emissivity=0.8, ambient=300, **sides):
    return sv.Radiation(place, emissivity, ambient, exchange=True, **(sides or {"sides": 2}))


def held(**kelvin):
    return [sv.Temperature(name, value) for name, value in kelvin.items()]


def test_black_squares_exchange_by_their_view_factor():
    T = sv.heat_transfer(squares(4, PARALLEL), [*held(a=800, b=500), grey(None, 1)], **STEEL)
    assert T.exchanges["a"]["b"] == pytest.approx(PARALLEL * SIGMA * (800**4 - 500**4), rel=5e-3)
    assert T.exchanges["b"]["a"] == -T.exchanges["a"]["b"]
    for name in "ab":
        assert sum(T.exchanges[name].values()) == pytest.approx(T.powers[f"Temperature on {name}"])
    front, back = T.irradiation[T.mesh.part_ids == 1].mean(axis=0) / SIGMA
    assert front == pytest.approx(PARALLEL * 800**4 + (1 - PARALLEL) * 300**4, rel=5e-3)
    assert back == pytest.approx(300**4)
    again = pickle.loads(pickle.dumps(T))
    assert again.exchanges == T.exchanges
    assert "irradiation" in again.to_mesh().point_data


@slow
@pytest.mark.parametrize(("resolution", "order"), [(12, 1), (4, 2), (4, 3), (3, 4)])
@pytest.mark.usefixtures("coarse_mesh")
def test_three_grey_spheres(resolution, order):
    T, exact = radiant.shielded_spheres(resolution, order)
    assert T.exchanges["core"]["shield"] == pytest.approx(exact, rel=0.01)
    assert T.powers["Temperature on case"] == pytest.approx(-exact, rel=0.01)
    assert abs(T.balance) < 1e-8 * exact
    low, mean, high = T.by_part()["shield"]
    assert high - low < (0.005 if order < 4 else 0.025) * mean
    assert (high - low) / 2 < T.error_estimate < (0.02 if order < 4 else 0.04) * mean


@slow
@pytest.mark.parametrize(
    ("resolution", "order", "cells"),
    [(16, 1, "triangles"), (40, 1, "quads"), (14, 1, "polygons"), (12, 2, "quads")],
)
def test_a_foil_around_a_ball_is_smooth(resolution, order, cells):
    T, on_foil, exact = radiant.foil_around_ball(resolution, order, cells)
    errors = T.values[on_foil] / exact - 1
    assert np.sqrt(np.mean(errors**2)) < 0.003
    # Points with the same x have the same exact temperature, so their differences are speckle.
    assert np.diff(errors[np.argsort(T.mesh.points[on_foil, 0])]).std() < 0.002


@slow
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([1, 2]), st.booleans())
def test_a_model_at_the_temperature_of_its_surroundings_stays_there(seed, order, timed):
    random = np.random.default_rng(seed)
    block = box((2, 2, 2), random.uniform(0.2, 0.5, 3), at=(0.2, 0.2, 0.1))
    parts = chevrons(3), block, ball("ball", 0.2, 3, random.uniform(0.9, 1.2, 3))
    loads = [grey("part", "0.1 + 0.8 x", 700), grey("ball", "T / 1000", 700, side="outside")]
    loads.append(grey("block", random.uniform(0.02, 1), "700 K", sides=1))
    run = {"initial": 700, "t_end": 1000, "steps": 3} if timed else {}
    thickness = {"block": "solid", None: "1 mm"}
    given = {"thickness": thickness, "material": "steel", "order": order}
    T = sv.heat_transfer(sv.combine(*parts), loads, **given, **run)
    assert T.extremes == pytest.approx((700, 700), abs=1e-5)


@slow
@pytest.mark.usefixtures("coarse_mesh")
def test_a_stack_of_close_foils():
    """Five shields in gaps of a thousandth of their width, on meshes that do not match."""
    foils = [sheet(20 + n % 3, n / 1000, f"f{n}") for n in range(7)]
    loads = [*held(f0=600, f6=300), grey(None, 0.3, 500)]
    T = sv.heat_transfer(sv.combine(*foils), loads, **FOIL)
    centres = sv.probe(T, [(0.5, 0.5, n / 1000) for n in range(7)])["temperature"]
    assert centres == pytest.approx(np.linspace(600.0**4, 300.0**4, 7) ** 0.25, rel=2e-3)


def nested():
    return sv.combine(ball("core", 0.5, 4), ball("case", 1, 4))


def test_faces_with_no_load_reflect_all():
    loads = [*held(core=800, case=300), grey("core", 0.8, side="outside")]
    T = sv.heat_transfer(nested(), loads, **FOIL)
    assert abs(T.powers["Temperature on core"]) < 1e-5 * SIGMA * 800**4
    assert T.irradiation[T.mesh.part_ids == 1, 1] == pytest.approx(SIGMA * 800**4, rel=1e-4)


def test_a_closed_space_is_no_way_out():
    loads = [sv.Power("core", 100), grey("core", side="outside"), grey("case", side="inside")]
    with pytest.raises(sv.SvemError, match=r"no way to lose heat.*closed space"):
        sv.heat_transfer(nested(), loads, **FOIL)


@slow
@pytest.mark.parametrize("watts", [1e-3, 1e3, 1e6])
def test_newton_finds_a_heater_behind_a_shield_in_empty_space(watts):
    T = sv.heat_transfer(nested(), [sv.Power("core", watts), grey(None, 0.1, 0)], **FOIL)
    inner, outer = (volume / 1e-7 for volume in T.volumes.values())
    case = watts / (0.1 * outer * SIGMA)
    core = case + watts * (10 / inner + 9 / outer) / SIGMA
    means = [T.by_part()[name].mean for name in ("core", "case")]
    assert means == pytest.approx([core**0.25, case**0.25], rel=1e-3)


@slow
@pytest.mark.usefixtures("coarse_mesh")
def test_cooling_in_time_with_an_emissivity_that_follows_the_temperature():
    loads = [sv.Temperature("case", 300), grey("case", 0.5, side="inside")]
    loads.append(grey("core", "T / 1200", side="outside"))
    material = sv.Material(400, 1000, 1000)
    T = sv.heat_transfer(
        nested(), loads, thickness="1 mm", material=material, initial=1000, t_end=100, steps=10
    )

    def rate(_, kelvin):
        return -SIGMA * (kelvin**4 - 300**4) / (1200 / kelvin + 0.25) / 1000

    exact = scipy.integrate.solve_ivp(rate, (0, 100), [1000], rtol=1e-9).y[0, -1]
    assert T.by_part()["core"].mean == pytest.approx(exact, abs=0.5)
    assert abs(sum(T.energies.values())) < 1e-6 * abs(T.energies["Stored"])
    first, last = (T.to_mesh(frame).point_data["irradiation"][0] for frame in (0, -1))
    assert first > 2 * last


@pytest.mark.usefixtures("coarse_mesh")
def test_the_derivative_is_that_of_the_residual():
    loads = [sv.Power("a", 900), grey("a", "T / 900"), grey("b", 0.3, 200, side="front")]
    mesh = sv.combine(sheet(3, 0, "a"), sheet(4, 0.3, "b", down=True))
    T = sv.heat_transfer(mesh, loads, thickness="9 mm", material=sv.Material(2))
    problem, u = T._problem, T._solution._unknowns
    change = np.random.default_rng(0).random(len(u))
    parts = [part(u, 0.0) for t in problem.terms for part in (t.matrix, t.remainder)]
    found = sum(part @ change for part in parts if part is not None)
    wanted = (problem.residual(u - 0.01 * change) - problem.residual(u + 0.01 * change)) / 0.02
    assert found == pytest.approx(wanted, abs=1e-4)


@slow
@pytest.mark.filterwarnings("ignore:The solid 'chip' is 250 times thinner")
@pytest.mark.parametrize("cells", [1, 7])
def test_what_a_contact_covers_does_not_radiate(cells):
    chip = box((2, 2, 1), (0.5, 0.5, 0.001), at=(0.2, 0.3, 0.0005), name="chip")
    loads = [sv.Temperature(None, 600), sv.Contact(None, "bonded"), grey(None, 1, 0)]
    thickness = {"chip": "solid", None: "1 mm"}
    mesh = sv.combine(sheet(cells, 0, "board"), chip)
    T = sv.heat_transfer(mesh, loads, thickness=thickness, material="steel")
    assert T.powers["Temperature on every face"] == pytest.approx(2 * SIGMA * 600**4, rel=5e-3)


@slow
def test_a_thermostat_opens_and_closes_louvres():
    louvres = sv.Thermostat(grey("a", 0.9, 0), sensor="a", on_above=320, off_below=310)
    loads = [louvres, sv.Power("a", 300), sv.Temperature("b", 200), grey("b", 0.5, 0)]
    walls = {"thickness": "1 mm", "material": sv.Material(400, 1000, 1000)}
    T = sv.heat_transfer(squares(1, PARALLEL), loads, initial=315, t_end=40, steps=4, **walls)
    on, off = T.switchings["Radiation on a"][:2]
    assert on == pytest.approx(5000 / 300, rel=1e-3)
    assert 10 < off - on < 20


def test_each_load_has_its_own_ambient():
    loads = [grey(None, 0.5, 200, side="front"), grey(None, 0.5, 400, side="back")]
    T = sv.heat_transfer(grid(2, 2), loads, **FOIL)
    assert T.values == pytest.approx(((200**4 + 400**4) / 2) ** 0.25, rel=1e-5)


@pytest.mark.usefixtures("coarse_mesh")
def test_with_nothing_in_view_exchange_changes_nothing():
    loads = [sv.Temperature("x < 1e-9", 900), sv.Radiation(sv.Region("y > 0.3"), "T / 1000", 300)]
    mesh = sv.paste(grid(20, 20, (0, 0.1)), grid(23, 23, (0.1, 0.2), triangles=True)).mesh
    plain = sv.heat_transfer(mesh, loads, **STEEL)
    found = sv.heat_transfer(mesh, [loads[0], grey(loads[1].place, "T / 1000", sides=1)], **STEEL)
    assert found.values == pytest.approx(plain.values, abs=0.01)
    for seam, flows in plain.seam_flows.items():
        assert found.seam_flows[seam] == pytest.approx(flows, rel=1e-3)


def stages_of(work):
    stages = []
    with sv.watch_progress(lambda stage, _: stages.append(stage)):
        return work(), stages


@pytest.mark.usefixtures("coarse_mesh")
def test_view_factors_are_kept_and_are_the_same_each_time():
    mesh = squares(2, PARALLEL)

    def solve(kelvin, emissivity):
        return stages_of(
            lambda: sv.heat_transfer(mesh, [*held(a=kelvin), grey(None, emissivity)], **FOIL)
        )

    (_, first), (kept, second) = solve(700, 0.3), solve(800, 0.5)
    assert STAGE in first
    assert STAGE not in second
    current_cache().clear()
    assert np.array_equal(solve(800, 0.5)[0].values, kept.values)


def test_it_can_be_cancelled_while_rays_are_traced():
    def cancel(stage, fraction):
        if stage == STAGE and fraction:
            raise Cancelled

    with pytest.raises(Cancelled), sv.watch_progress(cancel):
        sv.heat_transfer(squares(2, PARALLEL), [*held(a=700), grey()], **FOIL)


def test_without_exchange_a_blocked_view_gives_a_notice():
    loads = [*held(a=873), sv.Radiation(None, 0.8, 293, sides=2)]
    near, far = (sv.combine(sheet(2, 0, "a"), sheet(2, gap, "b")) for gap in (0.2, 2))
    with pytest.warns(sv.SvemWarning, match="'a', 'b' sees the model in up to 3[3-7]% .*exchange"):
        T = sv.heat_transfer(near, loads, **STEEL)
    assert T.by_part()["b"].max == pytest.approx(293)
    sv.heat_transfer(far, loads, **STEEL)
    sv.heat_transfer(ball("ball", 1, 3), [sv.Radiation(None, 0.8, 293)], **STEEL)


def test_a_side_that_was_left_out_gives_a_notice():
    mesh = sv.combine(sheet(4, 0, "a"), sheet(4, 0.2, "b"))
    with pytest.warns(sv.SvemWarning, match="other side of 'b' sees faces that radiate"):
        sv.heat_transfer(mesh, [*held(a=873), grey(sides=1)], **STEEL)


@pytest.mark.parametrize(
    ("other", "notice"),
    [
        (sheet(4, 0.015, "b"), None),
        (sheet(4, 0.0015, "b"), "0.5 mm from|side by side"),
        (grid(4, 4, (1.03, 2), name="b"), "side by side|touch no other"),
    ],
)
def test_a_gap_that_radiation_crosses_is_meant_unless_it_is_slight(other, notice):
    with pytest.warns(sv.SvemWarning, match=notice) if notice else nullcontext():
        sv.heat_transfer(sv.combine(sheet(5, 0, "a"), other), [grey()], **STEEL)


def test_an_edge_radiates_to_the_ambient_with_a_notice():
    with pytest.warns(sv.SvemWarning, match="only faces exchange"):
        T = sv.heat_transfer(grid(2, 2), [grey("x < 1e-9", sides=1)], thickness=1, material="steel")
    assert T.values == pytest.approx(300)


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ([grey(), grey(side="back")], "emissivities add up to more than 1"),
        ([sv.Radiation(None, 0.8, 300, exchange="no")], "True or False"),
        ([grey(sides=3)], "sides must be"),
        ([grey(sides=2, side="back")], "does not go with"),
        ([sv.Node("air"), grey(ambient="air")], "convection alone"),
    ],
)
def test_bad_loads(loads, message):
    with pytest.raises(sv.SvemError, match=message):
        sv.heat_transfer(grid(1, 1), loads, **STEEL)


def test_without_embree_only_exchange_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "embreex", None)
    plain = [sv.Radiation(None, 0.8, 300, sides=2)]
    assert sv.heat_transfer(squares(1, PARALLEL), plain, **STEEL).values == pytest.approx(300)
    with pytest.raises(sv.SvemError, match="pip install embreex"):
        sv.heat_transfer(squares(1, PARALLEL), [grey()], **STEEL)
