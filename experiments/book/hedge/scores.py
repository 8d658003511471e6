"""Strategies' outcomes on common scenarios, as figures with paired bootstrap errors."""

from collections.abc import Mapping

import numpy as np

from alm_jax.risk import cte, resample_statistics, root_mean_square
from experiments.book.hedge.learning import TAIL
from experiments.book.hedge.outcomes import Outcome
from experiments.report.content import estimate_columns

COLUMNS = ("rmse", "sd", "cte95", "costs", "effectiveness")


class Scores:
    """Scenarios are resampled `block` at a time. With fewer than three blocks, the errors are unknown."""

    def __init__(self, outcomes: Mapping[str, Outcome], seed: int, block: int = 1) -> None:
        self.outcomes, self.count = outcomes, len(outcomes["unhedged"].profit)
        self._figures = {name: self._of_the_sample(own) for name, own in outcomes.items()}
        self._draws = {name: dict.fromkeys(COLUMNS, np.full(2, np.nan)) for name in outcomes}
        if self.count < 3 * block:
            return
        profits, costs, changes = (
            resample_statistics({name: getattr(own, part) for name, own in outcomes.items()}, seed, block)
            for part in ("profit", "costs", "changes")
        )
        for name in outcomes:
            self._draws[name] = {
                "rmse": profits[name]["rmse"],
                "sd": profits[name]["sd"],
                "cte95": -profits[name]["tvar95"],
                "costs": costs[name]["mean"],
                "effectiveness": 1 - _over(changes[name]["sd"], changes["unhedged"]["sd"]),
            }

    def figure(self, strategy: str, column: str) -> tuple[float, float]:
        """With its standard error, as for `ratio`."""
        return self._figures[strategy][column], float(np.std(self._draws[strategy][column]))

    def ratio(self, strategy: str, rival: str, column: str) -> tuple[float, float]:
        draws = _over(self._draws[strategy][column], self._draws[rival][column])
        return float(_over(self._figures[strategy][column], self._figures[rival][column])), float(np.std(draws))

    def best(self, among: list[str], column: str) -> str:
        """Of a column in which lower is better."""
        return min(among, key=lambda name: self._figures[name][column])

    def rows(self) -> dict[str, dict[str, float]]:
        return {name: estimate_columns({key: self.figure(name, key) for key in COLUMNS}) for name in self.outcomes}

    def _of_the_sample(self, own: Outcome) -> dict[str, float]:
        profit = np.asarray(own.profit, float)
        monthly_sd, unhedged_sd = (np.std(each.changes, dtype=float) for each in (own, self.outcomes["unhedged"]))
        return {
            "rmse": float(root_mean_square(profit)),
            "sd": float(profit.std(ddof=1)) if profit.size > 1 else np.nan,
            "cte95": float(cte(-profit, TAIL)),
            "costs": float(np.mean(own.costs, dtype=float)),
            "effectiveness": float(1 - _over(monthly_sd, unhedged_sd)),
        }


def _over(numerator: np.ndarray | float, denominator: np.ndarray | float) -> np.ndarray:
    """NaN where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))
