"""The two strategies that seek the most wealth with the capital ratio above a floor, and a limit on the tail."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.heads import LogitHead
from agents.ppo import PPO
from alm_jax import InputError
from alm_jax.allocation import CapitalOptimal
from alm_jax.envs import CapitalAllocation, CapitalBudget, FlooredAllocation, WithinBudget
from alm_jax.envs.floored_allocation import gearing, return_moments
from alm_jax.episodes import play
from alm_jax.errors import warn
from alm_jax.protocol import Policy
from alm_jax.risk import mean_estimate, tail_value_at_risk
from alm_jax.sharding import across_devices
from experiments.compare.allocation.learning import train_allocation
from experiments.compare.allocation.saved_policies import saved_choices
from experiments.compare.learners import Pair
from experiments.frame.context import Run
from experiments.frame.training import Trained
from experiments.papers.rbc.problem import Problem
from experiments.papers.rbc.settings import CapitalSettings, ConstraintSettings
from experiments.papers.rbc.today import at_this_size

LEARNED = "ppo_constrained"
_TAIL = 0.95
_PRICE_OF_A_MISS = 20
"""In mean wealth, for each unit by which a limit is missed. It is so high that a limit is met wherever it can be."""
_FIRST_BUFFERS, _HALVINGS = np.array([0.1, 0.3, 0.6, 1.2, 2.4]), 3


class Constrained(NamedTuple):
    strategies: dict[str, Policy]
    trained: Trained
    choices: dict[str, Any]
    scores: dict[str, float]
    """On the validation scenarios."""


def can_be_constrained(settings: CapitalSettings, problem: Problem) -> bool:
    """A floor that was set, and that no mix meets today, is refused. The usual one only leaves these strategies out."""
    if settings.constraint is None:
        return False
    env = problem.insurers["training"]
    best = float(env.ratio(env.wealth * CapitalBudget.of(env, settings.floor).safest, env.scenarios.liabilities[0, 0]))
    cause = f"no mix can meet a floor of {settings.floor:g} today: the safest has a capital ratio of {best:.3g}."
    if best < settings.floor and settings.constraint.floor is not None:
        raise InputError(f"constraint.floor: {cause} Lower the floor, or check env.wealth and the liabilities.")
    if best < settings.floor:
        warn(f"{cause} The two strategies that keep to a floor are left out. Set a lower constraint.floor for them.")
    elif (
        settings.policy is not None and not (Path(settings.policy).expanduser() / "policy" / f"{LEARNED}.npz").exists()
    ):
        warn(f"{settings.policy} has no constrained policy, so the two strategies that keep to a floor are left out.")
        return False
    return best >= settings.floor


@jax.jit
def _outcomes(env: CapitalAllocation, policy: Policy, floor: float) -> tuple[Array, Array]:
    """By scenario, the final wealth, and the share of the months that end at or above the floor."""

    def scenario(number: Array) -> tuple[Array, Array]:
        end, ratios = play(env, policy, jax.random.key(0), env.start(number), lambda episode, _: episode.state.ratio)
        return end.state.wealth, jnp.mean(jnp.append(ratios[1:], end.state.ratio) >= floor)

    return across_devices(scenario)(jnp.arange(len(env.scenarios.liabilities)))


class Judge:
    """Scores a strategy on the validation scenarios: its mean growth in wealth, less a high price for any miss."""

    def __init__(self, env: CapitalAllocation, limits: ConstraintSettings, floor: float, rule: Policy) -> None:
        self._env, self._limits, self._floor = env, limits, floor
        of_the_rule = self._tail_draws(np.asarray(_outcomes(env, rule, floor)[0], float) / env.wealth)
        self._tail_to_beat = of_the_rule if limits.worst_wealth is None else limits.worst_wealth / env.wealth

    def __call__(self, policy: Policy) -> float:
        wealth, above = (np.asarray(own, float) for own in _outcomes(self._env, policy, self._floor))
        growth = wealth / self._env.wealth
        leads = mean_estimate(self._tail_draws(growth) - self._tail_to_beat), mean_estimate(above - self._limits.share)
        misses = [max(self._limits.margin * lead.stderr - lead.value, 0) for lead in leads]
        return float(growth.mean() - _PRICE_OF_A_MISS * sum(misses))

    def best_buffer(self, with_ratio: Callable[[float], Policy]) -> tuple[float, float]:
        """The best score, and the buffer above the floor that gives it. A coarse grid is refined by halving."""
        scores = {float(buffer): self(with_ratio(self._floor + float(buffer))) for buffer in _FIRST_BUFFERS}
        for _ in range(_HALVINGS):
            best, tried = max(scores, key=scores.__getitem__), [0.0, *sorted(scores)]
            place = tried.index(best)
            halfway = [(best + neighbour) / 2 for neighbour in tried[place - 1 : place + 2] if neighbour != best]
            scores |= {buffer: self(with_ratio(self._floor + buffer)) for buffer in halfway}
        return max((score, buffer) for buffer, score in scores.items())

    @staticmethod
    def _tail_draws(growth: np.ndarray) -> np.ndarray:
        """By scenario, amounts whose mean is that of the worst 5%, and whose scatter gives its standard error."""
        shortfalls = np.minimum(growth - np.quantile(growth, 1 - _TAIL), 0) / (1 - _TAIL)
        return tail_value_at_risk(growth, _TAIL) + shortfalls - shortfalls.mean()


def constrained(settings: CapitalSettings, problem: Problem, rule: Policy, run: Run) -> Constrained:
    """The `rule` is the tuned `car_rule`, whose tail is the usual limit."""
    limits, floor, training = settings.constraint, settings.floor, problem.insurers["training"]
    assert limits is not None
    judge, budget = Judge(problem.insurers["validation"], limits, floor, rule), CapitalBudget.of(training, floor)

    def learned(policy: Policy, aversion: float, ratio: float) -> Policy:
        return WithinBudget(at_this_size(policy, training), budget.replace(ratio=ratio), aversion)

    def in_training(policy: Policy) -> float:
        return max(judge(learned(policy, aversion, training_ratio)) for aversion in limits.risk_aversions)

    training_ratio, aversions = floor + limits.training_buffer, (min(limits.risk_aversions), max(limits.risk_aversions))
    env = FlooredAllocation(training, budget.replace(ratio=training_ratio), *return_moments(training), aversions)
    learner = PPO(limits.agent, partial(LogitHead, anchor=0.9 * training.strategic_mix + 0.1 / len(budget.safest)))
    trained = train_allocation(run, LEARNED, Pair(learner, env), in_training, settings.checks, env.action_space)
    solved = cache(partial(CapitalOptimal.of, training, budget))

    def optimal(aversion: float, power: float, zone: float, look_ahead: int, ratio: float) -> CapitalOptimal:
        within = budget.replace(ratio=ratio)
        return solved(look_ahead).replace(budget=within, risk_aversion=aversion, gearing_power=power, zone=zone)

    with run.stage("tune_the_buffers"):
        lists: dict[str, Sequence[float]] = {
            "risk_aversion": limits.risk_aversions,
            "gearing_power": limits.gearing_powers,
        }
        lists |= {"zone": limits.no_trade_zones, "look_ahead": limits.look_aheads}
        choices = saved_choices(run) or {
            **_tuned(
                judge, partial(learned, trained.policy), "learned_buffer", learned_risk_aversion=limits.risk_aversions
            ),
            **_tuned(judge, optimal, "buffer", **lists),
            "gearing": float(gearing(training.wealth, training.scenarios.liabilities[0, 0])),
        }
        rival = optimal(*(choices[name] for name in lists), floor + choices["buffer"])  # type: ignore[call-arg]
        strategies: dict[str, Policy] = {
            LEARNED: learned(trained.policy, choices["learned_risk_aversion"], floor + choices["learned_buffer"]),
            "capital_optimal": rival.replace(usual_gearing=choices["gearing"]),
        }
    return Constrained(strategies, trained, choices, {name: judge(own) for name, own in strategies.items()})


def _tuned(judge: Judge, strategy: Callable[..., Policy], buffer_name: str, **lists: Sequence[float]) -> dict[str, Any]:
    """A value from each list, chosen one at a time and from their middles. Every trial has its own best buffer."""

    @cache
    def trial(*choice: float) -> tuple[float, float]:
        return judge.best_buffer(partial(strategy, *choice))

    chosen = [values[len(values) // 2] for values in lists.values()]
    for place, values in enumerate(lists.values()):
        chosen = max(([*chosen[:place], value, *chosen[place + 1 :]] for value in values), key=lambda own: trial(*own))
    return dict(zip(lists, chosen, strict=True)) | {buffer_name: trial(*chosen)[1]}
