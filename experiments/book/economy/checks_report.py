"""The parts of the fit's report that check it: extrapolation, simulation and the calibration points."""

from collections.abc import Mapping

import jax
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.economy import HullWhite
from alm_jax.economy.calibration import FittedEconomy, heston_volatilities, price_swaptions
from experiments.book.economy.names import EXTRAPOLATION, KINDS, QUOTES, SETS, quote_name
from experiments.book.economy.problem import Problem
from experiments.book.economy.results import Results
from experiments.book.economy.settings import OPTION_SCENARIOS_MULTIPLE, FitSettings
from experiments.report import plots
from experiments.report.content import Item, Section, Table
from experiments.report.names import Column, Names

Part = tuple[str, Section]
"""A sentence for the finding, and a section."""
_SWAP_YEARS = 10


def extrapolation_part(settings: FitSettings, problem: Problem, results: Results, economy: FittedEconomy) -> Part:
    horizon, last = settings.horizon_years, dict(economy.last_quotes)
    levels = {}
    if problem.curve is not None:
        last["curve"] = problem.last_curve_term
        terms = np.array([last["curve"], horizon], float)
        levels["curve"] = problem.curve.discount(terms) ** (-1 / terms) - 1
    if results.hull_white is not None:
        rates, expiries = HullWhite(results.curve, **results.hull_white.parameters), [last["swaptions"], horizon]
        levels["swaptions"] = np.asarray(jax.jit(lambda: price_swaptions(rates, expiries, _SWAP_YEARS).volatility)())
    if results.heston is not None:
        levels["options"] = heston_volatilities(results.heston.parameters, [last["options"], horizon], 1, results.rates)
    rows = {
        name: {"last_quote": last[name], "years_beyond": max(horizon - last[name], 0)}
        | {"at_last_quote": float(there), "at_horizon": float(later)}
        for name, (there, later) in levels.items()
    }
    caption = (
        f"For a book that runs {horizon} years, as horizon_years has it. The model's figure is the spot rate, the "
        f"volatility of a swaption on a {_SWAP_YEARS}-year swap, or that of an option at the money."
    )
    title = "How far a book would extrapolate"
    tables = [Table.from_rows("extrapolation", rows, title, caption, EXTRAPOLATION, row_name="input")] if rows else []
    sentence = ""
    if rows.get("options", {}).get("years_beyond"):
        own = rows["options"]
        sentence = (
            f"A book that runs {horizon} years goes {own['years_beyond']:.3g} years past the last option. Over that "
            f"time the model, and no quote, takes the volatility at the money from {own['at_last_quote']:.1%} to "
            f"{own['at_horizon']:.1%}."
        )
    return sentence, Section("Beyond the last quote", tables)


def simulation_part(settings: FitSettings, results: Results, by_quote: Mapping[str, pd.DataFrame]) -> Part:
    indices, curve = results.repriced.martingales, results.repriced.curve
    keys, labels = [f"{years:g}y" for years in indices.years], [f"After {years:g} year(s)" for years in indices.years]
    columns = {f"index_{number}": name for number, name in enumerate(indices.names, 1)}
    frame = pd.DataFrame(np.hstack([indices.mean, indices.stderr]), keys, [*columns, *(f"{key}_se" for key in columns)])
    names = Names(dict(zip(keys, labels, strict=True)), {key: Column(name) for key, name in columns.items()}, "Date")
    caption = f"Each should be 1. There are {settings.scenarios:,} monthly scenarios, made as a valuation makes them."
    title = "The mean discounted value of 1 invested today"
    items: list[Item] = [Table("martingales", frame, title, caption, names, row_name="date")]

    discount = results.curve.discount(curve.years)
    simulated = {"curve": discount, "simulated": discount * curve.mean[:, 0]}
    frame = pd.DataFrame(simulated | {"simulated_se": discount * curve.stderr[:, 0]}, keys)
    names = Names(
        names.rows, {"curve": Column("On the curve", digits=5), "simulated": Column("By simulation", digits=5)}, "Date"
    )
    title, caption = "The curve, repriced", "Today's value of 1, which by simulation is the mean deflator."
    items.append(Table("repriced_curve", frame, title, caption, names, row_name="date"))
    if by_quote:
        caption = "Each quote's volatility by simulation less that by formula, with its 95% interval."
        items += [_furthest_quotes(by_quote), plots.figure(caption, *(_gaps(*kind) for kind in by_quote.items()))]
    verdict = "pass" if indices.passed and curve.passed else "fail"
    sentence = f"Its scenarios {verdict} the checks that they are risk-neutral and give back the curve."
    return sentence, Section("The scenarios, checked", items)


def _furthest_quotes(by_quote: Mapping[str, pd.DataFrame]) -> Table:
    rows, labels = {}, {}
    for name, quotes in by_quote.items():
        gaps = quotes.assign(gap=quotes["simulated"] - quotes["model"]).dropna()
        for place, quote in enumerate(gaps.loc[gaps["gap"].abs().nlargest(3).index].to_dict("records"), 1):
            figures = {key: quote[key] for key in ("quote", "model", "simulated", "gap")}
            rows[f"{name}_{place}"] = figures | dict.fromkeys(["simulated_se", "gap_se"], quote["stderr"])
            labels[f"{name}_{place}"] = quote_name(name, quote)
    title, names = "The quotes, repriced: those furthest from the formula", Names(labels, QUOTES, "Quote")
    caption = (
        f"All are volatilities. Options get {OPTION_SCENARIOS_MULTIPLE} times as many scenarios. Quotes of one kind "
        "share their scenarios, so their errors go together."
    )
    return Table.from_rows("repriced_quotes", rows, title, caption, names, row_name="quote_id")


def _gaps(name: str, quotes: pd.DataFrame) -> plots.Panel:
    scale, unit = KINDS[name].scale, KINDS[name].unit

    def draw(axes: Axes) -> None:
        ordered = quotes.sort_values("expiry", kind="stable")
        gaps, margins = scale * (ordered["simulated"] - ordered["model"]), 1.96 * scale * ordered["stderr"]
        axes.errorbar(np.arange(1, len(gaps) + 1), gaps, margins, fmt=".", markersize=3, elinewidth=0.5)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(
            xlabel="The quotes, from the first expiry to the last", ylabel=f"Gap, in {unit}", title=name.capitalize()
        )

    return draw


def real_world_part(settings: FitSettings, problem: Problem, results: Results) -> Part:
    points = results.points["academy"]
    keys = [f"{row.years:g}y_{100 * row.quantile:g}" for row in points.itertuples()]
    labels = [
        f"Year {row.years:g}: the {row.quantile:.1%} quantile is at {'most' if row.quantile < 0.5 else 'least'}"
        for row in points.itertuples()
    ]
    frame, sentences = pd.DataFrame({"point": points["point"]}), []
    for name, own in results.points.items():
        frame[name], frame[f"{name}_se"], frame[f"{name}_missed"] = own["wealth"], own["stderr"], 1.0 * own["missed"]
        subject = {"given": "Your real-world scenarios miss", "fitted": "The model fitted to the history misses"}
        if name in subject:
            sentences.append(f"{subject[name]} {own['missed'].sum()} of the Academy's {len(own)} calibration points.")
    columns = {"point": Column("The point", digits=4)} | {name: Column(label) for name, label in SETS.items()}
    columns |= {f"{name}_missed": Column("Missed (1 is yes)", digits=None) for name in SETS}
    caption = (
        "The value of 1 invested in US equities, with dividends. A point counts as missed by more than two standard "
        "errors. The points say nothing of other markets."
    )
    names, title = Names(dict(zip(keys, labels, strict=True)), columns, "Point"), "Against the calibration points"
    items: list[Item] = [Table("calibration_points", frame.set_axis(keys), title, caption, names, row_name="point_id")]
    if (fit := results.history) is not None and (returns := problem.log_returns) is not None:
        dividends = (
            f"A dividend yield of {settings.dividend_yield:.2%} is added to the history."
            if settings.dividend_yield
            else "No dividends are added to the history, so for a price index set dividend_yield."
        )
        items.insert(
            0,
            f"The Academy's form of model is fitted to {fit.months:,} monthly returns, from {returns.index[0]:%B %Y} "
            f"to {returns.index[-1]:%B %Y}. Its log likelihood is {fit.log_likelihood:,.1f}, against "
            f"{fit.lognormal_log_likelihood:,.1f} for a constant volatility, which has three parameters fewer. Its "
            f"scenarios start from the last month's volatility, {fit.fund.start:.1%}.",
        )
        sentences += [] if settings.is_a_sample else [dividends]
    return " ".join(sentences), Section("Real-world returns", items)
