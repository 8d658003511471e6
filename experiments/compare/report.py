"""The comparison's tables, figures and finding."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from alm_jax.risk import Estimate, mean_estimate
from experiments.compare.names import strategy_names
from experiments.compare.sections import column_panel, describe_lead, mean_across_seeds, table_of_leads
from experiments.compare.settings import CompareSettings
from experiments.frame.context import Run
from experiments.frame.training import Trained
from experiments.report import plots
from experiments.report.content import Figure, Item, Report, Section, Table, estimate_columns
from experiments.report.names import Column, listed

NAMES = strategy_names(
    {},
    {
        "reward": Column("Mean reward"),
        "worst_seed": Column("Worst seed", digits=4),
        "best_seed": Column("Best seed", digits=4),
        "validation": Column("On the validation scenarios", digits=4),
    },
)
_PROBLEMS = {
    "annuity": ("the hedge of a variable annuity", "a charge for the square of the hedging error, in money"),
    "runoff": ("a pension fund in run-off", "the number of years for which the fund can pay"),
    "segregated_fund": ("a segregated fund", "the mean yearly return on capital, less a price for its spread"),
    "singapore_insurer": ("an insurer under risk-based capital", "the real returns of the months that end in the band"),
    "pension_plan": ("a pension plan", "the sum of its quarterly gains, with losses counted more and no discounting"),
}


class Results(NamedTuple):
    trained: Mapping[str, Sequence[Trained]]
    """By learner and seed."""
    levels: Mapping[str, float]
    """Each baseline's mean reward on the validation scenarios."""
    rewards: Mapping[str, np.ndarray]
    """On the test scenarios, by [seed, scenario]. A baseline has one row."""


def build_report(run: Run, settings: CompareSettings, results: Results) -> Report:
    """It also writes each scenario's rewards."""
    trained, rewards = results.trained, results.rewards
    count = next(iter(rewards.values())).shape[1]
    columns = {
        f"{name}_seed_{seed}" if seed else name: row for name in rewards for seed, row in enumerate(rewards[name])
    }
    run.write_csv("rewards", pd.DataFrame({"scenario": np.arange(count)} | columns))

    rows = {name: estimate_columns({"reward": mean_across_seeds(own)}) for name, own in rewards.items()}
    for name in trained if settings.seeds > 1 else ():
        rows[name] |= {"worst_seed": rewards[name].mean(axis=1).min(), "best_seed": rewards[name].mean(axis=1).max()}
    errors = "both the scenarios and the seeds" if settings.seeds > 1 else "the scenarios, and not the luck of one seed"
    caption = f"A learner's figure is the mean over its seeds. Its error allows for {errors}."
    short = ["reward", *["worst_seed", "best_seed"] * (settings.seeds > 1)]
    table = Table.from_rows("evaluation", rows, "The strategies on unseen scenarios", caption, NAMES, short)

    rival = max(results.levels, key=lambda name: rewards[name].mean())
    leads = {name: mean_across_seeds(rewards[name] - rewards[rival]) for name in trained}
    problem, reward = _PROBLEMS.get(
        str(settings.problem), (settings.problem or "your own environment", "the sum of its steps' rewards")
    )
    finding = [
        f"The problem is {problem}, in which an episode's reward is {reward}. On {count:,} unseen scenarios, the best "
        f"classical strategy is {NAMES.quoted(rival)}, with a mean reward of {table.text(rival, 'reward')}. "
        f"{_verdict(leads)}",
        " ".join(f"{NAMES.quoted(name)} {describe_lead(rewards, name, rival, NAMES)}." for name in trained),
    ]
    picture = plots.lead_figure(
        "Each strategy's mean reward on the unseen scenarios, and each learner's lead over the best classical one, "
        "with 95% intervals. Further right is better.",
        column_panel(table, "reward"),
        plots.estimates(NAMES.named(dict.fromkeys(rows, (np.nan, np.nan)) | leads | {rival: (0, 0)}), xlabel="Lead"),
        share_y=True,
        height=1.2 + 0.35 * len(rows),
    )
    title = f"Each learner's lead over {NAMES.quoted(rival)}"
    outcome: list[Item] = [
        "The file rewards.csv has every scenario.",
        table,
        table_of_leads("differences", leads, title, NAMES),
    ]
    training: list[Item] = [_by_seed(results), *_learning_curves(trained, {NAMES.row(rival): results.levels[rival]})]
    best = max(np.mean([seed.score for seed in own]) for own in trained.values())
    sections = [Section("The strategies' results", outcome), Section("Training", training)]
    title = f"Learners and classical strategies on {problem}"
    return Report(title, finding, picture, sections, _assumptions(settings), NAMES.explained(rows), float(best))


def _verdict(leads: Mapping[str, Estimate]) -> str:
    winners = [NAMES.quoted(name) for name, lead in leads.items() if lead.value > 2 * lead.stderr]
    return f"It is beaten by {listed(winners)}." if winners else "No learner beats it."


def _by_seed(results: Results) -> Table:
    rows, labels = {}, {}
    for name, seeds in results.trained.items():
        for seed, own in enumerate(seeds):
            labels[key := f"{name} seed {seed}"] = f"{NAMES.row(name)}, seed {seed}"
            rows[key] = estimate_columns({"reward": mean_estimate(results.rewards[name][seed])}) | {
                "validation": own.score
            }
    caption = (
        "Each seed keeps the policy that did best on the validation scenarios, so that figure flatters it a little."
    )
    return Table.from_rows("seeds", rows, "Each seed", caption, NAMES.plus(labels))


def _learning_curves(trained: Mapping[str, Sequence[Trained]], level: Mapping[str, float]) -> list[Figure]:
    curves = {name: [seed.curve for seed in own if seed.curve is not None] for name, own in trained.items()}

    def panel(name: str) -> plots.Panel:
        steps, rewards = curves[name][0]["steps"], np.array([curve["validation"] for curve in curves[name]])

        def draw(axes: Axes) -> None:
            plots.lines({NAMES.row(name): (steps, rewards.mean(axis=0))}, level, xlabel="Steps played")(axes)
            colour = plots.colour_of(axes, NAMES.row(name))
            axes.fill_between(steps, rewards.min(axis=0), rewards.max(axis=0), color=colour, alpha=0.2, linewidth=0)
            axes.locator_params(axis="x", nbins=3)
            axes.set_ylabel("Mean reward" * (name == next(iter(curves))))

        return draw

    caption = (
        "Progress in training, on the validation scenarios. A line is the mean over the seeds, and its band runs from "
        "the worst seed to the best. Each learner has its own scale."
    )
    return [plots.figure(caption, *map(panel, curves))] if all(curves.values()) else []


def _assumptions(settings: CompareSettings) -> list[str]:
    environment = (
        f"The environment is that of {settings.env['_target_']}."
        if settings.problem is None
        else "The environment has illustrative parameters, but for any that you changed. They are in the settings."
    )
    return [
        environment,
        "Classical strategies are tuned on the training scenarios, and the one to beat is whichever does best on the "
        "test scenarios. Neither the validation scenarios nor those are trained on.",
        "A learner may train on an easier form of the problem, or choose from a grid of actions. It is always scored "
        "on the problem itself.",
    ]
