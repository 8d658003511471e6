"""What moves a valuation: its tables of Greeks and stresses, and the sentences on them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from alm_jax.valuation import KEY_RATES, BookValue
from alm_jax.valuation.results import column_of_error
from experiments.book.valuation.names import GREEKS, VALUES, stress_names
from experiments.book.valuation.problem import Problem, durations_of
from experiments.book.valuation.settings import ValuationSettings
from experiments.report import plots
from experiments.report.content import Section, Table
from experiments.report.digits import rounded
from experiments.report.names import Column, Names, listed

WITH_BOND_FUNDS = "with bond funds: "
"""Before the name of a stress of rates, for the same one in which bond funds move too."""


def with_intervals(value: BookValue) -> Callable[..., plots.Panel]:
    """Draws estimates as bars. An error that comes from a few scramblings is itself uncertain, which widens them."""
    return partial(plots.estimates, bars=True, reach=value.sampling.reach(len(value.scenarios["book"]["death"])))


def estimate_of(value: BookValue, by_scenario: Any, name: str) -> dict[str, float]:
    mean, error = value.estimate(by_scenario)
    return {name: float(mean), column_of_error(name): float(error)}


def stresses_table(settings: ValuationSettings, value: BookValue, changes: Mapping[str, np.ndarray]) -> Table:
    base, moves_bonds = value.scenarios["book"]["net_liability"], changes.keys() > settings.usable_stresses.keys()
    rows = {}
    for name in settings.usable_stresses:
        rows[name] = estimate_of(value, base + changes[name], "net_liability")
        rows[name] |= estimate_of(value, changes[name], "change")
        if moves_bonds:
            rows[name] |= estimate_of(value, changes.get(WITH_BOND_FUNDS + name, changes[name]), "whole_change")
    names = Names(stress_names(settings.stresses), VALUES.columns, "Stress")
    caption = "Each stress reuses the same scenarios. One of lapses changes nothing while lapses are off."
    if any(own.volatility for own in settings.stresses.values()):
        caption += (
            " Volatility is that of the equities."
            if settings.inputs.scenarios is None
            else " Your scenarios are fixed, so every stress that moves volatility is left out."
        )
    if moves_bonds:
        caption += " In the whole change, bond funds move with rates as zero-coupon bonds of their durations do."
        names = names.plus(
            columns={
                "whole_change": Column("Whole change", digits=None),
                "change": Column("Change with bond funds unmoved", digits=None),
                "net_liability": Column("Net liability with bond funds unmoved", digits=None),
            }
        )
    short = ("whole_change", "change") if moves_bonds else ("net_liability", "change")
    return Table.from_rows("stresses", rows, "The book under stress", caption, names, short, row_name="stress")


def greeks_finding(settings: ValuationSettings, problem: Problem, value: BookValue) -> list[str]:
    assert value.greeks is not None
    is_equity = dict(zip(settings.market.indices, settings.market.is_equity, strict=True))
    sentences = []
    held = zip(problem.indices, value.greeks.index, strict=True)
    if equities := [name for name, deltas in held if is_equity[name] and deltas.any()]:
        delta, error = map(float, value.estimate(value.greeks.index[np.isin(problem.indices, equities)].sum(axis=0)))
        sentences.append(f"A 1% fall in equities {_moves_it(-delta / 100, error / 100)}.")
        if problem.risk_neutral:
            sentences.append(f"The hedge of that risk is a position of {rounded(delta, error)} in {listed(equities)}.")
    with_bonds = ", with bond funds marked down," if any(durations_of(settings, problem)) else ""
    dv01, error = map(float, value.estimate(_dv01(settings, problem, value)))
    return [*sentences, f"A rise of one basis point in every rate{with_bonds} {_moves_it(dv01, error)} (DV01)."]


def _moves_it(change: float, error: float) -> str:
    return f"{'raises' if change > 0 else 'lowers'} it by about {rounded(abs(change), error)}"


def _dv01(settings: ValuationSettings, problem: Problem, value: BookValue) -> np.ndarray:
    """By scenario, the change in the net liability if every zero rate rises by a basis point."""
    assert value.greeks is not None
    of_discounting_and_drift = value.greeks.key_rate.sum(axis=0)
    of_bond_funds = -np.array(durations_of(settings, problem)) @ value.greeks.index
    return (of_discounting_and_drift + of_bond_funds) / 10_000


def greek_samples(settings: ValuationSettings, problem: Problem, value: BookValue) -> dict[str, Any]:
    """Each row of the table `greeks`, by scenario."""
    greeks = value.greeks
    assert greeks is not None
    kinds = {
        "delta": (greeks.index, problem.indices),
        "vega": (greeks.volatility / 100, problem.indices),
        "rho": (greeks.key_rate / 10_000, [f"{years}y" for years in KEY_RATES]),
    }
    if settings.inputs.scenarios is not None:
        del kinds["vega"]
    samples: dict[str, Any] = {}
    for kind, (by_scenario, parts) in kinds.items():
        samples |= {f"{kind}_{part}": own for part, own in zip(parts, by_scenario, strict=True)}
        samples[f"{kind}_total"] = by_scenario.sum(axis=0)
    samples["dv01"] = _dv01(settings, problem, value)
    return samples | ({} if greeks.rate_volatility is None else {"rate_vega": greeks.rate_volatility[0] / 10_000})


def greeks_section(settings: ValuationSettings, problem: Problem, value: BookValue) -> Section:
    caption = (
        "Delta is for a relative move of 1 in an index, and so is the money to hold in it as a hedge. Vega is for one "
        "point of volatility, and Rho for one basis point of the zero rate. Each moves with today's accounts held "
        "as they are, so what a bond fund loses when rates rise is in that fund's Delta, and not in Rho. DV01 adds "
        "the two: it is the whole effect of a rise of one basis point in every rate."
    )
    meanings = dict(GREEKS)
    if settings.market.model == "heston":
        meanings["vega"] = "long-run volatility"
        caption += (
            " An equity's Vega is a long-run one: it moves the long-run volatility by that point, and today's with it. "
            "It is far larger than a hedge's spot Vega, which moves today's alone."
        )
    if settings.inputs.scenarios is not None:
        del meanings["vega"]
        moved = "their drift and" if problem.economy.given_drift_follows_rates else "only"
        caption += f" Your scenarios are fixed, so there is no Vega, and Rho moves {moved} the discounting."
    estimates = {name: value.estimate(own) for name, own in greek_samples(settings, problem, value).items()}
    rows = {name: {"value": figure, "stderr": error} for name, (figure, error) in estimates.items()}
    labels, panels = (
        {"dv01": "DV01 (every rate, bond funds included)", "rate_vega": "Rate Vega (volatility of rates)"},
        [],
    )
    for kind, meaning in meanings.items():
        parts = (
            {f"{years}y": f"{years}-year" for years in KEY_RATES}
            if kind == "rho"
            else {name: name for name in problem.indices}
        )
        panels.append(
            with_intervals(value)(
                {part: estimates[f"{kind}_{key}"] for key, part in parts.items()}, xlabel=kind.capitalize()
            )
        )
        labels |= {
            f"{kind}_{key}": f"{kind.capitalize()} ({meaning}), {part}"
            for key, part in (parts | {"total": "in all"}).items()
        }
    if "rate_vega" in rows:
        caption += " Rate Vega is for one basis point of the short rate's yearly volatility."
    short_rows = [key for key in rows if key.startswith(("delta", "dv01", "rate_vega")) or key.endswith("_total")]
    names = Names(labels, {"value": Column("Change in net liability")}, "Sensitivity")
    table = Table.from_rows(
        "greeks", rows, "Sensitivities to the market", caption, names, ["value"], short_rows, row_name="greek"
    )
    return Section("Sensitivities", [plots.figure("The book's sensitivities, with 95% intervals.", *panels), table])
