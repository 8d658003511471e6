"""Figures of hedging strategies."""

from collections.abc import Mapping

import jax
import numpy as np
from jax import Array

from alm_jax.compiler import tuned_jit
from alm_jax.envs import AnnuityHedge
from alm_jax.protocol import Policy
from experiments.papers.annuity.evaluation import Panel
from experiments.papers.annuity.names import NAMES
from experiments.report import plots
from experiments.report.content import Figure


@tuned_jit(is_slight=True)
def _hedge_by_price(env: AnnuityHedge, panel: Panel, step: int, prices: Array) -> tuple[Array, Array]:
    def at(price: Array) -> tuple[Array, Array]:
        observation = panel.start(env, env.reset(jax.random.key(0))[0].replace(step=step, price=price))[1].observation
        return observation["account_value"], panel(observation)[:, 0]

    return jax.vmap(at)(prices)


def hedge_over_delta(env: AnnuityHedge, policies: Mapping[str, Policy], volatility: float) -> Figure:
    """Units held against the account value, over the prices that training commonly reaches by each time."""
    panels = []
    for share in (0.25, 0.6, 0.95):
        step = int(share * env.max_steps)
        reach = 2.8 * max(volatility, 0.02) * (share * env.term) ** 0.5
        prices = 100 * np.exp(np.linspace(-reach, reach, 120))
        accounts, units = jax.device_get(_hedge_by_price(env, Panel.of(policies), step, prices))
        series = {name: (accounts, column) for name, column in zip(policies, units.T, strict=True)}
        title = f"{env.max_steps - step} steps to maturity"
        panels.append(
            plots.lines(NAMES.named(series), xlabel="Account value", ylabel="Index units per survivor", title=title)
        )
    return plots.figure("The position that each hedge takes, with no gain or loss so far.", *panels, share_y=True)
