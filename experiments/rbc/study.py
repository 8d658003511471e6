"""PPO under risk-based capital, against the strategic mix, two mean-variance portfolios and a ratio rule."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from agents.heads import LogitHead, WeightHead
from agents.ppo import PPO
from alm_jax.allocation import Calendar, RatioRule, mean_variance_calendars
from alm_jax.envs import CapitalAllocation, InsurerState
from alm_jax.protocol import Policy
from experiments.allocation.paths import Trace, paths_file, trace_each_scenario
from experiments.frame.context import Run
from experiments.frame.training import train_policy
from experiments.rbc.problem import Problem, load_problem
from experiments.rbc.report import Results, build_report
from experiments.rbc.settings import CapitalSettings
from experiments.report.content import Report

Plan = tuple[CapitalSettings, Problem]


def prepare(settings: CapitalSettings) -> Plan:
    return settings, load_problem(settings)


def execute(plan: Plan, run: Run) -> Report:
    settings, (insurers, series) = plan
    training, validation = insurers["training"], insurers["validation"]
    for name, scenarios in series.items() if settings.export_scenarios else []:
        run.write_scenarios(scenarios, name)

    head: Any = partial({"logits": LogitHead, "weights": WeightHead}[settings.head], anchor=training.strategic_mix)
    ppo = train_policy(
        run,
        "ppo",
        PPO(settings.agent, head),
        training,
        lambda policy: _objective(follow(validation, policy)),
        settings.checks,
    )

    with run.stage("baselines"):
        calendars = mean_variance_calendars(training, settings.look_aheads)
        risky = np.array([asset.risky for asset in settings.env.held.values()], float)
        searches: dict[str, tuple[Mapping[Any, Policy], Callable[[Trace], float]]] = {
            "dmv_sharpe": (calendars["dmv_sharpe"], lambda paths: paths["assets"][:, -1].mean()),
            "dmv_min_vol": (calendars["dmv_min_vol"], lambda paths: -paths["assets"][:, -1].var()),
            "car_rule": ({zone: RatioRule(validation, risky, zone) for zone in settings.no_trade_zones}, _objective),
        }
        policies: dict[str, Policy] = {
            "ppo": ppo.policy,
            "saa": Calendar(np.tile(training.strategic_mix, (training.max_steps, 1))),
        }
        choices = {}
        for name, (candidates, score) in searches.items():
            scores = {choice: score(follow(validation, policy)) for choice, policy in candidates.items()}
            choices[name] = max(scores, key=scores.__getitem__)
            policies[name] = candidates[choices[name]]
        levels = {name: _objective(follow(validation, policies[name])) for name in ("car_rule", "saa")}

    with run.stage("test"), paths_file(run, list(settings.env.held), settings.paths) as write:
        stages: list[str] = [stage for stage in ("test", "robustness") if stage in insurers]
        traces = {
            stage: {name: follow(insurers[stage], policy) for name, policy in policies.items()} for stage in stages
        }
        for name, paths in traces["test"].items():
            write(name, paths)
    return build_report(run, settings, Results(ppo, choices, levels, traces))


def _describe(env: CapitalAllocation, state: InsurerState, action: Array) -> dict[str, Array]:
    return {"ratio": state.ratio, "turnover": state.turnover}


def follow(env: CapitalAllocation, policy: Policy) -> Trace:
    return jax.device_get(trace_each_scenario(env, policy, len(env.scenarios.liabilities), _describe))


def _objective(paths: Trace) -> float:
    return float(paths["reward"][:, -1].mean())
