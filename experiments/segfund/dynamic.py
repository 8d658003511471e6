"""A new mix every year: two learners against the best mix left alone and the best one restored yearly."""

import numpy as np
from jax import Array

from agents.learner import Learner
from agents.pathwise import Pathwise
from agents.rollout import Constant
from alm_jax.envs import SegregatedFund
from alm_jax.numerics import simplex_grid
from alm_jax.protocol import Policy
from alm_jax.risk import mean_estimate
from experiments.allocation import describe_lead, paired_table, paths_file
from experiments.context import Run
from experiments.report import plots
from experiments.report.content import Item, Report, Section, Table
from experiments.segfund.figures import over_the_simplex, over_time
from experiments.segfund.problem import load_funds
from experiments.segfund.search import make_ddpg, policy_objectives, search_grid, trace_fund, transfers
from experiments.segfund.settings import DynamicFundSettings
from experiments.training import train_policy

Plan = tuple[DynamicFundSettings, dict[str, SegregatedFund]]


def prepare(settings: DynamicFundSettings) -> Plan:
    sizes = {
        "training": settings.training_scenarios,
        "validation": settings.validation.scenarios,
        "test": settings.test_scenarios,
    }
    given = {"training": 70, "validation": 15, "test": 15}
    return settings, load_funds(settings, sizes if settings.inputs.scenarios is None else given)


def execute(plan: Plan, run: Run) -> Report:
    settings, funds = plan
    names, validation = list(settings.env.assets), funds["validation"]

    def score(policy: Policy) -> Array:
        return policy_objectives(validation, policy).mean()

    learners: dict[str, Learner] = {"ddpg": make_ddpg(settings), "pathwise": Pathwise(settings.pathwise)}
    trained = {
        name: train_policy(run, name, learner, funds["training"], score, settings.validation.checks)
        for name, learner in learners.items()
    }
    strategies: dict[str, tuple[Policy, bool]] = {name: (learner.policy, True) for name, learner in trained.items()}

    points, mixes, surfaces, levels = simplex_grid(len(names), max(settings.grid_divisions)), {}, {}, {}
    for name, rebalance in [("fire_and_forget", False), ("constant_mix", True)]:
        fund = validation.replace(rebalance=rebalance)
        surfaces[name] = search_grid(run, f"grid_{name}", fund, points)
        mix, level = points[surfaces[name].argmax()], float(surfaces[name].max())
        for number in range(1, settings.refinements + 1):
            nearby = transfers(mix)
            values = search_grid(run, f"refine_{name}_{number}", fund, nearby)
            if values.max() <= level:
                break
            mix, level = nearby[values.argmax()], float(values.max())
        levels[name], mixes[name] = level, mix.astype(np.float32)
        strategies[name] = (Constant(mixes[name]), rebalance)

    traces, rows = {}, {}
    levels |= {name: learner.score for name, learner in trained.items()}
    with run.stage("test"), paths_file(run, names, settings.paths) as write:
        for name, (policy, rebalance) in strategies.items():
            paths = traces[name] = trace_fund(name, funds["test"].replace(rebalance=rebalance), policy)
            write(name, paths)
            unseen = mean_estimate(paths["reward"][:, -1])
            rows[name] = {
                "objective": levels[name],
                "objective_unseen": unseen.value,
                "objective_unseen_se": unseen.stderr,
                "violation": float(paths["breach"].max(axis=1).mean()),
                "worst_violation": float(paths["breach"].max()),
                "capital_called": float((paths["injection"] > 0).any(axis=1).mean()),
            }

    samples = {name: paths["reward"][:, -1] for name, paths in traces.items()}
    best = max(trained, key=lambda name: levels[name])
    other = next(name for name in trained if name != best)
    finding = [
        f"The better learner on validation scenarios is {best}. On {funds['test'].scenarios.count:,} unseen ones "
        f"its objective is {rows[best]['objective_unseen']:.4f}: it "
        f"{describe_lead(samples, best, 'fire_and_forget', 4)}, and "
        f"{describe_lead(samples, best, 'constant_mix', 4)}. The other, {other}, "
        f"{describe_lead(samples, other, 'fire_and_forget', 4)}.",
        "Trading costs nothing in this model, and the timing of realised gains moves what policyholders are "
        "credited. A yearly policy can use both, so read its lead as an upper estimate.",
    ]
    caption = (
        f"The mean of the yearly return on capital less {validation.risk_aversion:g} standard deviations, and less "
        "any penalty: on validation scenarios, and on unseen ones. violation is a scenario's largest breach of a "
        "bound, averaged. A mix that is left alone is held to the bounds only at the start."
    )
    weights = {name: dict(zip(names, mix.tolist(), strict=True)) for name, mix in mixes.items()}
    curves = {name: learner.curve for name, learner in trained.items()}
    results: list[Item] = [
        Table.from_rows("evaluation", rows, caption, headline=True),
        paired_table("differences", samples, best, "the objective on unseen scenarios"),
        Table.from_rows("fixed_mixes", weights, "The baselines' mixes, chosen on the validation scenarios."),
        over_the_simplex(names, points, surfaces["constant_mix"], {"constant_mix": mixes["constant_mix"]}),
        *plots.learning_curves(curves, {name: levels[name] for name in mixes}, "objective"),
    ]
    sections = [Section("Results", results), Section("The fund over time", over_time(names, traces))]
    return Report("A segregated fund, reallocated every year", finding, sections, levels[best])
