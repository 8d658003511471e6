"""The one-year capital from a fitted value, beside plain nested simulation on the same kernel.

Plain nested simulation would take hours to be as accurate. So a small run of it gives its speed and its inner noise,
and checks a model of its error. That model then gives the cheapest size at which it reaches the target.
"""

import tempfile
import time

import jax
import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

from alm_jax.capital import percentile
from alm_jax.capital.one_year import around
from alm_jax.economy.monthly_market import Origin
from alm_jax.hedging import GreekHedge
from alm_jax.valuation import Economy, Valuer
from experiments.benchmarks.timing import Figures
from experiments.book.capital.one_year import one_year, year_paths
from experiments.book.capital.problem import load_problem
from experiments.book.capital.settings import BookCapitalSettings
from experiments.book.hedge.fit_check import value_today
from experiments.book.hedge.liability import fitted_function
from experiments.book.hedge.scenarios import HedgedBook
from experiments.frame.context import Run
from experiments.frame.storage.folder import RunFolder
from experiments.run import compose_settings

_TARGET = 0.01
"""A root mean square error, as a share of the capital. It is within 2% in 19 runs of 20."""
_OUTER, _INNER = 4096, 16


def plain_errors(losses: np.ndarray, level: float, noise: float) -> tuple[float, float]:
    """The bias of a percentile of these losses plus normal `noise`, and its variance times the number of scenarios."""
    reach = 10 * noise
    shifted = brentq(
        lambda x: norm.cdf((x - losses) / noise).mean() - level, losses.min() - reach, losses.max() + reach
    )
    density = norm.pdf((shifted - losses) / noise).mean() / noise
    return shifted - percentile(losses, level).value, level * (1 - level) / density**2


def cheapest_plain_size(losses: np.ndarray, level: float, inner_variance: float, error: float) -> tuple[int, int]:
    """The numbers of outer and inner scenarios with the fewest paths in all, for this root mean square `error`."""
    sizes = []
    for inner in np.geomspace(16, 65_536, 49).astype(int):
        bias, variance = plain_errors(losses, level, (inner_variance / inner) ** 0.5)
        if abs(bias) < error:
            sizes.append((int(variance / (error**2 - bias**2)), int(inner)))
    return min(sizes, key=lambda size: size[0] * size[1])


def against_plain_nesting() -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        settings = compose_settings("va_capital", "sample_contracts=340", f"out={folder}")
        assert isinstance(settings, BookCapitalSettings)
        run = Run(settings, RunFolder(settings))
        with run.folder.occupied():
            return _measure(settings, run)


def _measure(settings: BookCapitalSettings, run: Run) -> Figures:
    started, level = time.perf_counter(), settings.level
    problem = load_problem(settings)
    book, instruments = problem.loaded.book, problem.instruments
    function = fitted_function(settings, book, run)
    today = value_today(book, function, run.key("today"), settings.today_scenarios)
    year = HedgedBook(book, function, instruments, problem.year, today.value, settings.market.risk_premium)
    found = one_year(settings, year, GreekHedge.of("delta_rho", instruments), today, run)
    capital, losses = found.capital["proxy"], found.unhedged.checked.best
    ours = time.perf_counter() - started
    assert capital.stderr <= _TARGET * capital.value and not found.failures(settings.tolerance), (
        "The proxy is too poor."
    )

    near = _plain_draws(year, around(losses, level, _OUTER // 16), run)[0]
    inner_variance = near.var(axis=1, ddof=1).mean()
    draws, seconds_a_path = _plain_draws(year, np.arange(_OUTER), run)
    small = percentile(draws.mean(axis=1) - today.value, level).value
    bias, variance = plain_errors(losses, level, (inner_variance / _INNER) ** 0.5)
    assert abs(small - capital.value - bias) < 4 * (variance / _OUTER) ** 0.5, "The model of its error is wrong."

    saving = _antithetic_share(year, run)
    outer, inner = cheapest_plain_size(losses, level, saving * inner_variance, _TARGET * capital.value)
    theirs = outer * inner * seconds_a_path * (1 - problem.year / book.months)
    return {
        "times_as_fast": theirs / ours,
        "seconds": ours,
        "relative_error": capital.stderr / capital.value,
        "peer_seconds_extrapolated": theirs,
        "peer_outer": outer,
        "peer_inner": inner,
        "peer_paths_a_second": 1 / seconds_a_path,
        "peer_antithetic_share": saving,
        "small_run_bias": small / capital.value - 1,
        "small_run_modelled_bias": bias / capital.value,
    }


def _plain_draws(year: HedgedBook, chosen: np.ndarray, run: Run) -> tuple[np.ndarray, float]:
    """All flows by [outer, inner scenario], and the kernel's seconds for one path. Drawing the path is not counted."""
    book, draws, times = year.book, [], []
    past = year_paths(year, chosen, run)
    for number, owners in enumerate(np.repeat(np.arange(len(chosen)), _INNER).reshape(-1, book.batch)):
        key, known = jax.random.fold_in(run.key("plain"), number), np.full(book.batch, year.months)
        paths = jax.block_until_ready(book.market.paths(Origin(key, past.of(owners).lasting(book.months), known)))
        started = time.perf_counter()
        draws.append(book.by_product(paths).sum(axis=0, dtype=float))
        times.append(time.perf_counter() - started)
    return np.reshape(draws, (-1, _INNER)), float(np.median(times)) / book.batch


def _antithetic_share(year: HedgedBook, run: Run) -> float:
    """What is left of a valuation's variance if its scenarios come in mirrored pairs. The peer is credited with it."""
    book = year.book
    economy = Economy.draw(book.market.model, run.key("pairs"), book.fund_map, months=book.months, scenarios=4096)
    draws = Valuer(book.contracts, economy, greeks=False).value().scenarios["book"]["net_liability"]
    return min(float(2 * draws.reshape(-1, 2).mean(axis=1).var() / draws.var()), 1.0)
