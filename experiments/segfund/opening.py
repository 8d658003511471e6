"""One mix chosen at the start: DDPG against the paper's grids and the pathwise gradient."""

import numpy as np
from jax import Array

from agents.learner import Learner
from agents.pathwise import Pathwise
from agents.rollout import Constant
from alm_jax.envs import OneDecision, SegregatedFund
from alm_jax.numerics import simplex_grid
from alm_jax.protocol import Policy
from alm_jax.risk import mean_estimate
from experiments.allocation import describe_lead, paired_table, paths_file
from experiments.context import Run
from experiments.report import plots
from experiments.report.content import Item, Report, Section, Table
from experiments.segfund.figures import over_the_simplex, over_time
from experiments.segfund.problem import load_funds
from experiments.segfund.search import make_ddpg, mix_objectives, opening_mix, score_mix, search_grid, trace_fund
from experiments.segfund.settings import FundRunSettings
from experiments.training import train_policy

Plan = tuple[FundRunSettings, dict[str, SegregatedFund]]


def prepare(settings: FundRunSettings) -> Plan:
    sizes = {"fixed": settings.validation.scenarios, "test": settings.test_scenarios}
    funds = load_funds(settings, sizes if settings.inputs.scenarios is None else dict.fromkeys(sizes, 1))
    return settings, {name: fund.replace(rebalance=False) for name, fund in funds.items()}


def execute(plan: Plan, run: Run) -> Report:
    settings, funds = plan
    fixed, names = funds["fixed"], list(settings.env.assets)

    def score(policy: Policy) -> Array:
        return score_mix(fixed, policy)

    ddpg = make_ddpg(settings)
    learners: dict[str, Learner] = {"ddpg": ddpg, "pathwise": Pathwise(settings.pathwise)}
    trained = {
        name: train_policy(run, name, learner, OneDecision(fixed), score, settings.validation.checks)
        for name, learner in learners.items()
    }

    grids = [simplex_grid(len(names), divisions) for divisions in sorted(settings.grid_divisions)]
    points, places = np.unique(np.concatenate(grids).round(9), axis=0, return_inverse=True)
    values = search_grid(run, "grid", fixed, points)
    best = [rows[values[rows].argmax()] for rows in np.split(places, np.cumsum(list(map(len, grids)))[:-1])]
    grid_rows = {
        f"{len(grid)} mixes": {"objective": values[point]} | dict(zip(names, points[point], strict=True))
        for grid, point in zip(grids, best, strict=True)
    }

    mixes = {name: np.asarray(opening_mix(learner.policy)) for name, learner in trained.items()}
    mixes["grid"] = points[values.argmax()].astype(np.float32)
    traces, rows = {}, {}
    with run.stage("test"), paths_file(run, names, settings.paths) as write:
        for name, mix in mixes.items():
            traces[name] = trace_fund(name, funds["test"], Constant(mix))
            write(name, traces[name])
            unseen = mean_estimate(traces[name]["reward"][:, -1])
            rows[name] = {
                "objective": float(mix_objectives(fixed, mix).mean()),
                "objective_unseen": unseen.value,
                "objective_unseen_se": unseen.stderr,
                "violation": float(traces[name]["breach"].max()),
            } | {f"weight_{asset}": float(weight) for asset, weight in zip(names, mix, strict=True)}

    samples = {name: paths["reward"][:, -1] for name, paths in traces.items()}
    tried = len(ddpg.warm_up_actions) + settings.agent.updates * settings.agent.lanes * settings.agent.horizon
    held = ", ".join(
        f"{weight:.1%} {asset}" for asset, weight in zip(names, mixes["ddpg"], strict=True) if weight >= 0.001
    )
    finding = [
        f"DDPG opens with {held}. On the {fixed.scenarios.count:,} fixed scenarios its objective is "
        f"{rows['ddpg']['objective']:.4f}, after exploring {tried:,} mixes. The best of the grid's {len(points):,} has "
        f"{rows['grid']['objective']:.4f}, and the pathwise gradient reaches {rows['pathwise']['objective']:.4f}.",
        f"On {funds['test'].scenarios.count:,} fresh scenarios, DDPG {describe_lead(samples, 'ddpg', 'grid', 5)}, and "
        f"{describe_lead(samples, 'ddpg', 'pathwise', 5)}.",
    ]
    caption = (
        f"The mean of the yearly return on capital less {fixed.risk_aversion:g} standard deviations, and less any "
        "penalty: on the fixed scenarios that every method searched, and on fresh ones. violation is the largest "
        "breach of a bound."
    )
    curves = {name: learner.curve for name, learner in trained.items()}
    search: list[Item] = [
        Table.from_rows("evaluation", rows, caption, headline=True),
        paired_table("differences", samples, "ddpg", "the objective on fresh scenarios"),
        Table.from_rows("grids", grid_rows, "The best mix of each grid, as in the paper's Table 1.", row_name="grid"),
        over_the_simplex(names, points, values, mixes),
        *plots.learning_curves(curves, {"best of the grid": values.max()}, "objective"),
    ]
    sections = [Section("The search", search), Section("The fund over time", over_time(names, traces))]
    return Report("A segregated fund's opening mix", finding, sections, trained["ddpg"].score)
