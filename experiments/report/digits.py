"""Figures as text, with no more digits than their sampling error supports."""

import math


def is_material(value: float, error: float) -> bool:
    """False for an error that is unknown, or so small beside its figure that it is only rounding."""
    return math.isfinite(error) and error > 1e-7 * abs(value)


def decimals_for(value: float, error: float, digits: int = 3) -> int:
    """The decimal place of the error's first digit, or of its second if the first is a 1. −2 is the hundreds.

    A figure whose error is zero or unknown gets `digits` significant digits.

    Examples:
        >>> [decimals_for(1234.5, error) for error in (0.04, 0.014, 250.0, math.nan)]
        [2, 3, -2, -1]
    """
    if not is_material(value, error):
        return digits - 1 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    first_digit, exponent = f"{error:.1e}"[0], int(f"{error:.1e}".split("e")[1])
    return -exponent + (first_digit == "1")


def to_decimals(value: float, decimals: int) -> str:
    """With thousands marked, and a true minus sign.

    Examples:
        >>> to_decimals(-123456.7, -2)
        '−123,500'
    """
    if math.isnan(value):
        return "unknown"
    return f"{round(float(value), decimals):z,.{max(decimals, 0)}f}".replace("-", "−")


def rounded(value: float, error: float = math.nan, digits: int = 3) -> str:
    """The figure alone, to the digits that its standard error supports.

    Examples:
        >>> rounded(1.26714, 0.021), rounded(29_714_321, 410_000)
        ('1.27', '29,700,000')
    """
    return to_decimals(value, decimals_for(value, error, digits))


def with_error(value: float, error: float) -> str:
    """The figure and its standard error, for a sentence.

    Examples:
        >>> with_error(0.30217, 0.0042)
        '0.302 (standard error 0.004)'
    """
    if not is_material(value, error):
        return f"{rounded(value, digits=6 if abs(value) >= 1000 else 3)} (with no sampling error)"
    decimals = decimals_for(value, error)
    return f"{to_decimals(value, decimals)} (standard error {to_decimals(error, decimals)})"


def side_by_side(first: tuple[float, float], second: tuple[float, float], digits: int = 3) -> tuple[str, str]:
    """Two (figure, standard error) that are compared, to the same decimal place.

    It is that of the rougher one. If they would then look equal, it is finer, as far as the other supports.

    Examples:
        >>> side_by_side((720_083_720.0, 9.0), (720_082_112.0, 2e6)), side_by_side((1.26714, 0.002), (1.5, 0.3))
        (('720,084,000', '720,082,000'), ('1.3', '1.5'))
    """
    roughest, finest = sorted(decimals_for(*own, digits) for own in (first, second))
    return to_common_decimals(first[0], second[0], roughest, finest)


def to_common_decimals(first: float, second: float, roughest: int, finest: int) -> tuple[str, str]:
    for decimals in range(roughest, finest + 1):
        if (texts := (to_decimals(first, decimals), to_decimals(second, decimals)))[0] != texts[1]:
            return texts
    return to_decimals(first, roughest), to_decimals(second, roughest)
