"""The classical strategies, the learner's improvement of the best, and a simple rule fitted to that."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from agents.heads import GaussianHead
from agents.networks import MLP
from agents.policy import Features, NetworkPolicy
from alm_jax import InputError
from alm_jax.allocation.company import Effort, Judge, Strategy, classical_strategies, tune
from alm_jax.allocation.company.classical import current_mix, first_steps, inputs_met, learning_rates, loosened
from alm_jax.allocation.company.correcting import SCALES, Correcting, corrections
from alm_jax.allocation.company.tuning import compile_tuning, terms_of
from alm_jax.company.mandate.mandate import SIGNALS
from alm_jax.company.mandate.strategy import RULE_INPUTS, SWAP
from experiments.company.strategy.problem import Problem
from experiments.company.strategy.trades import todays_move
from experiments.compare.learners import pair
from experiments.frame.context import Run
from experiments.frame.training import train_policy

LEARNED, SIMPLE_RULE = "learned", "simple_rule"


class Found(NamedTuple):
    """The strategies by name, the learner's scores on the validation scenarios, and the one that it started from."""

    strategies: dict[str, Strategy]
    curve: pd.DataFrame | None = None
    start: str | None = None


def find_strategies(problem: Problem, run: Run) -> Found:
    settings, judge, company = problem.settings, problem.judge, problem.built.company
    given, has_bonds = settings.tuning, any(own.maturity for own in company.assets.classes)
    more_lanes = 1 if has_bonds or problem.built.files.policies is not None else given.without_bonds
    more_updates = more_lanes * (given.without_policies if problem.built.files.policies is None else 1)
    effort = Effort(more_updates * given.updates, more_lanes * given.lanes, given.learning_rate)
    learns_by_gradient = settings.learners != () and not settings.has_another_learner
    with run.stage("compiling"):
        first = first_steps(judge)
        network = _silent_network(problem, run) if learns_by_gradient else None
        current = current_mix(judge.mandate, first, network)
        compiled = compile_tuning(judge, current)
        judge.score(current)
        todays_move(problem, current)
        compiled()
    strategies, charges = classical_strategies(
        judge, effort, network, lambda name: partial(run.loop, f"tune_{name}"), first
    )
    _refuse_a_floor_out_of_reach(judge, strategies)
    if settings.learners == ():
        return Found(strategies)

    eligible = [name for name in strategies if name != "current" and not (name == "dedication" and problem.has_limits)]
    best = max(eligible, key=lambda name: judge.score(strategies[name]))
    if learns_by_gradient:
        # It tunes the base too, so all low scores are lifted, slopes or not. That frees it from a local optimum.
        start = loosened(strategies[best], staying=True)
        learned, curve = _by_gradient(problem, run, start, charges, more_updates, more_lanes)
    else:
        signals = judge.run(strategies[best], judge.validation).seen.signals
        start = loosened(strategies[best], staying=True, signals=signals)
        learned, curve = _by_another_learner(problem, run, start, charges)
    fitted = _as_a_simple_rule(judge, learned)
    rates = learning_rates(fitted, *[given.learning_rate / 8] * 4)
    polished = tune(
        judge,
        fitted,
        rates,
        updates=max(effort.updates // 3, 1),
        lanes=effort.lanes,
        charges=charges,
        loop=partial(run.loop, "tune_simple_rule"),
    )
    return Found(strategies | {LEARNED: learned, SIMPLE_RULE: polished.best}, curve, best)


def _silent_network(problem: Problem, run: Run) -> NetworkPolicy:
    """Its output is 0, so the classical strategies can carry it, and share the learner's compiled programs."""
    agent, space = problem.settings.agent, corrections(len(problem.built.company.assets.classes))
    network = MLP(agent.hidden, space.size, agent.activation)
    params: Any = jax.jit(network.init)(run.key("network"), np.zeros(len(SIGNALS) + 2, np.float32))
    params["params"]["Dense_0"] = jax.tree.map(np.zeros_like, params["params"]["Dense_0"])
    return NetworkPolicy(network, params, Features.from_scales(SCALES), GaussianHead(space))


def _by_gradient(
    problem: Problem, run: Run, start: Strategy, charges: np.ndarray, more_updates: int, more_lanes: int
) -> tuple[Strategy, pd.DataFrame]:
    settings, agent = problem.settings, problem.settings.agent
    rates, updates = learning_rates(start, *[3 * agent.learning_rate] * 2), more_updates * agent.updates
    rates = rates.replace(
        network=rates.network.replace(params=jax.tree.map(lambda own: own + agent.learning_rate, rates.network.params))
    )
    # It meets other scenarios than those that its start was tuned on.
    judge = problem.judge._replace(training=problem.judge.training._replace(key=run.key("train learned")))
    done = tune(
        judge,
        start,
        rates,
        updates=updates,
        lanes=more_lanes * agent.lanes,
        checks=settings.validation.checks,
        charges=charges,
        loop=partial(run.loop, "train_learned"),
    )
    ends = np.arange(len(done.scores)) * updates // (len(done.scores) - 1)
    curve = pd.DataFrame(
        {
            "update": ends,
            "steps": ends * more_lanes * agent.lanes * judge.mandate.company.max_steps,
            "validation": done.scores,
        }
    )
    run.write_curve(LEARNED, curve)
    return done.best, curve


def _by_another_learner(
    problem: Problem, run: Run, start: Strategy, charges: np.ndarray
) -> tuple[Strategy, pd.DataFrame | None]:
    """The tail's threshold and the floor's charge stay as they are under the start."""
    settings, judge = problem.settings, problem.judge
    if settings.learned == "dqn":
        raise InputError("dqn cannot learn here: it needs a short list of actions. Use pathwise, ppo or ddpg.")
    judged = judge.run(start, judge.validation)
    recent = np.resize(np.stack([judge.objective.figure(judged.outcome), judged.utility]).T, (4096, 2)).T[:, None]
    env = Correcting(judge.mandate, start, judge.objective, terms_of(judge, recent, charges), judge.training.numbers)
    own = pair(settings.agent, env, run.key("fitting the learner"))

    def score(network: NetworkPolicy) -> float:
        return judge.score(start.replace(network=network))

    trained = train_policy(run, settings.learned, own.learner, own.env, score, settings.validation.checks)
    return jax.tree.map(lambda own: np.asarray(own, np.float32), start.replace(network=trained.policy)), trained.curve


def _as_a_simple_rule(judge: Judge, learned: Strategy) -> Strategy:
    """The network's output, as nearly as a constant and the rule's few slopes can give it."""
    seen = judge.run(learned, judge.validation).seen
    time, signals = inputs_met(learned, seen.signals)
    outputs = np.asarray(
        jax.jit(jax.vmap(learned.network))({"signals": signals, "time": time, "aversion": 0 * time}), float
    )
    effects = np.linalg.lstsq(np.column_stack([np.ones_like(time), time, signals[:, : len(RULE_INPUTS) - 1]]), outputs)[
        0
    ]
    # A class's score matters as much as its weight does, and only beside the others'.
    weights, importance = seen.decision.weights.mean(axis=(0, 1)), np.eye(outputs.shape[1])
    importance[:SWAP, :SWAP] = np.diag(weights) - np.outer(weights, weights)
    along = importance @ learned.directions.T
    slopes = effects[1:] @ along @ np.linalg.pinv(learned.directions @ along, 1e-4)
    base = np.array(learned.base)
    base[len(base) // 2] += effects[0]
    silent = learned.network.replace(params=jax.tree.map(np.zeros_like, learned.network.params))
    return learned.replace(base=base, slopes=(learned.slopes + slopes).astype(np.float32), network=silent)


def _refuse_a_floor_out_of_reach(judge: Judge, strategies: dict[str, Strategy]) -> None:
    if (floor := judge.floor) is None:
        return
    chances = {name: judge.below_floor(judge.run(own, judge.validation)).mean() for name, own in strategies.items()}
    if (least := min(chances.values())) > floor.chance + 3 * (0.25 / len(judge.validation.numbers)) ** 0.5:
        raise InputError(
            f"objective.floor={floor.ratio:g} and objective.chance={floor.chance:g} cannot both hold. No mix that was "
            f"found within the limits falls below that ratio with a chance under {least:.1%}. "
            "Lower the floor, raise the "
            "chance, or widen the limits."
        )
