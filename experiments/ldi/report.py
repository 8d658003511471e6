"""The pension plan's tables, figures and finding."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.allocation import funding_measures
from alm_jax.risk import Estimate, mean_estimate, sd_estimate
from experiments.allocation.paths import Trace
from experiments.allocation.report import (
    against_the_best,
    asset_name,
    column_panel,
    describe_lead,
    describe_mix,
    paired_table,
    weight_columns,
)
from experiments.frame.context import Run
from experiments.frame.training import Trained
from experiments.ldi.settings import FrontierSettings, PlanRunSettings
from experiments.report import plots
from experiments.report.content import Item, Report, Section, Table, defaults_in_use, estimate_columns
from experiments.report.names import Column, Names, listed

_PAPER = "Shang, “Deep Learning for Liability-Driven Investment”"
_RISKS = {"volatility": "standard deviation", "var": "value at risk", "cte": "tail mean"}
_REWARDS = {
    "asset_return": "return",
    "funding_ratio": "change in the funding ratio",
    "surplus": "change in the surplus",
}
_STRATEGIES = {
    "dqn": ("Learned, DQN", "A deep Q-network (DQN), which learns by trial and error what each mix is worth."),
    "dqn_without_factors": (
        "Learned, blind to the economy",
        "The same learner, but it sees only the plan and none of the economic indicators.",
    ),
    "best_static": (
        "Best constant mix",
        "The one mix that did best on the training scenarios, restored every quarter.",
    ),
    "half_and_half": ("Half in bonds", "Half in bonds and half in the other assets, as nearly as the bounds allow."),
    "glide_path": (
        "Glide path",
        "Its share of bonds follows the funding ratio, by a rule tuned on the training scenarios.",
    ),
}
_NAMES = Names(
    {key: name for key, (name, _) in _STRATEGIES.items()},
    {
        "objective": Column("Objective"),
        "mean_funding_ratio": Column("Mean funding ratio", share=True),
        "sd_funding_ratio": Column("Standard deviation of funding", share=True),
        "underfunded": Column("Chance of a final deficit", share=True),
        "turnover": Column("Quarterly turnover", share=True),
    },
)


class Results(NamedTuple):
    trained: Mapping[str, Trained]
    baselines: Mapping[str, Any]
    traces: Mapping[str, Trace]
    validation: Mapping[str, float]
    """Classical strategies' objectives on the validation scenarios."""
    by_cost: Mapping[str, Mapping[float, np.ndarray]]
    """By strategy and trading cost, the objective in each scenario."""
    quarters: Sequence[int]
    """The frontiers' horizons."""
    mixes: np.ndarray
    static: Mapping[str, np.ndarray]
    """Each measure, by horizon and mix."""
    supervised: Mapping[str, float] | None
    obligation: Mapping[str, float]


def build_report(run: Run, settings: PlanRunSettings, results: Results) -> Report:
    env, traces = settings.env, results.traces
    funding = {name: paths["assets"].astype(float) / paths["liabilities"] for name, paths in traces.items()}
    samples = {name: paths["objective"][:, -1] for name, paths in traces.items()}
    rows = {
        name: _summary(samples[name], funding[name][:, -1], paths["turnover"][:, 1:]) for name, paths in traces.items()
    }
    caption = f"Funding is that after {env.quarters / 4:g} years. Turnover adds up buying and selling."
    short = ("objective", "mean_funding_ratio", "underfunded", "turnover")
    table = Table.from_rows("evaluation", rows, "The strategies on unseen scenarios", caption, _NAMES, short)
    costs = _costs_table(results)
    outcome: list[Item] = [
        table,
        paired_table("differences", samples, "dqn", "the objective", _NAMES),
        costs,
        *_over_time(settings, results, funding),
    ]
    sections = [
        Section("The strategies' results", outcome),
        _the_plan(settings, results.obligation),
        _frontiers(run, settings, results, funding),
    ]
    if results.supervised is not None:
        sections.append(_supervised(settings, results.supervised))
    picture = plots.lead_figure(
        "Each strategy on the unseen scenarios, with 95% intervals. A higher objective is better, and so is a lower "
        "share of scenarios that end underfunded.",
        column_panel(table, "objective"),
        column_panel(table, "underfunded"),
        share_y=True,
        height=3.2,
    )
    return Report(
        "Liability-driven investment of a pension plan",
        _finding(settings, list(results.baselines), table, costs, samples),
        picture,
        sections,
        _assumptions(settings),
        dict(_STRATEGIES[name] for name in rows),
        results.trained["dqn"].score,
    )


def _the_plan(settings: PlanRunSettings, obligation: Mapping[str, float]) -> Section:
    env = settings.env
    columns = {
        "liability": Column("Liability of the census", digits=4),
        "liability_used": Column("Liability as scaled", digits=4),
        "discount_rate": Column("Discount rate", share=True),
        "duration": Column("Duration in years"),
    }
    row = {**obligation, "liability_used": env.liabilities or obligation["liability"]}
    caption = (
        "The liability is the projected benefit obligation on the AA curve. The discount rate is the one yearly rate "
        "that gives the same value, and the duration is the modified one at that rate."
    )
    names = Names({"plan": f"On {env.valuation_date}"}, columns, "The plan")
    return Section(
        "The plan", [Table.from_rows("plan", {"plan": row}, "The plan's obligation", caption, names, list(columns))]
    )


def _finding(
    settings: PlanRunSettings, classical: Sequence[str], table: Table, costs: Table, samples: Mapping[str, np.ndarray]
) -> list[str]:
    env, rival = settings.env, table.frame.loc[classical, "objective"].idxmax()
    finding = [
        f"The objective adds up each quarter's {_REWARDS[env.reward]}, with losses counted {env.loss_multiple:g} "
        f"times. On {settings.test_scenarios:,} unseen scenarios the learned strategy's is "
        f"{table.text('dqn', 'objective')}. Against the best classical strategy, it "
        f"{describe_lead(samples, 'dqn', rival, _NAMES)}. After {env.quarters / 4:g} years its mean funding ratio is "
        f"{against_the_best(table, 'dqn', classical, 'mean_funding_ratio')}. The share of scenarios that end "
        f"underfunded is {against_the_best(table, 'dqn', classical, 'underfunded', higher=False)}.",
        f"It trades {table.text('dqn', 'turnover')} of the assets a quarter. At a trading cost of 1%, and without "
        f"retraining, its objective is {against_the_best(costs, 'dqn', classical, 'cost_0.01')}.",
    ]
    if "dqn_without_factors" in samples:
        finding.append(
            "In this simulated economy the economic indicators partly predict next quarter's returns, and real markets "
            "may not oblige. A learner that cannot see them "
            f"{describe_lead(samples, 'dqn_without_factors', rival, _NAMES)}. The one that can "
            f"{describe_lead(samples, 'dqn', 'dqn_without_factors', _NAMES)}."
        )
    return finding


def _summary(objective: np.ndarray, funding: np.ndarray, turnover: np.ndarray) -> dict[str, float]:
    means = {
        "objective": objective,
        "mean_funding_ratio": funding,
        "underfunded": funding < 1,
        "turnover": turnover.mean(axis=1),
    }
    estimates = {name: mean_estimate(sample) for name, sample in means.items()}
    return estimate_columns(estimates | {"sd_funding_ratio": sd_estimate(funding)})


def _costs_table(results: Results) -> Table:
    rows = {
        name: estimate_columns({f"cost_{cost:g}": mean_estimate(sample) for cost, sample in by_cost.items()})
        for name, by_cost in results.by_cost.items()
    }
    columns = {f"cost_{cost:g}": Column(f"Cost of {100 * cost:g}%") for cost in results.by_cost["dqn"]}
    title, caption = "The objective at other trading costs", "No strategy is retrained or tuned again."
    return Table.from_rows("costs", rows, title, caption, _NAMES.plus(columns=columns))


def _over_time(settings: PlanRunSettings, results: Results, funding: Mapping[str, np.ndarray]) -> list[Item]:
    assets, years = settings.env.assets, np.arange(settings.env.quarters + 1) / 4
    glide, static = results.baselines["glide_path"], results.baselines["best_static"]
    fans = [plots.fan(years, ratios, [1], title=name, xlabel="Year") for name, ratios in _NAMES.named(funding).items()]
    held = {name: results.traces[name]["weights"][:, :-1].mean(axis=0) for name in [*results.trained, "glide_path"]}
    mixes = [
        plots.stacked(years[:-1], weights, list(map(asset_name, assets)), title=name, xlabel="Year")
        for name, weights in _NAMES.named(held).items()
    ]
    curves = {name: learner.curve for name, learner in results.trained.items()}
    return [
        f"On the training scenarios, the best constant mix has {describe_mix(assets, static.action)}. The best glide "
        f"path holds {glide.share:.0%} of its bond mix at full funding, and {glide.slope:g} points more for each point "
        "above.",
        plots.figure(
            "The funding ratio: the median, in bands of 50%, 90% and 98% of scenarios.", *fans, share_y=True, height=3
        ),
        plots.figure("The mean mix over time.", *mixes, share_y=True),
        *plots.learning_curves(_NAMES.named(curves), _NAMES.named(results.validation), "Objective"),
    ]


def _supervised(settings: PlanRunSettings, check: Mapping[str, float]) -> Section:
    columns = {
        "mse": Column("Mean square error of the fit", digits=2),
        "optimal_reward": Column("Best reward", digits=2),
        "mse_over_optimal": Column("The first over the second", digits=2),
        "moves_to_second": Column(f"Moves toward {asset_name(settings.env.assets[1])}", share=True, digits=2),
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
    ]


def _efficient(gain: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """The mixes that no other beats on both, by rising risk."""
    order = np.lexsort((-gain, risk))
    return order[gain[order] >= np.maximum.accumulate(gain[order])]


def _utility(funding: np.ndarray, risk: str, frontier: FrontierSettings) -> Estimate:
    """Of one strategy's funding ratios. The error is from the spread of the same figure in ten batches of them."""

    def utility(ratios: np.ndarray) -> float:
        measures = funding_measures(ratios, frontier.level)
        return float(measures["return"] - frontier.risk_aversion * measures[risk] ** 2)

    used = funding[: frontier.scenarios]
    return Estimate(utility(used), mean_estimate([utility(batch) for batch in np.array_split(used, 10)]).stderr)


def _frontiers(run: Run, settings: PlanRunSettings, results: Results, funding: Mapping[str, np.ndarray]) -> Section:
    frontier, static, assets = settings.frontier, results.static, settings.env.assets
    ours = {
        name: funding_measures(ratios[: frontier.scenarios, results.quarters].T, frontier.level)
        for name, ratios in funding.items()
    }
    weights = pd.DataFrame(results.mixes, columns=[f"weight_{name}" for name in assets])
    efficient, utilities, labels = [], {}, {}
    for horizon, quarter in enumerate(results.quarters):
        gain = static["return"][horizon]
        for risk in _RISKS:
            facts = weights.assign(years=quarter / 4, measure=risk, mean_surplus=gain, risk=static[risk][horizon])
            efficient.append(facts.iloc[_efficient(gain, static[risk][horizon])])
            utility = gain - frontier.risk_aversion * static[risk][horizon] ** 2
            key = f"{quarter / 4:g} years, {risk}"
            labels[key] = f"Year {quarter / 4:g}, {_RISKS[risk]}"
            utilities[key] = (
                estimate_columns(
                    {name: _utility(ratios[:, quarter], risk, frontier) for name, ratios in funding.items()}
                )
                | {"frontier": utility.max()}
                | weights.iloc[utility.argmax()].to_dict()
            )
    run.write_csv("frontiers", pd.concat(efficient))

    def panel(risk: str) -> plots.Panel:
        def draw(axes: Axes) -> None:
            for horizon, quarter in enumerate(results.quarters):
                best, colour = (
                    _efficient(static["return"][horizon], static[risk][horizon]),
                    plots.COLOURS[horizon % len(plots.COLOURS)],
                )
                axes.plot(
                    static[risk][horizon, best],
                    static["return"][horizon, best],
                    color=colour,
                    label=f"Constant mixes, year {quarter / 4:g}",
                )
                for name, marker in zip(
                    [*results.trained, "glide_path"][::-1], "sx*" if len(results.trained) > 1 else "s*", strict=True
                ):
                    last = horizon == len(results.quarters) - 1
                    axes.plot(
                        ours[name][risk][horizon],
                        ours[name]["return"][horizon],
                        marker,
                        color=colour,
                        label=_NAMES.row(name) if last else None,
                    )
            axes.set(xlabel=_RISKS[risk].capitalize(), ylabel="Mean funding ratio less 1")

        return draw

    caption = (
        f"Utility is the mean funding ratio less 1, less {frontier.risk_aversion:g} times the square of the risk. The "
        f"best of {len(results.mixes):,} constant mixes is chosen in hindsight on these "
        f"{min(frontier.scenarios, settings.test_scenarios):,} scenarios. "
        "The file frontiers.csv has every efficient mix."
    )
    strategies = {name: Column(_NAMES.row(name)) for name in ours}
    columns = strategies | {"frontier": Column("Best mix in hindsight", digits=2)} | weight_columns(assets, "weight_")
    names = Names(labels, columns, "Horizon and risk")
    picture = plots.figure(
        "The efficient constant mixes as lines, and the dynamic strategies as points, with a colour for each horizon. "
        f"Value at risk and the tail mean are at {frontier.level:.0%}, and are distances below the mean.",
        *map(panel, _RISKS),
        height=4.6,
    )
    table = Table.from_rows("utility", utilities, "Utility by horizon", caption, names, row_name="horizon and risk")
    return Section("Against the efficient constant mixes", [picture, table])
