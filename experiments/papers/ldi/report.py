"""The pension plan's tables, figures and finding."""

from collections.abc import Mapping, Sequence

import numpy as np

from alm_jax.risk import mean_estimate, sd_estimate
from experiments.compare.allocation.paths import Trace
from experiments.compare.allocation.report import asset_name, describe_bounds, describe_mix
from experiments.compare.sections import against_the_best, column_panel, describe_lead, paired_table, training_curves
from experiments.frame.context import Run
from experiments.papers.ldi.frontier_report import frontiers_section
from experiments.papers.ldi.names import NAMES
from experiments.papers.ldi.plan_report import plan_section
from experiments.papers.ldi.results import Results
from experiments.papers.ldi.settings import PlanRunSettings
from experiments.report import plots
from experiments.report.content import Item, Report, Section, Table, defaults_in_use, estimate_columns
from experiments.report.names import Column, Names, listed

_PAPER = "Shang, “Deep Learning for Liability-Driven Investment”"
_ECONOMIES = {
    "evaluation": "in the fitted economy",
    "robustness": "in a second economy",
    "no_timing": "with nothing to time",
}
_REWARDS = {
    "asset_return": "return",
    "funding_ratio": "change in the funding ratio",
    "surplus": "change in the surplus",
}


def build_report(run: Run, settings: PlanRunSettings, results: Results) -> Report:
    env, traces, learned = settings.env, results.traces, results.learned
    funding = {name: paths["assets"].astype(float) / paths["liabilities"] for name, paths in traces.items()}
    samples = _objectives(traces)
    caption = f"Funding is that after {env.quarters / 4:g} years. Turnover adds up buying and selling."
    short = ("objective", "mean_funding_ratio", "underfunded", "turnover")
    table = _table("evaluation", traces, "The strategies on unseen scenarios", caption, short)
    elsewhere = _elsewhere(settings, results)
    costs = _costs_table(results)
    frontiers, on_the_frontier = frontiers_section(run, settings, results, funding)
    outcome: list[Item] = [
        table,
        paired_table("differences", samples, learned, "the objective", NAMES),
        costs,
        *_over_time(settings, results, funding),
    ]
    sections = [
        Section("The strategies' results", outcome),
        Section("In two other economies", [*elsewhere.values(), *_robust_leads(results)]),
        plan_section(settings, results.obligation, results.scenarios),
        frontiers,
    ]
    if results.supervised is not None:
        sections.append(_supervised(settings, results.supervised))
    picture = plots.lead_figure(
        "Each strategy's objective on unseen scenarios of three economies, with 95% intervals. Higher is better.",
        *(column_panel(own, "objective", _ECONOMIES[own.name].capitalize()) for own in (table, *elsewhere.values())),
        share_y=True,
        height=3.2,
    )
    return Report(
        "Liability-driven investment of a pension plan",
        [
            *_finding(settings, list(results.baselines), table, costs, samples),
            on_the_frontier,
            _finding_elsewhere(results),
        ],
        picture,
        [*sections, results.advice],
        _assumptions(settings),
        NAMES.explained(traces),
        results.trained[learned].score,
    )


def _finding(
    settings: PlanRunSettings, classical: Sequence[str], table: Table, costs: Table, samples: Mapping[str, np.ndarray]
) -> list[str]:
    env, rival = settings.env, table.frame.loc[classical, "objective"].idxmax()
    learned, blind = settings.learned, f"{settings.learned}_without_factors"
    finding = [
        f"The objective adds up each quarter's {_REWARDS[env.reward]}, with losses counted {env.loss_multiple:g} "
        f"times. On {settings.test_scenarios:,} unseen scenarios the learned strategy's is "
        f"{table.text(learned, 'objective')}. Against the best classical strategy, it "
        f"{describe_lead(samples, learned, rival, NAMES)}. After {env.quarters / 4:g} years its mean funding ratio is "
        f"{against_the_best(table, learned, classical, 'mean_funding_ratio')}. The share of scenarios that end "
        f"underfunded is {against_the_best(table, learned, classical, 'underfunded', higher=False)}.",
        f"It trades {table.text(learned, 'turnover')} of the assets a quarter. At a trading cost of 1%, and without "
        f"retraining, its objective is {against_the_best(costs, learned, classical, 'cost_0.01')}.",
    ]
    if blind in samples:
        finding.append(
            "In this simulated economy the economic indicators partly predict next quarter's returns, and real markets "
            "may not oblige. A learner that cannot see them "
            f"{describe_lead(samples, blind, rival, NAMES)}. The one that can "
            f"{describe_lead(samples, learned, blind, NAMES)}."
        )
    return finding


def _objectives(traces: Mapping[str, Trace]) -> dict[str, np.ndarray]:
    return {name: paths["objective"][:, -1] for name, paths in traces.items()}


def _table(name: str, traces: Mapping[str, Trace], title: str, caption: str, short: Sequence[str] = ()) -> Table:
    return Table.from_rows(name, {row: _summary(paths) for row, paths in traces.items()}, title, caption, NAMES, short)


def _elsewhere(settings: PlanRunSettings, results: Results) -> dict[str, Table]:
    captions = {
        "robustness": f"Its parameters are one random draw within the error of a fit to {settings.history_quarters} "
        "quarters, so another seed gives another economy. No strategy is retrained or tuned again.",
        "no_timing": "Each fund keeps its mean return over the first bond fund's, and loses the part of it that the "
        "last three quarters predict. No strategy is retrained or tuned again.",
    }
    return {
        name: _table(name, traces, f"The strategies {_ECONOMIES[name]}", captions[name])
        for name, traces in results.elsewhere.items()
    }


def _robust_leads(results: Results) -> list[Table]:
    if (robust := f"{results.learned}_robust") not in results.trained:
        return []
    return [
        paired_table(f"{name}_robust_lead", _objectives(own), robust, f"the objective {_ECONOMIES[name]}", NAMES)
        for name, own in {"evaluation": results.traces, **results.elsewhere}.items()
    ]


def _finding_elsewhere(results: Results) -> str:
    def against_the_glide_path(strategy: str, tables: Mapping[str, Mapping[str, Trace]]) -> str:
        leads = [
            f"{_ECONOMIES[name]} it {describe_lead(_objectives(traces), strategy, 'glide_path', NAMES)}"
            for name, traces in tables.items()
        ]
        return f"As for {NAMES.quoted(strategy)}, {'; '.join(leads)}."

    texts = ["The fitted economy may be wrong.", against_the_glide_path(results.learned, results.elsewhere)]
    if (robust := f"{results.learned}_robust") in results.trained:
        texts.append(against_the_glide_path(robust, {"evaluation": results.traces, **results.elsewhere}))
    return " ".join(texts)


def _summary(paths: Trace) -> dict[str, float]:
    funding = paths["assets"][:, -1].astype(float) / paths["liabilities"][:, -1]
    means = {
        "objective": paths["objective"][:, -1],
        "mean_funding_ratio": funding,
        "underfunded": funding < 1,
        "turnover": paths["turnover"][:, 1:].mean(axis=1),
    }
    estimates = {name: mean_estimate(sample) for name, sample in means.items()}
    return estimate_columns(estimates | {"sd_funding_ratio": sd_estimate(funding)})


def _costs_table(results: Results) -> Table:
    rows = {
        name: estimate_columns({f"cost_{cost:g}": mean_estimate(sample) for cost, sample in by_cost.items()})
        for name, by_cost in results.by_cost.items()
    }
    columns = {f"cost_{cost:g}": Column(f"Cost of {100 * cost:g}%") for cost in results.by_cost[results.learned]}
    title, caption = "The objective at other trading costs", "No strategy is retrained or tuned again."
    return Table.from_rows("costs", rows, title, caption, NAMES.plus(columns=columns))


def _over_time(settings: PlanRunSettings, results: Results, funding: Mapping[str, np.ndarray]) -> list[Item]:
    assets, years = settings.env.assets, np.arange(settings.env.quarters + 1) / 4
    glide, static = results.baselines["glide_path"], results.baselines["best_static"]
    fans = [plots.fan(years, ratios, [1], title=name, xlabel="Year") for name, ratios in NAMES.named(funding).items()]
    held = {name: results.traces[name]["weights"][:, :-1].mean(axis=0) for name in [*results.trained, "glide_path"]}
    mixes = [
        plots.stacked(years[:-1], weights, list(map(asset_name, assets)), title=name, xlabel="Year")
        for name, weights in NAMES.named(held).items()
    ]
    robust = {name: own for name, own in results.trained.items() if name.endswith("_robust")}
    others = {name: own for name, own in results.trained.items() if name not in robust}
    return [
        f"On the training scenarios, the best constant mix has {describe_mix(assets, static.action)}. The best glide "
        f"path holds {glide.share:.0%} of its bond mix at full funding, and {glide.slope:g} points more for each point "
        "above.",
        plots.figure(
            "The funding ratio: the median, in bands of 50%, 90% and 98% of scenarios.", *fans, share_y=True, height=3
        ),
        plots.figure("The mean mix over time.", *mixes, share_y=True),
        *training_curves(others, results.validation, NAMES),
        *training_curves(robust, {"Level": 0.0}, NAMES, "Least lead over the glide path, of three economies"),
    ]


def _supervised(settings: PlanRunSettings, check: Mapping[str, float]) -> Section:
    columns = {
        "mse": Column("Mean square error of the fit", digits=2),
        "optimal_reward": Column("Best reward", digits=2),
        "mse_over_optimal": Column("The first over the second", digits=2),
        "moves_to_second": Column(
            f"Moves toward {asset_name(settings.env.assets[1])}", share=True, of_a_whole=True, digits=2
        ),
    }
    caption = (
        "A network is fitted to exact values under the asset-return reward, without the economic indicators. Its moves "
        f"are counted from an even mix or beyond. This is the check in section 4.3 of {_PAPER}."
    )
    names = Names({"network": "Fitted network"}, columns)
    table = Table.from_rows("supervised", {"network": check}, "A fit to exact values", caption, names)
    return Section("The supervised check", [table])


def _assumptions(settings: PlanRunSettings) -> list[str]:
    env, rules = settings.env, settings.env.rules
    defaults = {
        "census": f"The members are the ten illustrative model points in Table 1 of {_PAPER}.",
        "mortality": "Mortality follows illustrative Gompertz laws, in which men live about 75 years and women 79.",
        "calibration": f"The economy has the parameters that are printed in {_PAPER}.",
    }
    improves = f"by {rules.improvement:.1%} a year" if settings.inputs.improvement is None else "by your scale"
    if settings.inputs.improvement and not settings.inputs.improvement_female:
        improves += ", from the same file for women as for men"
    size = (
        "" if env.liabilities is None else f" Its liabilities are scaled to {env.liabilities:,.0f} (env.liabilities)."
    )
    return [
        *defaults_in_use(settings.inputs, defaults),
        f"The plan is {env.funding_ratio:.0%} funded on {env.valuation_date}, and is "
        f"{'open' if rules.open_to_accrual else 'closed'} to further accrual.{size}",
        f"A pension is {rules.accrual:.2%} of the last {rules.averaging_years} years' mean salary for each year of "
        f"service. It rises by {rules.cola_share:.0%} of inflation, up to {rules.cola_cap:.0%} a year. Mortality "
        f"improves {improves}. The other rules are under env.rules in the settings.",
        f"The plan holds {listed(map(asset_name, env.assets))}, and trades every quarter at a cost of {env.cost:.2%} "
        f"of each trade. The objective is discounted by a factor of {env.discount:g} a quarter.",
        describe_bounds(env.bounds),
        *[f"Every strategy starts from the same mix, and moves it by at most {1 / env.divisions:.0%} a quarter."]
        * env.moves,
        *["A choice takes effect after the coming quarter's return, so the advice is for the quarter after this one."]
        * env.delayed,
    ]
