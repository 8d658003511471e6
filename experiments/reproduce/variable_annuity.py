"""The claims of Chong, Cui and Li, and their Tables 5 and 12 to 15 beside ours."""

from collections.abc import Mapping, Sequence

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.hedging import Delta, HestonDelta
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree
from alm_jax.risk import Estimate
from experiments.annuity import names
from experiments.annuity.comparison import Comparison
from experiments.annuity.evaluation import compare
from experiments.annuity.problem import load_problem
from experiments.annuity.settings import TwoPhaseSettings
from experiments.frame.context import stream_key
from experiments.frame.result import StudyResult
from experiments.reproduce.claims import Claim, Job, Paper, Results, as_printed, figure, markdown, published, shown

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
    run = results["paper"]
    print(_with_their_deltas(run))
    return []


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


PAPER = Paper(names.PAPER, {"paper": Job("va_two_phase", sizes={"online.trajectories": 100})}, _claims, _tables)
