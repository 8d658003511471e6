"""Whether scenarios are risk-neutral: every asset's discounted value must then average 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alm_jax.assets import Curve
from alm_jax.economy.scenario_set import STEPS_A_YEAR, ScenarioSet
from alm_jax.errors import warn
from alm_jax.risk.intervals import mean_and_error

_DATES = 7
_STANDARD_ERRORS, _LEAST_GAP = 4, 0.001


class MartingaleCheck(NamedTuple):
    """The mean discounted value of 1 invested today. A gap from 1 counts if it is over 4 standard errors and 0.1%.

    Attributes:
        names: The assets.
        years: The dates that were checked, in years from today, of shape [dates].
        mean: By [date, asset].
        stderr: Its standard error, by [date, asset], as if every scenario were a draw of its own. The means of
            antithetic pairs are so skewed that their smaller error would raise false alarms.
    """

    names: tuple[str, ...]
    years: np.ndarray
    mean: np.ndarray
    stderr: np.ndarray

    @property
    def passed(self) -> bool:
        """Whether no gap counts."""
        return bool(self._scores.max() <= 1)

    def warn_if_failed(self) -> None:
        """Raise an `InputWarning` that names the worst gap, if any counts."""
        if not self.passed:
            date, asset = np.unravel_index(self._scores.argmax(), self.mean.shape)
            warn(
                f"the scenarios fail the martingale check: discounted {self.names[asset]} averages "
                f"{self.mean[date, asset]:.4f} at month {12 * self.years[date]:.4g}, not 1. They are not risk-neutral "
                "on this curve, and their mean is no market value."
            )

    @property
    def _scores(self) -> np.ndarray:
        return np.abs(self.mean - 1) / np.maximum(_STANDARD_ERRORS * self.stderr, _LEAST_GAP)


def martingale_check(
    scenarios: ScenarioSet, names: Sequence[str], curve: Curve | None = None, steps: int | None = None
) -> MartingaleCheck:
    """Test a set at seven dates, spread evenly over its steps.

    Args:
        scenarios: The set. It must know its step, or have been given one by `by`.
        names: The assets to test. Their series must be total returns.
        curve: The curve to discount on. By default the set's own deflators.
        steps: How many of its steps to look at. By default all.
    """
    dates, years = _dates(scenarios, steps)
    growth = scenarios.growth_of(names)[:, :steps]
    discount = _deflators(scenarios, dates) if curve is None else np.asarray(curve.discount(years))
    discounted = growth.cumprod(axis=1, dtype=float)[:, dates - 1] * discount[..., None]
    return MartingaleCheck(tuple(names), years, *mean_and_error(np.moveaxis(discounted, 0, -1)))


def curve_check(scenarios: ScenarioSet, curve: Curve, steps: int | None = None) -> MartingaleCheck:
    """Test whether a set's deflators give back a curve: each zero-coupon bond bought today for 1 must be worth 1.

    Args:
        scenarios: The set, as for `martingale_check`. It must have deflators.
        curve: Today's yield curve.
        steps: How many of its steps to look at. By default all.
    """
    dates, years = _dates(scenarios, steps)
    over_the_curve = _deflators(scenarios, dates) / np.asarray(curve.discount(years))
    return MartingaleCheck(("zero-coupon bonds",), years, *mean_and_error(over_the_curve.T[:, None]))


def _dates(scenarios: ScenarioSet, steps: int | None) -> tuple[np.ndarray, np.ndarray]:
    """In steps, and in years."""
    step = scenarios.taken_by or scenarios.step
    if step is None:
        raise scenarios.source.ask("the length of its step is not stated.", "step", STEPS_A_YEAR)
    dates = np.unique(np.linspace(1, min(steps or scenarios.steps, scenarios.steps), _DATES).round().astype(int))
    return dates, dates / STEPS_A_YEAR[step]


def _deflators(scenarios: ScenarioSet, dates: np.ndarray) -> np.ndarray:
    if (deflators := scenarios.deflators) is None:
        raise scenarios.source.error("it has no series deflator. Give a curve to discount on.")
    return deflators[:, dates - (not scenarios.has_start)].astype(float)
