"""A sheet at its default size says that it is too coarse, and `tolerance` gets the right answer."""

import pytest

from scripts.verification import PAGE
from scripts.verification_estimates import figures_like, sheets_text
from tests.coarse_sheets import PEAK_RISES, POWER_AT_POINT, POWER_ON_DISC, ROWS, peak_rise, sheet
from tests.true_errors import largest_error

each_row = pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)


def starting(notices, words):
    return [notice for notice in notices if notice.startswith(words)]


@each_row
def test_without_a_tolerance_there_is_a_notice_and_the_mesh_is_kept(row):
    result, notices = row.solve_noting()
    assert len(starting(notices, "The estimated error is")) == 1
    assert result.mesh.n_points == sheet().n_points


@pytest.mark.parametrize(
    "row",
    [pytest.param(row, marks=[pytest.mark.slow] * (row.name in PEAK_RISES)) for row in ROWS],
    ids=lambda row: row.name,
)
def test_with_a_tolerance_the_answer_is_right(row):
    result, notices = row.solve_noting(tolerance="1 %")
    assert notices == []
    assert row.measure(result) == pytest.approx(row.right, rel=0.01)
    if row.exact:
        assert largest_error(result, row.exact) <= 0.01 * peak_rise(result)
    if row.name in PEAK_RISES:
        assert peak_rise(result) == pytest.approx(PEAK_RISES[row.name], rel=0.01)
    # Halving every face just twice would give 16 times the points, and be far from enough.
    assert result.mesh.n_points < 16 * sheet().n_points


@pytest.mark.parametrize(
    "row", [row for row in ROWS if row.name in PEAK_RISES], ids=lambda r: r.name
)
def test_a_flux_brings_its_watts_without_a_tolerance(row):
    assert row.measure(row.solve()) == pytest.approx(row.right, rel=0.01)


@pytest.mark.parametrize("order", [2, pytest.param(4, marks=pytest.mark.slow)])
def test_a_higher_order_does_not_pass_for_convergence_on_the_small_disc(order):
    result, notices = POWER_ON_DISC.solve_noting(order=order)
    error = abs(peak_rise(result) - POWER_ON_DISC.right)
    assert result.error_estimate >= 0.5 * error
    assert starting(notices, "The estimated error is")


def test_a_power_at_a_point_gives_a_notice_and_is_not_chased():
    coarse, notices = POWER_AT_POINT.solve_noting()
    assert any("acts at a point" in notice for notice in notices)
    result, notices = POWER_AT_POINT.solve_noting(tolerance="1 %")
    assert any("acts at a point" in notice for notice in notices)
    assert not starting(notices, "The tolerance was not met")
    # Each halving of the faces there adds P ln 2 / (2π k t) = 32 K to the peak.
    assert peak_rise(result) < peak_rise(coarse) + 4 * 32
    assert result.mesh.n_points < 2 * sheet().n_points


@pytest.mark.slow
def test_the_verification_page_has_these_rows():
    """Loosely, because the sheet's triangles differ between versions of Netgen."""
    figures, printed = figures_like(sheets_text(), PAGE.read_text("utf-8"))
    assert printed == pytest.approx(figures, rel=0.3), "run python -m scripts.verification"
