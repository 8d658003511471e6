"""The report of a day: the trades first, then the Greeks, the grid and the P&L."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.hedging.desk.risks import GAMMA_STEP, SPANS
from alm_jax.valuation import KEY_RATES
from experiments.book.daily.positions import USUAL_LEVEL
from experiments.book.daily.problem import Problem
from experiments.book.daily.results import Results
from experiments.book.daily.settings import DailySettings
from experiments.book.valuation.names import VALUES
from experiments.report import plots
from experiments.report.content import Figure, Report, Section, Table
from experiments.report.digits import rounded, with_error
from experiments.report.names import Column, Names, listed

SIDES = {"liability": Column("Liability"), "hedge": Column("Hedge"), "net": Column("Net")}
_CAUSES = {
    "delta": "Delta",
    "gamma": "Gamma",
    "rates": "Rates",
    "vega": "Vega",
    "unexplained": "Left unexplained",
    "market": "The market's moves, in all",
    "time": "Time passing",
    "book": "A new extract or basis",
    "total": "The day, in all",
}


def build_report(settings: DailySettings, problem: Problem, results: Results) -> Report:
    today, greeks, profit = _today(results, problem), _greeks(problem, results), _profit(results)
    trades, market = results.trades[results.trades["trade"] != 0], results.profit.loc["market"]
    if results.breaches:
        verdict = (
            "No trades in these instruments bring "
            f"{listed(greeks.names.quoted(name) for name in results.breaches)} within the limit."
        )
    else:
        verdict = "Every net Greek is within its limit" + (" after them." if len(trades) else ".")
    advice = (
        f"Make the {len(trades)} trade(s) listed here, at a cost of {rounded(trades['cost'].sum())}."
        if len(trades)
        else "There is no trade today."
    )
    when = f"On {problem.today.date}" if problem.today.date else "Today"
    finding = [
        f"{advice} {verdict}",
        f"{when} the net liability of the {len(problem.closing.contracts):,} contract(s) is "
        f"{with_error(*today.frame.loc['book', ['net_liability', 'stderr']])}. The market's moves brought a P&L of "
        f"{rounded(market['liability'])} on the liability and {rounded(market['hedge'])} on the hedge, which is "
        f"{rounded(market['net'])} net. The Greeks leave "
        f"{rounded(results.profit.loc['unexplained', 'liability'])} of the liability's unexplained.",
    ]
    sections = [
        Section("Today's trades", [_trades(trades)] if len(trades) else [advice]),
        Section("Value and Greeks", [today, greeks]),
        Section("Shocks", _grids(results)),
        Section("The day's P&L", [profit, *_effectiveness(results.ledger)]),
    ]
    date = None if problem.today.date is None else str(problem.today.date)
    return Report("The daily hedge", finding, _picture(greeks), sections, _assumptions(settings, problem), date=date)


def _trades(trades: pd.DataFrame) -> Table:
    def label(line: pd.Series) -> str:
        what = {
            "future": f"futures on {line['index']}",
            "put": f"puts on {line['index']} at {line['strike']:,.0f}",
            "bond_future": "bond futures",
            "swap": f"fixed at {line['rate']:.3%} for {line['expiry']:.3g} year(s)",
        }[line["kind"]]
        verbs = ("Pay", "Receive") if line["kind"] == "swap" else ("Sell", "Buy")
        is_named = line["id"] not in (line["index"], f"swap_{line['expiry']:g}y")
        return f"{verbs[int(line['trade'] > 0)]} {what}" + f" ({line['id']})" * is_named

    keys = [f"line_{row + 1}" for row in trades.index]
    columns = {
        "held": Column("Held", digits=None),
        "trade": Column("Trade", digits=None),
        "after": Column("After", digits=None),
        "cost": Column("Cost"),
    }
    names = Names(
        {key: label(line) for key, (_, line) in zip(keys, trades.iterrows(), strict=True)}, columns, "Instrument"
    )
    caption = (
        "In contracts, or in a swap's notional. A sale, or paying the fixed rate, is negative. "
        "The file trades.csv has every line."
    )
    frame = trades[list(columns)].set_axis(keys)
    return Table("to_trade", frame, "Today's trades", caption, names, list(columns), row_name="line", leads=True)


def _today(results: Results, problem: Problem) -> Table:
    risks, reported = results.liability, results.liability.as_reported(problem.indices)
    samples = {"net_liability": risks.value, "delta": risks.delta.sum(axis=0), "rho": risks.rho.sum(axis=0) / 10_000}
    samples |= {"vega": risks.vega.sum(axis=(0, 1)) / 100, "dv01": reported["dv01"], "gamma": risks.gamma}
    row = {}
    for name, sample in samples.items():
        row[name], row["stderr" if name == "net_liability" else f"{name}_stderr"] = results.sampling.mean_and_error(
            sample
        )
    labels = {"rho": "Rho", "vega": "Vega", "dv01": "DV01", "gamma": "Gamma"}
    names = VALUES.plus(columns={key: Column(label, digits=None) for key, label in labels.items()}, heading="Book")
    caption = "Delta, Rho, Vega and DV01 are a valuation's totals over every index and term."
    return Table.from_rows(
        "today",
        {"book": row},
        "The book today",
        caption,
        names,
        ["net_liability", "delta", "rho", "dv01"],
        row_name="group",
    )


def _greeks(problem: Problem, results: Results) -> Table:
    labels = {f"delta_{name}": f"Delta, {name}" for name in problem.indices.names} | {"gamma": "Gamma, all equities"}
    labels |= {f"dv01_{years}y": f"DV01, {years}-year" for years in KEY_RATES} | {
        "dv01": "DV01, in all",
        "equity_vega": "Vega of equities, in all",
    }
    labels |= {f"equity_vega_{span}": f"Vega of equities, {span[:-1].replace('_', ' ')} year(s)" for span in SPANS}
    columns = SIDES | {"after": Column("Net, after the trades"), "limit": Column("Limit")}
    caption = (
        "Each is the change in a value, and net is the hedge's less the liability's. "
        "Delta is for a relative move of 1 in "
        "an index. Gamma is the change in Delta for such a move of all equities, "
        f"measured over ±{GAMMA_STEP:.0%}. DV01 is "
        "for a rise of one basis point, with what bond funds then lose. "
        "Vega is for one point of volatility in those years."
    )
    frame = results.greeks[(results.greeks[["liability", "hedge", "after"]] != 0).any(axis=1)].round(2) + 0.0
    short_rows = [name for name in frame.index if name.startswith("delta") or name in ("gamma", "dv01", "equity_vega")]
    names = Names(labels, {key: own._replace(digits=6) for key, own in columns.items()}, "Greek")
    return Table(
        "net_greeks", frame, "Greeks of the liability and the hedge", caption, names, list(columns), short_rows, "greek"
    )


def _grids(results: Results) -> list[Table]:
    tables = []
    for key, column, title in [
        ("grid", "held", "P&L in a shock, net of the hedge before today's trades"),
        ("grid_after", "after", "The same after today's trades"),
    ]:
        rows: dict[str, dict[str, float]] = {}
        labels, columns = {}, {}
        for (equities, rates), (rise, gains) in results.grid.items():
            row, name = f"equities_{equities:+g}", f"rates_{rates:+g}"
            labels[row], columns[name] = (
                f"{100 * equities:+g}%".replace("-", "−"),
                Column(f"Rates {10_000 * rates:+g} basis points".replace("-", "−")),
            )
            mean, error = results.sampling.mean_and_error(gains @ results.trades[column].to_numpy() - rise)
            rows.setdefault(row, {}).update({name: float(mean) + 0.0, f"{name}_se": float(error)})
        caption = "By full revaluation. A gain is positive, and bond funds move with rates."
        tables.append(Table.from_rows(key, rows, title, caption, Names(labels, columns, "Equities"), row_name="shock"))
    return tables


def _profit(results: Results) -> Table:
    caption = (
        "A gain is positive, so a rise in the net liability is negative. The Greeks are the previous run's, and the "
        "hedge is the positions that are held before today's trades. The file ledger.csv has every day."
    )
    short = ["delta", "gamma", "rates", "vega", "unexplained", "total"]
    names = Names(_CAUSES, {key: own._replace(digits=5) for key, own in SIDES.items()}, "Cause")
    return Table("pnl", results.profit, "The day's P&L, by cause", caption, names, list(SIDES), short, "cause")


def _effectiveness(ledger: pd.DataFrame) -> list[Figure]:
    days = ledger["day"]
    sums = {column.label: (days, ledger[f"{side}_market"].cumsum()) for side, column in SIDES.items()}
    removed = {"Effectiveness": (days, 100 * ledger["effectiveness"].astype(float))}
    axis: dict[str, Any] = {
        "xlabel": "Day of the ledger",
        "xticks": np.unique(np.linspace(1, len(days), 6).round()),
        "markers": "o",
    }
    caption = (
        "The P&L from the market's moves to date, "
        "and the share of its daily root mean square that the hedge has removed."
    )
    return [
        plots.figure(
            caption,
            plots.lines(sums, ylabel="P&L to date", **axis),
            plots.lines(removed, ylabel="Effectiveness to date, %", **axis),
        )
    ]


def _picture(greeks: Table) -> Figure | None:
    limited = greeks.frame.dropna(subset="limit")
    if not len(limited):
        return None

    def draw(axes: Axes) -> None:
        places = np.arange(len(limited))
        for offset, column, label in [(-0.2, "net", "Before the trades"), (0.2, "after", "After them")]:
            axes.barh(places + offset, limited[column] / limited["limit"], 0.4, label=label)
        axes.axvspan(-1, 1, color="grey", alpha=0.2, linewidth=0, zorder=0)
        axes.set(
            yticks=places,
            yticklabels=[greeks.names.row(name) for name in limited.index],
            xlabel="Net Greek over its limit",
        )
        axes.invert_yaxis()

    return plots.lead_figure(
        "Each net Greek as a multiple of its limit. The shaded band is within it.",
        draw,
        height=1.4 + 0.25 * len(limited),
    )


def _moved(moves: np.ndarray, unit: str) -> str:
    least, most = f"{moves.min():+z.2f}", f"{moves.max():+z.2f}"
    if least != most:
        return f"moved by {least} to {most} {unit}"
    return f"moved by {least} {unit}" if float(least) else "did not move"


def _assumptions(settings: DailySettings, problem: Problem) -> list[str]:
    today, dealing = problem.today, problem.closing.dealing
    returns = listed(
        f"{name} {move:+z.2%}" for name, move in zip(problem.indices.names, today.moves.returns, strict=True)
    )
    texts = [
        f"Since the previous run the indices returned: {returns}. "
        "A bond fund with no move of its own follows the curve. "
        f"The key rates {_moved(10_000 * today.moves.key_rates, 'basis points')}, "
        f"and forward volatilities {_moved(100 * today.moves.volatilities, 'points')}.",
        "The basis, the market's model and the random numbers are the previous run's, "
        "but for what was typed. There are "
        f"{settings.scenarios:,} scenarios" + f", dealt into {dealing.hands} hands" * (dealing.hands > 1) + ".",
        "The book ages by whole months, so its time passes only when one is complete.",
        "A future moves one for one with its index, and a bond future with the zero rate of its term. "
        "A put has the model's "
        "volatility to its expiry, plus its own spread. The P&L leaves out the costs of trading and the swaps' carry.",
        "A limit or a cost that was not given is illustrative.",
    ]
    if not problem.has_own_positions:
        unknown = f" An index whose level is not given stands at {USUAL_LEVEL:,.0f}." * any(
            name not in today.levels for name in problem.positions["index"] if name
        )
        texts.append(
            "No inputs.positions is given, so nothing is held, "
            f"and illustrative futures and swaps are on offer.{unknown}"
        )
    return texts
