"""What a day's run has found."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_jax.hedging.desk.liability import Shock
from alm_jax.hedging.desk.risks import Risks
from alm_jax.risk import Sampling


class Results(NamedTuple):
    liability: Risks
    """By round of the dealt scenarios."""
    sampling: Sampling
    trades: pd.DataFrame
    grid: dict[Shock, tuple[np.ndarray, np.ndarray]]
    """The liability's rise by round, and the gain of one unit of each line."""
    profit: pd.DataFrame
    ledger: pd.DataFrame
    greeks: pd.DataFrame

    @property
    def breaches(self) -> list[str]:
        """The Greeks that are outside their limits after the trades."""
        return list(self.greeks.index[self.greeks["after"].abs() > self.greeks["limit"] * (1 + 1e-5)])
