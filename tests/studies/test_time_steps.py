"""Runs in time stay within their data, and control their error."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfc

import svem_gui as sv
from svem_gui.problem.solving.system import System
from svem_gui.progress import collect_notices
from svem_gui.stepping import integrator
from tests.meshes import chevrons, grid

HOT_EDGE = {"x < 1e-9": 500}


@pytest.mark.parametrize("cells", ["triangles", "quads", "polygons"])
@pytest.mark.parametrize(("t_end", "steps"), [(10, 50), (1e3, 1), (1e4, 7), (1e3, None)])
def test_a_plate_with_one_hot_edge_stays_between_its_temperatures(cells, t_end, steps):
    plate = sv.generate("plane", resolution=20, cells=cells)
    run = sv.evolve(
        plate, initial=20, dirichlet=HOT_EDGE, diffusion=1.2e-5, t_end=t_end, steps=steps
    )
    assert (run.frames.min(), run.frames.max()) == pytest.approx((20, 500), abs=1e-9)
    if t_end == 1e3:
        exact = 20 + 480 * erfc(plate.points[:, 0] / (2 * np.sqrt(1.2e-5 * t_end)))
        assert run.values == pytest.approx(exact, abs=12)


@given(seed=st.integers(0, 10**6), power=st.floats(-6, 0))
def test_rough_data_keep_their_range_and_their_heat(seed, power):
    mesh = grid(9, 7, triangles=seed % 2)
    start = np.random.default_rng(seed).integers(0, 2, mesh.n_points).astype(float)
    run = sv.evolve(mesh, initial=start, t_end=10**power, steps=3)
    assert run.frames.min() >= 0
    assert run.frames.max() <= 1 + 1e-12
    assert np.ptp(run.frames @ sv.assemble(mesh).mass.sum(axis=0)) < 1e-12


def test_warm_air_does_not_cool_a_plate():
    run = sv.evolve(
        grid(10, 10), initial=20, robin=(50, 50 * 90), diffusion=1e-2, t_end=0.01, steps=9
    )
    assert run.frames.min() == pytest.approx(20)
    assert 20 < run.values.max() < 90


def test_a_mesh_that_makes_it_overshoot_is_named():
    sheared = grid(12, 12, triangles=True, onto=lambda x, y: (x + 3 * y, y))
    spike = np.arange(sheared.n_points) == 84
    with collect_notices() as notices:
        sv.evolve(sheared, initial=spike, t_end=1e-3, steps=5)
    assert "The mesh makes u overshoot" in notices[-1]


def test_a_patch_starts_with_its_own_heat():
    mesh = grid(10, 10)
    run = sv.evolve(mesh, initial="hypot(x - 0.5, y - 0.5) < 0.2", t_end=5)
    assert run.values == pytest.approx(0.04 * np.pi, rel=0.003)


@pytest.mark.parametrize(("steps", "error"), [(3, 0.02), (None, 1e-3), ("auto", 1e-3)])
def test_a_source_that_is_quicker_than_the_steps(steps, error):
    run = sv.evolve(grid(2, 2), source="40 cos(40t)", steps=steps)
    assert run.frames[:, 0] == pytest.approx(np.sin(40 * run.times), abs=3 * error)


def test_steps_that_cannot_be_made_short_enough_are_reported(monkeypatch):
    monkeypatch.setattr(integrator, "_MOST_EXTRA_STEPS", 200)
    with collect_notices() as notices:
        sv.evolve(grid(1, 1), source="cos(1e5 t)", steps=1)
    assert "change faster than they can follow" in notices[0]
    assert "steps are too long near" in notices[1]


@pytest.mark.parametrize(
    "mesh", [grid(50, 50, triangles=True), chevrons(20)], ids=["flat", "concave"]
)
@pytest.mark.parametrize("steps", [10, 400])
def test_a_front_of_logistic_growth_stays_between_zero_and_one(mesh, steps):
    front = sv.Species("c", "c (1 - c)", diffusion=1e-4, initial="x < 0.2")
    with collect_notices() as notices:
        run = sv.react(mesh, [front], t_end=20, steps=steps)
    assert mesh.faces.sizes.max() > 3 or notices == []
    assert run.frames.min() >= -1e-12
    assert run.frames.max() <= 1 + 1e-9
    assert 0.45 < run.values.mean() < 0.85


@pytest.mark.parametrize("rate", [100, 1e9])
def test_a_stiff_decay(rate):
    run = sv.react(grid(3, 3), [sv.Species("c", f"-{rate} c", initial=1)], t_end=1, steps=10)
    assert run.frames[1:] == pytest.approx(0, abs=1e-3)


def test_robertsons_stiff_reactions():
    species = [
        sv.Species("a", "-0.04 a + 1e4 b c", initial=1),
        sv.Species("b", "0.04 a - 1e4 b c - 3e7 b^2"),
        sv.Species("c", "3e7 b^2"),
    ]
    run = sv.react(grid(1, 1), species, t_end=40, steps=4)
    found = [run.series[name][-1, 0] for name in "abc"]
    assert found == pytest.approx([0.715827, 9.18553e-6, 0.284164], rel=2e-3)


def test_a_stiff_sink_beside_a_held_edge_has_its_boundary_layer():
    mesh, sink = grid(60, 1, y=(0, 0.02)), sv.Species("c", "-100 c", dirichlet={"x < 1e-9": 1})
    run = sv.react(mesh, [sink], t_end=1, steps=5)
    assert run.values == pytest.approx(np.exp(-10 * mesh.points[:, 0]), abs=0.01)


@pytest.mark.parametrize("steps", [1, 4, None])
def test_a_pulse_between_the_stages_of_a_step_is_not_missed(steps):
    pulse = "abs(t - 0.37) < 0.004"
    heated = sv.evolve(grid(2, 2), source=pulse, steps=steps)
    fed = sv.react(grid(2, 2), [sv.Species("c", pulse)], t_end=1, steps=steps)
    assert [heated.values[0], fed.values[0]] == pytest.approx([0.008, 0.008], rel=0.03)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_heat_flow_and_reactions_converge_at_their_order(order):
    """s = 1 + u has a rate that is zero only where it is right."""
    rate, errors = "(1 + xy exp(-6t))^2 - s^2", []
    for resolution in (4, 8):
        sphere, timing = (
            sv.generate("sphere", resolution=resolution),
            {"t_end": 0.02, "steps": 10 * order},
        )
        flow = sv.evolve(sphere, initial="xy", order=order, **timing)
        reacted = sv.react(sphere, [sv.Species("s", rate, initial="1 + xy")], order=order, **timing)
        exact = np.exp(-0.12) * sphere.points[:, 0] * sphere.points[:, 1]
        errors.append(np.abs([flow.values - exact, reacted.values - 1 - exact]).max(axis=1))
    assert (np.log2(np.divide(*errors)) > order + 0.5).all()
    between = sv.probe(flow, [(0.6, 0.48, 0.64)])["u"][0]
    assert between == pytest.approx(0.288 * np.exp(-0.12), abs=0.3 * 0.2**order)


def test_a_high_order_says_that_it_overshoots():
    with pytest.warns(sv.SvemWarning, match="At order 3, u overshoots"):
        sv.evolve(grid(6, 6), initial=20, dirichlet={"x < 1e-9": 500}, t_end=1e-4, steps=2, order=3)


@pytest.mark.parametrize(
    "terms", [{"initial": "cos(pi x)"}, {"initial": "x < 0.3", "source": "t > 0.07"}]
)
def test_steps_of_one_solve_are_as_good_as_those_of_three(terms, monkeypatch):
    solves, solve = [], System.solve
    monkeypatch.setattr(System, "solve", lambda *a: (solves.append(1), solve(*a))[1])
    mesh, runs = grid(12, 12), []
    for least, steps in ((10**9, 500), (10**9, 100), (0, 100)):
        monkeypatch.setattr("svem_gui.stepping.integrator._MULTISTEP_FROM", least)
        solves.clear()
        runs.append((sv.evolve(mesh, t_end=0.1, steps=steps, **terms).values, len(solves)))
    (exact, _), (staged, many), (leapt, few) = runs
    assert few < 0.75 * many
    assert np.abs(leapt - exact).max() < 1.5 * np.abs(staged - exact).max() + 2e-6


def test_a_front_that_a_high_order_cannot_hold_is_named_as_the_cause():
    front = sv.Species("c", "c (1 - c)", 1e-4, "x < 0.23")
    with (
        pytest.warns(sv.SvemWarning, match="c starts as low as"),
        pytest.raises(sv.BlowUpError, match="high order overshoots"),
    ):
        sv.react(grid(5, 5), [front], t_end=20, steps=100, order=2)


def test_a_held_value_that_jumps_within_the_range_needs_no_endless_halving():
    run = sv.evolve(
        grid(8, 8), initial="x", dirichlet={"x > 0.99": 0.7}, source=1, t_end=0.01, steps=5
    )
    fine = sv.evolve(
        grid(8, 8), initial="x", dirichlet={"x > 0.99": 0.7}, source=1, t_end=0.01, steps=500
    )
    assert run.values == pytest.approx(fine.values, abs=1e-3)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("initial", "is_smooth"), [("cos(pi x)", True), ("x < 0.3", False)])
def test_only_a_smooth_start_shares_the_factors_of_backward_differences(
    initial, is_smooth, order, monkeypatch
):
    mesh, run = grid(12, 12), {"initial": initial, "t_end": 0.05, "steps": 100, "order": order}
    built, build = [], System.__init__
    with collect_notices() as notices:
        usual = sv.evolve(mesh, **run)
        monkeypatch.setattr(integrator, "_MULTISTEP_FROM", 0)
        monkeypatch.setattr("svem_gui.linalg.factorisation._DISSECT_FROM", 0)
        monkeypatch.setattr(System, "__init__", lambda *a: (built.append(a[0]), build(*a))[1])
        quick = sv.evolve(mesh, **run)
    assert all("overshoots" in notice for notice in notices)
    assert (len(built) == 1, built[0].solver.method.is_single) == (is_smooth, is_smooth)
    assert quick.frames == pytest.approx(usual.frames, abs=1e-6 if is_smooth else 1e-3)
    if order == 1:
        assert np.ptp(quick.frames @ sv.assemble(mesh).mass.sum(axis=0)) < 1e-10
