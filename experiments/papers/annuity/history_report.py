"""Replayed contracts in words, for one price history or for several, pooled and apart."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from experiments.papers.annuity.comparison import Comparison
from experiments.papers.annuity.history import Replays
from experiments.papers.annuity.names import NAMES, in_a_sentence
from experiments.report import plots
from experiments.report.content import Figure, Item, Section, Table
from experiments.report.names import listed

_MEASURES = ("rmse", "sd", "worst")


def compare_contracts(name: str, pnls: Mapping[str, pd.DataFrame], replays: Replays, seed: int) -> Comparison:
    """Contracts that overlap in time are resampled together, whichever history they are on."""
    pooled = pd.concat(pnls.values())
    if len(pnls) == 1:
        return Comparison(name, {strategy: pooled[strategy].to_numpy() for strategy in pooled}, seed, replays.overlap)
    months = pooled.index.str[:7]
    by_month = pooled.set_index([months, pooled.groupby(months).cumcount()]).unstack().sort_index()
    profits = {strategy: by_month[strategy].to_numpy() for strategy in pooled}
    return Comparison(name, profits, seed, math.ceil(12 * replays.term))


def finding(result: Comparison, replays: Replays, learner: str) -> str:
    """The learner against the best classical strategy on each measure. No hedge at all is one of them."""
    pooled, files = pd.concat(replays.pnls.values()), len(replays.pnls)
    classical = [name for name in pooled if name.startswith("delta") or name == "unhedged"]
    sentences = [
        f"On your {'prices' if files == 1 else f'{files} price histories together'}, {NAMES.quoted(learner)} hedged "
        f"{len(pooled):,} contract{'s' * (len(pooled) > 1)} written from {pooled.index.min()} to {pooled.index.max()}.",
        result.against_the_best(learner, classical, _MEASURES if len(pooled) > 1 else _MEASURES[::2]),
    ]
    measures = [in_a_sentence(name) for name in _MEASURES if result.best(name) == "unhedged"]
    if measures and len(pooled) > 1:
        sentences.append(
            f"Leaving the contracts unhedged beat every hedge on {listed(measures)}, with a mean P&L of "
            f"{result.text('mean', 'unhedged')}. The root mean square error counts a gain as an error, and a history "
            "without a large fall cannot show what a hedge is worth."
        )
    if not result.has_intervals:
        sentences.append("The contracts overlap too much to give an interval, so these figures rank nothing.")
    return " ".join(sentences)


def section(result: Comparison, replays: Replays, reference: str, seed: int, more: Sequence[Item] = ()) -> Section:
    """Ratios are over the `reference` strategy."""
    several = len(replays.pnls) > 1
    ledger = "The folder ledgers" if several else "The file history_ledger.csv"
    resampling = (
        f"Errors come from resampling {math.ceil(12 * replays.term)} calendar months at a time, in all files at once."
        if several
        else f"Contracts overlap, so errors come from resampling them {replays.overlap} at a time."
    )
    items: list[Item] = [
        "A contract starts on the first date and every twelfth of a year after it, with the index rebased to 100 and "
        "deaths at their expected value. No decision uses a later price. The fee suits the training volatility, so "
        f"much of the error is mispricing that no trade in the index removes. {ledger} holds every day of every "
        "contract.",
        result.table("Final P&L per contract on your prices", resampling, ("rmse", "sd", "mean", "worst")),
        result.ratio_table("rmse", reference),
        *(_by_file(replays, reference, seed) if several else []),
        *more,
        *(_by_inception(file, pnl) for file, pnl in replays.pnls.items()),
    ]
    return Section("The replay on your prices", items)


def _by_file(replays: Replays, reference: str, seed: int) -> list[Table]:
    results = {file: compare_contracts(file, {file: pnl}, replays, seed) for file, pnl in replays.pnls.items()}
    labels: dict[str, str] = {}
    rows: dict[str, dict[str, float]] = {}
    ratios: dict[str, dict[str, float]] = {}
    for file, result in results.items():
        labels |= {f"{file}: {name}": f"{file}: {NAMES.row(name)}" for name in result.summary}
        rows |= {f"{file}: {name}": row for name, row in result.rows().items()}
        ratios |= {f"{file}: {name}": row for name, row in result.ratio_rows("rmse", reference).items()}
    names = NAMES.plus(labels, heading="File and strategy")
    caption = f"Contracts are resampled {replays.overlap} at a time."
    ratio_title = f"Root mean square error over that of {NAMES.quoted(reference)}, file by file"
    return [
        Table.from_rows("history_by_file", rows, "Final P&L per contract, file by file", caption, names),
        Table.from_rows("history_by_file_ratio", ratios, ratio_title, f"Below 1 is better. {caption}", names),
    ]


def _by_inception(file: str, pnl: pd.DataFrame) -> Figure:
    dates, marker = pd.to_datetime(pnl.index), "o" * (len(pnl) < 30)

    def panel(strategies: Sequence[str], title: str) -> plots.Panel:
        series = NAMES.named({name: (dates, pnl[name]) for name in strategies})
        return plots.lines(series, markers=marker, ylabel="Final P&L", title=title)

    return plots.figure(
        f"The final P&L of each contract on {file}, by the date on which it was written.",
        panel(pnl.columns.drop("unhedged"), "Hedged"),
        panel(["unhedged"], "Unhedged"),
    )
