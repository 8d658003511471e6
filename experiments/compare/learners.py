"""Fitting any learner to any environment, or saying why that cannot be done."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from agents.ddpg import DDPG
from agents.dqn import DQN
from agents.exploration import OutputNoise
from agents.learner import Learner
from agents.pathwise import Pathwise
from agents.policy import MenuPolicy, NetworkPolicy, QPolicy, ScoringPolicy
from agents.ppo import PPO
from agents.settings import DDPGSettings, DQNSettings, PathwiseSettings, PPOSettings
from alm_jax import InputError
from alm_jax.compiler import SHORT_JOB_OPTIONS, Tuned
from alm_jax.envs import Menu, for_training
from alm_jax.envs.wrappers.scores import Scored
from alm_jax.episodes import Constant, play
from alm_jax.protocol import Box, Discrete, Environment, Observation
from alm_jax.pytree import Pytree

_EPISODES = 256


class Pair(NamedTuple):
    """A learner, and the environment as it meets it."""

    learner: Learner
    env: Environment
    translated: Callable[[Any], Any] = lambda policy: policy
    """Gives the policy for the environment itself. One that is already so stays as it is."""

    def in_use(self, space: Any, policy: Any) -> Any:
        """The policy as it is scored and saved: for the environment itself, and within the action `space`."""
        return within(self.translated(policy), space)


class UnfitLearner(InputError):
    """A learner cannot work on an environment."""


def pair(settings: Any, env: Environment, key: Array) -> Pair:
    """The learner that has these settings. Its `reward_scale` applies to rewards in units of their usual size."""
    follows_gradients, has_a_list = isinstance(settings, PathwiseSettings), isinstance(env.action_space, Discrete)
    if has_a_list and not isinstance(settings, PPOSettings | DQNSettings):
        raise UnfitLearner(
            f"{'pathwise' if follows_gradients else 'ddpg'} cannot learn here: it follows a slope in the action, and "
            "this environment's actions are a list. Use dqn or ppo."
        )
    training = for_training(env, follows_gradients)
    if follows_gradients:
        _check_the_gradient(training, key)
        return Pair(Pathwise(settings), training)

    settings = settings.model_copy(update={"reward_scale": settings.reward_scale / _usual_reward(training, key)})
    if isinstance(settings, DDPGSettings):
        unit = np.ravel(env.action_space.spread if isinstance(env.action_space, Box) else 1.0)
        return Pair(DDPG(settings, OutputNoise(), action_unit=tuple(unit.tolist())), training)
    if isinstance(settings, PPOSettings) and has_a_list:
        return Pair(PPO(settings), Scored(training), partial(_extended, ScoringPolicy, env.action_space))
    if isinstance(settings, PPOSettings):
        return Pair(PPO(settings), training)
    if has_a_list:
        return Pair(DQN(settings), training)
    try:
        menu = Menu.of(training)
    except InputError as error:
        raise UnfitLearner(f"dqn cannot learn here: it needs a list of actions. {error} See Menu.of.") from None
    return Pair(DQN(settings), menu, partial(_extended, MenuPolicy, menu.actions))


def _extended(kind: Any, last_field: Any, policy: Any) -> Any:
    return policy if isinstance(policy, kind) else kind(*vars(policy).values(), last_field)


def within(policy: NetworkPolicy | QPolicy, space: Any) -> Any:
    """The policy held to the present bounds, which may be tighter than those that it was trained or saved with."""
    if isinstance(policy, MenuPolicy):
        size = policy.actions.shape[1]
    else:
        size = (policy.space if isinstance(policy, QPolicy) else policy.head.space).size
    if size != space.size:
        raise InputError(
            f"The saved policy has {size} actions, and this problem {space.size}. Restore that run's env. "
            "settings, or train anew without policy=."
        )
    if isinstance(policy, MenuPolicy):
        return policy.replace(actions=confined(space, policy.actions))
    if isinstance(policy, QPolicy | ScoringPolicy):
        return policy.replace(space=policy.space.replace(allowed=space.allowed))
    head: Any = policy.head
    return policy.replace(head=head.replace(space=space)) if type(head.space) is type(space) else policy


@jax.jit
def confined(space: Any, actions: Array) -> Array:
    return jax.vmap(space.confine)(actions)


class _AtRandom(Pytree):
    space: Any
    key: Array

    def initial_memory(self) -> Array:
        return jnp.zeros((), jnp.int32)

    def act(self, step: Array, observation: Observation) -> tuple[Array, Array]:
        key, space = jax.random.fold_in(self.key, step), self.space
        if isinstance(space, Discrete):
            return step + 1, space.best(jax.random.uniform(key, (space.size,)), observation.get("action_mask"))
        return step + 1, space.sample(key)


@partial(Tuned, options=SHORT_JOB_OPTIONS)
def _rewards_at_random(env: Environment, key: Array) -> Array:
    def episode(keys: Array) -> Array:
        return play(env, _AtRandom(env.action_space, keys[0]), keys[1])[0].total_reward

    return jax.vmap(episode)(jax.random.split(key, (_EPISODES, 2)))


def _usual_reward(env: Environment, key: Array) -> float:
    """The root mean square of an episode's rewards under random actions, to the nearest power of 2."""
    rewards = np.asarray(_rewards_at_random(env, key), float)
    if not np.isfinite(rewards).all():
        raise InputError("Under random actions, this environment gives a reward that is not finite. Check its step.")
    return float(2 ** np.round(np.log2(np.sqrt(np.mean(rewards**2)) or 1)))


@partial(Tuned, options=SHORT_JOB_OPTIONS)
def _slopes(env: Environment, key: Array) -> Array:
    """Of an episode's rewards in each of its actions, around the action of an untrained policy."""
    policy = Constant(env.action_space.from_unbounded(jnp.full(env.action_space.size, 0.01)))

    def total_reward(nudges: Array, key: Array) -> Array:
        return play(env, policy, key, nudges=nudges)[0].total_reward

    nudges = jnp.zeros((env.max_steps, env.action_space.size))
    return jax.vmap(jax.grad(total_reward), (None, 0))(nudges, jax.random.split(key, _EPISODES))


def _check_the_gradient(env: Environment, key: Array) -> None:
    advice = "Give the environment a method smoothed() that returns one to train on, or use another learner."
    try:
        slopes = np.asarray(_slopes(env, key))
    except (ValueError, TypeError) as error:
        cause = str(error).split(". ")[0]
        raise UnfitLearner(f"pathwise cannot learn here: the reward has no gradient ({cause}). {advice}") from None
    if not (np.isfinite(slopes).all() and slopes.any()):
        fault = "is zero, as that of a count or a chance is" if np.isfinite(slopes).all() else "is not finite"
        raise UnfitLearner(f"pathwise cannot learn here: the reward's gradient in the actions {fault}. {advice}")
