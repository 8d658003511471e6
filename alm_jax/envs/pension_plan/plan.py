"""A defined-benefit plan that chooses its mix each quarter."""

from enum import StrEnum
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.assets.roll_forward import hold, roll_forward
from alm_jax.envs.scenarios import BalanceSheetScenarios
from alm_jax.numerics import Number
from alm_jax.protocol import Observation, Scales, Simplex, TimeStep
from alm_jax.pytree import Pytree, static


class PlanReward(StrEnum):
    """What a quarter's reward measures: the assets' return, or the change in the funding ratio or the surplus."""

    ASSET_RETURN = "asset_return"
    FUNDING_RATIO = "funding_ratio"
    SURPLUS = "surplus"
    """Its change, as a share of the opening liabilities."""


class PlanState(Pytree):
    scenario: Array
    quarter: Array
    assets: Array
    target: Array
    """The last mix chosen."""
    weights: Array
    """That mix, as it has drifted."""
    funding: Array
    """The funding ratio now, and in the quarters before."""
    turnover: Array
    objective: Array
    """The discounted sum of rewards so far."""


class PensionPlan(Pytree):
    """A plan rebalances each quarter, earns its funds' returns, and at the quarter's end pays and is paid.

    Observation:
        `quarter`, the drifted `weights`, and for each of the last `history` quarters the `funding` ratio and
        `recession`. With `factors_visible`, also those quarters' `factors` and asset `returns`.

    Action:
        The weight of each asset. Trading to it costs `cost` a unit. If `delayed`, it is held from the next quarter,
        and `weights` shows the mix that was chosen for this one.

    Reward:
        See `PlanReward`. A loss counts `loss_multiple` times. The objective discounts rewards by `discount` a quarter.

    Ending:
        Terminates after the scenarios' last quarter. Assets that are used up stay at zero.

    Source:
        Shang, "Deep Learning for Liability-Driven Investment", section 4.

    Attributes:
        scenarios: Returns, liabilities and cash flows.
        opening_mix: Today's weights, of shape [assets].
        low: Each asset's least weight.
        high: Its greatest.
        funding_ratio: Today's assets over liabilities.
        cost: The fraction of each trade's value that it costs.
        loss_multiple: The weight of a loss beside a gain.
        discount: The objective's discount factor for one quarter.
        reward: What is measured.
        history: The number of quarters that an observation shows.
        factors_visible: Whether a learner sees the economy's factors and the returns.
        delayed: Whether a choice takes effect only after the coming quarter's return.
        asset_names: The funds, by which `classical_baselines` tells bonds from the others.
    """

    scenarios: BalanceSheetScenarios
    opening_mix: Float[Any, " assets"]
    low: Float[Any, " assets"]
    high: Float[Any, " assets"]
    funding_ratio: Number = 1.0
    cost: Number = 0.001
    loss_multiple: Number = 1.5
    discount: Number = 0.99
    reward: PlanReward = static(default=PlanReward.FUNDING_RATIO)
    history: int = static(default=3)
    factors_visible: bool = static(default=True)
    delayed: bool = static(default=False)
    asset_names: tuple[str, ...] = static(default=())

    @property
    def max_steps(self) -> int:
        """The number of steps in a whole episode."""
        return self.scenarios.liabilities.shape[1] - 1

    @property
    def scenario_count(self) -> int:
        """The number of scenarios that it replays. `start` begins any one of them."""
        return len(self.scenarios.liabilities)

    @property
    def action_space(self) -> Simplex:
        """The actions that it takes."""
        return Simplex(len(self.opening_mix), self.low, self.high)

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        factors = self.scenarios.factors
        scales = {
            "quarter": (self.max_steps / 2,) * 2,
            "weights": (0.5, 0.5),
            "funding": (1.3, 1.0),
            "recession": (0.0, 1.0),
        }
        visible = {"factors": (factors.mean(axis=(0, 1)), factors.std(axis=(0, 1)) + 1e-6), "returns": (0.0, 0.1)}
        return scales | visible if self.factors_visible else scales

    def balance_sheet(self, state: PlanState) -> tuple[Array, Array]:
        """The assets and the liabilities in this `state`, in money."""
        return state.assets, jnp.asarray(self.scenarios.liabilities)[state.scenario, state.quarter]

    def reset(self, key: Array) -> tuple[PlanState, TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        return self.start(jax.random.randint(key, (), 0, self.scenario_count, jnp.int32))

    def start(self, scenario: Array) -> tuple[PlanState, TimeStep]:
        """The first state and timestep in the `scenario` of this number, from 0."""
        assets, mix = (
            self.funding_ratio * jnp.asarray(self.scenarios.liabilities)[scenario, 0],
            jnp.asarray(self.opening_mix),
        )
        zero, funding = jnp.zeros_like(assets), jnp.full(self.history, self.funding_ratio, assets.dtype)
        state = PlanState(scenario, jnp.zeros((), jnp.int32), assets, mix, mix, funding, zero, zero)
        return state, TimeStep.first(self.observe(state))

    def held(self, state: PlanState, action: Array) -> Array:
        """The weights through the coming quarter, if this `action` is taken in this `state`."""
        return state.target if self.delayed else action

    def step(self, state: PlanState, action: Array, key: Array) -> tuple[PlanState, TimeStep]:
        """A quarter from `state`, holding the weights in `action`. The scenario was drawn at the reset, so `key` is not
        used.
        """
        quarter, scenarios = jnp.minimum(state.quarter + 1, self.max_steps), jax.tree.map(jnp.asarray, self.scenarios)
        growth, turnover, drifted = hold(
            self.held(state, action), 1 + scenarios.returns[state.scenario, quarter], state.weights
        )
        opening, before, after = (scenarios.liabilities[state.scenario, when] for when in (0, quarter - 1, quarter))
        net_flow = scenarios.net_flow[state.scenario, quarter]
        assets, reward = self.outcome(state.assets, growth, turnover, net_flow, opening, before, after)
        funding = jnp.concatenate([(assets / after)[None], state.funding[:-1]])
        objective = state.objective + self.discount ** state.quarter.astype(reward.dtype) * reward
        moved = PlanState(state.scenario, quarter, assets, action, drifted, funding, turnover, objective)
        ended = quarter >= self.max_steps
        return moved, TimeStep(self.observe(moved), reward, ended, jnp.zeros_like(ended))

    def outcome(
        self,
        assets: Array,
        growth: Array,
        turnover: Array,
        net_flow: Array,
        opening: Array,
        before: Array,
        after: Array,
    ) -> tuple[Array, Array]:
        """A quarter's closing assets and its reward. The arguments broadcast.

        Args:
            assets: At the quarter's start, in money.
            growth: The mix's growth factor.
            turnover: The sum of the weights' absolute changes.
            net_flow: Contributions less payments, in money.
            opening: Today's liabilities, in money.
            before: Those at the quarter's start.
            after: Those at its end.
        """
        closing, net_growth = roll_forward(assets, growth, net_flow, opening_cost=self.cost * turnover)
        closing = jnp.maximum(closing, 0)
        gain = {
            PlanReward.ASSET_RETURN: net_growth - 1,
            PlanReward.FUNDING_RATIO: closing / after - assets / before,
            PlanReward.SURPLUS: ((closing - after) - (assets - before)) / opening,
        }[self.reward]
        return closing, jnp.where(gain < 0, self.loss_multiple * gain, gain)

    def observe(self, state: PlanState) -> Observation:
        """What a policy sees of this `state`."""
        # Before today, today's values stand in.
        quarters = jnp.maximum(state.quarter - jnp.arange(self.history), 0)
        recent = {
            name: jnp.asarray(getattr(self.scenarios, name))[state.scenario, quarters]
            for name in ("factors", "returns", "recession")
        }
        weights = state.target if self.delayed else state.weights
        own = {"quarter": state.quarter, "weights": weights, "funding": jnp.minimum(state.funding, 5)}
        return {name: values.astype(state.assets.dtype) for name, values in (recent | own).items()}
