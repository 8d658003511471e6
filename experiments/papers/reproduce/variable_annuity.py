"""The claims of Chong, Cui and Li, and their Tables 5 and 12 to 15 beside ours."""

from collections.abc import Mapping, Sequence

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.hedging import Delta, HestonDelta
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree
from alm_jax.risk import Estimate
from experiments.frame.context import stream_key
from experiments.frame.storage.result import StudyResult
from experiments.papers.annuity import names
from experiments.papers.annuity.comparison import Comparison
from experiments.papers.annuity.evaluation import compare
from experiments.papers.annuity.problem import load_problem
from experiments.papers.annuity.settings import TwoPhaseSettings
from experiments.papers.reproduce.claims import (
    Claim,
    Job,
    Paper,
    Results,
    as_printed,
    at_most,
    exceeds,
    figure,
    less,
    markdown,
    published,
    shown,
)

_STATISTICS = ("mean", "median", "sd", "var90", "var95", "tvar90", "tvar95")
_LEVELS = ("alpha_0.20", "alpha_0.15", "alpha_0.10", "alpha_0.05", "alpha_0.01")
_TABLE_5 = {
    "delta_correct": (-0.24, -0.14, 2.96, -4.00, -5.59, -5.99, -7.22, 2.97),
    "delta_incorrect": (-1.25, -0.22, 3.41, -6.27, -8.80, -9.24, -11.05, 3.63),
}
_TABLE_12 = {
    "delta_correct": (1.84, 1.79, 0.32, 2.38, 2.50, 2.66, 2.73),
    "delta_incorrect": (1.41, 1.43, 0.22, 1.67, 1.67, 2.05, 2.05),
}
_TABLE_13 = {
    "delta_correct": (0.557, 0.521, 0.476, 0.359, 0.218),
    "delta_incorrect": (0.969, 0.951, 0.85, 0.706, 0.646),
}
_TABLE_14 = {
    "delta_correct": (1.92, 1.90, 0.34, 2.50, 2.62, 2.61, 2.70),
    "delta_incorrect": (1.70, 1.55, 0.24, 2.02, 2.14, 2.07, 2.20),
}
_TABLE_15 = {
    "ppo_online": (-2.66, -2.27, -1.29, -0.63, -0.46, -0.45),
    "ppo_frozen": (-2.66, -2.71, -2.71, -2.70, -2.69, -2.71),
    "delta_correct": (-0.26, -0.24, -0.24, -0.25, -0.24, -0.24),
    "delta_incorrect": (-1.01, -0.99, -0.99, -0.99, -0.98, -0.99),
}
"""Its means, after 0, 5, 10, 15, 20 and 25 updates."""


class _WithTheirBracket(Pytree):
    """The Delta of the authors' code, whose d1 has the rate less the fee for a whole year, whatever term is left."""

    delta: Delta

    def __call__(self, observation: Observation) -> Array:
        env = self.delta.env
        shift = jnp.exp((env.rate - env.contract.fee) * (1 - observation["term"]))
        return self.delta(observation | {name: shift * observation[name] for name in ("account_value", "price")})


def _with_their_slips(run: StudyResult) -> Comparison:
    """Three Deltas, each with one slip of the authors' code, on as many scenarios as the run had."""
    settings = TwoPhaseSettings.model_validate(run.settings)
    model, market = load_problem(settings)[:2]
    keys = jax.random.split(stream_key(settings.seed, "their deltas"), settings.test_scenarios)
    heston = jax.jit(HestonDelta.tabulate)(model, dict(settings.beliefs.heston) | {"variance": settings.env.volatility})
    brackets = {
        "delta_correct": _WithTheirBracket(Delta(market, settings.market.volatility)),
        "delta_incorrect": _WithTheirBracket(Delta(market.replace(lifetime=model.lifetime), settings.env.volatility)),
    }
    return Comparison("", compare(model, {"heston": heston}, keys) | compare(market, brackets, keys), 0)


def _snapshots(run: StudyResult, strategy: str) -> list[str]:
    return [row for row in run.tables["snapshots"].index if row.startswith(f"{strategy} at ")]


def _claims(results: Results) -> list[Claim]:
    run, other, slips = results["paper"], results["step_reward"], _with_their_slips(results["paper"])

    def rmse(own: StudyResult, strategy: str) -> Estimate:
        return figure(own, "training", strategy, "rmse")

    def slipped(strategy: str, statistic: str) -> str:
        return shown(Estimate(slips.summary[strategy][statistic], slips.error(statistic, strategy)))

    def last_mean(own: StudyResult, strategy: str) -> Estimate:
        return figure(own, "snapshots", _snapshots(own, strategy)[-1], "mean")

    def online_gain(own: StudyResult) -> Estimate:
        return less(last_mean(own, "ppo_online"), last_mean(own, "ppo_frozen"))

    reward = (
        "Their reward is the fall in the squared hedging error, so each day's is scaled by all the errors before it. "
        f"With `env.reward=step`, which has no such noise, the RMSE is {shown(rmse(other, 'ppo'))} after "
        f"{other.settings['agent']['updates'] / run.settings['agent']['updates']:.0%} of the steps. We have not "
        "found the cause of any gap that is left."
    )
    variance = (
        f"Their code takes 0.2 for the variance, in place of 0.04. With that, ours is {slipped('heston', 'rmse')}."
    )
    bracket = (
        "A bracket in their code's Delta is misplaced. With that, our standard deviations are "
        f"{slipped('delta_correct', 'sd')} and {slipped('delta_incorrect', 'sd')}. Our means are then "
        f"{slipped('delta_correct', 'mean')} and {slipped('delta_incorrect', 'mean')}, against their −0.24 and −1.25."
    )
    online = (
        "Only 2 of the 25 updates see a reward, so the others follow the critic's errors. From the better policy of "
        f"`env.reward=step`, the updates change the mean P&L by {shown(online_gain(other))}. We have found no "
        "one change "
        "that gives their result."
    )
    spreads = {name: figure(run, "market_start", name, "sd") for name in _TABLE_5}
    return [
        published("Table 9: the correct Delta's RMSE in the training market", 0.38, rmse(run, "delta_cfm_bs")),
        at_most("PPO's RMSE, or less", 0.58, rmse(run, "ppo"), reward),
        at_most("Deep hedging's, or less", 0.60, rmse(run, "deep_hedging")),
        published("The Heston Delta's", 0.93, rmse(run, "delta_cfm_heston"), variance),
        published("Table 5: the correct Delta's spread in the new market", 2.96, spreads["delta_correct"], bracket),
        published("The incorrect Delta's", 3.41, spreads["delta_incorrect"], bracket),
        exceeds("Table 15: the online updates raise the mean P&L", "By 2.26", online_gain(run), online),
        published(
            "Table 12: futures in which the online hedge at some time leads the correct Delta",
            0.954,
            figure(run, "surpassing_share", "delta_correct", "any_lead"),
            online,
            share=True,
        ),
        published(
            "Table 13: those in which that lead is significant at 10%",
            _TABLE_13["delta_correct"][2],
            figure(run, "surpassing_share", "delta_correct", "alpha_0.10"),
            online,
            share=True,
        ),
        published(
            "Table 14: mean years until it is",
            _TABLE_14["delta_correct"][0],
            figure(run, "significant_surpassing_time", "delta_correct", "mean"),
            online,
        ),
    ]


def _beside(run: StudyResult, table: str, theirs: Mapping[str, Sequence[float]], columns: Sequence[str]) -> str:
    share, rows = columns == _LEVELS, []
    for row, values in theirs.items():
        rows.append([names.NAMES.row(row), "Theirs", *(as_printed(value, share) for value in values)])
        rows.append(["", "Ours", *(shown(figure(run, table, row, column), share) for column in columns)])
    labels = [f"At {float(own[-4:]):.0%}" if share else names.NAMES.column(own).label for own in columns]
    return markdown(["Strategy", "", *labels], rows)


def _table_15(run: StudyResult) -> str:
    rows = []
    for strategy, means in _TABLE_15.items():
        own = _snapshots(run, strategy)
        rows.append([names.NAMES.row(strategy), "Their mean", *map(as_printed, means[: len(own)])])
        for label, column in [("Our mean", "mean"), ("Our spread", "pnl_sd"), ("Our worst 5%", "pnl_tvar95")]:
            rows.append(["", label, *(shown(figure(run, "snapshots", row, column)) for row in own)])
    return markdown(["Strategy", "", *(f"{row.split()[-1]} years" for row in _snapshots(run, "ppo_online"))], rows)


def _tables(results: Results) -> list[str]:
    run = results["paper"]
    return [
        "## Table 5: the Deltas' final P&L in the new market, at its fair fee",
        _beside(run, "market_start", _TABLE_5, (*_STATISTICS, "rmse")),
        "## Table 12: years until the online hedge first has the higher mean. The worst are the longest",
        _beside(run, "surpassing_time", _TABLE_12, _STATISTICS),
        "## Table 13: the share of futures with a significant lead",
        _beside(run, "surpassing_share", _TABLE_13, _LEVELS),
        "## Table 14: years until a lead that is significant at 10%",
        _beside(run, "significant_surpassing_time", _TABLE_14, _STATISTICS),
        "## Table 15: the P&L as the updates go on",
        _table_15(run),
    ]


PAPER = Paper(
    names.PAPER,
    {
        "paper": Job("va_two_phase", sizes={"online.trajectories": 100}),
        "step_reward": Job(
            "va_two_phase",
            {"env.reward": "step"},
            {"agent.updates": 3052, "validation.checks": 25, "deep_hedging.updates": 200, "online.trajectories": 20},
        ),
    },
    _claims,
    _tables,
)
