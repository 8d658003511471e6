"""Proximal policy optimisation (Schulman et al., "Proximal Policy Optimization Algorithms")."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import distrax
import jax
import jax.numpy as jnp
import optax
from jax import Array
from jax.flatten_util import ravel_pytree
from jaxtyping import Bool, Float

from agents.heads import GaussianHead, Head
from agents.learner import Metrics, make_optimiser
from agents.networks import ActorCritic
from agents.policy import NetworkPolicy
from agents.rollout import Lane, Restart, open_lane, reset_anew, staggered_lane, step_lane
from agents.settings import PPOSettings
from alm_jax.compiler import on_a_cpu
from alm_jax.protocol import Environment
from alm_jax.pytree import Pytree, take
from alm_jax.sharding import gather, spread

_LONGEST_UNROLLED = 32


def generalised_advantages(
    reward_t: Float[Array, " time"],
    value_tm1: Float[Array, " time"],
    value_t: Float[Array, " time"],
    terminated_t: Bool[Array, " time"],
    truncated_t: Bool[Array, " time"],
    discount: float,
    gae_lambda: float,
) -> Float[Array, " time"]:
    """A_t = δ_t + γ λ A_{t+1}, with δ_t = r_t + γ V_t − V_{t−1}, and no sum across an episode's end.

    `value_t` is the value of the observation that the step led to, before any reset. It counts after a
    truncation, and not after a termination.

    Args:
        reward_t: Each step's reward, of shape [time], as are the next four.
        value_tm1: The value of the observation before the step.
        value_t: The value of the one after it.
        terminated_t: Whether the problem ended with the step.
        truncated_t: Whether the episode was cut off there.
        discount: γ, for one step.
        gae_lambda: λ, from 0 for one-step errors to 1 for whole returns.
    """
    errors = reward_t + discount * jnp.where(terminated_t, 0, value_t) - value_tm1

    def back(later: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        error, ended = step
        advantage = error + discount * gae_lambda * jnp.where(ended, 0, later)
        return advantage, advantage

    steps = errors, terminated_t | truncated_t
    return jax.lax.scan(back, jnp.zeros_like(errors[0]), steps, reverse=True, unroll=_unrolls(len(errors)))[1]


def _unrolls(turns: int) -> bool:
    """An accelerator pays for each kernel that it launches, and a loop's bookkeeping takes many."""
    return not on_a_cpu() and turns <= _LONGEST_UNROLLED


def _in_one_vector(params: Any) -> tuple[Callable[[Any], Any], Callable[[Any], Any]]:
    """Two functions, which join each tree that is like `params` into one vector and part it again.

    An optimiser's step is then a few kernels on an accelerator, in place of a few for each layer. A CPU keeps its
    trees.
    """
    if on_a_cpu():
        return lambda tree: tree, lambda tree: tree
    structure: Any = jax.tree.structure(params)
    vector, unravel = ravel_pytree(params)

    def is_alike(part: Any) -> bool:
        return bool(structure == jax.tree.structure(part))

    return (
        lambda tree: jax.tree.map(
            lambda part: ravel_pytree(part)[0] if is_alike(part) else part, tree, is_leaf=is_alike
        ),
        lambda tree: jax.tree.map(lambda leaf: unravel(leaf) if leaf.shape == vector.shape else leaf, tree),
    )


def clipped_surrogate(log_ratio: Array, advantage: Array, clip: float) -> Array:
    """min(ρ A, clip(ρ, 1 − ε, 1 + ε) A), for ρ the new probability of an action over the old.

    Args:
        log_ratio: log ρ, of any shape.
        advantage: A, of the same shape.
        clip: ε, such as 0.2.
    """
    ratio = jnp.exp(jnp.minimum(log_ratio, 20))
    return jnp.minimum(ratio * advantage, jnp.clip(ratio, 1 - clip, 1 + clip) * advantage)


class PPOState(Pytree):
    """All that changes while PPO trains.

    Attributes:
        policy: The actor and the critic, as a strategy.
        optimiser: The optimiser's state.
        lanes: Where each lane's episode stands.
        updates: The number of updates so far.
        key: The random key of the next update.
    """

    policy: NetworkPolicy
    optimiser: Any
    lanes: Lane
    updates: Array
    key: Array


class Batch(Pytree):
    """The steps that one update learns from. They are on the first axis of each field.

    Attributes:
        features: Scaled observations.
        sample: What was drawn, before it was made admissible.
        log_probability: Of that sample, under the policy that drew it.
        advantage: How much better it did than the critic expected.
        value_target: What the critic should have expected.
        earlier_value: What it did expect, if an update's change to that is limited.
    """

    features: Array
    sample: Array
    log_probability: Array
    advantage: Array
    value_target: Array
    earlier_value: Array | None = None


@dataclass(frozen=True)
class PPO:
    """On-policy learning of continuous actions. `head` is built from the environment's action space.

    Attributes:
        settings: Sizes and rates.
        head: Makes the head from the action space.
        restart: Begins a lane's next episode, from the environment, the last state and a key.
    """

    settings: PPOSettings
    head: Callable[[Any], Head] = GaussianHead
    restart: Restart = reset_anew

    @property
    def _optimiser(self) -> optax.GradientTransformation:
        return make_optimiser(self.settings, self.settings.epochs * self.settings.minibatch_shape[0])

    def init(self, env: Environment, key: Array, policy: NetworkPolicy | None = None) -> PPOState:
        """A new learner, or one that carries on from a policy that PPO has trained.

        Args:
            env: The environment.
            key: A JAX random key.
            policy: The policy to carry on from, or None.
        """
        settings = self.settings
        network_key, lanes_key, key = jax.random.split(key, 3)
        if policy is None:
            policy = self._untrained(env, network_key)
        begin = partial(staggered_lane, env, policy) if settings.stagger else partial(open_lane, env)
        lanes = jax.vmap(begin)(jax.random.split(lanes_key, settings.lanes))
        return PPOState(policy, self._optimiser.init(policy.params), lanes, jnp.zeros((), jnp.int32), key)

    def _untrained(self, env: Environment, key: Array) -> NetworkPolicy:
        settings, space = self.settings, env.action_space
        network = ActorCritic(settings.shared, settings.hidden, space.size, settings.activation, settings.learn_noise)
        policy = NetworkPolicy.untrained(network, self.head(space), env, key, settings.scales)
        params = policy.params
        if settings.initialisation == "orthogonal":
            params = network.made_orthogonal(params, key)
        return policy.replace(params=params if settings.noise_by_state else network.with_one_noise(params))

    def update(self, env: Environment, state: PPOState) -> tuple[PPOState, Metrics]:
        """One round of play and learning in `env`: the next `state`, and its metrics."""
        settings = self.settings
        play_key, shuffle_key = jax.random.split(jax.random.fold_in(state.key, state.updates))
        progress = jnp.minimum(state.updates.astype(jnp.float32) / max(settings.updates - 1, 1), 1)
        fall = 1.0 if state.policy.network.learn_noise else settings.final_noise / settings.noise
        noise = settings.noise * fall**progress
        lanes, batch, reward = self._collect(env, state.policy, state.lanes, noise, play_key)
        if settings.shuffle == "steps":
            batch = jax.tree.map(lambda x: x.reshape(-1, 1, *x.shape[2:]), batch)

        joined, parted = _in_one_vector(state.policy.params)
        rates = jax.tree.map(jnp.ones_like, state.policy.params)
        rates["params"]["critic"] = jax.tree.map(lambda x: x * settings.critic_rate_factor, rates["params"]["critic"])

        def descend(carry: tuple[Any, Any], chosen: Array) -> tuple[tuple[Any, Any], Metrics]:
            params, optimiser = carry
            minibatch = jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), spread(take(batch, chosen)))
            gradient, metrics = jax.grad(self._loss, has_aux=True)(parted(params), state.policy, minibatch, noise)
            if not settings.noise_by_state:
                gradient = state.policy.network.with_one_noise(gradient)
            change, optimiser = self._optimiser.update(joined(gradient), optimiser)
            if settings.critic_rate_factor != 1:
                change = jax.tree.map(jnp.multiply, change, joined(rates))
            return (optax.apply_updates(params, change), optimiser), metrics

        # Whole lanes are the default: they are independent, and far fewer to sort than their steps.
        shuffle = partial(jax.random.permutation, x=len(batch.advantage))
        orders = jax.vmap(shuffle)(jax.random.split(shuffle_key, settings.epochs))
        count, size = settings.minibatch_shape
        first, minibatches = joined((state.policy.params, state.optimiser)), orders[:, : count * size].reshape(-1, size)
        last, metrics = jax.lax.scan(descend, first, minibatches, unroll=_unrolls(len(minibatches)))
        params, optimiser = parted(last)
        state = PPOState(state.policy.replace(params=params), optimiser, lanes, state.updates + 1, state.key)
        return state, jax.tree.map(jnp.mean, metrics) | {"reward": reward}

    def _collect(
        self, env: Environment, policy: NetworkPolicy, lanes: Lane, noise: Array, key: Array
    ) -> tuple[Lane, Batch, Array]:
        """The lanes moved on, their experience by lane and step, and the mean reward of a step."""
        settings, features = self.settings, jax.vmap(policy.features)

        def value(inputs: Array) -> Array:
            return _evaluate(policy, policy.params, inputs, noise)[1]

        def keys_of_a_step(key: Array) -> tuple[Array, Array]:
            action_key, env_key = jax.random.split(key)
            return action_key, jax.random.split(env_key, settings.lanes)

        def step(lanes: Lane, keys: tuple[Array, Array]) -> tuple[Lane, tuple[Any, ...]]:
            action_key, env_keys = keys
            inputs = features(lanes.observation)
            distribution, value_tm1 = _evaluate(policy, policy.params, inputs, noise)
            sample, log_probability = distribution.sample_and_log_prob(seed=action_key)
            lanes, timestep = jax.vmap(partial(step_lane, env, restart=self.restart))(
                lanes, jax.vmap(policy.head.action)(sample), env_keys
            )
            outcome = (timestep.reward.astype(jnp.float32), timestep.terminated, timestep.truncated)
            if not on_a_cpu():  # The critic takes all the steps at once afterwards, in a few kernels.
                return lanes, (
                    inputs,
                    sample,
                    log_probability.sum(axis=-1),
                    None,
                    features(timestep.observation),
                    *outcome,
                )
            # The next row holds the value of every other observation, so this one is rarely needed.
            final_value = jax.lax.cond(
                timestep.truncated.any(),
                lambda: value(features(timestep.observation)),
                lambda: jnp.zeros_like(value_tm1),
            )
            return lanes, (inputs, sample, log_probability.sum(axis=-1), value_tm1, final_value, *outcome)

        keys = jax.vmap(keys_of_a_step)(jax.random.split(key, settings.horizon))
        lanes, rows = jax.lax.scan(step, spread(lanes), keys, unroll=_unrolls(settings.horizon))
        inputs, sample, log_probability, value_tm1, final_value, reward, terminated, truncated = rows
        if value_tm1 is None:
            value_tm1, final_value = jax.vmap(value)(inputs), jax.vmap(value)(final_value)
        following = jnp.concatenate([value_tm1[1:], value(features(lanes.observation))[None]])
        advantage = generalised_advantages(
            reward * settings.reward_scale,
            value_tm1,
            jnp.where(truncated, final_value, following),
            terminated,
            truncated,
            settings.discount,
            settings.gae_lambda,
        )
        value_target = advantage + value_tm1
        if settings.normalise_advantages and settings.normalise_within == "update":
            advantage = _normalised(advantage)
        earlier_value = None if settings.value_clip is None else value_tm1
        batch = Batch(inputs, sample, log_probability, advantage, value_target, earlier_value)
        return gather((lanes, jax.tree.map(lambda x: x.swapaxes(0, 1), batch), reward.mean()))

    def _loss(self, params: Any, policy: NetworkPolicy, batch: Batch, noise: Array) -> tuple[Array, Metrics]:
        settings = self.settings
        distribution, value = _evaluate(policy, params, batch.features, noise)
        log_ratio = distribution.log_prob(batch.sample).sum(axis=-1) - batch.log_probability
        is_normalised_here = settings.normalise_advantages and settings.normalise_within == "minibatch"
        advantage = _normalised(batch.advantage) if is_normalised_here else batch.advantage
        surrogate = clipped_surrogate(log_ratio, advantage, settings.clip).mean()
        squared_errors = (value - batch.value_target) ** 2
        if batch.earlier_value is not None and (limit := settings.value_clip) is not None:
            within_reach = jnp.clip(value, batch.earlier_value - limit, batch.earlier_value + limit)
            squared_errors = jnp.maximum(squared_errors, (within_reach - batch.value_target) ** 2)
        value_loss = squared_errors.mean()
        entropy = distribution.entropy().sum(axis=-1).mean()
        loss = -surrogate + settings.value_weight * value_loss - settings.entropy_weight * entropy
        return loss, {"loss": loss, "value_loss": value_loss, "entropy": entropy}


def _normalised(advantage: Array) -> Array:
    return (advantage - advantage.mean()) / (advantage.std() + 1e-12)


def _evaluate(policy: NetworkPolicy, params: Any, inputs: Array, noise: Array) -> tuple[distrax.Normal, Array]:
    """The distribution of samples, and the value, for a batch of inputs."""
    outputs, log_noise, value = policy.network.apply(params, inputs)
    return distrax.Normal(jax.vmap(policy.head.centre)(outputs), noise * jnp.exp(log_noise)), value
