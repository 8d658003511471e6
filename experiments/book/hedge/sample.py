"""With `totals_only`, the sample that stands for a large book in a hedge or its capital, and how well it does."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from alm_jax.economy import MonthlyMarket
from alm_jax.errors import warn
from alm_jax.valuation import Contracts, Economy
from alm_jax.valuation.representatives import CHECKED, Representatives, representatives
from experiments.book.hedge.settings import FittedBookSettings
from experiments.book.valuation.names import stress_names
from experiments.frame.context import Run, stream_key
from experiments.report.content import Report, Section, Table
from experiments.report.names import Column, Names

_SCENARIOS, _LARGEST_GAP = 1024, 0.05
_COLUMNS = {
    "whole": Column("The whole book", digits=None),
    "sampled": Column("The sample", digits=None),
    "gap": Column("Gap", share=True, digits=2),
}


def sample_of(
    settings: FittedBookSettings, contracts: Contracts, market: MonthlyMarket, fund_map: np.ndarray
) -> Representatives | None:
    if not settings.totals_only or len(contracts) <= settings.representatives:
        return None
    logging.getLogger("alm_jax.io").info(
        f"Choosing {settings.representatives:,} contracts to stand for {len(contracts):,}."
    )
    key = stream_key(settings.seed, "representatives")
    economy = Economy.draw(market.model, key, fund_map, months=contracts.months, scenarios=_SCENARIOS, sampling="sobol")
    sample = representatives(
        contracts, economy, settings.representatives, np.array(settings.market.is_equity), settings.seed
    )
    if (gap := _largest_gap(sample)) > _LARGEST_GAP:
        warn(f"the sample misses the whole book's change in a stress by {gap:.0%}. Raise representatives.")
    return sample


def _gaps(sample: Representatives) -> dict[str, float]:
    return {name: sample.sampled[name] / whole.value - 1 for name, whole in sample.whole.items() if whole.value}


def _largest_gap(sample: Representatives) -> float:
    """Among the stresses of the market, as a share of the largest change."""
    of_the_market = [name for name, own in CHECKED.items() if own.mortality == own.lapse == 1]
    largest = max(abs(sample.whole[name].value) for name in of_the_market)
    gaps = [
        abs(sample.sampled[name] - sample.whole[name].value) / max(abs(sample.whole[name].value), largest / 10, 1e-30)
        for name in of_the_market
    ]
    return max(gaps)


def with_its_sample(report: Report, sample: Representatives | None, run: Run) -> Report:
    if sample is None:
        return report
    run.write_csv("representatives", pd.DataFrame(sample.book))
    gaps = _gaps(sample)
    rows = {
        name: {
            "whole": own.value,
            "whole_se": own.stderr,
            "sampled": sample.sampled[name],
            "gap": gaps.get(name, np.nan),
        }
        for name, own in sample.whole.items()
    }
    names = Names({"net_liability": "Net liability, which is matched"} | stress_names(CHECKED), _COLUMNS, "Figure")
    caption = (
        "The sample's weights match the whole book's size, its net liability, "
        "and its change when each index falls by 10%, "
        "equities by 30% or rates by 100 basis points, or volatility rises by 5 points. "
        "The changes here were not matched. "
        "The whole book's are on dealt scenarios. The file representatives.csv has the sample."
    )
    table = Table.from_rows("sample", rows, "The sample beside the whole book", caption, names, row_name="figure")
    sentence = (
        f"Every figure is that of a weighted sample of {len(sample.book['id']):,} contracts. "
        "In stresses of the market that "
        f"it was not matched on, it is within {_largest_gap(sample):.1%} of the whole book. "
        "No standard error here includes that."
    )
    return replace(
        report, finding=[*report.finding, sentence], sections=[*report.sections, Section("The sample", [table])]
    )
