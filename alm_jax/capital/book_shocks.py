"""A book under the standard formula's instant shocks, by full revaluation.

The insurer is taken to hold the net liability in cash. So what it loses in a shock is the rise in that liability.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from alm_jax.capital.aggregation import aggregate
from alm_jax.capital.rule_sets import SolvencyRules
from alm_jax.capital.standard_formula import Direction, basic_capital, shocked_curve, shocked_lapse_rates
from alm_jax.errors import InputError
from alm_jax.risk import Estimate
from alm_jax.valuation import Basis, Book, Contracts, Economy, Valuer
from alm_jax.valuation.book.layout import surrender_charges_today

MARKET_SHOCKS = ("interest_up", "interest_down", "equity_type_1", "equity_type_2")
LIFE_SHOCKS = ("mortality", "longevity", "catastrophe", "lapse_up", "lapse_down", "lapse_mass")


def check_adjustment(adjustment: float, rules: SolvencyRules, name: str = "The symmetric adjustment") -> None:
    equity = rules.equity
    if not abs(adjustment) <= equity.largest_adjustment or max(equity.type_1, equity.type_2) + adjustment >= 1:
        raise InputError(
            f"{name} is {adjustment:g}. It must be a fraction within ±{equity.largest_adjustment:g}, and leave each "
            "equity shock below 1."
        )


def rises_under_shocks(
    book: Book,
    basis: Basis,
    economy: Economy,
    rules: SolvencyRules,
    equity_types: ArrayLike = 1,
    durations: ArrayLike = 0.0,
    adjustment: float = 0.0,
) -> dict[str, np.ndarray]:
    """By shock, the rise in each contract's net liability. Every valuation has the same random numbers.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract.
        basis: Mortality, lapses and the length of the projection.
        economy: Risk-neutral scenarios, whose indices earn its curve.
        rules: As from `solvency_rules`.
        equity_types: By index, 1 or 2 for that type of equity, and 0 for anything else.
        durations: By index, a bond fund's term in years. Its value moves with rates as a zero-coupon bond's does.
        adjustment: The symmetric adjustment, as a fraction.
    """
    check_adjustment(adjustment, rules)
    life, types, terms = rules.life, np.asarray(equity_types), np.asarray(durations, float)

    contracts = Contracts(book, basis)
    basis = contracts.basis

    def value(basis: Basis = basis, economy: Economy = economy, index: ArrayLike = 0.0) -> np.ndarray:
        valuer = Valuer(contracts.under(basis), economy, greeks=False, bumps=economy.bumps(index=index))
        return valuer.value().contracts["net_liability"]

    def after_interest(direction: Direction) -> np.ndarray:
        curve = shocked_curve(economy.curve, rules, direction)
        return value(economy=economy.on_curve(curve), index=curve.discount(terms) / economy.curve.discount(terms) - 1)

    def after_equity(kind: int, fall: float) -> np.ndarray:
        return value(index=-(fall + adjustment) * (types == kind)) if (types == kind).any() else before

    def after_lapses(side: int) -> np.ndarray:
        return (
            value(basis.with_lapses(lambda rates: shocked_lapse_rates(rates, life)[side]))
            if basis.has_lapses
            else before
        )

    before = value()
    after = {
        "interest_up": after_interest("up"),
        "interest_down": after_interest("down"),
        "equity_type_1": after_equity(1, rules.equity.type_1),
        "equity_type_2": after_equity(2, rules.equity.type_2),
        "mortality": value(replace(basis, mortality_multiple=basis.mortality_multiple * (1 + life.mortality))),
        "longevity": value(replace(basis, mortality_multiple=basis.mortality_multiple * (1 - life.longevity))),
        "catastrophe": value(replace(basis, catastrophe=basis.catastrophe + life.catastrophe)),
        "lapse_up": after_lapses(0),
        "lapse_down": after_lapses(1),
        "lapse_mass": before * (1 - life.mass_lapse) - life.mass_lapse * surrender_charges_today(book, basis),
    }
    return {shock: values - before for shock, values in after.items()}


def book_charges(rises: Mapping[str, ArrayLike], rules: SolvencyRules) -> dict[str, Estimate]:
    """Each shock's charge, then `interest`, `equity`, `lapse`, `market`, `life` and the `total`.

    Args:
        rises: `rises_under_shocks` on independent and equally large sets of scenarios, by [set, contract]. The standard
            errors come from leaving out each set in turn. With one set, they are NaN.
        rules: As from `solvency_rules`.
    """
    by_set = {shock: np.atleast_2d(np.asarray(values, np.float64)) for shock, values in rises.items()}
    sets = len(by_set["mortality"])
    charges = _charges({shock: values.mean(axis=0) for shock, values in by_set.items()}, rules)
    if sets == 1:
        return {name: Estimate(float(amount), np.nan) for name, amount in charges.items()}
    without_each = _charges({shock: (own.sum(axis=0) - own) / (sets - 1) for shock, own in by_set.items()}, rules)
    return {
        name: Estimate(float(amount), float(np.sqrt((sets - 1) * without_each[name].var())))
        for name, amount in charges.items()
    }


def _charges(rises: Mapping[str, np.ndarray], rules: SolvencyRules) -> dict[str, np.ndarray]:
    """A market shock strikes the whole book. A life shock touches only the contracts whose liability it raises."""
    own = {shock: np.maximum(rises[shock].sum(axis=-1), 0) for shock in MARKET_SHOCKS}
    own |= {shock: np.maximum(rises[shock], 0).sum(axis=-1) for shock in LIFE_SHOCKS}
    between_types = [[1, rules.equity.correlation], [rules.equity.correlation, 1]]
    risks = {
        "interest": np.maximum(own["interest_up"], own["interest_down"]),
        "equity": aggregate(np.stack([own["equity_type_1"], own["equity_type_2"]], axis=-1), between_types),
        "lapse": np.max([own["lapse_up"], own["lapse_down"], own["lapse_mass"]], axis=0),
    }
    of_deaths = {risk: own[risk] for risk in ("mortality", "longevity", "catastrophe")}
    return own | risks | basic_capital(risks | of_deaths, rules, own["interest_up"] > own["interest_down"])._asdict()
