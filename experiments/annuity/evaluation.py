"""P&L of strategies on common scenarios, and its tables with their sampling error."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.rollout import Episode, Start, finish
from alm_jax.economy import simulate_log_returns
from alm_jax.envs import AnnuityHedge, AnnuityState
from alm_jax.protocol import Observation, Policy, TimeStep
from alm_jax.pytree import Pytree, static
from alm_jax.risk import resample_moments, summarise
from alm_jax.sharding import across_devices
from experiments.cores import on_every_core
from experiments.report.content import Table

Profits = Mapping[str, np.ndarray]
"""Each strategy's P&L, on the same scenarios in the same order."""
_OWN = ("portfolio", "position")
_LOTS = 4
"""Scenarios are evaluated in so many equal lots at once, or in fewer if they do not divide."""


def side_by_side(env: AnnuityHedge, state: AnnuityState, hedges: int) -> Start:
    """The start of so many hedges of the contract in `state`, each with its own portfolio."""
    own = {name: jnp.broadcast_to(getattr(state, name), hedges) for name in (*_OWN, "trading_costs")}
    state = state.replace(**own)
    return state, TimeStep.first(env.observe(state)).replace(reward=jnp.zeros_like(state.portfolio))


class Panel(Pytree):
    """Strategies that hedge the same contracts side by side, each with its own portfolio.

    The market and the deaths are then drawn and compiled once for them all.
    """

    names: tuple[str, ...] = static()
    members: tuple[Any, ...]

    @classmethod
    def of(cls, policies: Mapping[str, Policy]) -> "Panel":
        return cls(tuple(policies), tuple(policies.values()))

    def start(self, env: AnnuityHedge, state: AnnuityState) -> Start:
        return side_by_side(env, state, len(self.members))

    def __call__(self, observation: Observation) -> Array:
        views = (observation | {name: observation[name][i] for name in _OWN} for i in range(len(self.members)))
        return jnp.stack([member(view) for member, view in zip(self.members, views, strict=True)])


def profit_of(episode: Episode) -> Array:
    return episode.state.profit


@partial(jax.jit, static_argnames="seasoning")
def final_profits(
    env: AnnuityHedge, panel: Panel, keys: Array, state: AnnuityState | None = None, seasoning: int = 0
) -> Array:
    """By member and key, the P&L of the contract in `state`, or of one written after `seasoning` steps."""

    def profit(key: Array) -> Array:
        past_key, key = jax.random.split(key)
        start = env.reset(past_key)[0] if state is None else state
        if seasoning:
            past = simulate_log_returns(env.market, past_key, seasoning, 1 / env.steps_per_year)
            start = start.replace(realised_variances=env.variances_along(past)[-1])
        return finish(env, panel, key, panel.start(env, start)).state.profit

    return across_devices(profit)(keys).T


def compare(
    env: AnnuityHedge, policies: Mapping[str, Policy], keys: Array, seasoning: int = 0
) -> dict[str, np.ndarray]:
    panel = jax.device_put(Panel.of(policies))
    lots = list(keys.reshape(math.gcd(len(keys), _LOTS), -1))
    profits = np.hstack(on_every_core(lambda lot: final_profits(env, panel, lot, seasoning=seasoning), lots))
    return dict(zip(policies, np.asarray(profits, np.float64), strict=True))


class Comparison:
    """Statistics of `profits`, with paired bootstrap intervals. Rows are resampled `block` at a time.

    With fewer than three blocks there is nothing to resample, and every interval is left out.
    """

    def __init__(self, name: str, profits: Profits, seed: int, block: int = 1) -> None:
        self.name, self.profits = name, profits
        self.summary = {strategy: summarise(profit) for strategy, profit in profits.items()}
        unknown = dict.fromkeys(["mean", "sd", "rmse"], np.full(2, np.nan))
        self._draws = {
            strategy: resample_moments(profit, seed, block) if len(profit) >= 3 * block else unknown
            for strategy, profit in profits.items()
        }

    def best(self, statistic: str, among: list[str] | None = None) -> str:
        return min(among or self.summary, key=lambda strategy: self.summary[strategy][statistic])

    def ratio(self, statistic: str, strategy: str, reference: str) -> dict[str, float]:
        """One strategy's `sd` or `rmse` over another's, with a 95% interval."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.divide(self.summary[strategy][statistic], self.summary[reference][statistic])
            low, high = np.quantile(
                self._draws[strategy][statistic] / self._draws[reference][statistic], [0.025, 0.975]
            )
        return {"ratio": float(ratio), "low": float(low), "high": float(high)}

    def describe_ratio(self, statistic: str, strategy: str, reference: str) -> str:
        """The ratio in words, saying whether it can be told from 1."""
        ratio, low, high = self.ratio(statistic, strategy, reference).values()
        if np.isnan(low):
            return f"{ratio:.3f} times that of {reference} (too few contracts for an interval)"
        verdict = "worse" if low > 1 else "better" if high < 1 else "within noise"
        return f"{ratio:.3f} times that of {reference} (95% interval {low:.3f} to {high:.3f}: {verdict})"

    def table(self, caption: str) -> Table:
        rows = {
            strategy: row | {f"{name}_se": float(draws.std()) for name, draws in self._draws[strategy].items()}
            for strategy, row in self.summary.items()
        }
        return Table.from_rows(self.name, rows, caption, headline=True)

    def ratio_table(self, statistic: str, reference: str) -> Table:
        rows = {name: self.ratio(statistic, name, reference) for name in self.summary if name != reference}
        caption = f"Each strategy's {statistic} over that of {reference}, with a paired 95% bootstrap interval."
        return Table.from_rows(f"{self.name}_ratio", rows, caption)
