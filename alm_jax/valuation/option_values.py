"""Today's value of the credit of each index-linked contract's present segment."""

import jax
import numpy as np

from alm_jax.actuarial.riders import IndexLinked
from alm_jax.actuarial.segments import Segment
from alm_jax.compiler import in_float64
from alm_jax.valuation.book.contracts import Contracts
from alm_jax.valuation.book.layout import Layout
from alm_jax.valuation.economy import Economy
from alm_jax.valuation.engine.partition import with_the_funds_of

_ROWS_AT_ONCE = 2000


def option_values(contracts: Contracts, economy: Economy) -> tuple[np.ndarray, np.ndarray]:
    """By contract, for all its policies and on today's account, with its standard error. Any other contract has NaN.

    It is the closed form, with no error, for a fund of one lognormal index under rates that follow the curve.
    Otherwise it is the mean over the scenarios.
    """
    values, errors = np.full(len(contracts), np.nan), np.full(len(contracts), np.nan)
    economy, paths = with_the_funds_of(contracts, economy), None
    for kind in (kind for kind in contracts.clauses if issubclass(kind, IndexLinked)):
        layout, holders = Layout(contracts, [kind]), np.flatnonzero(contracts.hold(kind))
        for rows in np.array_split(holders, -(-len(holders) // _ROWS_AT_ONCE)):
            book = layout.terms(rows)
            (clause,), state, fund = book.clauses, book.opening_state, np.argmax(book.fund_shares, axis=1)
            assert isinstance(clause, IndexLinked)
            months = np.floor(12 * (clause.term - state["segment_elapsed"]) + 0.5).astype(int)
            months = np.minimum(months, contracts.horizon[rows, None])
            kept = (1 - np.take_along_axis(book.fund_fees, fund[:, None], axis=1) / 12) * np.exp(
                -clause.dividend_yield / 12
            )
            level, segment = (1 + state["segment_return"]) * kept**months, clause.renewal._replace(cap=state["cap"])
            volatility = _volatilities(economy)[fund, None]
            mean, error = (
                _closed_form(segment, level, months / 12, np.nan_to_num(volatility), economy),
                np.zeros(len(rows)),
            )
            if (is_simulated := np.isnan(volatility[:, 0])).any():
                paths = paths or jax.device_get(jax.jit(Economy.paths)(economy))
                credits = segment.credit(level * paths.funds[months[:, 0], fund] - 1)
                by_scenario = np.asarray(credits, float) * paths.discount[months[:, 0]]
                mean, error = np.where(is_simulated, economy.sampling.mean_and_error(by_scenario), (mean, error))
            values[rows], errors[rows] = (own * (book.count * book.account)[:, 0] for own in (mean, error))
    return values, errors


def _closed_form(
    segment: Segment, level: np.ndarray, years: np.ndarray, volatility: np.ndarray, economy: Economy
) -> np.ndarray:
    with in_float64():
        discount = economy.curve.discount(years)
        return np.asarray(segment.options(level / discount, discount, volatility * np.sqrt(years)).value)[:, 0]


def _volatilities(economy: Economy) -> np.ndarray:
    """By fund, and NaN where there is no closed form."""
    indices, weights = economy.indices, np.asarray(economy.fund_map)
    is_lognormal = all(getattr(indices, name, True) is None for name in ("heston", "shared_variance"))
    if not is_lognormal or economy.rates is not None:
        return np.full(len(weights), np.nan)
    # A volatility that was kept in float32 gets its decimal digits back, which a value to the cent needs.
    by_index = np.broadcast_to(np.asarray(indices.volatility).astype(str).astype(float), weights.shape[1])  # type: ignore[attr-defined]
    return np.where(weights.max(axis=1) == 1, by_index[weights.argmax(axis=1)], np.nan)
