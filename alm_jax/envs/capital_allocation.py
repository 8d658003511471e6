"""An insurer's monthly asset allocation under a risk-based capital requirement."""

from collections import OrderedDict
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.assets.roll_forward import hold, roll_forward
from alm_jax.capital import capital_adequacy
from alm_jax.envs.scenarios import BalanceSheetScenarios
from alm_jax.errors import warn
from alm_jax.numerics import Number
from alm_jax.protocol import Observation, Scales, Simplex, TimeStep
from alm_jax.pytree import Pytree


class InsurerScenarios(Pytree):
    """`BalanceSheetScenarios` as earlier releases wrote them for an insurer. Month 0 is today, and has no return.

    Attributes:
        returns: Nominal simple returns over the month just ended, by [scenario, month, asset].
        inflation: The rise in prices over that month, as a fraction, by [scenario, month].
        macro: Economic series that the policy may see, by [scenario, month, series].
        liabilities: Their value, in today's money, by [scenario, month].
        real_value: What 1 of that month's money is in today's, by [scenario, month]. With None, the payments are
            already in today's money.
    """

    returns: Float[Any, "scenarios months_and_start assets"]
    inflation: Float[Any, "scenarios months_and_start"]
    macro: Float[Any, "scenarios months_and_start series"]
    liabilities: Float[Any, "scenarios months_and_start"]
    real_value: Float[Any, "scenarios months_and_start"] | None = None

    @property
    def factors(self) -> Any:
        """The `macro` series."""
        return self.macro


class InsurerState(Pytree):
    """The insurer at the start of a month, before it trades.

    Attributes:
        scenario: The number of its scenario, from 0.
        month: Months gone.
        wealth: Its assets, in today's money.
        weights: Of shape [assets], as they have drifted since the last trade.
        ratio: Its capital adequacy ratio.
        turnover: Of the last trade: the sum of the weights' absolute changes.
    """

    scenario: Array
    month: Array
    wealth: Array
    weights: Array
    ratio: Array
    turnover: Array


class CapitalAllocation(Pytree):
    """Earn real returns while the capital adequacy ratio stays in a band. Amounts are in today's money.

    `rules` are keywords of `capital_adequacy`. Beside a plain dict of `shocks`, a `correlation` matrix other than the
    standard one is in the alphabetical order of the risks. Payments come out of wealth only to the share
    `paid_from_wealth`. Wealth that is used up stays at zero.

    Observation:
        Last month's nominal `returns`, the `weights`, `wealth`, `liabilities`, the next `payment`, the `ratio`, the
        `macro` series and the `month`: 34 numbers, for 12 assets and 5 series.

    Action:
        The weights to hold through the next month, within any `bounds`. Trading to them from the drifted ones costs
        `cost` a unit.

    Reward:
        The month's real return net of costs if the ratio ends within `band`, less `penalty` if it ends at or below 1.

    Ending:
        Terminates after the scenarios' last month. Insolvency does not end it.

    Source:
        van Vuuren's thesis on dynamic asset allocation for a Singapore insurer, section 4.

    Attributes:
        scenarios: Returns and liabilities.
        payments: The money due at the end of each coming month, of shape [months + 1].
        strategic_mix: The long-term weights, of shape [assets].
        rules: Keywords of `capital_adequacy`.
        wealth: The opening assets, in money.
        band: The lowest and the highest ratio at which a month earns its return.
        penalty: What a month costs if the ratio ends at or below 1.
        cost: The fraction of each trade's value that it costs.
        paid_from_wealth: The fraction of each payment that comes out of the assets.
        opening_mix: Today's weights, or None for the strategic mix.
        bounds: Each asset's least and greatest weight, both of shape [assets], or None.
        risky: 1 for each risky asset and 0 for the others, for the classical rule that steers the ratio.
        edge_width: If given, the reward's jumps become slopes of about this width in the ratio, to train on.
    """

    scenarios: BalanceSheetScenarios | InsurerScenarios
    payments: Float[Any, " months_and_start"]
    strategic_mix: Float[Any, " assets"]
    rules: dict[str, Any]
    wealth: Number = 33_000.0
    band: tuple[Number, Number] = (1.75, 2.5)
    penalty: Number = 0.2
    cost: Number = 0.0015
    paid_from_wealth: Number = 0.0
    opening_mix: Float[Any, " assets"] | None = None
    bounds: tuple[Float[Any, " assets"], Float[Any, " assets"]] | None = None
    risky: Float[Any, " assets"] | None = None
    edge_width: Number | None = None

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
        return Simplex(len(self.strategic_mix), *(self.bounds or ()))

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        scenarios = self.scenarios
        # Returns and macro series say little about the next month, and wide scales keep their noise out of the weights.
        return {
            "returns": (0.0, 0.3),
            "weights": (self.strategic_mix, 0.2),
            "wealth": (1.1 * self.wealth, 0.2 * self.wealth),
            "liabilities": (scenarios.liabilities[:, 0].mean(), 0.2 * self.wealth),
            "payment": (self.payments.mean(), 0.01 * self.wealth),
            "ratio": (sum(self.band) / 2, 0.5),
            "macro": (scenarios.factors.mean(axis=(0, 1)), 5 * scenarios.factors.std(axis=(0, 1)) + 1e-6),
            "month": (self.max_steps / 2, self.max_steps / 2),
        }

    def balance_sheet(self, state: InsurerState) -> tuple[Array, Array]:
        """The assets and the liabilities in this `state`, in money."""
        return state.wealth, jnp.asarray(self.scenarios.liabilities)[state.scenario, state.month]

    def __post_init__(self) -> None:
        shocks = self.rules.get("shocks") if isinstance(self.rules, dict) else None
        if type(shocks) is dict and list(shocks) != sorted(shocks) and "correlation" in self.rules:
            warn(
                f"the shocks are written as {', '.join(shocks)}, and a correlation matrix other than the standard one "
                "is taken in their alphabetical order. Give the shocks as an OrderedDict, or the correlations by name."
            )

    def ratio(self, holdings: Array, liabilities: Array) -> Array:
        """The capital adequacy ratio of `holdings` by [..., asset], against `liabilities` by [...]. Both are money."""
        return capital_adequacy(holdings, liabilities, **self.ordered_rules).ratio

    @property
    def ordered_rules(self) -> dict[str, Any]:
        """The `rules` as `jit` would leave them, so that the ratio is the same without it."""
        if type(self.rules.get("shocks")) is dict:
            return self.rules | {"shocks": OrderedDict(sorted(self.rules["shocks"].items()))}
        return self.rules

    def reset(self, key: Array) -> tuple[InsurerState, TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        return self.start(jax.random.randint(key, (), 0, self.scenario_count, jnp.int32))

    def start(self, scenario: Array) -> tuple[InsurerState, TimeStep]:
        """The first state and timestep in the `scenario` of this number, from 0."""
        weights = jnp.asarray(self.strategic_mix if self.opening_mix is None else self.opening_mix)
        zero = jnp.zeros((), weights.dtype)
        state = InsurerState(scenario, jnp.zeros((), jnp.int32), zero + self.wealth, weights, zero, zero)
        state = state.replace(ratio=self.ratio(state.wealth * weights, self.balance_sheet(state)[1]))
        return state, TimeStep.first(self.observe(state))

    def step(self, state: InsurerState, action: Array, key: Array) -> tuple[InsurerState, TimeStep]:
        """A month from `state`, holding the weights in `action`. The scenario was drawn at the reset, so `key` is not
        used.
        """
        month = jnp.minimum(state.month + 1, self.max_steps)
        now = self._look_up(state.scenario, month)
        real_growth = (1 + now.returns) / (1 + now.inflation)
        growth, turnover, drifted = hold(action, real_growth, state.weights)
        paid = self.paid_from_wealth * self._real_payment(month - 1, now)
        wealth, net_growth = roll_forward(state.wealth, growth, -paid, closing_cost=self.cost * turnover)
        wealth = jnp.maximum(wealth, 0)
        ratio = self.ratio(wealth * drifted, now.liabilities)
        moved = InsurerState(state.scenario, month, wealth, drifted, ratio, turnover)
        in_band = self._is_positive(ratio - self.band[0]) * self._is_positive(self.band[1] - ratio)
        reward = in_band * (net_growth - 1) - self._is_positive(1 - ratio) * self.penalty
        ended = month >= self.max_steps
        return moved, TimeStep(self._observe(moved, now), reward, ended, jnp.zeros_like(ended))

    def _is_positive(self, gap: Array) -> Array:
        """1 from a gap of 0 upwards, and otherwise 0."""
        return (gap >= 0).astype(gap.dtype) if self.edge_width is None else jax.nn.sigmoid(gap / self.edge_width)

    def observe(self, state: InsurerState) -> Observation:
        """What a policy sees of this `state`."""
        return self._observe(state, self._look_up(state.scenario, state.month))

    def _observe(self, state: InsurerState, now: Any) -> Observation:
        return {
            "returns": now.returns,
            "weights": state.weights,
            "wealth": state.wealth,
            "liabilities": now.liabilities,
            "payment": self._real_payment(state.month, now),
            "ratio": jnp.clip(state.ratio, -5, 15),
            "macro": now.factors,
            "month": state.month.astype(state.wealth.dtype),
        }

    def _real_payment(self, month: Array, now: Any) -> Array:
        payment = jnp.asarray(self.payments)[month]
        return payment if now.real_value is None else payment * now.real_value

    def _look_up(self, scenario: Array, month: Array) -> Any:
        return jax.tree.map(lambda table: jnp.asarray(table)[scenario, month], self.scenarios)
