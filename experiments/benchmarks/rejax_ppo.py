"""rejax's PPO on our annuity, with our networks, batches, epochs and compiler options."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import rejax
from gymnax.environments import spaces

from agents.learner import AcrossSeeds
from agents.policy import Features
from agents.rollout import staggered_lane, step_lane
from alm_jax.envs.wrappers.flat import own_action
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree, static, take
from experiments.benchmarks import learning
from experiments.benchmarks.timing import Figures, race
from experiments.frame.training import begin, train_chunk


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


def _peer(task: learning.Task) -> tuple[Callable[[Any], Any], Callable[[Any], MeanAction]]:
    """Its training from a key to the actor's weights, and the policy of such weights."""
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

    return partial(train, algorithm), lambda params: MeanAction(
        algorithm.actor, params, env.features, task.env.action_space
    )


def ppo() -> Figures:
    task = learning.annuity()
    train, as_a_policy = _peer(task)
    return learning.race_learners(task, lambda: as_a_policy(train(jax.random.key(0))))


def eight_seeds() -> Figures:
    """Each side maps its whole training over the seeds. Every seed must halve the unhedged error."""
    task, trained = learning.annuity(), {}
    (train, as_a_policy), learner, key = _peer(task), AcrossSeeds(task.learner, 8), jax.random.key(0)
    each_seed = jax.jit(jax.vmap(train))

    def ours() -> Any:
        trained["ours"] = train_chunk(learner, task.env, begin(learner, task.env, key), learner.settings.updates)[
            0
        ].policy
        return trained["ours"]

    def peer() -> Any:
        trained["peer"] = each_seed(jax.random.split(key, 8))
        return trained["peer"]

    result = race(ours, peer, repeats=1)
    scores = {
        "worst_score": min(task.score(take(trained["ours"], seed)) for seed in range(8)),
        "peer_worst_score": min(task.score(as_a_policy(take(trained["peer"], seed))) for seed in range(8)),
    }
    if not min(scores.values()) > task.score(task.naive) / 2:
        raise AssertionError(f"A seed has not learned: {scores}")
    return result | scores
