"""Deep Q-learning (Mnih et al., "Human-Level Control through Deep Reinforcement Learning").

The replay holds whole episodes. A fully connected network trains on single steps drawn from them, and an LSTM on whole
sequences, from an empty memory.
"""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import Array

from agents.learner import Metrics, make_optimiser
from agents.networks import QNetwork
from agents.policy import Features, QPolicy
from agents.replay import Replay
from agents.rollout import Episode, play
from agents.settings import DQNSettings
from alm_jax.protocol import Environment, Observation
from alm_jax.pytree import Pytree, select
from alm_jax.sharding import across_devices, spread


class Experience(Pytree):
    """By step of an episode. `features` and `mask` have one more entry, for where the last step led."""

    features: Array
    mask: Array
    action: Array
    reward: Array
    discount: Array
    happened: Array


class EpsilonGreedy(Pytree):
    """With probability `epsilon`, any allowed action. Its memory holds the policy's, and a key."""

    policy: QPolicy
    epsilon: Array
    key: Array

    def initial_memory(self) -> tuple[Any, Array]:
        return self.policy.initial_memory(), self.key

    def act(self, memory: tuple[Any, Array], observation: Observation) -> tuple[Any, Array]:
        (inner, greedy), (key, draw_key) = self.policy.act(memory[0], observation), jax.random.split(memory[1])
        explore, place = jax.random.uniform(draw_key, (2,))
        counts = jnp.cumsum(self.policy.allowed(observation.get("action_mask", True)))
        return (inner, key), jnp.where(explore < self.epsilon, jnp.argmax(counts > place * counts[-1]), greedy)


class DQNState(Pytree):
    policy: QPolicy
    target: Any
    optimiser: Any
    replay: Replay
    updates: Array
    key: Array


def exploration_rate(episodes: Any, settings: DQNSettings) -> Array:
    """lowest + (highest − lowest) exp(−episodes / decay)."""
    low, high = settings.final_exploration, settings.exploration
    return low + (high - low) * jnp.exp(-episodes / settings.exploration_decay)


@dataclass(frozen=True)
class DQN:
    """Off-policy learning of discrete actions."""

    settings: DQNSettings

    def init(self, env: Environment, key: Array) -> DQNState:
        settings, space = self.settings, env.action_space
        network_key, key = jax.random.split(key)
        space = space if settings.use_action_features else space.replace(features=None)
        outputs = space.size if space.features is None else space.features.shape[1]
        network, features = (
            QNetwork(settings.hidden, outputs, settings.activation, settings.memory),
            Features.from_scales(env.observation_scales),
        )
        params = network.init(network_key, network.initial_memory(), features(env.reset(key)[1].observation))
        policy = QPolicy(network, params, features, space)
        replay = Replay.empty(jax.eval_shape(self._collect, env, policy, 1.0, key), settings.capacity)
        return DQNState(policy, params, make_optimiser(settings).init(params), replay, jnp.zeros((), jnp.int32), key)

    def update(self, env: Environment, state: DQNState) -> tuple[DQNState, Metrics]:
        settings = self.settings
        play_key, learn_key = jax.random.split(jax.random.fold_in(state.key, state.updates))
        epsilon = exploration_rate(state.updates * settings.lanes, settings)
        replay = state.replay.add(self._collect(env, state.policy, epsilon, play_key))

        def descend(carry: tuple[Any, Any, Any], step: Array) -> tuple[Any, Array]:
            params, target, optimiser = carry
            batch = spread(self._sample(replay, jax.random.fold_in(learn_key, step)))
            loss, gradient = jax.value_and_grad(self._loss)(params, target, state.policy, batch)
            change, optimiser = make_optimiser(settings, settings.gradient_steps).update(gradient, optimiser)
            params = optax.apply_updates(params, change)
            return (params, select((step + 1) % settings.target_period == 0, params, target), optimiser), loss

        steps = state.updates * settings.gradient_steps + jnp.arange(settings.gradient_steps)
        (params, target, optimiser), loss = jax.lax.scan(
            descend, (state.policy.params, state.target, state.optimiser), steps
        )
        state = DQNState(state.policy.replace(params=params), target, optimiser, replay, state.updates + 1, state.key)
        return state, {"loss": loss.mean(), "exploration": epsilon}

    def _collect(self, env: Environment, policy: QPolicy, epsilon: Any, key: Array) -> Experience:
        def record(episode: Episode, action: Any = None) -> tuple[Any, ...]:
            timestep = episode.timestep
            mask = timestep.observation.get("action_mask", jnp.ones(1, bool))
            return (
                policy.features(timestep.observation),
                mask,
                timestep.reward,
                timestep.terminated,
                timestep.done,
            ), action

        def episode(key: Array) -> Experience:
            env_key, explore_key = jax.random.split(key)
            end, (rows, action) = play(env, EpsilonGreedy(policy, epsilon, explore_key), env_key, record=record)
            features, mask, reward, terminated, done = (
                jnp.concatenate([x, last[None]]) for x, last in zip(rows, record(end)[0], strict=True)
            )
            discount = jnp.where(terminated[1:], 0, jnp.float32(self.settings.discount))
            return Experience(
                features,
                mask,
                action,
                (reward[1:] * self.settings.reward_scale).astype(jnp.float32),
                discount,
                ~done[:-1],
            )

        return across_devices(episode)(jax.random.split(key, self.settings.lanes))

    def _sample(self, replay: Replay, key: Array) -> Experience:
        """Whole episodes, or single steps as episodes of length one."""
        if self.settings.memory:
            return replay.sample(key, self.settings.batch)
        episode_key, step_key = jax.random.split(key)
        slot, row = (index[:, None] for index in replay.choose(episode_key, self.settings.batch))
        length = replay.items.action.shape[2]
        step = jax.random.randint(step_key, (self.settings.batch, 1), 0, length)
        return jax.tree.map(lambda x: x[slot, row, step + jnp.arange(x.shape[2] - length + 1)], replay.items)

    def _loss(self, params: Any, target: Any, policy: QPolicy, batch: Experience) -> Array:
        outputs, later = (
            policy.network.apply(weights, batch.features, method="unroll") for weights in (params, target)
        )
        chooser = jax.lax.stop_gradient(outputs) if self.settings.double else later
        best = policy.best(chooser[:, 1:], batch.mask[:, 1:])
        error = (
            batch.reward
            + batch.discount * policy.value(later[:, 1:], best)
            - policy.value(outputs[:, :-1], batch.action)
        )
        return jnp.sum(batch.happened * error**2) / jnp.maximum(batch.happened.sum(), 1)
