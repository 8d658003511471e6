"""Recalibrated Delta as the base of a learned hedge, whose correction fades in a market unlike those of training."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial import ConstantForce, Contract, Lifetime, TableLifetime, UniformLifetime
from alm_jax.assets import black_scholes_put
from alm_jax.hedging.delta import guarantee_delta
from alm_jax.numerics import Number
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree

SIGNALS = ("realised_leverage", "realised_trend", "realised_autocorrelation")
"""What past returns show beside their size. Each is 0 where nothing has been seen yet."""


def signs_of_the_market(observation: Observation) -> Float[Array, " signs"]:
    """The logs of the usual and the slowest volatility, two ratios of a faster one to a slower, the trend and the
    autocorrelation. The leverage is no such sign: more of it only makes the network surer of what it has learned.
    """
    usual, fastest, _, slowest = jnp.asarray(observation["log_volatilities"])
    trend, autocorrelation = observation["realised_trend"], observation["realised_autocorrelation"]
    return jnp.stack([usual, slowest, fastest - usual, usual - slowest, trend, autocorrelation])


class TrainingRange(Pytree):
    """Where each of `signs_of_the_market` lay in training.

    Attributes:
        low: The lower end, by sign.
        high: The upper end.
        margin: How far beyond either end a correction has faded to nothing.
    """

    low: Float[Any, " signs"]
    high: Float[Any, " signs"]
    margin: Float[Any, " signs"]

    @classmethod
    def of(cls, signs: Float[Any, "samples signs"], tail: float, margin: float) -> "TrainingRange":
        """Each end leaves out a `tail` share of the samples, and the `margin` is a share of the range."""
        low, high = np.quantile(signs, [tail, 1 - tail], axis=0).astype(np.float32)
        return cls(low, high, margin * (high - low) + 1e-6)

    def trust(self, signs: Float[Array, " signs"]) -> Array:
        """1 within every range. It falls in a straight line to 0, by the sign that is furthest outside its own."""
        beyond = jnp.maximum(self.low - signs, signs - self.high) / self.margin
        return jnp.clip(1 - beyond.max(), 0, 1)


class CorrectedDelta(Pytree):
    """Units held = recalibrated Delta + trust × nearness to the guarantee × a network's output.

    It works from the network's own observations, so a saved policy needs nothing else.

    Attributes:
        contract: One policy's amounts and charges, at inception.
        lifetime: The law of its holder's death.
        rate: The yearly interest rate, compounded continuously.
        term: Years from inception to maturity.
        familiar: The markets of training.
        trends: Training has no trend, so a correction that bets on one fades. It is whole up to the first of these
            yearly returns, and gone at the second.
        priced_at: The yearly volatility that the fee was set for.
        offset: What the environment adds to the action's first entry, which is therefore taken off it here.
    """

    contract: Contract
    lifetime: Lifetime
    rate: Number
    term: Number
    familiar: TrainingRange
    trends: Float[Any, " 2"]
    priced_at: Number
    offset: Number = 0.0

    def corrected(self, observation: Observation, network: Callable[[Observation], Array]) -> Array:
        """The action. Its first entry is the corrected Delta, and any others are the `network`'s own."""
        observation = dict.fromkeys(SIGNALS, jnp.zeros(())) | dict(observation)
        trust = self.familiar.trust(signs_of_the_market(observation))
        # Far from the guarantee at every volatility, all Deltas agree. Distances are squashed to within 3.
        nearness = 1 - jnp.min(jnp.square(jnp.asarray(observation["distances"]) / 3))
        action = network(observation)
        trust *= jnp.interp(self._bet(action[0], observation), jnp.asarray(self.trends), jnp.array([1.0, 0.0]))
        units = self.delta(observation) + trust * nearness * action[0]
        return action.at[0].set((units - self.offset).astype(action.dtype))

    def _bet(self, correction: Array, observation: Observation) -> Array:
        """The yearly trend, weighted by how much a correction of this sign would add to the mean square P&L in it.

        In a market that is wilder than the fee allows for, the contract loses, and going against the trend loses more.
        In a calmer one it gains, and going with the trend is a bet on gaining more.
        """
        volatilities = jnp.exp(jnp.asarray(observation["log_volatilities"])) / jnp.maximum(self.priced_at, 0.02)
        wildness, calmness = volatilities[-1] ** 2, jnp.maximum(1 / volatilities[0] ** 2 - 1, 0)
        in_its_favour = jnp.sign(correction) * observation["realised_trend"]
        return jnp.maximum(-in_its_favour * wildness, in_its_favour * calmness)

    def delta(self, observation: Observation) -> Array:
        """In index units for each survivor, at the first of the realised volatilities."""
        contract, left = self.contract, jnp.asarray(observation["term"])
        guarantee = jnp.maximum(contract.maturity_guarantee, contract.death_guarantee)
        account = jnp.where(guarantee > 0, guarantee, contract.account_value) * jnp.exp(observation["log_moneyness"])
        put = partial(black_scholes_put, volatility=jnp.exp(observation["log_volatilities"][0]))
        now, gone = contract.replace(account_value=account), jnp.maximum(self.term - left, 0)
        for_each_unit_of_account = guarantee_delta(
            now, self.lifetime, put, term=left, rate=self.rate, elapsed=gone, nodes=4
        )
        account_over_index = contract.account_value / 100 * jnp.exp(-contract.fee * gone)
        return for_each_unit_of_account * account_over_index


STORED_PARTS = (CorrectedDelta, TrainingRange, Contract, ConstantForce, UniformLifetime, TableLifetime)
"""What a saved policy may be made of, beside its network."""
