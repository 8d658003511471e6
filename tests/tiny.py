"""Tiny environments with known answers."""

import jax
import jax.numpy as jnp

from alm_jax.protocol import Box, Discrete, Simplex, TimeStep
from alm_jax.pytree import Pytree, static


class Regulator(Pytree):
    """x moves by the action, twice. Each step costs a², and the end costs x². The best first action is −x / 3."""

    limit: float = 10.0
    max_steps = 2

    @property
    def action_space(self):
        return Box(1, low=-self.limit, high=self.limit)

    @property
    def observation_scales(self):
        return {"x": (0.0, 1.0), "step": (0.5, 0.5)}

    def reset(self, key):
        state = {"x": jax.random.uniform(key, minval=-1.5, maxval=1.5), "step": jnp.zeros(())}
        return state, TimeStep.first(state)

    def step(self, state, action, key):
        state = {"x": state["x"] + action[0], "step": state["step"] + 1}
        ended = state["step"] >= 2
        return state, TimeStep(state, -(action[0] ** 2) - jnp.where(ended, state["x"] ** 2, 0), ended, jnp.array(False))


class Perpetuity(Pytree):
    """Pays 1 in state 0 and 2 in state 1, which then lasts. Episodes are cut, or end, after one step.

    At a discount of a half the values are 3 and 4 if they are cut, and 1 and 2 if they end.
    """

    truncates: bool = static()
    max_steps = 1
    action_space: Box | Discrete = Box(1)

    @property
    def observation_scales(self):
        return {"x": (0.5, 0.5)}

    def reset(self, key):
        x = jax.random.bernoulli(key).astype(float)
        return x, TimeStep.first({"x": x})

    def step(self, state, action, key):
        x = jnp.ones_like(state)
        return x, TimeStep({"x": x}, 1 + state, jnp.array(not self.truncates), jnp.array(self.truncates))


class TwoMixes(Pytree):
    """Choose weights twice. Only at the end is the squared distance of each choice from its goal charged."""

    max_steps = 2
    action_space = Simplex(3)
    GOALS = ((0.6, 0.3, 0.1), (0.1, 0.2, 0.7))

    @property
    def observation_scales(self):
        return {"step": (0.5, 0.5), "owed": (0.0, 0.5)}

    def reset(self, key):
        state = {"step": jnp.zeros(()), "owed": jnp.zeros(())}
        return state, TimeStep.first(state)

    def step(self, state, action, key):
        goal = jnp.where(state["step"] == 0, *jnp.array(self.GOALS))
        state = {"step": state["step"] + 1, "owed": state["owed"] + jnp.sum((action - goal) ** 2)}
        ended = state["step"] >= 2
        return state, TimeStep(state, jnp.where(ended, -state["owed"], 0), ended, jnp.array(False))


class Recall(Pytree):
    """A cue of ±1 is shown at the start, and again at the end if `reminds`. Naming it at the last step earns 1.

    Taking action 1 at the start earns 0.2 at once, but forfeits that prize. Action 2 would earn 5, and is masked.
    """

    reminds: bool = static()
    max_steps = 4
    action_space = Discrete(3)

    @property
    def observation_scales(self):
        return dict.fromkeys(["cue", "step", "forfeited"], (0.0, 1.0))

    def observe(self, state):
        shown = (state["step"] == 0) | self.reminds
        return state | {"cue": state["cue"] * shown, "action_mask": jnp.array([True, True, False])}

    def reset(self, key):
        state = {"cue": jax.random.rademacher(key, ()).astype(float), "step": jnp.zeros(()), "forfeited": jnp.zeros(())}
        return state, TimeStep.first(self.observe(state))

    def step(self, state, action, key):
        tempted, ended = (state["step"] == 0) & (action == 1), state["step"] >= 3
        reward = 0.2 * tempted + 5 * (action == 2) + ended * (1 - state["forfeited"]) * (action == (state["cue"] > 0))
        state = state | {"step": state["step"] + 1, "forfeited": state["forfeited"] + tempted}
        return state, TimeStep(self.observe(state), reward, ended, jnp.array(False))


class Merton(Pytree):
    """Share wealth between cash and a lognormal asset five times, for the utility −1 / growth in each period.

    The state says whether the asset's premium is high or low, and the best weight follows it.
    """

    max_steps = 5
    action_space = Simplex(2)

    @property
    def observation_scales(self):
        return {"premium": (0.04, 0.03)}

    def _period(self, step, key):
        return {"step": step, "premium": jnp.where(jax.random.bernoulli(key), 0.07, 0.01)}

    def reset(self, key):
        state = self._period(jnp.zeros(()), key)
        return state, TimeStep.first(state)

    def step(self, state, action, key):
        return_key, next_key = jax.random.split(key)
        growth = action[0] + action[1] * jnp.exp(state["premium"] - 0.02 + 0.2 * jax.random.normal(return_key))
        state = self._period(state["step"] + 1, next_key)
        return state, TimeStep(state, 1 - 1 / growth, state["step"] >= 5, jnp.array(False))


class Newsvendor(Pytree):
    """Hold cash, in millions, against claims that are uniform up to twice a forecast.

    A shortfall costs 3 and idle cash 1. The best amount is the upper quartile, at a cost of 0.75 times the forecast.
    """

    unit: float = 1e6
    max_steps = 3

    @property
    def action_space(self):
        return Box(1, spread=2 * self.unit, low=0.0)

    @property
    def observation_scales(self):
        return {"forecast": (self.unit, self.unit / 3)}

    def _period(self, step, key):
        return {"step": step, "forecast": self.unit * jax.random.uniform(key, minval=0.5, maxval=1.5)}

    def reset(self, key):
        state = self._period(jnp.zeros(()), key)
        return state, TimeStep.first(state)

    def step(self, state, action, key):
        claims_key, next_key = jax.random.split(key)
        short = 2 * state["forecast"] * jax.random.uniform(claims_key) - action[0]
        state = self._period(state["step"] + 1, next_key)
        return state, TimeStep(state, -jnp.maximum(3 * short, -short), state["step"] >= 3, jnp.array(False))


class Threshold(Regulator):
    """It pays 1 for ending near 0, so its reward has no slope."""

    def step(self, state, action, key):
        state, timestep = super().step(state, action, key)
        return state, timestep.replace(reward=(jnp.abs(state["x"]) < 0.1).astype(float))


class Leaky(Regulator):
    """Its step changes the type of its state."""

    def step(self, state, action, key):
        state, timestep = super().step(state, action, key)
        return state | {"x": state["x"][None]}, timestep
