import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui import limits
from svem_gui.errors import FormulaError
from svem_gui.expressions import parse
from svem_gui.expressions.gradient import value_and_gradient
from svem_gui.expressions.symbolic import Derivatives
from tests.meshes import grid

X, Y, Z = POINT = np.array([0.3, 0.7, 1.9])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("6xy", 6 * X * Y),
        ("x^2 + y**2", X**2 + Y**2),
        ("-x^2", -(X**2)),
        ("2^3^2", 512),
        ("2^-x", 2**-X),
        ("e^y + z", np.exp(Y) + Z),
        ("2pi sin(x)", 2 * np.pi * np.sin(X)),
        ("atan2(y, x)", np.arctan2(Y, X)),
        ("r", np.linalg.norm(POINT)),
        ("−x + 1e-3", 0.001 - X),
        ("(x < y) + 2 (z <= 1)", 1),
        ("0 < x < 0.2", 0),
        ("(x + 1)(y - 1)", (X + 1) * (Y - 1)),
        ("if(x > 1, 1/0, 4)", 4),
    ],
)
def test_formulas_as_people_type_them(text, expected):
    assert parse(text).at(POINT[None]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "position"),
    [("x + foo", 4), ("sin(x", 3), ("x + * y", 4), ("x $ y", 2), ("x.real", 1), ("x)", 1)],
)
def test_an_error_points_at_the_place(text, position):
    with pytest.raises(FormulaError) as caught:
        parse(text)
    assert caught.value.position == position


@pytest.mark.parametrize(
    "text",
    [
        "",
        "1/2x",
        "e^xy",
        "__import__('os')",
        "lambda: 1",
        "sin(x, y)",
        "(" * (limits.MAX_FORMULA_NESTING + 1) + "x" + ")" * (limits.MAX_FORMULA_NESTING + 1),
        "x+" * limits.MAX_FORMULA_LENGTH + "x",
    ],
    ids=lambda text: text[:16],
)
def test_refused(text):
    with pytest.raises(FormulaError):
        parse(text)


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"xy2.()+-*/^,<= e²é", "sin", "if", "and", "not"]), max_size=12))
def test_any_text_gives_a_value_or_a_formula_error(pieces):
    try:
        values = parse("".join(pieces)).evaluate(x=X, y=Y, z=Z)
    except FormulaError as error:
        assert 0 <= error.position <= len(error.text)
    else:
        assert np.asarray(values).dtype == float


def test_a_value_that_is_not_finite_says_where():
    with pytest.raises(sv.SvemError, match=r"source '1/x' is not finite.*\(0, 0, 0\)"):
        sv.solve(grid(2, 2), source="1/x", dirichlet=0)


@pytest.mark.parametrize("text", ["x^y sin(z)", "abs(x - 1) max(y, z^2)", "atan2(y, x)/r"])
def test_both_kinds_of_derivative_agree_with_differences(text):
    formula, steps = parse(text), 1e-6 * np.eye(3)
    expected = (formula.at(POINT + steps) - formula.at(POINT - steps)) / 2e-6
    assert value_and_gradient(formula, POINT[None])[1][0] == pytest.approx(expected, abs=1e-7)
    symbolic = Derivatives(formula)
    assert symbolic.gradient(POINT[None])[0] == pytest.approx(expected, abs=1e-7)
    second = (symbolic.gradient(POINT + steps) - symbolic.gradient(POINT - steps)) / 2e-6
    assert symbolic.hessian(POINT[None])[0] == pytest.approx(second, abs=1e-6)
