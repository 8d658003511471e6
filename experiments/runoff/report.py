"""The run-off's tables, figures and finding."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from alm_jax.envs import RunOff
from alm_jax.protocol import Policy
from alm_jax.risk import mean_estimate
from experiments.allocation import describe_lead, paired_table
from experiments.report import plots
from experiments.report.content import Figure, Report, Section, Table
from experiments.runoff.problem import Problem
from experiments.runoff.settings import RunOffSettings
from experiments.training import Trained

_RATES = (0.06, 0.065, 0.07, 0.075, 0.08)
_TABLE_I = {
    30: [
        (0.966, 11, 29.654, 19.824),
        (0.939, 11, 29.551, 22.639),
        (0.934, 9, 29.199, 17.864),
        (0.677, 12, 26.241, 18.362),
        (0.712, 7, 25.408, 14.056),
    ],
    50: [
        (0.99, 25, 49.815, 31.5),
        (0.933, 16, 48.53, 28.06),
        (0.924, 12, 48.166, 25.868),
        (0.777, 11, 43.37, 20.269),
        (0.847, 6, 45.118, 18.092),
    ],
    80: [
        (0.842, 24, 76.611, 58.551),
        (0.946, 16, 78.113, 45.056),
        (0.942, 17, 77.278, 33.069),
        (0.526, 17, 57.056, 31.595),
        (0.701, 12, 64.832, 29.271),
    ],
}
"""Quoted from Fontoura, Haddad and Bezerra, by horizon and rate, in the order of `_COLUMNS`."""
_COLUMNS = ("all_paid", "min_years", "mean_years", "mean_years_if_failed")


class Outcome(NamedTuple):
    policy: Policy
    years: np.ndarray
    """Paid, by scenario."""
    funding: np.ndarray
    """By scenario and year, for the first few thousand scenarios."""
    assets_needed: float


def build_report(settings: RunOffSettings, problem: Problem, ddpg: Trained, outcomes: Mapping[str, Outcome]) -> Report:
    env, horizon = problem.env, problem.env.max_steps
    years = {name: outcome.years for name, outcome in outcomes.items()}
    rows = {name: _summary(outcome, horizon) for name, outcome in outcomes.items()}
    needed = ", ".join(f"{row['assets_for_95']:,.0f} under {name}" for name, row in rows.items()).replace(
        "nan", "far more"
    )
    finding = [
        f"With assets of {env.assets:,.0f}, DDPG pays {rows['ddpg']['mean_years']:.2f} of the {horizon} years on "
        f"average, and all of them in {rows['ddpg']['all_paid']:.1%} of {settings.test_scenarios:,} unseen "
        f"scenarios. In years paid it {describe_lead(years, 'ddpg', 'optimum')}, and "
        f"{describe_lead(years, 'ddpg', 'static')}. The optimum, found by backward induction, pays everything in "
        f"{rows['optimum']['all_paid']:.1%}, and the best constant mix in {rows['static']['all_paid']:.1%}.",
        f"A 95% chance of paying everything needs assets of {needed}.",
    ]
    indexing = f"at a fixed {settings.env.inflation:.1%}" if problem.indexed_to is None else f"to {problem.indexed_to}"
    model = "multivariate normal"
    if settings.env.scenarios == "bootstrap":
        model = (
            f"resampled in runs of {settings.env.block_years} years. Backward induction takes years as independent, so "
            "here it is a strong baseline and no longer a bound"
        )
    time = np.arange(horizon + 1)
    survival = {name: (time, [np.mean(paid >= year) for year in time]) for name, paid in years.items()}
    fans = [
        plots.fan(
            time[:-1], np.clip(outcome.funding, 0.1, 1000), [1], title=name, xlabel="year", yscale="log", ylim=(0.2, 30)
        )
        for name, outcome in outcomes.items()
    ]
    mix = dict(zip(problem.assets, np.asarray(outcomes["static"].policy({})).tolist(), strict=True))
    results = Section(
        "Years paid",
        [
            f"Payments are indexed {indexing}, and are worth {env.real_liabilities[0]:,.0f} at "
            f"{env.discount_rate:.2%}. Yearly returns are {model}. paths.parquet has the scenarios year by year.",
            Table.from_rows(
                "evaluation", rows, "On the same unseen scenarios. _se is a standard error.", headline=True
            ),
            paired_table("differences", years, "ddpg", "years paid"),
            *_beside_the_paper(settings, rows),
            plots.figure(
                "Survival: the share of scenarios in which each year is paid.", plots.lines(survival, xlabel="year")
            ),
            plots.figure(
                "Assets over the value of the payments left: median, and 50%, 90% and 98% bands.", *fans, share_y=True
            ),
        ],
    )
    levels = {f"{name} (test)": rows[name]["mean_years"] for name in ("optimum", "static")}
    strategies = Section(
        "The strategies",
        [
            _policy_maps(problem, {name: outcomes[name].policy for name in ("ddpg", "optimum")}),
            Table.from_rows("static_mix", {"static": mix}, "The best constant mix on the training scenarios."),
            *plots.learning_curves({"ddpg": ddpg.curve}, levels, "mean years paid"),
        ],
    )
    return Report("Pension run-off", finding, [results, strategies], ddpg.score)


def _summary(outcome: Outcome, horizon: int) -> dict[str, float]:
    years, paid = mean_estimate(outcome.years), mean_estimate(outcome.years == horizon)
    failed = outcome.years[outcome.years < horizon]
    return {
        "mean_years": years.value,
        "mean_years_se": years.stderr,
        "all_paid": paid.value,
        "all_paid_se": paid.stderr,
        "min_years": outcome.years.min(),
        "mean_years_if_failed": failed.mean() if failed.size else np.nan,
        "assets_for_95": outcome.assets_needed,
    }


def _beside_the_paper(settings: RunOffSettings, rows: Mapping[str, Mapping[str, float]]) -> list[Table]:
    fund = settings.env
    changed = settings.inputs.returns or settings.inputs.cashflows or fund.assets or fund.bounds or fund.index != "auto"
    if changed or fund.horizon not in _TABLE_I or fund.discount_rate not in _RATES:
        return []
    published = dict(zip(_COLUMNS, _TABLE_I[fund.horizon][_RATES.index(fund.discount_rate)], strict=True))
    table = {"published": published} | {
        name: {column: row[column] for column in _COLUMNS} for name, row in rows.items()
    }
    return [
        Table.from_rows("paper", table, "This case in the paper's Table I (its DDPG, on 1,000 scenarios), beside ours.")
    ]


@jax.jit
def _mixes(env: RunOff, policy: Policy, funding: Array) -> Array:
    def at(level: Array, year: Array) -> Array:
        return policy(env.start(year, level * env.real_liabilities[year])[1].observation)

    return jax.vmap(jax.vmap(at, (None, 0)), (0, None))(funding, jnp.arange(env.max_steps))


def _policy_maps(problem: Problem, policies: Mapping[str, Policy]) -> Figure:
    funding = np.linspace(0.4, 2.0, 81)
    colours = np.array([to_rgb(plots.COLOURS[i % len(plots.COLOURS)]) for i in range(len(problem.assets))])

    def panel(name: str) -> plots.Panel:
        def draw(axes: Axes) -> None:
            image = np.clip(np.asarray(_mixes(problem.env, policies[name], funding)) @ colours, 0, 1)
            axes.imshow(
                image, origin="lower", aspect="auto", extent=(0, problem.env.max_steps, funding[0], funding[-1])
            )
            axes.set(title=name, xlabel="year", ylabel="funding level")
            axes.grid(False)
            plots.legend(
                axes, [Patch(color=colour, label=asset) for asset, colour in zip(problem.assets, colours, strict=True)]
            )

        return draw

    caption = (
        "The mix by year and funding level, as a blend of the assets' colours. Where the fund is safe, many mixes pay "
        "everything, and a difference between the two costs nothing."
    )
    return plots.figure(caption, *map(panel, policies), height=4.4)
