"""An insurer's allocation with its capital ratio held above a floor."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy import linalg

from alm_jax.capital.risk_based import CORRELATION, SHOCKS, in_one_order, market_risk_within
from alm_jax.envs.capital_allocation import CapitalAllocation, InsurerState
from alm_jax.envs.weight_bounds import best_holdings
from alm_jax.numerics import Number, safe_divide, safe_sqrt, short_sum
from alm_jax.protocol import Observation, Policy, Scales, Simplex, TimeStep
from alm_jax.pytree import Pytree

_RIDGE = 1e-6
"""Of the mean variance. Among assets with the same shocks and the same gain, it spreads the weight evenly."""
_FOR_A_COVARIANCE = 2000
_CAUTION = 4
"""A mix's cautious part has each weight divided by this power of that asset's own capital charge."""


def return_moments(env: CapitalAllocation) -> tuple[np.ndarray, np.ndarray]:
    """The scenarios' mean returns by [month, asset], and one covariance for all months. It runs on the host."""
    returns = np.asarray(env.scenarios.returns)[:, 1:]
    pooled = returns[:_FOR_A_COVARIANCE].reshape(-1, returns.shape[-1])
    return returns.mean(axis=0, dtype=float), np.atleast_2d(np.cov(pooled.T))


def gearing(wealth: Number, liabilities: Number) -> Array:
    """Wealth over the surplus, and at most 20."""
    return 1 / jnp.maximum(1 - safe_divide(liabilities, wealth, 1.0), 0.05)


def _product(left: Array, matrix: Array, right: Array) -> Array:
    return short_sum(jnp.matmul(left, matrix, precision="highest") * right, 16)


class CapitalBudget(Pytree):
    """The market risk that an insurer can afford at a ratio. Build it with `of`.

    Attributes:
        covariance: By [asset, asset]. The market requirement of 1 in a mix w is the root of wᵀ covariance w.
        charges: The other keywords of `capital_adequacy`.
        safest: The mix with the least requirement, of shape [assets].
        ratio: The least capital adequacy ratio just after a trade.
        bounds: Each asset's least and greatest weight, or None.
    """

    covariance: Float[Any, "assets assets"]
    charges: dict[str, Any]
    safest: Float[Any, " assets"]
    ratio: Number
    bounds: tuple[Any, Any] | None = None

    @classmethod
    def of(cls, env: CapitalAllocation, ratio: float) -> "CapitalBudget":
        """Under the rules of the insurer `env`, at this `ratio`. It runs on the host."""
        charges = dict(env.ordered_rules)
        shocks, correlation = in_one_order(charges.pop("shocks", SHOCKS), charges.pop("correlation", CORRELATION))
        losses = np.array(list(shocks.values()), float)
        budget = cls(losses.T @ np.asarray(correlation, float) @ losses, charges, None, ratio, env.bounds)
        return budget.replace(safest=budget.efficient_mixes(np.zeros((1, losses.shape[1])))[0])

    def efficient_mixes(self, gains: np.ndarray, other_risk: np.ndarray | float = 0.0) -> np.ndarray:
        """For each row g of `gains`, the mix that minimises ½ wᵀ (covariance + `other_risk`) w − gᵀ w.

        No other mix has as much gain, less that risk, for as little capital. Non-negative least squares finds each
        exactly, on the host.
        """
        size, risk = len(self.covariance), np.asarray(self.covariance, float) + other_risk
        scale = max(np.trace(risk) / size, 1e-12)
        factor = linalg.cholesky(risk / scale + _RIDGE * np.eye(size))
        # On weights that add up to 1, this objective is the squared length of a matrix times them, less a constant.
        targets = linalg.solve_triangular(factor, (gains - gains.max(axis=1, keepdims=True)).T / scale, trans="T").T

        def solve(target: np.ndarray) -> np.ndarray:
            matrix = (factor - target[:, None]) / (1 + np.linalg.norm(target))
            weights = best_holdings(np.vstack([matrix, np.ones(size)]), np.eye(size + 1)[-1], *(self.bounds or ()))
            return weights / weights.sum()

        return np.array([solve(target) for target in targets])

    def confine(self, weights: Array) -> Array:
        """The `weights`, brought within any bounds."""
        return weights if self.bounds is None else Simplex(len(weights), *self.bounds).confine(weights)

    def risk(self, weights: Array) -> Array:
        """The market requirement of 1 that is invested in `weights` by [..., asset]."""
        return safe_sqrt(_product(weights, self.covariance, weights))

    def affordable(self, observation: Observation) -> Array:
        """The largest `risk` that leaves the ratio, in this `observation` of `CapitalAllocation`."""
        wealth, liabilities = observation["wealth"], observation["liabilities"]
        return safe_divide(market_risk_within((wealth - liabilities) / self.ratio, liabilities, **self.charges), wealth)

    def project(self, weights: Array, observation: Observation) -> Array:
        """The `weights`, made just safe enough for this `observation`. If no mix is, they become the safest.

        They first move towards their own cautious part, which keeps the choice among the safer assets.
        """
        own_charges = safe_sqrt(jnp.diag(self.covariance)) + 0.01
        cautious = (weights + 1e-9) * (own_charges.min() / own_charges) ** _CAUTION
        for anchor in (self.confine(cautious / short_sum(cautious, 16)), self.safest):
            weights = self._towards(weights, anchor, self.affordable(observation))
        return weights

    def _towards(self, weights: Array, anchor: Array, affordable: Array) -> Array:
        """The squared risk is a quadratic in the share of the way, which stops at its first root."""
        way, excess = anchor - weights, _product(weights, self.covariance, weights) - affordable**2
        slope = _product(weights, self.covariance, way)
        discriminant = slope**2 - _product(way, self.covariance, way) * excess
        share = jnp.where((slope < 0) & (discriminant > 0), safe_divide(excess, safe_sqrt(discriminant) - slope), 1)
        return weights + jnp.where(excess > 0, jnp.minimum(share, 1), 0) * way


class WithinBudget(Pytree):
    """A policy of `FlooredAllocation`, as a strategy for `CapitalAllocation`.

    Attributes:
        policy: It proposes the mix.
        budget: Every mix is projected onto it.
        risk_aversion: The price of variance that the policy is told.
    """

    policy: Policy
    budget: CapitalBudget
    risk_aversion: Number

    def __call__(self, observation: Observation) -> Array:
        proposed = self.policy(observation | {"risk_aversion": jnp.asarray(self.risk_aversion)})
        return self.budget.project(proposed, observation)


class FlooredAllocation(Pytree):
    """`CapitalAllocation` for a learner that seeks wealth, and is kept above a floor by a projection of its action.

    Variance has a price, which is the Lagrange multiplier of a limit on risk. Each episode draws its own, and the
    learner sees it. So one policy serves every price, and the price that just meets a limit can be found afterwards.
    Only the worst scenarios count against a limit on the tail. So the price also moves with the square of the gearing,
    which is wealth over the surplus: risk gets cheaper as the insurer gets richer.

    Observation: That of `CapitalAllocation`, and the episode's `risk_aversion`.
    Action: A proposed mix. What is held is its projection onto the `budget`.
    Reward: The held mix's expected return, less the trade's cost, less half the price times its variance.
        These are moments, since the returns themselves would drown them in noise. The ratio has no part in it, so
        there is no edge to sit on.
    Ending: That of `CapitalAllocation`.
    Source: A safety layer, as in Dalal et al., "Safe Exploration in Continuous Action Spaces".

    Attributes:
        insurer: The insurer's own environment.
        budget: What can be afforded.
        expected_returns: By [month, asset], as from `return_moments`.
        covariance: Of a month's returns, by [asset, asset].
        risk_aversions: The lowest and the highest price that an episode draws, at today's gearing.
    """

    insurer: CapitalAllocation
    budget: CapitalBudget
    expected_returns: Float[Any, "months assets"]
    covariance: Float[Any, "assets assets"]
    risk_aversions: tuple[Number, Number] = (0.0, 10.0)

    @property
    def max_steps(self) -> int:
        """The number of steps in a whole episode."""
        return self.insurer.max_steps

    @property
    def action_space(self) -> Simplex:
        """The actions that it takes."""
        return self.insurer.action_space

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see. The reward ignores the economy."""
        own = self.insurer.observation_scales
        low, high = self.risk_aversions
        of_the_insurer = {name: own[name] for name in ("weights", "wealth", "liabilities", "payment", "ratio", "month")}
        return of_the_insurer | {"risk_aversion": ((low + high) / 2, (high - low) / 3 + 0.1)}

    def reset(self, key: Array) -> tuple[tuple[InsurerState, Array], TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        scenario_key, price_key = jax.random.split(key)
        state, timestep = self.insurer.reset(scenario_key)
        aversion = jax.random.uniform(price_key, (), state.wealth.dtype, *self.risk_aversions)
        return (state, aversion), timestep.replace(observation=timestep.observation | {"risk_aversion": aversion})

    def step(self, state: tuple[InsurerState, Array], action: Array, key: Array) -> tuple[Any, TimeStep]:
        """The insurer's step from this `state` and `key`, with the projection of `action`."""
        before, aversion = state
        wealth, liabilities = self.insurer.balance_sheet(before)
        held = self.budget.project(action, {"wealth": wealth, "liabilities": liabilities})
        moved, timestep = self.insurer.step(before, held, key)

        expected = short_sum(held * jnp.asarray(self.expected_returns)[moved.month - 1], 16)
        variance = _product(held, self.covariance, held)
        opening_liabilities = jnp.asarray(self.insurer.scenarios.liabilities)[before.scenario, 0]
        price = aversion * (gearing(wealth, liabilities) / gearing(self.insurer.wealth, opening_liabilities)) ** 2
        reward = expected - self.insurer.cost * moved.turnover - price / 2 * variance
        seen = timestep.observation | {"risk_aversion": aversion}
        return (moved, aversion), timestep.replace(observation=seen, reward=reward)
