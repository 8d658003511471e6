"""From settings and files to the annuity's environments."""

from functools import partial
from typing import NamedTuple

import pandas as pd
from jax import Array

from alm_jax import InputError, io
from alm_jax.actuarial import ConstantForce, GuaranteeValues, Lifetime, guarantee_values, solve_fair_fee
from alm_jax.assets import black_scholes_put
from alm_jax.economy import GBM
from alm_jax.envs import AnnuityHedge, HedgeReward
from alm_jax.envs.ready.annuity import make_annuity
from alm_jax.hedging import Delta
from alm_jax.protocol import Policy
from experiments.frame.memory import Shape
from experiments.papers.annuity.settings import AnnuityRunSettings
from experiments.papers.annuity.transfer import size_against_training

_INTERVALS = {"daily": 252, "weekly": 52, "fortnightly": 26, "monthly": 12, "quarterly": 4, "yearly": 1}


class Problem(NamedTuple):
    """Both environments have one life and the terminal reward, as in every evaluation."""

    model: AnnuityHedge
    market: AnnuityHedge
    histories: dict[str, pd.Series]
    """Prices by the name of their file. There may be none."""
    size: float
    """Of the contract's amounts, over those that a saved policy was trained on."""


def shape_of(settings: AnnuityRunSettings) -> Shape:
    return Shape(settings.env.steps, observed=10, state=40, actions=1, settings=["env.term", "env.steps_per_year"])


def load_problem(settings: AnnuityRunSettings, whole_contract: bool = True) -> Problem:
    env, inputs, size = settings.env, settings.inputs, size_against_training(settings)
    lifetime: Lifetime = ConstantForce(env.force_of_mortality)
    market_lifetime: Lifetime = ConstantForce(settings.market.force_of_mortality)
    if inputs.mortality is not None:
        table = io.read_mortality(inputs.mortality, **dict(settings.read.mortality))
        try:
            lifetime = table.lifetime(env.age, env.term)
        except InputError as error:
            raise InputError(f"env.age={env.age}, env.term={env.term:g}: {error}") from None
        market_lifetime = table.lifetime(env.age, env.term, settings.market.mortality_multiple)
    model = make_annuity(env).replace(lifetime=lifetime, lives=1, reward=HedgeReward.TERMINAL)
    market = model.replace(market=GBM(settings.market.drift, settings.market.volatility), lifetime=market_lifetime)
    if settings.market.fair_fee:
        market = _with_fair_fee(market, settings.market.volatility, env.rider_charge / env.fee if env.fee else 1)
    if inputs.prices is None:
        return Problem(model, market, {}, size)
    histories = io.read_price_histories(inputs.prices, **dict(settings.read.prices))
    for file, prices in histories.items():
        _check_history(file, prices, model, whole_contract)
    return Problem(model, market, histories, size)


def value_at_inception(env: AnnuityHedge, volatility: float) -> GuaranteeValues:
    put = partial(black_scholes_put, volatility=volatility)
    return guarantee_values(env.contract, env.lifetime, put, term=env.term, rate=env.rate)


def _with_fair_fee(env: AnnuityHedge, volatility: float, rider_share: float) -> AnnuityHedge:
    def charging(fee: float | Array) -> AnnuityHedge:
        return env.replace(contract=env.contract.replace(fee=fee, rider_charge=rider_share * fee))

    try:
        return charging(float(solve_fair_fee(lambda fee: value_at_inception(charging(fee), volatility).net_liability)))
    except InputError as error:
        raise InputError(f"market.fair_fee=true: {error}") from None


def _check_history(path: str, prices: pd.Series, env: AnnuityHedge, whole_contract: bool) -> None:
    days = prices.index.to_series().diff().dt.days.median()
    # Trading days are a median of one calendar day apart, whatever the weekends.
    expected = 1 if env.steps_per_year > 200 else 365.25 / env.steps_per_year
    if not 0.75 <= days / expected <= 1.33:
        name = "daily" if days < 3 else min(_INTERVALS, key=lambda name: abs(365.25 / _INTERVALS[name] - days))
        raise InputError(
            f"{path}: the prices are {name} ({days:g} days apart), but the hedge is set to trade "
            f"{env.steps_per_year} times a year. Give prices at that interval, "
            f"or set env.steps_per_year={_INTERVALS[name]}."
        )
    if whole_contract and len(prices) <= env.max_steps:
        raise InputError(
            f"{path}: the history has {len(prices)} prices, and one contract needs {env.max_steps + 1}. "
            "Give a longer history, or shorten env.term."
        )


def market_deltas(model: AnnuityHedge, market: AnnuityHedge, believed: float, true: float) -> dict[str, Policy]:
    """The Deltas of a market that differs from the model. Only the correct one knows its volatility and mortality."""
    mistaken = market.replace(lifetime=model.lifetime)
    return {
        "delta_correct": Delta(market, true),
        "delta_incorrect": Delta(mistaken, believed),
        "delta_recalibrated": Delta(mistaken, None),
    }
