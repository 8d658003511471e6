"""A book of variable annuity guarantees against scenarios, with Greeks."""

from alm_jax.valuation.basis import Basis, Book, Contracts
from alm_jax.valuation.book import BookValue, Valuer, value_book
from alm_jax.valuation.economy import KEY_RATES, Bumps, Economy
from alm_jax.valuation.layout import make_block
from alm_jax.valuation.projection import Block, Paths, PresentValues, project
from alm_jax.valuation.sample import sample_book, sample_mortality

__all__ = [
    "KEY_RATES",
    "Basis",
    "Block",
    "Book",
    "BookValue",
    "Bumps",
    "Contracts",
    "Economy",
    "Paths",
    "PresentValues",
    "Valuer",
    "make_block",
    "project",
    "sample_book",
    "sample_mortality",
    "value_book",
]
