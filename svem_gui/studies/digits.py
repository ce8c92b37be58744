"""Numbers as text, with no more digits than their error allows."""

import math

USUAL_DIGITS = 6


def rounded(value: float, error: float, digits: int = USUAL_DIGITS) -> str:
    """The value, up to the first significant digit of its error; the second, after a 1 or a 2.

    It has at most `digits` significant ones, and just those if the error is zero or not known.

    >>> rounded(44.8312, 0.4), rounded(44.8312, 0.13), rounded(1251.3, 790), rounded(40, 0)
    ('44.8', '44.83', '1300', '40')
    """
    if not (0 < error < math.inf and math.isfinite(value)) or value == 0:
        return f"{value:.{digits}g}"
    first_digit, _, exponent = f"{error:.1e}".partition("e")
    decimals = -int(exponent) + (float(first_digit) < 3)
    magnitude = math.floor(math.log10(abs(value)))
    # However large the error is, 20 °C must not turn into 0 °C.
    decimals = max(decimals, min(0, 1 - magnitude))
    kept = magnitude + 1 + decimals
    if kept >= digits:
        return f"{value:.{digits}g}"
    if kept > 0 and not -4 <= magnitude < USUAL_DIGITS:
        return f"{value:.{kept - 1}e}"
    shortened = round(value, decimals) + 0.0
    return f"{shortened:.{max(decimals, 0)}f}" if shortened else "0"


def error_text(error: float) -> str:
    """An error itself, to the digit at which `rounded` ends."""
    return rounded(error, error)


def with_error(value: float, error: float, digits: int = USUAL_DIGITS) -> str:
    """The same with "± error", unless that lies beyond the digits that are shown.

    >>> with_error(466.27, 3.4), with_error(40, 1e-12)
    ('466 ± 3', '40')
    """
    text = rounded(value, error, digits)
    is_seen = 10.0**-digits * abs(value) < error < math.inf
    return f"{text} ± {error_text(error)}" if is_seen else text


class Uncertain(float):
    """A number for a table: people see it `rounded`, and files get all its digits."""

    error: float

    def __new__(cls, value: float, error: float = math.nan) -> "Uncertain":
        number = super().__new__(cls, value)
        number.error = error
        return number
