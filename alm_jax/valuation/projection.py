"""A book's months, one after another, summed to present values."""

import jax
import jax.numpy as jnp
from jax import Array

from alm_jax.errors import InputError
from alm_jax.valuation.block import Block
from alm_jax.valuation.engine.emptying import with_lapses_at_stake
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.paths import Paths, row
from alm_jax.valuation.state import BookState, PresentValues

Running = tuple[BookState, PresentValues]


def project(block: MonthlyBook | Block, paths: Paths) -> PresentValues:
    """Present values, by [contract, scenario]. JAX can differentiate them in any input, to any order.

    Args:
        block: The contracts, from `monthly_book` or `make_block`.
        paths: The market, for at least as many months as they run.
    """
    book, paths = block.on(paths) if isinstance(block, Block) else (block, paths)
    check_reach(book, paths)
    years = book.annuity_years if len(paths.discount) >= book.curve_months else None

    def month(running: Running, _: None) -> tuple[Running, None]:
        state, totals = running
        number = jnp.minimum(state.month, book.months - 1)  # The last year may run past the book's end.
        later, flows = book.month(state, paths.market(number, years))
        later = with_lapses_at_stake(book, state, flows, later)
        discount = row(paths.discount, number)

        def add(total: Array, value: Array) -> Array:
            return total + discount * value

        return (later, jax.tree.map(add, totals, flows.value)), None

    # A gradient then keeps each year's state, and works its months out again.
    @jax.checkpoint
    def year(running: Running, _: None) -> tuple[Running, None]:
        return jax.lax.scan(month, running, length=12)

    today = book.start(paths.funds.shape[-1], paths.funds[0])
    nothing = PresentValues(*[jnp.zeros_like(today.lives)] * 4)
    return jax.lax.scan(year, (today, nothing), length=-(-book.months // 12))[0][1]


def check_reach(book: MonthlyBook, paths: Paths) -> None:
    if paths.months < book.months:
        raise InputError(
            f"The book runs for {book.months} months, and the paths for {paths.months}. Give longer paths."
        )
