"""The Delta of an annuity's guarantees, and the hedge that holds it."""

from functools import partial
from typing import Protocol

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.actuarial import Contract, Lifetime, guarantee_values
from alm_jax.actuarial.guarantees import Put
from alm_jax.assets import black_scholes_put
from alm_jax.numerics import Number, as_floats
from alm_jax.protocol import Observation
from alm_jax.pytree import Pytree


class Annuity(Protocol):
    """What a hedge knows of the annuity that it hedges. `alm_jax.envs.AnnuityHedge` is one."""

    @property
    def contract(self) -> Contract:
        """One policy's amounts and charges."""

    @property
    def lifetime(self) -> Lifetime:
        """The law of its holder's death."""

    @property
    def rate(self) -> Number:
        """The yearly interest rate, compounded continuously."""

    @property
    def term(self) -> float:
        """Years from inception to maturity."""

    @property
    def max_steps(self) -> int:
        """Trading dates from inception to maturity."""

    @property
    def steps_per_year(self) -> int:
        """Trading dates in a year."""


def guarantee_delta(
    contract: Contract,
    lifetime: Lifetime,
    put: Put,
    *,
    term: Number,
    rate: Number,
    elapsed: Number = 0.0,
    nodes: int = 64,
) -> Array:
    """The change in one life's net liability for a rise of 1 in its account.

    Args:
        contract: The amounts and charges, with the account as it stands. Its fields may be arrays.
        lifetime: The law of the holder's death.
        put: A put's price from spot, strike, term, rate and dividend yield.
        term: Years left to maturity.
        rate: The yearly interest rate, compounded continuously.
        elapsed: Years since inception.
        nodes: Points of the integral over the time of death.

    Examples:
        >>> from alm_jax.actuarial import ConstantForce
        >>> put = partial(black_scholes_put, volatility=0.2)
        >>> round(float(guarantee_delta(Contract(), ConstantForce(0.02), put, term=1.0, rate=0.02)), 4)
        -0.1799
    """

    def liability(account: Array) -> Array:
        moved = contract.replace(account_value=account)
        return guarantee_values(moved, lifetime, put, term=term, rate=rate, elapsed=elapsed, nodes=nodes).net_liability

    account = as_floats(contract.account_value)[0]
    return jax.jvp(liability, (account,), (jnp.ones_like(account),))[1]


def account_delta(env: Annuity, put: Put, account: Array, term: Array) -> Array:
    """`guarantee_delta` of an annuity part of the way through its term, on few enough points to take every day.

    Args:
        env: The annuity.
        put: A put's price from spot, strike, term, rate and dividend yield.
        account: One survivor's account, in money, of any shape.
        term: Years left to maturity.
    """
    contract = env.contract.replace(account_value=account)
    return guarantee_delta(contract, env.lifetime, put, term=term, rate=env.rate, elapsed=env.term - term, nodes=4)


def index_units(delta: Array, observation: Observation) -> Array:
    """The action that holds this Delta: index units for each survivor, of shape [1]."""
    return (delta * observation["account_value"] / observation["price"])[None]


class Delta(Pytree):
    """The policy that holds the Black-Scholes Delta, in index units for each survivor.

    Attributes:
        env: The annuity that it hedges.
        volatility: Yearly, as a fraction. None takes the realised volatility of the day.
    """

    env: Annuity
    volatility: Number | None

    def __call__(self, observation: Observation) -> Array:
        volatility = observation["realised_volatilities"][0] if self.volatility is None else self.volatility
        put = partial(black_scholes_put, volatility=volatility)
        delta = account_delta(self.env, put, observation["account_value"], observation["term"])
        return index_units(delta, observation)


class Unhedged(Pytree):
    """The policy that holds nothing."""

    def __call__(self, observation: Observation) -> Array:
        return jnp.zeros(1, observation["price"].dtype)
