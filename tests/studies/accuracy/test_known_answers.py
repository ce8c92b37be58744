"""The error estimate and `tolerance`, against exact solutions."""

from functools import cache

import numpy as np
import pytest

import svem_gui as sv
from scripts.verification import PAGE
from scripts.verification_estimates import Measured, estimates_text, figures_like
from tests import true_errors
from tests.known_answers import CASES

BY_NAME = {case.name: case for case in CASES}
ESTIMATE_NOTICE = "The estimated error is"


@cache
def solved(name):
    result, notices = BY_NAME[name].solve_noting()
    return result, notices, BY_NAME[name].true_error(result)


def share_of_flows(case, result):
    """The largest true error of a load's watts, over all the heat that comes in."""
    misses = [abs(result.powers[title] - watts) for title, watts in case.watts.items()]
    return max(misses, default=0) / max(map(abs, case.watts.values()), default=1)


def rise(case, result):
    """The exact range of the temperatures; each run in time spans 100 K."""
    exact = np.concatenate([case.physics.exact(*p.T) for p, _ in true_errors.samples(result)])
    return 100 if case.in_time else np.ptp(exact)


def test_the_cases_cover_each_kind_of_problem_on_each_kind_of_cell():
    assert len(BY_NAME) == len(CASES) >= 30
    for kind in ("smooth", "layered", "cornered"):
        own = [case for case in CASES if case.kind == kind]
        assert {case.order for case in own} == {1, 2, 3}
        assert {case.cells for case in own} >= {"triangles", "quads", "pasted", "solid"}


@pytest.mark.parametrize(
    "name",
    [
        "a sine on one edge, polygons 8, order 1",
        "a heated square, pasted 4, order 2",
        "a ball heated within, solid 3, order 2",
        "a deck of hexahedra, solid 4, order 1",
    ],
)
def test_the_true_error_is_of_what_a_probe_reads(name):
    result = solved(name)[0]
    points, values = next(true_errors.samples(result))
    some = np.random.default_rng(0).choice(len(points), 50)
    assert sv.probe(result, points[some])["temperature"] == pytest.approx(values[some], abs=1e-6)


@pytest.mark.parametrize("name", BY_NAME)
def test_the_estimate_is_between_half_and_five_times_the_true_error(name):
    result, _, error = solved(name)
    assert error > 1e-4, "the elements must not hold the exact solution"
    assert 0.5 <= result.error_estimate / error <= 5


@pytest.mark.parametrize("name", [case.name for case in CASES if case.watts])
def test_each_loads_estimate_covers_half_of_its_true_error(name):
    result = solved(name)[0]
    for title, watts in BY_NAME[name].watts.items():
        # A millionth of the watts is beyond the digits that are shown.
        error = abs(result.powers[title] - watts) - 1e-6 * abs(watts)
        assert result.power_errors[title] >= 0.5 * error, title


@pytest.mark.parametrize("name", BY_NAME)
def test_there_is_a_notice_if_the_answer_is_poor_and_none_if_it_is_good(name):
    """The notice starts at 2 %, and the estimate may be 0.5 to 5 times the error."""
    case, (result, notices, error) = BY_NAME[name], solved(name)
    share = max(error / rise(case, result), share_of_flows(case, result))
    is_noticed = any(notice.startswith(ESTIMATE_NOTICE) for notice in notices)
    assert share > 0.004 if is_noticed else share < 0.04


@pytest.mark.parametrize(
    ("name", "finer"),
    [
        ("a heated square, triangles 12, order 1", 2),
        ("a film on one edge, polygons 4, order 2", 0),
        ("two materials, pasted 4, order 3", 0),
        ("a tube with a warm side, pasted 6, order 1", 2),
        ("a heated sphere, quads 4, order 2", 0),
        ("a flat fin with a layer of 1/24, triangles 8, order 3", 2),
        ("a heated disc of radius 0.15, quads 16, order 1", 2),
        ("a lap joint with a layer of 1/15, quads 4, order 1", 0),
        ("a cube with two cooled sides, solid 3, order 2", 0),
        ("a thick pipe, solid 2, order 2", 1),
        ("a decaying mode, triangles 4, order 2", 1),
    ],
)
def test_a_well_resolved_problem_gives_no_notice(name, finer):
    assert BY_NAME[name].solve_noting(finer)[1] == []


QUICK = (
    "a sine on one edge, polygons 8, order 1",
    "a heated sphere, triangles 4, order 1",
    "a flat fin with a layer of 1/64, pasted 8, order 1",
    "a heated disc of radius 0.02, triangles 10, order 1",
    "an L-shape, triangles 4, order 1",
    "a cube with two cooled sides, solid 4, order 1",
    "a decaying mode, quads 8, order 1",
)
# At an inner edge, or just after a step, 0.1 % takes a solid beyond the usual limit on its size.
TOO_LARGE = "an L-shaped prism", "a step that has gone 0.15 deep, solid"
TOLERANCES = [
    pytest.param(name, percent, marks=() if name in QUICK and percent == 1 else pytest.mark.slow)
    for name in BY_NAME
    for percent in (1, 0.1)
    if not (percent == 0.1 and name.startswith(TOO_LARGE))
]


@pytest.mark.parametrize(("name", "percent"), TOLERANCES)
def test_the_true_errors_meet_the_tolerance(name, percent):
    case = BY_NAME[name]
    result, notices = case.solve_noting(tolerance=f"{percent} %")
    assert not [notice for notice in notices if "tolerance" in notice or ESTIMATE_NOTICE in notice]
    assert case.true_error(result) <= percent / 100 * rise(case, solved(name)[0])
    assert share_of_flows(case, result) <= percent / 100


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BY_NAME if name.startswith(TOO_LARGE)])
def test_a_tolerance_that_is_out_of_reach_leaves_a_true_estimate(name):
    result, notices = BY_NAME[name].solve_noting(tolerance="0.1 %", max_points=500)
    assert any(notice.startswith("The tolerance was not met") for notice in notices)
    assert 0.5 < result.error_estimate / BY_NAME[name].true_error(result) < 5


def test_the_verification_page_has_these_ratios():
    measurements = [
        Measured(case, solved(name)[0].error_estimate, solved(name)[2])
        for name, case in BY_NAME.items()
    ]
    figures, printed = figures_like(estimates_text(measurements), PAGE.read_text("utf-8"))
    assert printed == pytest.approx(figures, rel=0.1), "run python -m scripts.verification"
