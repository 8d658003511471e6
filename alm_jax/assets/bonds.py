"""Coupon bonds with yearly coupons, held as a ladder: the last axis is the remaining maturity, from 1 year."""

import jax.numpy as jnp
from jax import Array

from alm_jax.pytree import Pytree


class Ladder(Pytree):
    """Amounts, summed over the lots of each maturity. Every rule is linear in them, so nothing is lost by that."""

    face: Array
    coupon: Array
    book: Array
    amortisation: Array
    """Under current amortisation, the yearly change in book value: (face − issue price) / original term."""


def annuities(discount: Array) -> Array:
    """The value of 1 a year until each maturity."""
    return jnp.matmul(discount, jnp.triu(jnp.ones((discount.shape[-1],) * 2, discount.dtype)), precision="highest")


def market_values(ladder: Ladder, discount: Array) -> Array:
    return ladder.face * discount + ladder.coupon * annuities(discount)


def buy_at_par(ladder: Ladder, amount: Array, discount: Array) -> Ladder:
    """Add new bonds, each with the coupon that makes its price exactly 1."""
    coupon = (1 - discount) / annuities(discount)
    return ladder.replace(face=ladder.face + amount, coupon=ladder.coupon + amount * coupon, book=ladder.book + amount)


def age_one_year(ladder: Ladder, fixed: Array) -> tuple[Ladder, Array, Array]:
    """The ladder a year on, with the year's cash flow and income.

    Where `fixed`, book value moves to face in equal steps over the years left. Elsewhere it moves by `amortisation`.
    At maturity, whatever difference is left is income.
    """
    left = jnp.arange(1, ladder.face.shape[-1] + 1, dtype=ladder.face.dtype)
    accrual = jnp.where(fixed | (left == 1), (ladder.face - ladder.book) / left, ladder.amortisation)

    def nearer(amounts: Array) -> Array:
        return jnp.concatenate([amounts[..., 1:], jnp.zeros_like(amounts[..., :1])], axis=-1)

    aged = Ladder(*map(nearer, (ladder.face, ladder.coupon, ladder.book + accrual, ladder.amortisation)))
    return aged, ladder.coupon.sum() + ladder.face[..., 0].sum(), (ladder.coupon + accrual).sum()
