"""The report's section on history."""

import pandas as pd

from experiments.book.hedge.names import NAMES
from experiments.book.hedge.replay import CONFIRMED, Replayed
from experiments.book.hedge.settings import BookHedgeSettings
from experiments.report import plots
from experiments.report.content import Section, Table
from experiments.report.digits import side_by_side


def history_finding(history: Replayed | None) -> str:
    if history is None:
        return "No history was replayed. Give inputs.prices, inputs.rates and inputs.implied_volatility for that."
    scores, starts = history.scores, history.windows.starts
    learned, usual = (scores.figure(name, "effectiveness")[0] for name in ("learned", "delta_rho"))
    best = scores.best(list(scores.outcomes), "rmse")
    lowest, of_learned = side_by_side(scores.figure(best, "rmse"), scores.figure("learned", "rmse"))
    beside_learned = "" if best == "learned" else f", against {of_learned} for the learned hedge"
    return (
        f"On {scores.count:,} twelve-month window(s) of history, which start from {starts[0]} to {starts[-1]}, the "
        f"learned hedge removes {learned:.1%} of the monthly swings in the surplus, and {NAMES.quoted('delta_rho')} "
        f"removes {usual:.1%}. Over whole windows, {NAMES.quoted(best)} does best: its P&L has a root mean square of "
        f"{lowest}{beside_learned}."
    )


def history_section(settings: BookHedgeSettings, history: Replayed) -> Section:
    caption = (
        "The P&L is that of twelve months, closed at the fitted value. Windows overlap, so the standard errors come "
        "from resampling twelve at a time. Every month is in history_ledger.csv."
    )
    starts = pd.to_datetime(history.windows.starts)
    series = {NAMES.row(name): (starts, history.scores.outcomes[name].profit) for name in CONFIRMED}
    picture = plots.figure(
        "Each window's P&L, by the date on which it starts.",
        plots.lines(series, markers="o" * (len(starts) < 24), xlabel="Start of the window", ylabel="P&L"),
    )
    worst = Table(
        "worst_windows",
        history.worst,
        "The worst windows, confirmed by full revaluation",
        "The fitted function gives both the hedge and the closing value, so its errors could hide. Here the opening "
        "and closing values are also worked out in full.",
        NAMES.plus(heading="Start"),
        row_name="window",
    )
    table = Table.from_rows("history", history.scores.rows(), "P&L along history", caption, NAMES)
    return Section("Along history", [_method(settings, history), table, picture, worst])


def _method(settings: BookHedgeSettings, history: Replayed) -> str:
    dividends, series = settings.history.dividend_yield, history.windows.months.columns
    texts = [
        "Each window starts from today's book and today's market, and takes that window's moves. Every equity index "
        "takes the returns of inputs.prices,",
        f"with dividends of {dividends:.1%} a year."
        if dividends
        else "with dividends left out (history.dividend_yield).",
    ]
    if "ten_year_yield" in series:
        texts.append("The ten-year yield changes as it did, and the rest of the curve follows the model's one factor.")
    elif settings.market.rates.volatility:
        texts.append("Interest rates have no surprises, which flatters every hedge: give inputs.rates to move them.")
    if "volatility" in series:
        source = "realised" if settings.inputs.implied_volatility is None else "implied"
        texts.append(
            f"The variance changes in proportion to the {source} variance. The variance swap is priced by the model at "
            "that variance, which flatters a Vega hedge."
        )
    return " ".join(texts)
