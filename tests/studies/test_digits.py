import math
import pickle

import pytest

from svem_gui.studies.digits import Uncertain, error_text, rounded, with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (44.8312, 0.4, "44.8"),
        (44.8312, 0.13, "44.83"),
        (44.8012, 0.13, "44.80"),
        (44.8312, 0.097, "44.83"),
        (-1251.3, 790, "-1300"),
        (20, 800, "20"),
        (-0.003, 0.5, "0"),
        (1.23456e-7, 4e-9, "1.23e-07"),
        (1.23456e7, 4e5, "1.23e+07"),
        (44.83123456, 1e-12, "44.8312"),
        (44.83123456, 0, "44.8312"),
        (44.83123456, math.nan, "44.8312"),
        (44.83123456, math.inf, "44.8312"),
        (math.nan, 1, "nan"),
    ],
)
def test_a_value_ends_where_its_error_begins(value, error, text):
    assert rounded(value, error) == text


def test_an_error_ends_at_the_same_digit_as_its_value():
    assert with_error(466.27, 3.4) == "466 ± 3"
    assert with_error(7.1549, 0.0123) == "7.155 ± 0.012"
    assert with_error(1251.3, 790) == "1300 ± 790"
    assert (with_error(40, 1e-12), with_error(40, math.nan), error_text(0)) == ("40", "40", "0")


def test_an_uncertain_number_keeps_all_its_digits():
    number = pickle.loads(pickle.dumps(Uncertain(44.8312, 0.4)))
    assert (str(number), number.error) == ("44.8312", 0.4)
