"""Where a segregated fund stands today."""

from collections.abc import Mapping

import jax
import numpy as np
from jax import Array

from alm_jax import InputError
from alm_jax.envs import FundState, SegregatedFund
from alm_jax.protocol import Policy
from experiments.compare.allocation.probe import Probe, Today, central, funding_levels, origin_of_the_mix
from experiments.papers.segfund.settings import DynamicFundSettings, FundRunSettings


class FundProbe(Probe):
    def funded(self, state: FundState, level: Array) -> FundState:
        """Every lot is scaled alike, with its book value and its income."""
        factor = level * state.liabilities / state.class_values.sum()
        parts = {name: getattr(state, name) for name in ("portfolio", "class_values", "income", "opening_book_value")}
        return state.replace(**jax.tree.map(lambda amounts: factor * amounts, parts))

    def holding(self, state: FundState, mix: Array) -> FundState:
        curves = self.env.scenarios.log_discounts(state.scenario, state.year)
        portfolio = self.env.universe.trade(state.portfolio, mix, curves)[0]
        return state.replace(portfolio=portfolio, class_values=self.env.universe.lots(portfolio, curves).class_values)


class OpeningProbe(FundProbe):
    def strategy(self, name: str, policy: Policy, choices: Mapping[str, float]) -> Policy:
        raise InputError("This run chose one opening mix, which is in its advice.csv. Ask a run of segfund_dynamic.")


def fund_today(settings: FundRunSettings, fund: SegregatedFund) -> Today:
    factors, growth = central((fund.scenarios.factors, fund.scenarios.equity_growth))
    on_average = fund.replace(scenarios=fund.scenarios.replace(factors=factors, equity_growth=growth))
    probe = (FundProbe if isinstance(settings, DynamicFundSettings) else OpeningProbe)(on_average)
    state = jax.device_get(jax.jit(FundProbe.first)(probe))
    held = np.asarray(state.class_values, float)
    origin = "that of inputs.holdings, at the model's prices"
    if settings.inputs.holdings is None:
        origin = origin_of_the_mix(settings.present_mix, "all cash, since there are no inputs.holdings")
    funding = held.sum() / float(state.liabilities)
    levels = funding_levels(1.0, 1.05, 1.1, 1.2, 1.4)
    span = min(1.0, funding), max(1.5, 1.2 * funding)
    return Today(probe, list(settings.env.assets), held.sum(), funding, held / held.sum(), origin, levels, span)
