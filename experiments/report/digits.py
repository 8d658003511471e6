"""Figures as text, with no more digits than their sampling error supports."""

import math

_MOST_DIGITS = 7
"""An error far smaller than this many digits of its figure is only rounding."""


def decimals_for(value: float, error: float, digits: int = 3) -> int:
    """The decimal place of the error's first digit, or of its second if the first is a 1. −2 is the hundreds.

    A figure whose error is zero or unknown gets `digits` significant digits.

    >>> [decimals_for(1234.5, error) for error in (0.04, 0.014, 250.0, math.nan)]
    [2, 3, -2, -1]
    """
    size = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    if not (math.isfinite(error) and error > 10.0 ** (size - _MOST_DIGITS)):
        return digits - 1 - size if value else 0
    first_digit, exponent = f"{error:.1e}"[0], int(f"{error:.1e}".split("e")[1])
    return -exponent + (first_digit == "1")


def to_decimals(value: float, decimals: int) -> str:
    """With thousands marked, and a true minus sign.

    >>> to_decimals(-123456.7, -2)
    '−123,500'
    """
    if math.isnan(value):
        return "unknown"
    return f"{round(float(value), decimals):z,.{max(decimals, 0)}f}".replace("-", "−")


def rounded(value: float, error: float = math.nan, digits: int = 3) -> str:
    """The figure alone, to the digits that its standard error supports.

    >>> rounded(1.26714, 0.021), rounded(29_714_321, 410_000)
    ('1.27', '29,700,000')
    """
    return to_decimals(value, decimals_for(value, error, digits))


def percent(share: float, error: float = math.nan, digits: int = 3) -> str:
    """A fraction as a percentage.

    >>> percent(0.93417, 0.0025)
    '93.4%'
    """
    return rounded(100 * share, 100 * error, digits) + "%"


def with_error(value: float, error: float) -> str:
    """The figure and its standard error, for a sentence.

    >>> with_error(0.30217, 0.0042)
    '0.302 (standard error 0.004)'
    """
    decimals = decimals_for(value, error)
    return f"{to_decimals(value, decimals)} (standard error {to_decimals(error, decimals)})"
