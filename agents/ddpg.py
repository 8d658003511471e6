"""Deep deterministic policy gradient (Lillicrap et al., "Continuous Control with Deep Reinforcement Learning")."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import Array

from agents.exploration import Exploration, MultiplicativeNoise
from agents.heads import GaussianHead
from agents.learner import Metrics, make_optimiser
from agents.networks import MLP
from agents.policy import NetworkPolicy
from agents.replay import Replay, Transition, lengthen
from agents.rollout import Lane, open_lane, step_lane
from agents.settings import DDPGSettings
from alm_jax.episodes import Constant, Episode, play
from alm_jax.protocol import Environment
from alm_jax.pytree import Pytree, select
from alm_jax.sharding import gather, spread


class Weights(Pytree):
    """The weights of DDPG's networks.

    Attributes:
        actor: The actor's parameters.
        critics: Each critic's parameters.
    """

    actor: Any
    critics: tuple[Any, ...]


class DDPGState(Pytree):
    """All that changes while DDPG trains.

    Attributes:
        policy: The actor, as a strategy.
        critics: Each critic's parameters.
        targets: The slowly moving copies from which targets are taken.
        optimisers: The states of the two optimisers, of the actor and of the critics.
        replay: The transitions so far.
        lanes: Where each lane's episode stands.
        exploration: The state of the exploration part.
        updates: The number of updates so far.
        key: The random key of the next update.
    """

    policy: NetworkPolicy
    critics: tuple[Any, ...]
    targets: Weights
    optimisers: tuple[Any, Any]
    replay: Replay
    lanes: Lane
    exploration: Any
    updates: Array
    key: Array


@dataclass(frozen=True)
class DDPG:
    """Off-policy learning of continuous actions. On a simplex, the actor ends in a softmax.

    Attributes:
        settings: Sizes and rates.
        exploration: How actions stray from the policy's.
        warm_up_actions: Constant actions, by [action, entry], on whose returns the critics are fitted first.
        action_unit: The usual size of each entry of an action, in which the critics see it. One stands for them all.
    """

    settings: DDPGSettings
    exploration: Exploration = field(default_factory=MultiplicativeNoise)
    warm_up_actions: tuple[tuple[float, ...], ...] = ()
    action_unit: tuple[float, ...] = (1.0,)

    @property
    def _critic(self) -> MLP:
        return MLP(self.settings.critic_hidden, 1, self.settings.activation)

    @property
    def _optimisers(self) -> tuple[optax.GradientTransformation, ...]:
        actor = self.settings.model_copy(update={"learning_rate": self.settings.actor_learning_rate})
        return tuple(make_optimiser(part, self.settings.gradient_steps) for part in (actor, self.settings))

    def value(self, critic: Any, features: Array, action: Array) -> Array:
        """One critic's estimate of the scaled return.

        Args:
            critic: Its parameters.
            features: Scaled observations, by [..., feature].
            action: By [..., entry].
        """
        inputs = jnp.concatenate([features, action / jnp.asarray(self.action_unit, jnp.float32)], axis=-1)
        return jnp.asarray(self._critic.apply(critic, inputs))[..., 0]

    def init(self, env: Environment, key: Array) -> DDPGState:
        """The state before any update, for this `env`, from a random `key`."""
        settings = self.settings
        actor_key, critic_key, lanes_key, warm_up_key, key = jax.random.split(key, 5)
        network = MLP(settings.hidden, env.action_space.size, settings.activation)
        policy = NetworkPolicy.untrained(network, GaussianHead(env.action_space), env, actor_key)
        lanes = jax.vmap(partial(open_lane, env))(jax.random.split(lanes_key, settings.lanes))
        exploration = self.exploration.init(settings.noise)
        batch = jax.eval_shape(self._collect, env, policy, lanes, exploration, 1.0, 1.0, key)[2]
        inputs = jnp.zeros(batch.features.shape[1] + batch.action.shape[1], jnp.float32)
        critics = tuple(
            self._critic.init(own, inputs) for own in jax.random.split(critic_key, 1 + settings.twin_critics)
        )
        if settings.warm_up_steps and self.warm_up_actions:
            critics = self._warm_up(env, policy, critics, warm_up_key)
        optimisers = (self._optimisers[0].init(policy.params), self._optimisers[1].init(critics))
        replay, updates = Replay.empty(batch, settings.capacity), jnp.zeros((), jnp.int32)
        return DDPGState(
            policy, critics, Weights(policy.params, critics), optimisers, replay, lanes, exploration, updates, key
        )

    def update(self, env: Environment, state: DDPGState) -> tuple[DDPGState, Metrics]:
        """One round of play and learning in `env`: the next `state`, and its metrics."""
        settings = self.settings
        play_key, learn_key = jax.random.split(jax.random.fold_in(state.key, state.updates))
        warming = state.updates < settings.random_steps / (settings.lanes * settings.horizon)
        noise = settings.noise * settings.final_noise_share ** (state.updates / settings.updates)
        random_share = jnp.where(warming, 1.0, settings.random_share)
        lanes, exploration, batch, reward = self._collect(
            env, state.policy, state.lanes, state.exploration, noise, random_share, play_key
        )
        replay = state.replay.add(batch)
        samples = jax.vmap(partial(replay.sample, count=settings.batch))(
            jax.random.split(learn_key, settings.gradient_steps)
        )

        def descend(carry: tuple[Weights, Weights, Any], sample: Transition) -> tuple[Any, Metrics]:
            weights, targets, optimisers = carry
            sample = spread(sample)
            loss, gradient = jax.value_and_grad(self._critic_loss)(weights.critics, state.policy, targets, sample)
            change, critic_optimiser = self._optimisers[1].update(gradient, optimisers[1])
            critics = optax.apply_updates(weights.critics, change)
            actor_loss, gradient = jax.value_and_grad(self._actor_loss)(weights.actor, state.policy, critics[0], sample)
            change, actor_optimiser = self._optimisers[0].update(gradient, optimisers[0])
            weights = Weights(select(warming, weights.actor, optax.apply_updates(weights.actor, change)), critics)
            targets = optax.incremental_update(weights, targets, settings.target_rate)
            return (weights, targets, (actor_optimiser, critic_optimiser)), {"loss": loss, "actor_loss": actor_loss}

        (weights, targets, optimisers), metrics = jax.lax.scan(
            descend, (Weights(state.policy.params, state.critics), state.targets, state.optimisers), samples
        )
        policy = state.policy.replace(params=weights.actor)
        state = DDPGState(
            policy, weights.critics, targets, optimisers, replay, lanes, exploration, state.updates + 1, state.key
        )
        return state, jax.tree.map(jnp.mean, metrics) | {"reward": reward}

    def _warm_up(
        self, env: Environment, policy: NetworkPolicy, critics: tuple[Any, ...], key: Array
    ) -> tuple[Any, ...]:
        """Fit the critics to the returns from each step of episodes that keep to one of the actions."""
        settings = self.settings
        episodes = max(1, settings.lanes // len(self.warm_up_actions))
        actions = jnp.repeat(jnp.asarray(self.warm_up_actions, jnp.float32), episodes, axis=0)
        play_key, sample_key = jax.random.split(key)

        def record(episode: Episode, action: Array) -> tuple[Array, Array, Array]:
            return policy.features(episode.timestep.observation), episode.total_reward, ~episode.timestep.done

        def returns(action: Array, key: Array) -> tuple[Array, Array, Array]:
            end, (features, earned, running) = play(env, Constant(action), key, record=record)
            rewards = settings.reward_scale * jnp.diff(earned, append=end.total_reward)
            to_go = jax.lax.scan(
                lambda later, reward: (reward + settings.discount * later,) * 2, 0 * rewards[0], rewards, reverse=True
            )
            return features, to_go[1], running

        features, to_go, running = jax.vmap(returns)(actions, jax.random.split(play_key, len(actions)))
        optimiser = make_optimiser(settings.model_copy(update={"updates": settings.warm_up_steps}))

        def loss(critics: tuple[Any, ...], chosen: tuple[Array, ...]) -> Array:
            values = jnp.stack([self.value(critic, features[chosen], actions[chosen[0]]) for critic in critics])
            return jnp.mean(running[chosen] * (values - to_go[chosen]) ** 2)

        def descend(carry: tuple[Any, Any], key: Array) -> tuple[tuple[Any, Any], None]:
            chosen = jnp.divmod(jax.random.randint(key, (settings.batch,), 0, running.size), env.max_steps)
            change, state = optimiser.update(jax.grad(loss)(carry[0], chosen), carry[1])
            return (optax.apply_updates(carry[0], change), state), None

        keys = jax.random.split(sample_key, settings.warm_up_steps)
        return jax.lax.scan(descend, (critics, optimiser.init(critics)), keys)[0][0]

    def _collect(
        self,
        env: Environment,
        policy: NetworkPolicy,
        lanes: Lane,
        exploration: Any,
        noise: Any,
        random_share: Any,
        key: Array,
    ) -> tuple[Lane, Any, Transition, Array]:
        """The lanes and the exploration moved on, their transitions, and the mean reward of a step."""
        settings, features = self.settings, jax.vmap(policy.features)
        noise_key, choice_key, steps_key = jax.random.split(key, 3)
        behave, exploration = self.exploration.behaviour(exploration, noise, policy, lanes.observation, noise_key)
        at_random = jax.random.uniform(choice_key, (settings.lanes, 1)) < random_share

        def step(lanes: Lane, key: Array) -> tuple[Lane, Any]:
            action_key, random_key, env_key = jax.random.split(key, 3)
            random = jax.vmap(env.action_space.sample)(jax.random.split(random_key, settings.lanes))
            action = jnp.where(at_random, random, behave(lanes.observation, action_key)).astype(jnp.float32)
            moved, timestep = jax.vmap(partial(step_lane, env))(
                lanes, action, jax.random.split(env_key, settings.lanes)
            )
            reward = (timestep.reward * settings.reward_scale).astype(jnp.float32)
            discount = jnp.where(timestep.terminated, 0, jnp.float32(settings.discount))
            transition = Transition(
                features(lanes.observation), action, reward, discount, features(timestep.observation)
            )
            return moved, (transition, timestep.done)

        lanes, played = jax.lax.scan(step, spread(lanes), jax.random.split(steps_key, settings.horizon))
        single_steps, ended = gather(played)
        steps = jax.vmap(partial(lengthen, n=settings.n_step), 1, 1)(single_steps, ended)
        batch = jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), steps)
        return gather(lanes), exploration, batch, single_steps.reward.mean() / settings.reward_scale

    def _critic_loss(
        self, critics: tuple[Any, ...], policy: NetworkPolicy, targets: Weights, batch: Transition
    ) -> Array:
        action = jax.vmap(policy.head.action)(policy.network.apply(targets.actor, batch.following))
        later = jnp.stack([self.value(critic, batch.following, action) for critic in targets.critics]).min(axis=0)
        values = jnp.stack([self.value(critic, batch.features, batch.action) for critic in critics])
        return jnp.mean((values - batch.reward - batch.discount * later) ** 2)

    def _actor_loss(self, actor: Any, policy: NetworkPolicy, critic: Any, batch: Transition) -> Array:
        outputs = policy.network.apply(actor, batch.features)
        value = self.value(critic, batch.features, jax.vmap(policy.head.action)(outputs))
        return self.settings.output_penalty * jnp.mean(outputs**2) - value.mean()
