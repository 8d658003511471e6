"""rejax's PPO on our annuity, with our networks, batches, epochs and compiler options."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import rejax
from gymnax.environments import spaces

from agents.policy import Features
from agents.rollout import staggered_lane, step_lane
from alm_jax.envs.wrappers.flat import own_action
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree, static
from experiments.benchmarks import learning
from experiments.benchmarks.timing import Figures


class Gymnax:
    """A task as a gymnax environment, whose parameters are our environment."""

    def __init__(self, task: learning.Task) -> None:
        self.default_params, self.naive = task.env, task.naive
        self.features = Features.from_scales(task.env.observation_scales)

    def reset(self, key: Any, env: Any) -> tuple[Any, Any]:
        lane = staggered_lane(env, self.naive, key)
        return self.features(lane.observation), lane

    def step(self, key: Any, lane: Any, action: Any, env: Any) -> tuple[Any, ...]:
        lane, timestep = step_lane(env, lane, own_action(env.action_space, action), key)
        return self.features(lane.observation), lane, timestep.reward, timestep.done, {}

    def action_space(self, env: Any) -> Any:
        return spaces.Box(-1.0, 1.0, (env.action_space.size,))

    def observation_space(self, env: Any) -> Any:
        return spaces.Box(-math.inf, math.inf, (len(self.features.names),))


class MeanAction(Pytree):
    actor: Any = static()
    params: Any
    features: Features
    space: Any

    def __call__(self, observation: Observation) -> Any:
        mean = self.actor.apply(self.params, self.features(observation)[None], method="_action_dist").mean()
        return own_action(self.space, jnp.clip(mean[0], -1, 1))


def ppo() -> Figures:
    task = learning.annuity()
    settings, env = task.learner.settings, Gymnax(task)
    algorithm = rejax.PPO.create(
        env=env,
        agent_kwargs={"hidden_layer_sizes": settings.hidden, "activation": settings.activation},
        num_envs=settings.lanes,
        num_steps=settings.horizon,
        num_epochs=settings.epochs,
        num_minibatches=settings.minibatches,
        learning_rate=settings.learning_rate / 2,  # It is constant, so it is the mean of ours.
        gamma=settings.discount,
        gae_lambda=settings.gae_lambda,
        ent_coef=settings.entropy_weight,
        max_grad_norm=settings.max_gradient_norm,
    )

    @jax.jit
    def train(algorithm: Any, key: Any) -> Any:
        """Its `train`, without the evaluations, and from our level of noise."""
        state = algorithm.init_state(key)
        state.actor_ts.params["params"]["action_log_std"] += math.log(settings.noise)
        return jax.lax.fori_loop(0, settings.updates, lambda _, x: algorithm.train_iteration(x), state).actor_ts.params

    return learning.race_learners(
        task,
        lambda: MeanAction(algorithm.actor, train(algorithm, jax.random.key(0)), env.features, task.env.action_space),
    )
