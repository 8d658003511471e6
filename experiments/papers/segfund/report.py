"""The segregated fund's tables and findings, for one opening mix and for a mix chosen every year."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from alm_jax.risk import mean_estimate
from experiments.compare.allocation.paths import Trace
from experiments.compare.allocation.report import describe_bounds, describe_mix, weight_columns
from experiments.compare.names import strategy_names
from experiments.compare.sections import against_the_best, column_panel, describe_lead, paired_table, training_curves
from experiments.frame.training import Trained
from experiments.papers.segfund.figures import opening_mixes, over_the_simplex, over_time
from experiments.papers.segfund.settings import DynamicFundSettings, FundRunSettings
from experiments.report import plots
from experiments.report.content import Figure, Item, Report, Section, Table, defaults_in_use, estimate_columns
from experiments.report.names import Column, Names, listed

_PAPER = (
    "Abrate et al., “Continuous-Action Reinforcement Learning for Portfolio Allocation of a Life Insurance Company”"
)
_STRATEGIES = {
    "grid": ("Best of the grid", "The best of all the mixes on a regular grid."),
    "fire_and_forget": ("Best mix, left alone", "The best mix that is bought at the start and never restored."),
    "constant_mix": ("Best mix, restored yearly", "The best mix that is restored every year."),
}
NAMES = strategy_names(
    _STRATEGIES,
    {
        "objective": Column("Objective where it was chosen", digits=4),
        "objective_unseen": Column("Objective on unseen scenarios"),
        "capital_called": Column("Scenarios that call for capital", share=True, of_a_whole=True),
        "violation": Column("Breach of a bound", share=True, digits=2),
        "worst_violation": Column("Worst breach of a bound", share=True, digits=2),
    },
)
_SHORT = ("objective_unseen", "capital_called", "violation")


class Results(NamedTuple):
    trained: Mapping[str, Trained]
    objectives: Mapping[str, float]
    """Each strategy's, on the scenarios by which it was chosen."""
    mixes: Mapping[str, np.ndarray]
    """Of the strategies that have just one."""
    points: np.ndarray
    """The mixes of the grid."""
    surface: np.ndarray | None
    """Their objectives, unless the search was that of a saved run."""
    traces: Mapping[str, Trace]
    """On the unseen scenarios."""
    advice: Section

    @property
    def samples(self) -> dict[str, np.ndarray]:
        return {name: paths["reward"][:, -1] for name, paths in self.traces.items()}


def opening_report(settings: FundRunSettings, results: Results, grids: Mapping[str, Mapping[str, float]]) -> Report:
    """`grids` has the best mix of each grid."""
    assets, samples, learned = list(settings.env.assets), results.samples, settings.learned
    rows = {
        name: _row(results, name)
        | {"violation": float(results.traces[name]["breach"].max())}
        | {f"weight_{asset}": float(weight) for asset, weight in zip(assets, mix, strict=True)}
        for name, mix in results.mixes.items()
    }
    names = NAMES.plus(columns=weight_columns(assets, "weight_"))
    caption = "Every method searched one fixed set of scenarios, and was then tried on unseen ones."
    table = Table.from_rows("evaluation", rows, "The opening mixes", caption, names, _SHORT)
    leads = [describe_lead(samples, learned, rival, NAMES) for rival in ("grid", "pathwise") if rival != learned]
    finding = [
        f"The fund chooses its mix once, at the start. {NAMES.quoted(learned)} opens with "
        f"{describe_mix(assets, results.mixes[learned])}. The best of a grid of {len(results.points):,} mixes has "
        f"{describe_mix(assets, results.mixes['grid'])}.",
        f"{_objective(settings)} On {len(samples[learned]):,} unseen scenarios the learner's is "
        f"{table.text(learned, 'objective_unseen')}. It {', and '.join(leads)}. "
        f"{_capital_calls(table, learned, ['grid'])}",
    ]
    search: list[Item] = [
        table,
        paired_table("differences", samples, learned, "the objective on unseen scenarios", NAMES),
        Table.from_rows(
            "grids",
            grids,
            "The best mix of each grid",
            f"It corresponds to Table 1 of {_PAPER}.",
            NAMES.plus(columns=weight_columns(assets), heading="Grid"),
            row_name="grid",
        ),
        *_grid(assets, results, NAMES.named(results.mixes)),
        *_learning_curves(results, ["grid"]),
    ]
    picture = plots.lead_figure(
        "The mix that each method chose, and its objective with a 95% interval. A higher objective is better.",
        opening_mixes(assets, results.mixes),
        column_panel(table, "objective_unseen"),
        share_y=True,
        height=2.8,
    )
    return Report(
        "A segregated fund's opening mix",
        finding,
        picture,
        [Section("The search", search), _fund_over_time(assets, results), results.advice],
        _assumptions(settings, "The first half are searched, and the second half are the unseen ones."),
        NAMES.explained(rows),
        results.objectives[learned],
    )


def dynamic_report(settings: DynamicFundSettings, results: Results) -> Report:
    assets, samples, fixed = list(settings.env.assets), results.samples, list(results.mixes)
    rows = {
        name: _row(results, name)
        | estimate_columns({"violation": mean_estimate(paths["breach"].max(axis=1))})
        | {"worst_violation": float(paths["breach"].max())}
        for name, paths in results.traces.items()
    }
    caption = (
        "A breach is a scenario's largest weight outside a bound, averaged over scenarios. A mix that is left alone is "
        "held to the bounds only at the start."
    )
    table = Table.from_rows("evaluation", rows, "The strategies on unseen scenarios", caption, NAMES, _SHORT)
    best, *others = sorted(results.trained, key=lambda name: -results.objectives[name])
    rival = max(fixed, key=lambda name: rows[name]["objective_unseen"])
    finding = [
        f"The fund chooses its mix every year{', always within its bounds' * settings.bounded}. "
        f"{_objective(settings)} The better learner on validation scenarios is "
        f"{NAMES.quoted(best)}, and on {len(samples[best]):,} unseen ones its objective is "
        f"{table.text(best, 'objective_unseen')}. Against the better fixed mix, it "
        f"{describe_lead(samples, best, rival, NAMES)}. {_capital_calls(table, best, fixed)}"
        + "".join(
            f" The other learner, {NAMES.quoted(own)}, {describe_lead(samples, own, rival, NAMES)}." for own in others
        ),
        f"{_costs(settings)} The timing of realised gains moves what policyholders are credited, and a yearly policy "
        "can use that, so read any lead as an upper estimate.",
    ]
    weights = {name: dict(zip(assets, mix.tolist(), strict=True)) for name, mix in results.mixes.items()}
    bounded = settings.bounded and any(settings.env.bounds.values())
    restored = NAMES.named({"constant_mix": results.mixes["constant_mix"]})
    items: list[Item] = [
        table,
        paired_table("differences", samples, best, "the objective on unseen scenarios", NAMES),
        Table.from_rows(
            "fixed_mixes",
            weights,
            "The fixed mixes",
            f"They were chosen on the validation scenarios{' of the saved run' * (results.surface is None)}.",
            Names(NAMES.rows, weight_columns(assets)),
        ),
        *_grid(assets, results, restored, bounded),
        *_learning_curves(results, fixed),
    ]
    picture = plots.lead_figure(
        "Each strategy on the unseen scenarios, with 95% intervals. A higher objective is better.",
        column_panel(table, "objective_unseen"),
        column_panel(table, "capital_called"),
        share_y=True,
        height=3,
    )
    return Report(
        "A segregated fund, reallocated every year",
        finding,
        picture,
        [Section("The strategies' results", items), _fund_over_time(assets, results), results.advice],
        _assumptions(settings, "In their order, 70% are for training, 15% for validation and 15% for the test."),
        NAMES.explained(rows),
        results.objectives[best],
    )


def _grid(
    assets: Sequence[str], results: Results, marked: Mapping[str, np.ndarray], bounded: bool = False
) -> list[Item]:
    if results.surface is None:
        return []
    note = "Below, a mix outside the bounds has the objective of the allowed one that stands for it."
    return [*[note] * bounded, over_the_simplex(assets, results.points, results.surface, marked)]


def _row(results: Results, name: str) -> dict[str, float]:
    paths = results.traces[name]
    estimates = {
        "objective_unseen": mean_estimate(paths["reward"][:, -1]),
        "capital_called": mean_estimate((paths["injection"] > 0).any(axis=1)),
    }
    return {"objective": results.objectives[name]} | estimate_columns(estimates)


def _objective(settings: FundRunSettings) -> str:
    return (
        f"The objective is the mean yearly return on capital, less {settings.env.risk_aversion:g} times its standard "
        "deviation, and less a penalty for any breach of a bound."
    )


def _capital_calls(table: Table, strategy: str, rivals: Sequence[str]) -> str:
    shares = against_the_best(table, strategy, rivals, "capital_called", higher=False)
    return f"The share of scenarios in which it calls for more capital is {shares}."


def _learning_curves(results: Results, baselines: Sequence[str]) -> list[Figure]:
    return training_curves(results.trained, {name: results.objectives[name] for name in baselines}, NAMES)


def _fund_over_time(assets: Sequence[str], results: Results) -> Section:
    return Section("The fund over time", over_time(assets, NAMES.named(results.traces)))


def _assumptions(settings: FundRunSettings, split: str) -> list[str]:
    env, economy = settings.env, settings.env.economy
    defaults = {
        "holdings": f"The fund opens with cash of {env.cash:,.10g}, and nothing else."
        if settings.present_mix is None
        else f"The fund opens with {env.cash:,.10g} in present_mix, all newly bought, and so with no unrealised gains.",
        "scenarios": f"The economy is illustrative. The short rate starts at {economy.core.start:.1%} and tends to "
        f"{economy.core.mean:.1%}, and equity earns {economy.equity_premium:.1%} a year more, with "
        f"{economy.equity_volatility:.0%} volatility.",
    }
    products = listed(f"{name}, with a reserve of {product.reserve:,.10g}" for name, product in env.products.items())
    return [
        *defaults_in_use(settings.inputs, defaults),
        *(
            [f"Your scenarios are split. {split} An exported set keeps its own parts."]
            if settings.inputs.scenarios
            else []
        ),
        f"The fund runs for {env.years} years, and backs these participating products: {products}. Policyholders are "
        "credited with a share of its book return. The rates of each product are under env.products in the settings.",
        describe_bounds(env.bounds),
        f"{_costs(settings)} There is no tax.",
    ]


def _costs(settings: FundRunSettings) -> str:
    cost = settings.env.cost
    return f"A trade costs {cost:.2%} of what is bought and sold." if cost else "Trading costs nothing (env.cost)."
