"""Finding how many scenarios bring the book's standard error within `tolerance`."""

import math
from functools import partial
from typing import NamedTuple

import pandas as pd

from alm_jax.errors import warn
from alm_jax.risk import Sampling
from alm_jax.valuation import Valuer
from experiments.book.valuation.blocks import in_blocks
from experiments.book.valuation.problem import Problem, dealing_for, with_new_scenarios
from experiments.book.valuation.settings import ValuationSettings
from experiments.frame.context import Run
from experiments.report.content import Section, Table
from experiments.report.names import Column, Names

_FASTEST_FALL = {Sampling.SOBOL: 0.75, Sampling.ANTITHETIC: 0.5}
"""An error is taken to fall as this power of the scenarios, so that a step seldom goes further than it must."""
_COLUMNS = {
    "scenarios": Column("Scenarios", digits=None),
    "net_liability": Column("Net liability", digits=None),
    "gross_guarantees": Column("Gross guarantees", digits=None),
    "relative_error": Column("Standard error over the guarantees", share=True, digits=2),
}


class Search(NamedTuple):
    settings: ValuationSettings
    """With the number of scenarios at which it ended. The run is then the one that these settings would give."""
    problem: Problem
    rounds: pd.DataFrame
    finding: str

    @property
    def section(self) -> Section:
        names = Names({key: f"Round {key.removeprefix('round_')}" for key in self.rounds.index}, _COLUMNS, "Round")
        caption = (
            "Each round values the whole book, without Greeks or stresses. Every other figure in this report is on the "
            "last round's scenarios. Gross guarantees are the death and living guarantees, before the rider charges."
        )
        table = Table("tolerance", self.rounds, "The search for enough scenarios", caption, names, row_name="round")
        return Section("Accuracy", [table])


def search_for_enough(settings: ValuationSettings, problem: Problem, run: Run) -> Search:
    """A user's own scenarios cannot be added to, and are only checked."""
    tolerance, rounds = settings.tolerance, []
    assert tolerance is not None
    while True:
        count = problem.economy.indices.shape[2]
        valuer = partial(
            Valuer,
            problem.contracts,
            problem.economy,
            greeks=False,
            chunk=settings.chunk,
            dealing=dealing_for(settings, problem),
        )
        value = in_blocks(run, f"trial_of_{count}_scenarios", valuer)
        book = value.scenarios["book"]
        (net, error), gross = value.estimate(book["net_liability"]), (book["death"] + book["living"]).mean()
        share = 0.0 if error == 0 else error / gross if gross > 0 else math.nan
        rounds.append((count, net, error, gross, share))
        if not share > tolerance or settings.inputs.scenarios is not None or count >= settings.most_scenarios:
            break
        doublings = math.log2(share / tolerance) / _FASTEST_FALL[problem.economy.sampling]
        more = min(2 ** (round(math.log2(count)) + max(math.floor(doublings), 1)), settings.most_scenarios)
        settings = settings.model_copy(update={"scenarios": more})
        with run.timed("inputs"):
            problem = with_new_scenarios(settings, problem)

    columns = ["scenarios", "net_liability", "stderr", "gross_guarantees", "relative_error"]
    table = pd.DataFrame(rounds, [f"round_{number}" for number in range(1, len(rounds) + 1)], columns)
    table = table.astype(dict.fromkeys(columns[1:], float))
    return Search(settings, problem, table, _verdict(settings, tolerance, count, share))


def _verdict(settings: ValuationSettings, tolerance: float, count: int, share: float) -> str:
    asked = f"The tolerance of {100 * tolerance:g}%"
    found = f"on {count:,} scenarios the standard error is {100 * share:.2g}% of the gross guarantees."
    if share <= tolerance:
        return f"{asked} is met: {found}"
    advice = "Raise most_scenarios." if settings.inputs.scenarios is None else "Give more of them in inputs.scenarios."
    if math.isnan(share):
        found = f"on {count:,} scenarios the guarantees have no value above 0, so no error is a share of them."
        advice = "Set scenarios instead."
    warn(f"tolerance={tolerance:g} is not met: {found} {advice}")
    return f"{asked} is not met: {found}"
