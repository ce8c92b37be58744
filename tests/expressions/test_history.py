import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.expressions import parse
from svem_gui.expressions.history import formula_histories, scanned_history
from svem_gui.expressions.intervals import enclose
from svem_gui.expressions.vocabulary import OPERATIONS, OPERATORS


@pytest.mark.parametrize("name", OPERATIONS)
@given(seed=st.integers(0, 10**6))
def test_the_bounds_of_every_operation_hold(name, seed):
    random, names = np.random.default_rng(seed), "abc"[: OPERATIONS[name][0]]
    spelt = {"neg": "-a", "not": "not a"}.get(name, f"a {name} b")
    formula = parse(spelt if name in OPERATORS else f"{name}({', '.join(names)})", names)
    lows = random.choice([-2, -1, 0, 1, 2, 3, *random.uniform(-4, 4, 6)], (len(names), 40))
    widths = random.choice([0, 0.01, 1, 5], lows.shape)
    if name == "pow":
        widths[1, lows[0] < 0] = 0  # a negative base has no range of exponents
    inside = lows + widths * random.choice([0, 1, *random.random(9)], (50, *lows.shape))
    ranges = {n: (low, low + width) for n, low, width in zip(names, lows, widths, strict=True)}
    (least, most), _ = enclose(formula, ranges)
    values = formula.evaluate(**dict(zip(names, inside.swapaxes(0, 1), strict=True)))
    slack = 1e-12 * (1 + np.abs(np.nan_to_num(values)))
    assert not (np.isfinite(values) & ((values < least - slack) | (values > most + slack))).any()


def switches(text, t_end=10, **variables):
    found = formula_histories(parse(text, ("t", *variables)), variables, t_end)
    return np.unique(np.concatenate([history.switches for history in found]).round(10))


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("5 (t < 2)", [2]),
        ("if(t^2 > 2, 1, t)", [2**0.5]),
        ("mod(t, 4) < 1", [1, 4, 5, 8, 9]),
        ("floor(t / 3) + ceil(sqrt(t) - 2.5)", [0.25, 2.25, 3, 6, 6.25, 9]),
        ("(t - 7)^2 < 1e-14", [7 - 1e-7, 7 + 1e-7]),
        (
            "sin(t) > 0.5 and not t > 7",
            [np.pi / 6, 5 * np.pi / 6, 13 * np.pi / 6, 7, 17 * np.pi / 6],
        ),
        ("max(t, 3) + abs(t - 4)", [3, 4]),
        ("exp(-t) sin(t)", []),
    ],
)
def test_switching_times_come_from_the_formula(text, times):
    assert switches(text) == pytest.approx(times, abs=1e-9)


def test_switches_that_differ_from_place_to_place():
    assert switches("t > 1 + 2 (x > 0.5)", x=np.linspace(0, 1, 99)) == pytest.approx([1, 3])
    # A front that sweeps the surface is on it between these times.
    assert switches("x < t - 4", x=np.linspace(0, 1, 99)) == pytest.approx([4, 5])


def test_a_formula_that_switches_too_often_is_refused():
    with pytest.raises(sv.SvemError, match="switches more than 100,000 times"):
        switches("mod(t, 1e-5) < 3e-6")


def test_a_function_is_scanned_and_its_jumps_are_located():
    found = scanned_history(lambda t: np.array([np.sin(t), 0.01 * (np.pi < t < 3.2)]), 10)
    assert found.switches == pytest.approx([np.pi, 3.2], abs=1e-10)
