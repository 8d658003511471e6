"""Closed-form values of a variable annuity's maturity (GMMB) and death (GMDB) guarantees, for one life.

Rates, fees and forces are continuous and yearly. The whole fee comes off the account, and the rider charge
is the part of it that pays for the guarantees. A positive net liability is a cost to the insurer.
"""

from collections.abc import Callable
from functools import partial, reduce

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.actuarial.mortality import ConstantForce, Lifetime
from alm_jax.assets.options import black_scholes_put
from alm_jax.compiler import on_a_cpu
from alm_jax.errors import InputError
from alm_jax.numerics import Number, as_floats, gauss_legendre, safe_sqrt
from alm_jax.pytree import Pytree

Put = Callable[[Number, Number, Number, Number, Number], Array]
"""A put's price from spot, strike, term, rate and dividend yield."""

_FEW_NODES = 4
"""So few are taken in turn, since under `vmap` a CPU cannot vectorise so short an axis."""


class Contract(Pytree):
    """One policy's amounts and yearly charges.

    Attributes:
        account_value: Today's account, in money.
        maturity_guarantee: The least that is paid at maturity, in money.
        death_guarantee: The least that is paid on death, in money.
        fee: All that comes off the account, as a yearly continuous share of it.
        rider_charge: The part of the fee that pays for the guarantees, as a share of the account too.
    """

    account_value: Number = 119.0
    maturity_guarantee: Number = 100.0
    death_guarantee: Number = 100.0
    fee: Number = 0.02
    rider_charge: Number = 0.019


class GuaranteeValues(Pytree):
    """Present values of the two guarantees and of the charges that pay for them.

    Attributes:
        maturity: Of the maturity guarantee, in money.
        death: Of the death guarantee.
        charges: Of the rider charges.
    """

    maturity: Array
    death: Array
    charges: Array

    @property
    def net_liability(self) -> Array:
        """The guarantees less the charges."""
        return self.maturity + self.death - self.charges


def guarantee_values(
    contract: Contract,
    lifetime: Lifetime,
    put: Put,
    *,
    term: Number,
    rate: Number,
    elapsed: Number = 0.0,
    nodes: int = 64,
) -> GuaranteeValues:
    """Values for a life that is alive `elapsed` years after inception, with `term` years to run.

    With p(s) the chance of surviving s more years, and Put(G, s) a put on the account with the fee as yield:

        maturity = p(term) Put(G_M, term)
        death    = ∫ p(s) force(s) Put(G_D, s) ds
        charges  = ∫ p(s) rider_charge account exp(−fee s) ds

    The integrals take `nodes` Gauss-Legendre points in √s, in which an at-the-money put is smooth, between
    each two jumps of the force.

    Args:
        contract: The amounts and charges. Its fields may be arrays, and all arguments broadcast.
        lifetime: The law of the holder's death.
        put: A put's price from spot, strike, term, rate and dividend yield.
        term: Years to maturity.
        rate: The interest rate, yearly and continuous, as a fraction.
        elapsed: Years since inception.
        nodes: Points of each integral.
    """
    account, fee = contract.account_value, contract.fee
    term, elapsed = as_floats(term, elapsed, rate, *jax.tree.leaves((contract, lifetime)))[:2]
    maturity = jnp.exp(-lifetime.hazard(elapsed, term)) * put(account, contract.maturity_guarantee, term, rate, fee)

    # Nodes and pieces take two new leading axes, so that every argument broadcasts as it was given.
    rank = max(maturity.ndim, elapsed.ndim, jnp.ndim(contract.death_guarantee))
    points, weights = (x.reshape(-1, 1, *[1] * rank) for x in gauss_legendre(nodes, term.dtype))
    cuts = [0 * term, *(time - elapsed for time in lifetime.breaks()), term]
    edges = jnp.stack(jnp.broadcast_arrays(*(safe_sqrt(jnp.clip(cut, 0, term)) for cut in cuts), points[0, 0])[:-1])
    width = jnp.diff(edges, axis=0)

    def at(node: tuple[Array, Array]) -> tuple[Array, Array]:
        root = edges[:-1] + width * node[0]
        wait = root**2
        alive = 2 * root * width * node[1] * jnp.exp(-lifetime.hazard(elapsed, wait))
        benefit = put(account, contract.death_guarantee, wait, rate, fee)
        return alive * lifetime.force(elapsed + wait) * benefit, alive * jnp.exp(-fee * wait)

    if nodes <= _FEW_NODES and on_a_cpu():
        terms = jax.lax.map(at, (points, weights))
        death, annuity = (reduce(jnp.add, x).sum(axis=0) for x in terms)
    else:
        death, annuity = (x.sum(axis=(0, 1)) for x in at((points, weights)))
    return GuaranteeValues(maturity, death, annuity * contract.rider_charge * account)


def net_liability(
    account_value: Number = 119.0,
    maturity_guarantee: Number = 100.0,
    death_guarantee: Number = 100.0,
    term: Number = 1.0,
    rate: Number = 0.02,
    volatility: Number = 0.2,
    fee: Number = 0.02,
    rider_charge: Number = 0.019,
    force_of_mortality: Number = 0.02,
) -> Array:
    """Guarantees less charges, under Black-Scholes and a constant force of mortality.

    Arguments broadcast. `jax.grad` in the account value gives Delta.

    Args:
        account_value: Today's account, in money.
        maturity_guarantee: The least that is paid at maturity, in money.
        death_guarantee: The least that is paid on death, in money.
        term: Years to maturity.
        rate: The interest rate, yearly and continuous, as a fraction.
        volatility: Yearly, as a fraction: 0.2 is 20%.
        fee: All that comes off the account, as a yearly continuous share of it.
        rider_charge: The part of the fee that pays for the guarantees, as a share of the account too.
        force_of_mortality: Yearly, and constant.

    Examples:
        >>> round(float(net_liability(volatility=0.4, force_of_mortality=0.03)), 3)
        6.921
        >>> round(float(jax.grad(net_liability)(119.0)), 4)
        -0.1799
    """
    *amounts, term, rate, volatility, force = as_floats(
        account_value, maturity_guarantee, death_guarantee, fee, rider_charge,
        term, rate, volatility, force_of_mortality,
    )  # fmt: skip
    put = partial(black_scholes_put, volatility=volatility)
    return guarantee_values(Contract(*amounts), ConstantForce(force), put, term=term, rate=rate).net_liability


def fair_fee(
    account_value: Number = 119.0,
    maturity_guarantee: Number = 100.0,
    death_guarantee: Number = 100.0,
    term: Number = 1.0,
    rate: Number = 0.02,
    volatility: Number = 0.2,
    force_of_mortality: Number = 0.02,
    rider_share: Number = 0.95,
) -> Array:
    """The lowest fee at which `net_liability` is zero, when `rider_share` of it is the rider charge.

    Arguments broadcast. See `solve_fair_fee` for contracts that have no fair fee.

    Args:
        account_value: Today's account, in money.
        maturity_guarantee: The least that is paid at maturity, in money.
        death_guarantee: The least that is paid on death, in money.
        term: Years to maturity.
        rate: The interest rate, yearly and continuous, as a fraction.
        volatility: Yearly, as a fraction: 0.2 is 20%.
        force_of_mortality: Yearly, and constant.
        rider_share: The fraction of the fee that pays for the guarantees.

    Examples:
        >>> round(float(fair_fee()), 5)
        0.02021
    """
    account, at_maturity, at_death, term, rate, volatility, force, share = as_floats(
        account_value, maturity_guarantee, death_guarantee, term, rate,
        volatility, force_of_mortality, rider_share,
    )  # fmt: skip
    return solve_fair_fee(
        lambda fee: net_liability(account, at_maturity, at_death, term, rate, volatility, fee, share * fee, force)
    )


def solve_fair_fee(liability: Callable[[Array], Array]) -> Array:
    """The lowest fee, up to 100% a year, at which `liability(fee)` is zero.

    A fee also drains the account that it is charged on, so a guarantee deep in the money has no fair fee.
    That raises `InputError`; under `jit` or `vmap`, where nothing can be raised, the result is NaN.

    Args:
        liability: Gives the net liability, of any shape, from a yearly fee as a fraction. JAX must be able to trace it.
    """
    shape = jax.eval_shape(liability, 0.0)
    zero = jnp.zeros(shape.shape, shape.dtype)

    def fixed(fee: Array) -> Array:
        return jax.lax.stop_gradient(liability(fee))

    # The liability may fall through zero and rise again, so the first crossing is bracketed on a grid.
    grid = jnp.linspace(0, 1, 129, dtype=shape.dtype) ** 2
    paid_for = jax.lax.map(lambda fee: fixed(zero + fee) <= 0, grid)
    first = jnp.argmax(paid_for, axis=0)

    def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = bracket
        middle = (low + high) / 2
        enough = fixed(middle) <= 0
        return jnp.where(enough, low, middle), jnp.where(enough, middle, high)

    _, root = jax.lax.fori_loop(0, 52, halve, (grid[jnp.maximum(first - 1, 0)], grid[first]))
    # Adds nothing to the value, and gives it the derivative of the implicit function.
    value, slope = jax.jvp(liability, (root,), (jnp.ones_like(root),))
    slope = jax.lax.stop_gradient(jnp.where(slope != 0, slope, 1))
    fee = root - (value - jax.lax.stop_gradient(value)) / slope

    exists = paid_for.any(axis=0)
    if not isinstance(exists, jax.core.Tracer) and not exists.all():
        raise InputError(
            "No fair fee exists: at every fee up to 100% a year the guarantees are worth more than the "
            "charges. Lower the guarantees, or raise the account value or the rider's share."
        )
    return jnp.where(exists, fee, jnp.nan)
