"""Deep Q-learning (Mnih et al., "Human-Level Control through Deep Reinforcement Learning").

The replay holds whole episodes. A fully connected network trains on single steps drawn from them, and an LSTM on whole
sequences or on short windows, from an empty memory.
"""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import Array
from jaxtyping import Float

from agents.learner import Metrics, make_optimiser
from agents.networks import QNetwork, WindowedQNetwork
from agents.policy import QPolicy, chosen_features
from agents.replay import Replay
from agents.settings import DQNSettings
from alm_jax.episodes import Episode, play
from alm_jax.protocol import Environment, Observation
from alm_jax.pytree import Pytree, select, take
from alm_jax.sharding import across_devices, spread


class Experience(Pytree):
    """By step of an episode. `features` and `mask` have one more entry, for where the last step led.

    Attributes:
        features: Scaled observations, by [step, feature].
        mask: Which actions were allowed.
        action: The number of the action taken, by step.
        reward: The scaled reward, by step.
        discount: The factor on the next value, which is 0 after a termination.
        happened: False for the steps after the episode's end.
    """

    features: Array
    mask: Array
    action: Array
    reward: Array
    discount: Array
    happened: Array


class EpsilonGreedy(Pytree):
    """With probability `epsilon`, any allowed action. Its memory holds the policy's, and the step's number.

    Attributes:
        policy: The greedy policy.
        epsilon: The chance of a random action, from 0 to 1.
        uniforms: Two draws from 0 to 1 for each step, by [step, 2]: whether to explore, and which action.
    """

    policy: QPolicy
    epsilon: Array
    uniforms: Float[Array, "steps 2"]

    def initial_memory(self) -> tuple[Any, Array]:
        """The memory at an episode's start."""
        return self.policy.initial_memory(), jnp.zeros((), jnp.int32)

    def act(self, memory: tuple[Any, Array], observation: Observation) -> tuple[Any, Array]:
        """The next `memory`, and the number of the action for this `observation`."""
        (inner, greedy), (explore, place) = self.policy.act(memory[0], observation), self.uniforms[memory[1]]
        counts = jnp.cumsum(self.policy.allowed(observation.get("action_mask", True)))
        return (inner, memory[1] + 1), jnp.where(
            explore < self.epsilon, jnp.argmax(counts > place * counts[-1]), greedy
        )


class DQNState(Pytree):
    """All that changes while DQN trains.

    Attributes:
        policy: The greedy strategy of the trained network.
        target: The target network's parameters.
        optimiser: The optimiser's state.
        replay: The episodes so far.
        updates: The number of updates so far.
        key: The random key of the next update.
    """

    policy: QPolicy
    target: Any
    optimiser: Any
    replay: Replay
    updates: Array
    key: Array


def exploration_rate(episodes: Any, settings: DQNSettings) -> Array:
    """lowest + (highest − lowest) exp(−episodes / decay).

    Args:
        episodes: The number of episodes played so far.
        settings: They give the highest and lowest rates, and the decay.
    """
    low, high = settings.final_exploration, settings.exploration
    return low + (high - low) * jnp.exp(-episodes / settings.exploration_decay)


@dataclass(frozen=True)
class DQN:
    """Off-policy learning of discrete actions.

    Attributes:
        settings: Sizes and rates.
    """

    settings: DQNSettings

    def init(self, env: Environment, key: Array) -> DQNState:
        """The state before any update, for this `env`, from a random `key`."""
        settings, space = self.settings, env.action_space
        network_key, key = jax.random.split(key)
        space = space if settings.use_action_features else space.replace(features=None)
        outputs = space.size if space.features is None else space.features.shape[1]
        shape = settings.hidden, outputs, settings.activation, settings.memory
        network = WindowedQNetwork(*shape, settings.window) if settings.memory and settings.window else QNetwork(*shape)
        observation = env.reset(key)[1].observation
        features = chosen_features(env, observation, settings.scales)
        params = network.init(network_key, network.initial_memory(), features(observation))
        policy = QPolicy(network, params, features, space)
        replay = Replay.empty(jax.eval_shape(self._collect, env, policy, 1.0, key), settings.capacity)
        return DQNState(policy, params, make_optimiser(settings).init(params), replay, jnp.zeros((), jnp.int32), key)

    def update(self, env: Environment, state: DQNState) -> tuple[DQNState, Metrics]:
        """One round of play and learning in `env`: the next `state`, and its metrics."""
        settings = self.settings
        play_key, learn_key = jax.random.split(jax.random.fold_in(state.key, state.updates))
        epsilon = exploration_rate(state.updates * settings.lanes, settings)
        played = self._collect(env, state.policy, epsilon, play_key)
        reward = jnp.mean(played.reward, where=played.happened) / settings.reward_scale
        replay = state.replay.add(played)

        def descend(carry: tuple[Any, Any, Any], inputs: tuple[Array, Any]) -> tuple[Any, Array]:
            (params, target, optimiser), (step, places) = carry, inputs
            loss, gradient = jax.value_and_grad(self._loss)(params, target, state.policy, replay.items, places)
            change, optimiser = make_optimiser(settings, settings.gradient_steps).update(gradient, optimiser)
            params = optax.apply_updates(params, change)
            return (params, select((step + 1) % settings.target_period == 0, params, target), optimiser), loss

        steps = state.updates * settings.gradient_steps + jnp.arange(settings.gradient_steps)
        (params, target, optimiser), loss = jax.lax.scan(
            descend, (state.policy.params, state.target, state.optimiser), (steps, self._choose(replay, learn_key))
        )
        state = DQNState(state.policy.replace(params=params), target, optimiser, replay, state.updates + 1, state.key)
        return state, {"loss": loss.mean(), "reward": reward, "exploration": epsilon}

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
            uniforms = jax.random.uniform(explore_key, (2 * env.max_steps,)).reshape(-1, 2)
            end, (rows, action) = play(env, EpsilonGreedy(policy, epsilon, uniforms), env_key, record=record)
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

    def _choose(self, replay: Replay, key: Array) -> tuple[Array, ...]:
        """By gradient step, where in the replay its episodes are, and which step of each if it takes only one."""
        settings, (episode_key, step_key) = self.settings, jax.random.split(key)
        count = settings.gradient_steps * settings.batch
        places: tuple[Array, ...] = replay.choose(episode_key, count)
        if not settings.learns_from_episodes:
            places += (jax.random.randint(step_key, (count,), 0, replay.items.action.shape[2]),)
        return tuple(x.reshape(settings.gradient_steps, -1) for x in places)

    def _loss(self, params: Any, target: Any, policy: QPolicy, items: Experience, places: tuple[Array, ...]) -> Array:
        batch = spread(take(items, places))
        if self.settings.learns_from_episodes:
            whole = policy.network.apply(params, batch.features, method="unroll")
            now, ranks = whole[:, :-1], jax.lax.stop_gradient(whole[:, 1:])
            later, mask = policy.network.apply(target, batch.features, method="unroll")[:, 1:], batch.mask[:, 1:]
        else:
            following = (*places[:2], places[2] + 1)
            now = _outputs_at(policy.network, params, items.features, places)
            ranks = _outputs_at(policy.network, jax.lax.stop_gradient(params), items.features, following)
            later, mask = _outputs_at(policy.network, target, items.features, following), spread(items.mask[following])
        best = policy.best(ranks if self.settings.double else later, mask)
        error = batch.reward + batch.discount * policy.value(later, best) - policy.value(now, batch.action)
        return jnp.sum(batch.happened * error**2) / jnp.maximum(batch.happened.sum(), 1)


def _outputs_at(network: QNetwork, weights: Any, features: Array, places: tuple[Array, ...]) -> Any:
    """By [place, output], at single steps of the replay's `features`."""
    if not isinstance(network, WindowedQNetwork):
        return jnp.asarray(network.apply(weights, spread(features[places])[:, None], method="unroll"))[:, 0]
    batch, row, last = (place[:, None] for place in places)
    steps = last + jnp.arange(1 - network.window, 1)
    windows, happened = spread((features[batch, row, jnp.maximum(steps, 0)], steps >= 0))
    return network.apply(weights, windows, happened, method="at_the_end")
