"""Signs that a curve and its quotes are of different days or currencies."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from alm_jax.assets import Curve
from alm_jax.economy.calibration import OptionQuotes
from alm_jax.io.tables.dates import parse_date
from experiments.report.names import listed

_RATE_GAP = 0.01
_DIVIDEND_YIELDS = (-0.01, 0.08)
"""What an index may be thought to pay, with some room for the cost of financing it."""
_DAYS_APART = 7
_CURRENCIES = "usd|eur|gbp|chf|jpy|cad|aud"
_ADVICE = "The files seem to differ in date or currency."


def mismatches(paths: Mapping[str, str], curve: Curve | None, options: OptionQuotes | None) -> list[str]:
    """`paths` are those of the curve and the quotes that were given, by input."""
    signs = _in_the_names(paths) + ([] if curve is None or options is None else _in_the_rates(curve, options))
    treatment = " Options are priced at their own forwards, so their fit stands." * (options is not None)
    return [f"there is a mismatch: {'; '.join(signs)}. {_ADVICE}{treatment} The economy is no one market's."] * bool(
        signs
    )


def _in_the_names(paths: Mapping[str, str]) -> list[str]:
    dates, currencies = {}, {}
    for name, path in paths.items():
        stem = Path(path).name.lower()
        if (found := re.search(r"(?<!\d)(19|20)\d\d-?\d\d-?\d\d(?!\d)", stem)) and (date := parse_date(found[0])):
            dates[name] = date
        if found := re.search(rf"(?<![a-z])({_CURRENCIES})(?![a-z])", stem):
            currencies[name] = found[0].upper()
    differ = [dates] * (bool(dates) and (max(dates.values()) - min(dates.values())).days > _DAYS_APART)
    named: list[Mapping[str, object]] = [*differ, *[currencies] * (len(set(currencies.values())) > 1)]
    return [f"the files' names have {listed(f'{own} for the {name}' for name, own in each.items())}" for each in named]


def _in_the_rates(curve: Curve, options: OptionQuotes) -> list[str]:
    first, last = options.term.argmin(), options.term.argmax()
    start, end = options.term[[first, last]]
    if options.rate is not None and end >= 0.25:
        on_the_curve = -np.log(curve.discount(end)) / end
        sign = f"the options' rate for {end:.3g} years is {options.rate[last]:.2%}, and the curve's {on_the_curve:.2%}"
        return [sign] * bool(abs(options.rate[last] - on_the_curve) > _RATE_GAP)
    if end - start < 0.25 or np.ptp(options.forward) == 0:
        return []
    growth = np.log(options.forward[last] / options.forward[first]) / (end - start)
    on_the_curve = np.log(curve.discount(start) / curve.discount(end)) / (end - start)
    sign = (
        f"the options' forwards grow by {growth:.2%} a year where the curve earns {on_the_curve:.2%}, which would take "
        f"a dividend yield of {on_the_curve - growth:.2%}"
    )
    return [sign] * (not _DIVIDEND_YIELDS[0] <= on_the_curve - growth <= _DIVIDEND_YIELDS[1])
