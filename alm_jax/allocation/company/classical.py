"""The classical strategies for a company, each tuned on the objective itself."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.allocation.company.judge import Judge
from alm_jax.allocation.company.objectives import AVERSIONS
from alm_jax.allocation.company.tuning import Loop, Progress, in_turn, tune
from alm_jax.allocation.surplus_optimum import surplus_optimum
from alm_jax.assets.position_columns import FUNDS
from alm_jax.company import Company, CurrentMix, FundingRatio
from alm_jax.company.assets.classes import RATING_GROUPS
from alm_jax.company.mandate.mandate import SIGNALS, Mandate
from alm_jax.company.mandate.strategy import CONTRIBUTION, RULE_INPUTS, STAYING, SWAP, Strategy
from alm_jax.company.projection import step_normals
from alm_jax.company.scenarios import OverScenarios

_NEVER = -30.0
"""A score whose logistic function is 0."""
_VARIANCE_PRICES = 2.0 ** np.arange(-1, 9, 1.5)


class Effort(NamedTuple):
    """For each classical strategy. The `updates` are the constant mix's. The funding rule takes twice as many."""

    updates: int = 110
    lanes: int = 128
    learning_rate: float = 0.3


class FirstStep(NamedTuple):
    """By scenario.

    Attributes:
        returns: Of 1 that is put into each class today.
        liabilities: Their rise in value with what they pay, as a share of today's assets.
        weights: Today's.
    """

    returns: Any
    liabilities: Any
    weights: Any


def _first_step(company: Company, key: Array, scenario: Array) -> FirstStep:
    company = company.replace(capital=FundingRatio())
    today, assets = company.start(scenario)[0], company.assets
    later = company.advance(today, CurrentMix()(company.observe(today)), step_normals(company, key, jnp.zeros((), int)))

    def grown(amounts: Array) -> Array:
        parts = zip(assets.holdings, today.held.holdings, assets.lots(today.held, today.market), strict=True)
        bought = tuple(
            holding.trade(own, jnp.ones_like(lots.market_value), amounts, today.market) for holding, own, lots in parts
        )
        return assets.values(
            assets.age(today.held._replace(cash=amounts[0], holdings=bought), later.market)[0], later.market
        )[0]

    accounts = later.accounts
    rise = accounts.change_in_liabilities + accounts.benefits + accounts.expenses - accounts.premiums
    return FirstStep(
        jax.grad(grown)(today.opening_weights) - 1,
        rise / jnp.maximum(today.values.assets, 1e-3 * assets.size),
        today.opening_weights,
    )


_first_steps = OverScenarios(_first_step)


def first_steps(judge: Judge) -> FirstStep:
    """On the validation scenarios."""
    return jax.tree.map(lambda own: own.astype(float), _first_steps((judge.mandate.company,), *judge.validation))


def current_mix(mandate: Mandate, first: FirstStep, network: Any = None) -> Strategy:
    """Today's mix with no swap and no contribution. Every other strategy is a change to it."""
    company, classes = mandate.company, mandate.company.assets.classes
    base, names = np.zeros((len(AVERSIONS), len(classes) + 3)), tuple(own.name for own in classes)
    base[len(base) // 2, [CONTRIBUTION, STAYING]] = _NEVER
    of_funds = np.array([own.kind in FUNDS for own in classes]) * first.returns.std(axis=0)
    of_credit = np.array([[None, *RATING_GROUPS].index(own.rating) / 3 for own in classes])
    directions = np.vstack(
        [
            np.pad([of_funds / (of_funds.max() or 1), of_credit], [(0, 0), (0, 3)]),
            np.eye(base.shape[1])[[SWAP, CONTRIBUTION]],
        ]
    )
    directions[2] *= 0.1

    is_a_hedge = np.array([own.kind == "government" and not own.rating for own in classes]) & (
        company.assets.can_be_bought > 0
    )
    scales = np.zeros((company.max_steps, len(SIGNALS))), np.ones((company.max_steps, len(SIGNALS)))
    hedges = np.eye(len(classes))[is_a_hedge & bool(company.liabilities)]
    slopes, places = np.zeros((len(RULE_INPUTS), len(directions))), np.arange(len(classes))
    strategy = Strategy(
        names, base, slopes, directions, *scales, network, hedges, 0.0, 0.0, mandate.largest_contribution, places
    )
    return jax.tree.map(lambda own: np.asarray(own, np.float32), strategy.holding(first.weights[0]))


def learning_rates(
    strategy: Strategy, mix: float = 0.0, others: float = 0.0, slopes: Any = 0.0, staying: float = 0.0
) -> Strategy:
    """For the classes' scores, for the swap and the contribution, for each of `RULE_INPUTS`, and for staying put."""
    rates = jax.tree.map(np.zeros_like, strategy)
    rates.base[:, :SWAP], rates.base[:, SWAP:] = mix, [0.1 * others, others, staying]
    rates.base[:] *= np.where(AVERSIONS == 0, 1, np.abs(AVERSIONS) / 2)[:, None]
    rates.slopes[:] = np.reshape(slopes, (-1, 1))
    return rates


def inputs_met(strategy: Strategy, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The time and the `signals` by [scenario, step, signal] as the strategy scales them, with a row for each state."""
    scenarios, steps = signals.shape[:2]
    time = np.tile((np.arange(steps) / steps - 0.45) / 0.3, scenarios)
    scaled = ((signals - strategy.centre) / strategy.spread).clip(-6, 6)
    return time, scaled.reshape(len(time), -1)


def loosened(strategy: Strategy, staying: bool = False, signals: np.ndarray | None = None) -> Strategy:
    """With no score so low that it never has a gradient.

    Its slopes may raise a low score in some states, and a higher base then changes what it holds there. Given the
    `signals` that it meets, such a score is left as it is.
    """
    base, middle = np.array(strategy.base), len(strategy.base) // 2
    added = np.zeros_like(base[:1])  # What the slopes add, by [state, score].
    if signals is not None:
        seen = np.column_stack(inputs_met(strategy, signals))[:, : len(RULE_INPUTS)]
        added = seen @ strategy.slopes @ strategy.directions
    highest = (base[middle, :SWAP] + added[:, :SWAP]).max(axis=1, keepdims=True)
    base_to_lead = (highest - added[:, :SWAP]).min(axis=0)
    base[middle, :SWAP] = np.maximum(base[middle, :SWAP], base_to_lead - 8)
    base[middle, CONTRIBUTION] = max(base[middle, CONTRIBUTION], -5 - added[:, CONTRIBUTION].max())
    base[middle, STAYING] = max(base[middle, STAYING], -3) if staying else base[middle, STAYING]
    return strategy.replace(base=base)


def standardised(judge: Judge, strategy: Strategy) -> Strategy:
    """It measures each signal from its median on that date, under this strategy. It must not use them yet."""
    signals = judge.run(strategy, judge.validation).seen.signals
    spread = signals.std(axis=0)
    spread[0] = spread[min(1, len(spread) - 1)]
    spread = np.where(spread > 1e-5, np.maximum(spread, 0.3 * spread.mean(axis=0)), 1e3)
    return strategy.replace(centre=np.median(signals, axis=0).astype(np.float32), spread=spread.astype(np.float32))


def classical_strategies(
    judge: Judge,
    effort: Effort | None = None,
    network: Any = None,
    loop: Callable[[str], Loop] = lambda _: in_turn,
    first: FirstStep | None = None,
) -> tuple[dict[str, Strategy], np.ndarray]:
    """By name, with the charges that kept the floor. One that this company has no use for is left out.

    Args:
        judge: The problem.
        effort: Of the tuning.
        network: One whose output is 0, for a learner to start from, or None.
        loop: Gives the loop for the strategy of a name.
        first: From `first_steps`, if that has been run.
    """
    effort, mandate, first = effort or Effort(), judge.mandate, first or first_steps(judge)
    current, rate, can_be_bought = (
        current_mix(mandate, first, network),
        effort.learning_rate,
        mandate.company.assets.can_be_bought,
    )

    def tuned(name: str, start: Strategy, rates: Strategy, share: float, charges: np.ndarray | None) -> Progress:
        updates = max(round(share * effort.updates), 1)
        return tune(judge, start, rates, updates=updates, lanes=effort.lanes, charges=charges, loop=loop(name))

    start = loosened(current.holding(0.6 * first.weights[0] + 0.4 * can_be_bought / can_be_bought.sum()))
    start.base[len(start.base) // 2, CONTRIBUTION] = -2
    constant = tuned("constant_mix", start, learning_rates(start, rate, rate), 1, None)
    mix, charges = standardised(judge, constant.best), constant.charges
    starts = {"surplus_optimum": (_best_surplus_optimum(judge, mix, first), learning_rates(mix, others=rate), 0.25)}
    if mandate.overlay.book[0] > 0:
        starts["dedication"] = (loosened(mix).replace(dedicated=np.float32(1)), learning_rates(mix, rate, rate), 0.5)
    if len(mix.hedges):
        starts["key_rate_match"] = (loosened(mix).replace(matches=np.float32(1)), learning_rates(mix, rate, rate), 0.5)
    of_the_rule = learning_rates(mix, rate / 2, rate / 2, [rate / 4, rate / 4, 0, 0], rate)
    starts["funding_rule"] = (loosened(mix, staying=True), of_the_rule, 2)
    found = {name: tuned(name, *own, charges).best for name, own in starts.items()}
    return {"current": current, "constant_mix": mix} | found, charges


def _best_surplus_optimum(judge: Judge, strategy: Strategy, first: FirstStep) -> Strategy:
    """Its price of variance is the best on the validation scenarios. The frontier takes up to three times that."""
    covariance, assets = (
        np.cov(np.column_stack([first.returns, first.liabilities]).T, ddof=0),
        judge.mandate.company.assets,
    )
    terms = {"highest": np.maximum(assets.can_be_bought, first.weights[0]), "limits": judge.mandate.limits.mixes}

    def at(price: float) -> Strategy:
        means = first.returns.mean(axis=0)
        mixes = [
            surplus_optimum(means, covariance[:-1, :-1], covariance[-1, :-1], aversion=price * 3**own, **terms)
            for own in AVERSIONS
        ]
        return strategy.holding(np.array(mixes))

    fewer = judge._replace(
        validation=judge.validation._replace(numbers=judge.validation.numbers[: None if judge.is_exact else 512])
    )
    return max(map(at, _VARIANCE_PRICES), key=fewer.score)
