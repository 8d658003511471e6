"""The year's loss on real-world scenarios: by the fitted value, and revalued in full where it decides the capital."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import numpy as np

from alm_jax.capital import CheckedLosses, percentile
from alm_jax.capital.one_year import NEIGHBOURS, around
from alm_jax.economy import MarketPaths
from alm_jax.hedging import GreekHedge, revalue
from alm_jax.risk import Estimate
from experiments.book.capital.settings import BookCapitalSettings
from experiments.book.hedge.outcomes import SOURCES, outcome
from experiments.book.hedge.scenarios import HedgedBook
from experiments.frame.context import Run

_ACROSS = np.array([0.001, 0.01, 0.05, *np.linspace(0.1, 0.9, 9), 0.95, 0.98, 0.99, 0.999])
"""The percentiles of the unhedged loss at which the fitted value is validated, beside the capital's own."""
_YEAR = "the year"
_STANDARD_ERRORS = 2


class Losses(NamedTuple):
    """In today's money."""

    checked: CheckedLosses
    sources: np.ndarray
    """The fitted loss by [each of `SOURCES`, scenario]."""


class OneYear(NamedTuple):
    today: Estimate
    """The net liability."""
    level: float
    unhedged: Losses
    hedged: Losses
    validated: np.ndarray
    """The scenarios that were chosen to test the fitted value."""

    @property
    def capital(self) -> dict[str, Estimate]:
        unhedged, hedged, level = self.unhedged.checked, self.hedged.checked, self.level
        unconfirmed = unhedged.fit_error(level) if unhedged.undecided(level).size else 0.0

        def estimate(losses: np.ndarray, *errors: float) -> Estimate:
            amount, sampling_error = percentile(losses, level)
            return Estimate(amount, float(np.linalg.norm([sampling_error, self.today.stderr, *errors])))

        return {
            "proxy": estimate(unhedged.proxy, unhedged.fit_error(level)),
            "nested": estimate(unhedged.best, unhedged.revaluation_error(level), unconfirmed),
            "hedged": estimate(hedged.proxy, hedged.fit_error(level)),
        }

    @property
    def typical_error(self) -> float:
        """The root mean square of the fitted value's errors in the validation, beyond sampling noise."""
        gaps, errors = self.unhedged.checked.gaps[self.validated], self.unhedged.checked.errors[self.validated]
        return float(np.sqrt(max(np.mean(gaps**2 - errors**2), 0)))

    def failures(self, tolerance: float) -> list[str]:
        """Why the proxy fails its validation, if it does."""
        checked, capital = self.unhedged.checked, self.capital
        size = max(abs(capital["nested"].value), float(checked.proxy.std()), 1e-30)
        gap = abs(capital["proxy"].value - capital["nested"].value)
        noise = checked.revaluation_error(self.level)
        failures = []
        if gap > tolerance * size + _STANDARD_ERRORS * noise:
            failures.append(f"its percentile is {gap / size:.1%} from that by full revaluation")
        if self.typical_error > tolerance * size:
            failures.append(f"its typical error on unseen scenarios is {self.typical_error / size:.1%} of the capital")
        if left := len(checked.undecided(self.level)):
            failures.append(f"its errors could hide {left:,} more scenarios near the percentile than were revalued")
        return failures


def year_paths(year: HedgedBook, chosen: np.ndarray, run: Run) -> MarketPaths:
    """The scenarios at these positions. They are drawn again, which is cheaper than keeping them all."""
    numbers, places = np.divmod(chosen, year.book.batch)
    parts = [
        jax.device_get(year.paths(run.key(_YEAR), number)).of(places[numbers == number])
        for number in np.unique(numbers)
    ]
    joined = jax.tree.map(lambda *own: np.concatenate(own, axis=1), *parts)
    return joined.of(np.argsort(np.argsort(numbers, kind="stable")))


def one_year(settings: BookCapitalSettings, year: HedgedBook, hedge: GreekHedge, today: Estimate, run: Run) -> OneYear:
    strategies = {"unhedged": GreekHedge.of("unhedged", year.instruments), "hedged": hedge}
    sources, level = _sources(year, strategies, settings.scenarios, run), settings.level
    unhedged, hedged = (sources[name].sum(axis=0, dtype=float) for name in strategies)

    across = np.argsort(unhedged)[(_ACROSS * len(unhedged)).astype(int)]
    validated = np.unique([*across, *around(unhedged, level, NEIGHBOURS), *around(hedged, level, NEIGHBOURS)])
    at_a_time = max(year.book.batch // settings.nested.scenarios, 1)
    first_steps = -(-len(validated) // at_a_time)

    def advance(found: tuple[np.ndarray, np.ndarray], step: int) -> tuple[np.ndarray, np.ndarray]:
        gaps, errors = found
        if step < first_steps:
            chosen = validated[step * at_a_time : (step + 1) * at_a_time]
        elif not (chosen := CheckedLosses(unhedged, gaps, errors).undecided(level)[:at_a_time]).size:
            return found
        key = jax.random.fold_in(run.key("nested"), step)
        gaps[chosen], errors[chosen] = _gaps(year, year_paths(year, chosen, run), key, settings.nested.scenarios)
        return gaps, errors

    nothing = np.full(len(unhedged), np.nan), np.full(len(unhedged), np.nan)
    found = run.loop("revalue_in_full", first_steps + -(-settings.nested.most // at_a_time), nothing, advance)
    without, with_it = CheckedLosses(unhedged, *found), CheckedLosses(hedged, *found)
    return OneYear(today, level, Losses(without, sources["unhedged"]), Losses(with_it, sources["hedged"]), validated)


def _sources(year: HedgedBook, strategies: Mapping[str, GreekHedge], scenarios: int, run: Run) -> dict[str, np.ndarray]:
    size, batches = year.book.batch, year.batches(scenarios)

    def advance(so_far: dict[str, np.ndarray], number: int) -> dict[str, np.ndarray]:
        env = year.batch(run.key(_YEAR), number)
        for name, strategy in strategies.items():
            so_far[name][:, number * size : (number + 1) * size] = -np.asarray(outcome(env, strategy).sources).T
        return so_far

    empty = {name: np.zeros((len(SOURCES), batches * size), np.float32) for name in strategies}
    return {name: own[:, :scenarios] for name, own in run.loop("project_the_year", batches, empty, advance).items()}


def _gaps(year: HedgedBook, paths: MarketPaths, key: jax.Array, scenarios: int) -> tuple[np.ndarray, np.ndarray]:
    """Today's value of the revalued less the fitted net liability at each path's end, and its standard error."""
    book, count = year.book, paths.factors.shape[1]
    whole_batch = paths.of(np.resize(np.arange(count), book.batch))
    fitted = np.asarray(year.function.along(book.project(whole_batch)).value)[-1, :count]
    revalued, deflator = (
        revalue(book, year.function, paths, year.months, key, scenarios),
        np.exp(paths.log_deflator[-1]),
    )
    return deflator * (revalued.value - fitted), deflator * revalued.value_error
