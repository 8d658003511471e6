"""Bond funds that keep a fixed mix of terms and one credit grade."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.numerics import safe_divide

JUNK_SPREAD = 0.02499
"""Over BBB."""


def bond_price(coupon: Array, bond_yield: Array, years: Array) -> Array:
    """The clean price of 1 of face, with annual coupons and yield."""
    lost = -jnp.expm1(-years * jnp.log1p(bond_yield))
    return 1 - lost + coupon * safe_divide(lost, bond_yield, years)


def bond_fund_returns(
    yields: Float[Array, "quarters terms"],
    aged_yields: Float[Array, "quarters terms"],
    spreads: Float[Array, "quarters 5"],
    default_rate: Float[Array, " quarters"],
    *,
    grade: int,
    terms: Float[Array, " terms"],
    weights: Float[Array, " terms"],
    migration: Float[Array, " 6"],
    recovery: float,
) -> Float[Array, " quarters_after_the_first"]:
    """Each quarter's total return of a fund that starts it in par bonds of its `grade`, government being 0.

    `yields` are Treasuries' at the terms, and `aged_yields` at the terms less a quarter. At the quarter's end a bond
    is priced on the curve of the grade that it has moved to. The last of `migration` is junk or default: defaults take
    a quarter of the yearly `default_rate`, recover a share of their value, and pay no coupon.
    """
    coupon = yields[:-1] + spreads[:-1, grade, None]
    spreads = jnp.concatenate([spreads, spreads[:, -1:] + JUNK_SPREAD], axis=1)
    prices = bond_price(coupon[:, None], aged_yields[1:, None] + spreads[1:, :, None], terms - 0.25)
    prices, income = (prices * weights).sum(axis=-1), (coupon * weights).sum(axis=-1) / 4
    defaults = default_rate[1:] / 4
    chances = jnp.broadcast_to(migration, prices.shape).at[:, -1].set(jnp.maximum(migration[-1] - defaults, 0))
    chances = chances.at[:, grade].add(1 - defaults - chances.sum(axis=1))
    return (chances * prices).sum(axis=1) + (1 - defaults) * income + defaults * recovery * prices[:, grade] - 1
