"""Strategies' P&L on common scenarios, as tables and sentences with their sampling error."""

from collections.abc import Mapping, Sequence

import numpy as np

from alm_jax.risk import resample_statistics, summarise
from experiments.papers.annuity.names import NAMES, in_a_sentence
from experiments.report.content import Table
from experiments.report.digits import decimals_for, rounded, side_by_side, to_decimals

_SPREADS = ("sd", "rmse")
"""Lower is better for these, and higher for every other statistic."""


class Comparison:
    """Statistics of each strategy's P&L, with paired bootstrap intervals.

    The strategies have the same scenarios in the same order. Rows are resampled `block` at a time, and a NaN pads a
    short row. With fewer than three blocks there is nothing to resample, and every interval is left out.
    """

    def __init__(self, name: str, profits: Mapping[str, np.ndarray], seed: int, block: int = 1) -> None:
        self.name, self.profits = name, profits
        self.summary = {strategy: summarise(profit[~np.isnan(profit)]) for strategy, profit in profits.items()}
        self.has_intervals = len(next(iter(profits.values()))) >= 3 * block
        unknown = dict.fromkeys(["mean", *_SPREADS], np.full(2, np.nan))
        self._draws = (
            resample_statistics(profits, seed, block) if self.has_intervals else dict.fromkeys(profits, unknown)
        )

    def error(self, statistic: str, strategy: str) -> float:
        """The standard error, or NaN where there is none."""
        return float(np.std(self._draws[strategy].get(statistic, np.nan)))

    def estimates(self, statistic: str) -> dict[str, tuple[float, float]]:
        """Each strategy's figure and its standard error, by plain name."""
        return NAMES.named({name: (row[statistic], self.error(statistic, name)) for name, row in self.summary.items()})

    def best(self, statistic: str, among: Sequence[str] | None = None) -> str:
        choose = min if statistic in _SPREADS else max
        return choose(among or self.summary, key=lambda strategy: self.summary[strategy][statistic])

    def ratio(self, statistic: str, strategy: str, reference: str) -> dict[str, float]:
        """One strategy's `sd` or `rmse` over another's, with a 95% interval."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.divide(self.summary[strategy][statistic], self.summary[reference][statistic])
            low, high = np.quantile(
                self._draws[strategy][statistic] / self._draws[reference][statistic], [0.025, 0.975]
            )
        return {"ratio": float(ratio), "low": float(low), "high": float(high)}

    def change(self, statistic: str, strategy: str, reference: str) -> int:
        """1 if the strategy is better than the reference with 95% confidence, −1 if it is worse, and otherwise 0."""
        gaps = self._draws[strategy].get(statistic, np.nan) - self._draws[reference].get(statistic, np.nan)
        low, high = np.quantile(-gaps if statistic in _SPREADS else gaps, [0.025, 0.975])
        return int(low > 0) - int(high < 0)

    def text(self, statistic: str, strategy: str) -> str:
        """One figure, to the digits that its error supports."""
        return rounded(self.summary[strategy][statistic], self.error(statistic, strategy))

    def beside(self, statistic: str, strategy: str, rival: str) -> str:
        """One figure against a rival's. A spread also gets their ratio, and whether that can be told from 1."""
        figures = [(self.summary[key][statistic], self.error(statistic, key)) for key in (strategy, rival)]
        (own, other), name = side_by_side(figures[0], figures[1]), NAMES.quoted(rival)
        ratio, low, high = self.ratio(statistic, strategy, rival).values() if statistic in _SPREADS else [np.nan] * 3
        if not np.isfinite([ratio, low, high]).all():
            return f"{own}, against {other} for {name}"
        decimals = int(np.clip(decimals_for(ratio, (high - low) / (2 * 1.96)), 0, 3))
        times, start, end = (to_decimals(number, decimals) for number in (ratio, low, high))
        verdict = "worse than" if low > 1 else "better than" if high < 1 else "within the noise of"
        interval = f"a ratio of {times}, with a 95% interval of {start} to {end}"
        return f"{own}, which is {verdict} the {other} of {name} ({interval})"

    def against_the_best(self, strategy: str, rivals: Sequence[str], statistics: Sequence[str]) -> str:
        """A sentence for each statistic, against whichever rival is best on it."""
        return " ".join(
            f"Its {in_a_sentence(statistic)} is {self.beside(statistic, strategy, self.best(statistic, rivals))}."
            for statistic in statistics
        )

    def rows(self) -> dict[str, dict[str, float]]:
        return {
            strategy: row | {f"{statistic}_se": self.error(statistic, strategy) for statistic in self._draws[strategy]}
            for strategy, row in self.summary.items()
        }

    def ratio_rows(self, statistic: str, reference: str) -> dict[str, dict[str, float]]:
        return {name: self.ratio(statistic, name, reference) for name in self.summary if name != reference}

    def table(self, title: str, caption: str, short: Sequence[str] = ()) -> Table:
        return Table.from_rows(self.name, self.rows(), title, caption, NAMES, short)

    def ratio_table(self, statistic: str, reference: str) -> Table:
        title = f"{NAMES.column(statistic).label} over that of {NAMES.quoted(reference)}"
        caption = "Below 1 is better. The interval is from a bootstrap that keeps the strategies paired."
        return Table.from_rows(f"{self.name}_ratio", self.ratio_rows(statistic, reference), title, caption, NAMES)
