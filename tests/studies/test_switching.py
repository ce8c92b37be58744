"""Heat loads that switch, pulse and move. The square of steel here holds 70.2 J/K."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.progress import collect_notices
from tests.meshes import grid

STEEL, ROOM, CAPACITY = {"thickness": "2 mm", "material": "steel"}, 293.15, 70.2


def square(count=1):
    return grid(count, count, (0, 0.1), (0, 0.1))


def run(*loads, count=1, t_end=3600, initial=ROOM, **options):
    return sv.heat_transfer(square(count), loads, initial=initial, t_end=t_end, **STEEL, **options)


def joules(result):
    return (result.by_part()["part"].mean - ROOM) * CAPACITY


def steps_taken(work):
    stages = []
    with sv.watch_progress(lambda stage, _: stages.append(stage)):
        return work(), stages.count("Stepping in time")


@pytest.mark.parametrize("steps", [None, 3])
@pytest.mark.parametrize(
    ("power", "energy"),
    [
        ("500 (t<2)", 1000),
        ("200 (t>1234.5)(t<1239.5)", 1000),
        ("if(abs(t - 3000) < 1e-6, 5e8, 0)", 1000),
        ("500 (t > 3598)", 1000),
        ("500 max(0, 1 - abs(t - 99.9) / 2)", 1000),
        ("50 (mod(t, 18) < 1)", 10_000),
        ("10 mod(floor(t / 100), 2)", 18_000),
        ("100 (tanh(10 (t - 50)) - tanh(10 (t - 53)))", 600),
        ("1e4 / (1 + ((t - 2000) / 0.01)^2)", 100 * np.pi),
    ],
)
def test_a_pulse_delivers_its_energy(power, energy, steps):
    T = run(sv.Power(None, power), steps=steps)
    assert joules(T) == pytest.approx(energy, rel=1e-3)
    assert T.energies == pytest.approx({"Power on every face": joules(T), "Stored": -joules(T)})


@settings(max_examples=15)
@given(
    middle=st.floats(60, 3540),
    power=st.floats(-4, 1),
    smooth=st.booleans(),
    steps=st.integers(1, 60),
)
def test_a_pulse_anywhere_in_the_run(middle, power, smooth, steps):
    width = 10**power
    shape = "exp(-pi ((t - c) / w)^2)" if smooth else "(abs(t - c) < w / 2)"
    T = run(
        sv.Power(None, f"1000 / w * {shape}"), steps=steps, parameters={"c": middle, "w": width}
    )
    assert joules(T) == pytest.approx(1000, rel=1e-3)


@pytest.mark.parametrize(
    "flux",
    [
        lambda x, y, z, t: 2e4 * (1234.5 < t < 1239.5),
        "2e4 (abs(t - if(x < 0.025, 100, if(x < 0.05, 1000, 2000))) < 2.5)",
        "2e4 (abs(t - 1000 - 100 x) < 2.5)",
    ],
    ids=["function", "delays", "sweep"],
)
@pytest.mark.slow
def test_pulses_from_functions_and_pulses_that_differ_by_place(flux):
    assert joules(run(sv.HeatFlux(None, flux), count=20, steps=3)) == pytest.approx(1000, rel=1e-3)


def test_a_pulse_in_any_other_data_is_seen_too():
    pulse, decay = "(abs(t - 0.37) < 1e-4)", np.exp(-1)
    for terms, end in [
        ({"reaction": f"5000 {pulse}"}, decay),
        ({"diffusion": 1e9, "robin": (f"1250 {pulse}", 0)}, decay),
        ({"point_sources": {0: f"5000 {pulse}"}, "diffusion": 99}, 2),
        ({"source": 1e-3, "capacity": f"1 / (1 + 5e6 {pulse})"}, 2.001),
    ]:
        assert sv.evolve(grid(1, 1), initial=1, steps=2, **terms).values == pytest.approx(
            end, rel=5e-3
        )
    held = run(sv.Temperature(None, f"{ROOM} + 50 (1000 < t < 1001)"))
    assert (held.peak[0], held.frames.max()) == pytest.approx((ROOM + 50, ROOM))


def test_the_peak_falls_between_frames():
    T = run(sv.Power(None, "1000 (t>100)(t<105)"), sv.Convection(None, 500, ROOM))
    assert T.frames.max() - ROOM < 49
    for result in (T, pickle.loads(pickle.dumps(T))):
        assert result.peak - ROOM == pytest.approx(200 * -np.expm1(-25 / CAPACITY), rel=2e-4)
    assert T.to_mesh(unit="degC").point_data["peak temperature"] == pytest.approx(T.peak - 273.15)


def test_two_hundred_cycles_take_few_steps():
    loads = sv.Power(None, "50 (mod(t, 20) < 10)"), sv.Convection(None, 50, ROOM)
    T, steps = steps_taken(lambda: run(*loads, t_end=4000))
    decay = np.exp(-10 * 0.5 / CAPACITY)
    assert T.values - ROOM == pytest.approx(100 * decay / (1 + decay), rel=1e-4)
    assert steps < 1000


def heater(**settings):
    given = {"sensor": None, "on_below": "75 degC", "off_above": "79 degC"} | settings
    return sv.Thermostat(given.pop("load", sv.Power(None, "50 W")), **given)


@pytest.mark.parametrize(("order", "count"), [(1, 1), (1, 4), (2, 2)])
@pytest.mark.usefixtures("coarse_mesh")
def test_a_thermostat_switches_at_the_exact_times(order, count):
    """The mean temperature does not depend on where the heat goes in."""
    thermostat = heater(load=sv.Power(sv.Region("x < 0.5 / 10"), "50 W"))
    T = run(thermostat, sv.Convection(None, 50, ROOM), count=count, order=order, t_end=600)
    tau = 2 * CAPACITY
    first, on, off = tau * np.log([100 / 41, 45 / 41, 59 / 55])
    ((title, times),) = T.switchings.items()
    exact = np.cumsum([0, first, *[off, on] * 20, off])
    assert times == pytest.approx(exact, rel=2e-4)
    assert T.duty[title] == pytest.approx((first + 20 * on + 600 - exact[-1]) / 600, rel=1e-3)
    assert T.energies[title] == pytest.approx(50 * 600 * T.duty[title])
    assert pickle.loads(pickle.dumps(T)).duty == T.duty


def test_a_thermostat_runs_a_fan_and_starts_off_inside_its_band():
    fan = sv.Thermostat(sv.Convection(None, 200, ROOM), sensor=0, on_above=330, off_below=320)
    T = run(fan, sv.Power(None, 20), initial=325, t_end=200)
    rising, falling = CAPACITY / 20, CAPACITY / 2 * np.log((320 - ROOM) / (310 - ROOM))
    exact = np.cumsum([5 * rising, falling, 10 * rising, falling])
    assert T.switchings["Convection on every face"][:4] == pytest.approx(exact, rel=2e-4)
    assert T.peak == pytest.approx(330)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_sensor_whose_temperature_jumps():
    held = sv.Temperature("x < 1e-9", "300 + 100 (t > 7)")
    T = run(held, heater(sensor="x < 1e-9"), count=2, t_end=20)
    assert T.switchings["Power on every face"] == pytest.approx([0, 7], abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"off_above": "70 degC"}, "on_below .* must be lower than off_above"),
        ({"off_above": "75 degC"}, "needs a band"),
        ({"off_above": None}, "either on_below and off_above"),
        ({"on_above": 400}, "either on_below and off_above"),
        ({"on_below": "5 W"}, "on_below of the thermostat.*needs a temperature"),
        ({"on_below": -5}, "above absolute zero"),
        ({"sensor": "lid"}, "no place 'lid'"),
        ({"sensor": sv.Region("x < t")}, "cannot move"),
        ({"load": sv.Temperature(None, 300)}, "not a Temperature"),
    ],
)
def test_a_bad_thermostat_names_its_fault(settings, fault):
    with pytest.raises(sv.SvemError, match=fault):
        run(heater(**settings))


def test_a_thermostat_has_no_steady_state():
    with pytest.raises(sv.SvemError, match="needs a run in time"):
        sv.heat_transfer(square(), [heater(), sv.Convection(None, 5, 300)], **STEEL)


@pytest.mark.parametrize("flux", ["5000 (T<350)", lambda x, y, z, T: 5000.0 * (T < 350)])
def test_a_flux_that_stops_at_a_temperature_holds_it_there(flux):
    T, steps = steps_taken(lambda: run(sv.HeatFlux(None, flux), sv.Convection(None, 10, ROOM)))
    assert T.peak == pytest.approx(350, abs=0.002)
    assert T.powers["Heat flux on every face"] == pytest.approx(0.1 * (350 - ROOM), rel=1e-4)
    assert steps < 200


@pytest.mark.parametrize(("order", "count", "excess"), [(1, 40, 0.002), (3, 8, 0.1)])
def test_such_a_flux_beside_a_cold_edge(order, count, excess):
    """It is on in a layer as wide as it takes to get there: k t ΔT = q w² / 2."""
    loads = [sv.HeatFlux(None, "5000 (T<350)"), sv.Temperature("x < 1e-9", 300)]
    T = sv.heat_transfer(square(count), loads, order=order, **STEEL)
    assert T.powers["Heat flux on every face"] == pytest.approx(500 * 0.002**0.5, rel=2e-3)
    assert T.values.max() == pytest.approx(350, abs=excess)


def test_such_a_flux_follows_a_set_point_that_rises():
    T = run(sv.HeatFlux(None, "5000 (T < 300 + t / 100)"), steps=10)
    assert T.frames[1:, 0] == pytest.approx(300 + T.times[1:] / 100, abs=0.002)


LAWS = ["1.31 (T-293.15)^(1/3)", lambda x, y, z, T: 1.31 * (T - ROOM) ** (1 / 3)]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.usefixtures("coarse_mesh")
def test_the_textbook_law_of_free_convection(law):
    film, whole = (sv.Convection(None, h, "20 degC") for h in (law, "1.31 abs(T-293.15)^(1/3)"))
    for watts in (1e-6, 5, 500):
        unmelting = {**STEEL, "material": sv.Material(50)}
        T = sv.heat_transfer(square(2), [sv.Power(None, watts), film], **unmelting)
        assert T.values - ROOM == pytest.approx((watts / 0.0131) ** 0.75, rel=1e-6)
    hot = sv.Temperature("x < 1e-9", 473)
    ours, due = (run(hot, load, count=6, t_end=60, max_frames=11) for load in (film, whole))
    assert ours.frames == pytest.approx(due.frames, abs=0.01)


@pytest.mark.parametrize(
    ("load", "fault"),
    [
        (sv.Convection(None, LAWS[0], ROOM), "not defined for the value 273.*abs"),
        (sv.Convection(None, LAWS[1], ROOM), "not defined for the value 273"),
        (sv.Convection(None, "T - 293.15", ROOM), "must be zero or more"),
        (sv.Radiation(None, "T / 200", ROOM), "must be from 0 to 1"),
    ],
)
def test_a_law_is_not_continued_for_the_answer_itself(load, fault):
    loads = [sv.Temperature("x < 1e-9", 273), load]
    with pytest.raises(sv.SvemError, match=fault):
        sv.heat_transfer(square(3), loads, **STEEL)
    with pytest.raises(sv.SvemError, match=fault):
        run(*loads, count=3)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_law_that_fails_in_a_small_part_of_the_range_is_reported():
    loads = [sv.Temperature("x < 1e-9", 283), sv.Temperature("x > 0.099", 400)]
    with pytest.warns(sv.SvemWarning, match="In part of the solution.*not defined"):
        sv.heat_transfer(square(3), [*loads, sv.Convection(None, LAWS[0], ROOM)], **STEEL)


@pytest.mark.filterwarnings("ignore:Power on vertex 0 acts at a point")
@pytest.mark.parametrize("place", [None, "x < 1e-9", 0])
def test_a_power_that_depends_on_the_temperature(place):
    loads = [sv.Power(place, "100 - 0.25 T W"), sv.Convection(None, 25, 300)]
    T = sv.heat_transfer(square(3), loads, thickness=0.1, material=sv.Material(1e6))
    assert T.values == pytest.approx(350, abs=1e-3)


SPOT = sv.Region("hypot(x - 0.02 - 0.001 t, y - 0.05) < 0.01")


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.usefixtures("coarse_mesh")
def test_a_region_moves(order):
    loads = sv.Power(SPOT, 5), sv.HeatFlux(SPOT, 1e4)
    T = run(*loads, count=10, t_end=60, steps=20, order=order)
    assert list(T.energies.values())[:2] == pytest.approx([300, 60 * np.pi], rel=1e-3)
    assert T.hottest_point == pytest.approx((0.08, 0.05, 0), abs=0.011)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_region_that_crosses_quickly_and_late_is_not_missed():
    torch = sv.Region("hypot(x - 0.05 (t - 1000), y - 0.05) < 0.01")
    assert joules(run(sv.HeatFlux(torch, 1e6), count=10, steps=2)) == pytest.approx(
        200 * np.pi, rel=1e-3
    )


@pytest.mark.usefixtures("coarse_mesh")
def test_a_held_region_moves_and_lets_go():
    bar, wall = (
        grid(20, 1, (0, 0.1), (0, 0.1)),
        {"thickness": 0.1, "material": sv.Material(1e-8, 10, 1)},
    )
    iron = sv.Temperature(sv.Region("abs(x - 0.01 (t - 50)) < 0.004 and t < 55"), 400)
    T = sv.heat_transfer(bar, [iron], initial=300, t_end=100, steps=10, **wall)
    x = bar.points[:, 0]
    assert T.frames[4] == pytest.approx(300)
    assert T.values == pytest.approx(np.where(x < 0.056, 400, 300), abs=0.5)
    assert T.energies["Stored"] == pytest.approx(-100 * 0.1 * 0.0575, rel=1e-3)


def test_a_region_that_is_not_on_the_model_is_reported():
    with pytest.raises(sv.SvemError, match=r"no face lies where x > 1 \+ t at any time"):
        run(sv.HeatFlux(sv.Region("x > 1 + t"), 1), steps=1)
    with collect_notices() as notices:
        T = run(sv.Power(sv.Region("t < 10"), 5), steps=1)
    assert joules(T) == pytest.approx(50)
    assert "gave no heat while no face passed" in notices[0]
    with pytest.raises(sv.SvemError, match="time exists only in time-dependent"):
        sv.heat_transfer(square(), [sv.HeatFlux(SPOT, 1)], **STEEL)
    with pytest.raises(sv.SvemError, match="edges where x < t cannot move"):
        run(sv.HeatFlux("x < t", 1))


def test_the_history_of_a_high_order_is_that_of_its_polynomials():
    strip, point = grid(5, 1, (0, 0.2), (0, 0.04)), [(0.02, 0.02, 0)]
    given = {"initial": ROOM, "order": 3, **STEEL}
    with collect_notices():
        T, half = (
            sv.heat_transfer(strip, [sv.Temperature("x < 1e-9", 373.15)], t_end=t, **given)
            for t in (20, 10)
        )
    for result in (T, pickle.loads(pickle.dumps(T))):
        history = result.history_at(point)[:, 0]
        assert history[-1] == pytest.approx(sv.probe(T, point)["temperature"][0], abs=1e-9)
        assert history[50] == pytest.approx(sv.probe(half, point)["temperature"][0], abs=0.01)
