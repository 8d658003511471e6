"""PPO under risk-based capital, as in the thesis and held above a floor, against classical strategies."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from agents.heads import LogitHead, WeightHead
from agents.ppo import PPO
from alm_jax.allocation import Calendar, RatioRule, mean_variance_calendars
from alm_jax.protocol import Policy
from experiments.compare.allocation.advice import advise
from experiments.compare.allocation.learning import chosen_pair, train_allocation
from experiments.compare.allocation.paths import Trace, paths_on_the_test
from experiments.compare.allocation.probe import Today
from experiments.compare.allocation.saved_policies import check_saved_policies
from experiments.compare.learners import Pair
from experiments.frame.context import Run
from experiments.frame.training import Trained
from experiments.papers.rbc.constrained import can_be_constrained, constrained
from experiments.papers.rbc.further_tests import further_tests
from experiments.papers.rbc.measures import follow
from experiments.papers.rbc.problem import Problem, load_problem
from experiments.papers.rbc.report import NAMES, Results, build_report
from experiments.papers.rbc.settings import CapitalSettings
from experiments.papers.rbc.today import at_this_size, insurer_today
from experiments.report.content import Report

Plan = tuple[CapitalSettings, Problem, bool]
"""The last says whether the two strategies that keep to a floor take part."""


def prepare(settings: CapitalSettings) -> Plan:
    problem = load_problem(settings)
    check_saved_policies(settings, list(settings.env.held), settings.env.months)
    return settings, problem, can_be_constrained(settings, problem)


def today_of(settings: CapitalSettings) -> Today:
    return insurer_today(settings, load_problem(settings))


def execute(plan: Plan, run: Run) -> Report:
    settings, problem, has_a_floor = plan
    if settings.inputs.cashflows is not None and settings.env.inflation is not None:
        run.supersede()
    insurers, series = problem
    training, validation = insurers["training"], insurers["validation"]
    for name, scenarios in series.items() if settings.export_scenarios else []:
        run.write_scenarios(scenarios, name)

    head: Any = partial({"logits": LogitHead, "weights": WeightHead}[settings.head], anchor=training.strategic_mix)

    def train(name: str, penalty: float) -> Trained:
        def score(policy: Policy) -> float:
            return _objective(follow(validation.replace(penalty=penalty), at_this_size(policy, training)))

        env = training.replace(penalty=penalty)
        own = chosen_pair(run, env, lambda: Pair(PPO(settings.agent, head), env))
        return train_allocation(run, name, own, score, settings.checks, env.action_space)

    penalties = {settings.learned: settings.env.penalty, f"{settings.learned}_second": settings.second_penalty}
    trained = {name: train(name, penalty) for name, penalty in penalties.items() if penalty is not None}

    with run.stage("baselines"):
        calendars = mean_variance_calendars(training, settings.look_aheads)
        searches: dict[str, tuple[Mapping[Any, Policy], Callable[[Trace], float]]] = {
            "dmv_sharpe": (calendars["dmv_sharpe"], lambda paths: paths["assets"][:, -1].mean()),
            "dmv_min_vol": (calendars["dmv_min_vol"], lambda paths: -paths["assets"][:, -1].var()),
            "car_rule": (
                {zone: RatioRule(validation, training.risky, zone) for zone in settings.no_trade_zones},
                _objective,
            ),
        }
        policies: dict[str, Policy] = {
            **{name: at_this_size(own.policy, training) for name, own in trained.items()},
            "saa": Calendar(np.tile(training.strategic_mix, (training.max_steps, 1))),
        }
        choices = {}
        for name, (candidates, score) in searches.items():
            scores = {choice: score(follow(validation, policy)) for choice, policy in candidates.items()}
            choices[name] = max(scores, key=scores.__getitem__)
            policies[name] = candidates[choices[name]]
        levels = {name: _objective(follow(validation, policies[name])) for name in ("car_rule", "saa")}

    floored = constrained(settings, problem, policies["car_rule"], run) if has_a_floor else None
    policies |= {} if floored is None else floored.strategies
    today = {name: np.asarray(own.mixes[0]) if isinstance(own, Calendar) else own for name, own in policies.items()}
    mapped = [settings.learned] if floored is None else sorted(floored.scores, key=lambda name: -floored.scores[name])
    advice = advise(run, insurer_today(settings, problem), today, mapped, NAMES, floored.choices if floored else None)

    traces = {
        "test": paths_on_the_test(
            run, list(settings.env.held), policies, lambda name: follow(insurers["test"], policies[name])
        )
    }
    with run.stage("further_tests"):
        if "robustness" in insurers:
            traces["robustness"] = {name: follow(insurers["robustness"], own) for name, own in policies.items()}
        further = further_tests(settings, insurers, policies, calendars, choices, NAMES)
    return build_report(run, settings, Results(trained, choices, levels, traces, floored, further, advice))


def _objective(paths: Trace) -> float:
    return float(paths["reward"][:, -1].mean())
