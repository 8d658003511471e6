"""A learned hedge of a book, as a correction to a Greek hedge's no-trade bands.

The idea is that of Imaki, Imajo, Ito, Minami and Nakagawa, "No-Transaction Band Network".
"""

import jax.numpy as jnp
from jax import Array

from alm_jax.economy.monthly_market import VARIANCE
from alm_jax.hedging.greek_hedges import GreekHedge
from alm_jax.numerics import Number, safe_divide, squash
from alm_jax.protocol import Observation, Policy
from alm_jax.pytree import Pytree


class Steering(Pytree):
    """What a learner sees of a book, and what its actions do. Neither depends on the size of the book.

    Attributes:
        guide: The Greek hedge to start from.
        months: Until the book has run off.
        scale: An amount of money that is typical of the guide's P&L.
        step_size: An action of 1 moves a band's centre or edge by so many of the guide's units.
    """

    guide: GreekHedge
    months: Number
    scale: Number
    step_size: Number = 0.05

    def features(self, observation: Observation) -> Observation:
        """From an `observation` of `BookHedge`, numbers that are mostly within ±2.

        `time` is the part of the run-off that has gone, `market` the factors, and `risk` the unhedged book's monthly
        standard deviation. Each instrument has its `target`, and the `gap` between that and its position. `standing`
        is the costs and the surplus so far.
        """
        market, factors = self.guide.instruments.market, observation["factors"]
        units, targets = self.guide.units(observation), self.guide.targets(observation)
        variance = 2 * jnp.log((1 + factors[VARIANCE] / market.long_run_variance) / 2)
        return {
            "time": 3 * (observation["month"] / self.months - 0.5),
            "market": jnp.hstack(
                [squash(factors[: market.indices]), 50 * factors[market.indices : VARIANCE], variance]
            ),
            "risk": jnp.log(market.risk(factors, observation["greeks"]) / self.scale + 0.05),
            "target": squash(safe_divide(3 * targets, units)),
            "gap": jnp.tanh(safe_divide(observation["positions"] - targets, 4 * self.step_size * units)),
            "standing": squash(jnp.stack([observation["costs"], observation["surplus"]]) / self.scale),
        }

    def notionals(self, observation: Observation, action: Array) -> Array:
        """The positions to hold, in money.

        Args:
            observation: Of `BookHedge`.
            action: For each instrument a shift of its band's centre, and then for each a change in its width. Zeros
                give the guide's own trades.
        """
        shift, widening = jnp.split(self.step_size * action, 2)
        units = self.guide.units(observation)
        centre = self.guide.targets(observation) + shift * units
        reach = jnp.abs(self.guide.widths + widening) * units
        return jnp.clip(observation["positions"], centre - reach, centre + reach)


class SteeredHedge(Pytree):
    """A trained policy as a strategy of `BookHedge`.

    Attributes:
        steering: As in training.
        policy: It maps the steering's features to an action.
    """

    steering: Steering
    policy: Policy

    def __call__(self, observation: Observation) -> Array:
        return self.steering.notionals(observation, self.policy(self.steering.features(observation)))
