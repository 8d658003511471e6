"""The three learning problems that we and the peers both train on, and the race itself."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from agents.ddpg import DDPG
from agents.dqn import DQN
from agents.ppo import PPO
from alm_jax.allocation import objectives, years_paid
from alm_jax.envs import AnnuityHedge, HedgeReward, RunOffPractice
from alm_jax.episodes import Constant
from alm_jax.protocol import Environment, Policy
from alm_jax.risk import root_mean_square
from experiments.benchmarks.timing import Figures, race
from experiments.frame.training import begin, train_chunk
from experiments.papers.annuity.evaluation import compare
from experiments.papers.ldi import problem as pension
from experiments.papers.runoff import problem as runoff
from experiments.run import compose_settings


class Task(NamedTuple):
    learner: Any
    env: Environment
    steps: int
    """Of the environment, over all updates."""
    score: Callable[[Policy], float]
    """On scenarios that neither side trains on."""
    naive: Policy
    """What a learner must improve on."""


def annuity() -> Task:
    settings = compose_settings(
        "va_two_phase", "agent.hidden=[64,64]", "agent.epochs=2", "agent.updates=60", "agent.final_noise=0.2"
    ).agent
    env, keys = AnnuityHedge(reward=HedgeReward.TERMINAL), jax.random.split(jax.random.key(1), 5000)

    def score(policy: Policy) -> float:
        return -float(root_mean_square(compare(env, {"hedge": policy}, keys)["hedge"]))

    steps = settings.updates * settings.lanes * settings.horizon
    return Task(PPO(settings), AnnuityHedge(lives=500), steps, score, Constant(np.zeros(1)))


def run_off() -> Task:
    settings = compose_settings("runoff_ddpg", "agent.updates=600", "agent.random_share=0", "agent.output_penalty=0")
    agent, fund, keys = settings.agent, runoff.load_problem(settings).env, jax.random.split(jax.random.key(1), 20_000)
    even = Constant(np.full(len(fund.low), 1 / len(fund.low)))
    steps = agent.updates * agent.lanes * agent.horizon
    return Task(
        DDPG(agent), RunOffPractice(fund), steps, lambda policy: float(years_paid(fund, policy, keys).mean()), even
    )


def pension_plan() -> Task:
    """Without double Q-learning or action features, which Stable-Baselines3 lacks."""
    settings = compose_settings(
        "ldi_dqn",
        "agent.updates=300",
        "agent.double=false",
        "agent.use_action_features=false",
        "agent.exploration_decay=4000",
    )
    plans = pension.make_plans(settings, pension.load_problem(settings), {"training": 5000, "test": 2000})
    training, test = (pension.make_menu(settings.env, plan) for plan in plans.values())
    agent, even = settings.agent, Constant(np.int32(len(test.mixes) // 2))
    steps = agent.updates * agent.lanes * test.max_steps
    return Task(DQN(agent), training, steps, lambda policy: float(objectives(test, policy).mean()), even)


def race_learners(task: Task, train_peer: Callable[[], Policy]) -> Figures:
    """From nothing to a trained policy. Each must gain on the naive policy at least half of what the other does."""
    policies, env = {}, jax.device_put(task.env)

    def ours() -> Policy:
        state = begin(task.learner, env, jax.random.key(0))
        return train_chunk(task.learner, env, state, task.learner.settings.updates)[0].policy

    def keep(name: str, train: Callable[[], Policy]) -> Policy:
        policies[name] = train()
        return policies[name]

    result = race(partial(keep, "score", ours), partial(keep, "peer_score", train_peer), repeats=3)
    scores = {name: task.score(policy) for name, policy in (policies | {"naive_score": task.naive}).items()}
    worse, better = sorted(scores[name] - scores["naive_score"] for name in policies)
    if not worse > max(better / 2, 0):
        raise AssertionError(f"The two learners do not agree: {scores}, {result}")
    rates = {f"{side}steps_a_second": task.steps / result[f"{side}seconds"] for side in ("", "peer_")}
    return result | scores | rates
