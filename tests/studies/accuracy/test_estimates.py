"""The estimate with each feature of a heat problem, by both of its methods."""

import pickle

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.mesh.geometry import face_centres
from svem_gui.problem.model import Problem
from svem_gui.progress import collect_notices
from svem_gui.studies.accuracy import assessment
from svem_gui.studies.thermal.accuracy.attempts import Attempt
from tests import meshes, solids
from tests.known_answers import CASES
from tests.studies.accuracy import models
from tests.studies.accuracy.models import AIR, ALUMINIUM, LEFT, RIGHT, solved, square

FEATURES = [
    models.chip_on_a_board,
    models.bolted_sheets,
    models.sheet_in_a_tank,
    models.two_sides,
    models.radiating_fin,
    models.facing_plates,
    models.welded_rib,
    models.seam_with_a_resistance,
    models.step_in_thickness,
    models.held_spot,
    models.spot_on_a_block,
    models.thermostat,
    models.pulse,
]


def as_if_large(monkeypatch):
    monkeypatch.setattr(assessment, "_is_worth_it", lambda *_: False)


@pytest.fixture(params=["next order", "recovery"])
def either_method(request, monkeypatch):
    if request.param == "recovery":
        as_if_large(monkeypatch)


@pytest.fixture
def assessments(monkeypatch):
    found, assessed = [], Attempt.assessed

    def kept(*given, **options):
        found.append(assessed(*given, **options))
        return found[-1]

    monkeypatch.setattr(Attempt, "assessed", kept)
    return found


@pytest.mark.parametrize("model", FEATURES)
@pytest.mark.slow
def test_both_methods_follow_the_true_error_with_each_feature(model, monkeypatch, assessments):
    reference = solved(model, 4, order=1 if model is models.facing_plates else 2)[0]
    enriched = solved(model)[0]
    assert assessments[-1].is_enriched
    as_if_large(monkeypatch)
    recovered, true = solved(model)[0], models.distance(enriched, reference)
    assert np.array_equal(enriched.values, recovered.values)
    assert 0.5 < enriched.error_estimate / true < 5
    assert 0.5 < recovered.error_estimate / true < 7
    for name, watts in reference.powers.items():
        assert abs(enriched.powers[name] - watts) < 2 * enriched.power_errors[name] + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("case", [c for c in CASES if c.order < 3], ids=lambda case: case.name)
def test_recovery_alone_is_within_the_band(case, monkeypatch):
    as_if_large(monkeypatch)
    result = case.solve(finer=1)
    assert 0.5 < result.error_estimate / case.true_error(result) < 5


def test_a_large_model_takes_the_quick_method(assessments):
    for count in (8, 100):
        sv.heat_transfer(square(count), [sv.Power(None, 5), AIR], **ALUMINIUM)
    assert [one.is_enriched for one in assessments] == [True, False]


def folded():
    return meshes.grid(4, 2, onto=lambda s, y: (np.minimum(s, 0.5), y, np.maximum(s - 0.5, 0)))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.usefixtures("either_method")
def test_an_exact_answer_has_no_error_though_its_gradient_jumps(order):
    two_metals = {"thickness": "1 mm", "material": {"left": "copper", "right": "steel"}}
    inner = square(4).replace(boundaries={"middle": [(2 + 5 * i, 7 + 5 * i) for i in range(4)]})
    assert np.ptp(inner.points[inner.boundaries["middle"]], axis=(0, 1)).tolist().count(0) == 2
    rim = f"{'xy'[int(np.ptp(inner.points[inner.boundaries['middle']][..., 0]) > 0)]} < 1e-9"
    for mesh, hot, cold, options in [
        (folded(), LEFT, "z > 0.5 - 1e-9", ALUMINIUM),
        (meshes.pasted_squares(), LEFT, "x > 2 - 1e-9", two_metals),
        (inner, "middle", rim, ALUMINIUM),
        (sv.refine(solids.box(), "x + y < 0.6"), "left", "right", models.SOLID),
    ]:
        loads = [sv.Temperature(hot, 400), sv.Temperature(cold, 300)]
        with collect_notices():
            result = sv.heat_transfer(mesh, loads, order=order, **options)
        assert result.error_estimate < 1e-6 and result.relative_error < 1e-7


@pytest.mark.usefixtures("either_method")
def test_even_and_settled_states_give_no_notice():
    sv.heat_transfer(square(4), [sv.Temperature(LEFT, 300), AIR], **ALUMINIUM)
    assert sv.heat_transfer(square(2), [sv.Power(None, 50), AIR], **ALUMINIUM).error_estimate < 1e-6
    run = {"initial": 300, "t_end": 3000, "max_frames": 11}
    settled = sv.heat_transfer(square(8, 0.1), [sv.Temperature(LEFT, 400)], **ALUMINIUM, **run)
    assert settled.relative_error < 0.002


def test_the_notice_and_the_field_say_where():
    flux = sv.HeatFlux(None, "1e4 exp(-((x - 0.75)^2 + (y - 0.25)^2) / 0.01)")
    with pytest.warns(sv.SvemWarning, match=r"estimated error is .* near \(0\.[678]\d*, 0\.[123]"):
        result = sv.heat_transfer(square(8), [flux, AIR], **models.STAINLESS)
    field = result.to_mesh(unit="degC").face_data["estimated error"]
    assert field.max() == result.error_estimate
    centre = result.mesh.points[result.mesh.faces[int(field.argmax())]].mean(axis=0)
    assert np.linalg.norm(centre - (0.75, 0.25, 0)) < 0.15


def test_steps_that_are_too_long_count():
    options = {"initial": 400, "t_end": 1500, "steps": 1, **ALUMINIUM}
    with pytest.warns(sv.SvemWarning, match="steps are too long"):
        result = sv.heat_transfer(square(1), [AIR], **options)
    exact = 300 + 100 * np.exp(-10 * 1500 / (result.masses["plate"] * specific_heat()))
    assert 0.5 < result.error_estimate / abs(result.values[0] - exact) < 5


def specific_heat():
    """From the energy that warms it by one kelvin."""
    warmed = sv.heat_transfer(square(1), [sv.Power(None, 1)], initial=300, t_end=1, **ALUMINIUM)
    return 1 / (warmed.masses["plate"] * (warmed.values[0] - 300))


def test_a_function_that_serves_only_the_vertices_still_gets_an_estimate(assessments):
    mesh, held = square(20), np.full(40, 400.0)

    def at_vertices(x, y, z):
        return held.reshape(x.shape)

    result = sv.heat_transfer(
        mesh, [sv.Temperature(LEFT, at_vertices), sv.Convection(None, 1, 300)], **ALUMINIUM
    )
    assert not assessments[-1].is_enriched and 0 < result.relative_error < 0.01


def test_a_held_set_of_nodes_stands_for_its_edge():
    mesh = square(16)
    mesh = mesh.replace(point_sets={"nodes": np.flatnonzero(mesh.points[:, 0] == 0)})
    film = sv.Convection(None, 1, 300)
    by_nodes, by_edge = (
        sv.heat_transfer(mesh, [sv.Temperature(place, 400), film], **ALUMINIUM)
        for place in ("nodes", LEFT)
    )
    assert by_nodes.error_estimate == pytest.approx(by_edge.error_estimate)


def test_the_estimate_pushes_nothing_out_of_the_cache(monkeypatch):
    mesh, built, system = square(6), [], Problem.system
    monkeypatch.setattr(Problem, "system", lambda *a, **k: built.append(0) or system(*a, **k))
    for hot in (400, 500):
        sv.heat_transfer(mesh, [sv.Temperature(LEFT, hot), sv.Temperature(RIGHT, 300)], **ALUMINIUM)
    assert len(built) == 2


def test_pickles_keep_the_estimate():
    result = solved(models.fin)[0]
    copy = pickle.loads(pickle.dumps(result))
    assert copy.error_estimate == result.error_estimate > 0
    assert copy.power_errors == result.power_errors
    assert np.array_equal(copy.to_mesh().face_data["estimated error"], result.error_field)


@pytest.mark.parametrize("solid", [False, True])
def test_places_that_meet_share_their_watts_by_the_flux_beside_them(solid):
    """u = x² - y² + 3xy is held by one load on x = 0, and by another on the other three sides."""
    mesh, places = square(8), (LEFT, "x > 1 - 1e-9 or y < 1e-9 or y > 1 - 1e-9")
    if solid:
        mesh, places = solids.box((8, 8, 2), (1, 1, 0.25)), ("left", "rest")
        x, y, _ = face_centres(mesh).T
        mesh = mesh.replace(regions={**mesh.regions, "rest": (x == 1) | (y == 0) | (y == 1)})
    loads = [sv.Temperature(place, "300 + x^2 - y^2 + 3x y") for place in places]
    with collect_notices():
        thickness = "solid" if solid else 0.25
        result = sv.heat_transfer(mesh, loads, thickness=thickness, material=sv.Material(4))
    assert next(iter(result.powers.values())) == pytest.approx(-1.5, abs=0.02)
    assert abs(result.balance) < 1e-8


def test_two_temperatures_that_meet_are_named():
    loads = [sv.Temperature(LEFT, 300), sv.Temperature("y < 1e-9", 400)]
    with collect_notices() as notices:
        sv.heat_transfer(square(8), loads, **ALUMINIUM)
    assert any("meet at (0, 0, 0) with different values" in notice for notice in notices)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_solve_estimates_on_request(order):
    sphere, given = sv.generate("sphere", resolution=8), {"source": "6 c x y", "order": order}
    u = sv.solve(sphere, parameters={"c": 1}, **given)
    assert "error_estimate" not in vars(u) and "estimated error" not in u.to_mesh().face_data
    with pytest.raises(sv.SvemError, match="estimate=True"):
        _ = pickle.loads(pickle.dumps(u)).error_estimate
    points = np.random.default_rng(0).normal(size=(300, 3))
    found = sv.probe(u, points / np.linalg.norm(points, axis=1)[:, None])
    x, y, _ = (found["points"] / np.linalg.norm(found["points"], axis=1)[:, None]).T
    with collect_notices():
        assert 0.5 < u.error_estimate / np.abs(found["u"] - x * y).max() < 8
        eager = sv.solve(sphere, parameters={"c": 1}, estimate=True, **given)
    assert pickle.loads(pickle.dumps(eager)).error_estimate == pytest.approx(u.error_estimate)


def test_solve_gives_its_notices_only_on_request():
    problem = {"reaction": 400, "dirichlet": 1}
    sv.solve(square(4), **problem)
    with pytest.warns(sv.SvemWarning, match="estimated error is .* of the range of u"):
        sv.solve(square(4), estimate=True, **problem)


@pytest.mark.parametrize("order", [1, 2])
def test_eigenvalues_have_their_errors(order):
    exact = np.array([0, 2, 2, 2, 6, 6, 6, 6, 6])
    modes = sv.eigenmodes(sv.generate("sphere", resolution=16 // order), 9, order=order)
    ratios = modes.error_estimate[1:] / np.abs(modes.eigenvalues - exact)[1:]
    assert modes.error_estimate[0] == 0 and 0.5 < ratios.min() < ratios.max() < 5
    with pytest.warns(sv.SvemWarning, match="in the eigenvalue of mode"):
        sv.eigenmodes(sv.generate("sphere", resolution=2), 9, estimate=True)
