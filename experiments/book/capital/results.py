"""All that a book's capital study has found, as its report and its detail files take it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax.hedging import GreekHedge
from alm_jax.risk import Estimate
from experiments.book.capital.allocation import Allocation
from experiments.book.capital.one_year import OneYear
from experiments.book.capital.reserves import Reserves


class Results(NamedTuple):
    year: OneYear
    allocation: Allocation
    charges: dict[str, Estimate]
    reserves: Reserves
    hedge: GreekHedge

    def revalued_scenarios(self) -> pd.DataFrame:
        """From the worst down. Rank 1 is the worst of all the year's scenarios."""
        checked = self.year.unhedged.checked
        ranks, chosen = len(checked.proxy) - np.argsort(np.argsort(checked.best, kind="stable")), checked.revalued
        columns = {
            "scenario": chosen + 1,
            "rank": ranks[chosen],
            "proxy": checked.proxy[chosen],
            "revalued": checked.best[chosen],
            "revalued_se": checked.errors[chosen],
        }
        return pd.DataFrame(columns).sort_values("rank")

    def scenario_reserves(self) -> pd.DataFrame:
        own = self.reserves
        amounts = {"unhedged": own.unhedged, "best_efforts": own.best_efforts}
        amounts |= {"pv_hedge_gains": own.gains, "pv_hedge_costs": own.costs}
        return pd.DataFrame({"scenario": np.arange(1, len(own.unhedged) + 1)} | amounts)
