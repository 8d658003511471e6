"""Instant shocks to a book's market and basis, on the same scenarios."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from alm_jax.errors import InputError
from alm_jax.valuation.book.basis import Basis
from alm_jax.valuation.book.contracts import Book
from alm_jax.valuation.economy import Bumps, Economy
from alm_jax.valuation.results import BookValue
from alm_jax.valuation.valuer import value_book

_LARGEST_RATE_SHIFT = 0.2


@dataclass(frozen=True)
class Stress:
    """A shock today. Its parts act together, and by default each changes nothing.

    Attributes:
        equity: The relative move of every equity index: −0.3 is a fall of 30%.
        rates: The move of every continuous zero rate: 0.01 is a rise of 100 basis points.
        mortality: A factor on every death rate.
        lapse: A factor on every yearly lapse rate, which stays at most 1.
        durations: By index, a bond fund's term in years, and 0 for any other. Each fund then moves with `rates` as a
            zero-coupon bond does. Without them, rates leave today's accounts as they are.
        volatility: What is added to every equity index's yearly volatility: 0.05 is five points. Given scenarios have
            none to move.
    """

    equity: float = 0.0
    rates: float = 0.0
    mortality: float = 1.0
    lapse: float = 1.0
    durations: tuple[float, ...] = ()
    volatility: float = 0.0

    def __post_init__(self) -> None:
        if not (
            self.equity > -1
            and abs(self.rates) <= _LARGEST_RATE_SHIFT
            and self.mortality >= 0
            and self.lapse >= 0
            and abs(self.volatility) < 1
        ):
            raise InputError(
                f"{self} cannot be applied. equity must be above −1 and rates within ±{_LARGEST_RATE_SHIFT} and "
                "volatility within ±1, as "
                "fractions. mortality and lapse are factors of 0 or more."
            )

    def in_effect(self, basis: Basis, equities: ArrayLike = True) -> "Stress":
        """Without the parts that can change nothing. If that leaves none, it equals `Stress()`.

        Args:
            basis: The basis without the stress.
            equities: Whether each index that the funds hold is an equity, of shape [indices]. By default all are.
        """
        has_deaths = basis.mortality is not None and basis.mortality_multiple > 0
        return Stress(
            self.equity if np.any(equities) else 0.0,
            self.rates,
            self.mortality if has_deaths else 1.0,
            self.lapse if any(np.any(rates) for rates in basis.each("lapse_rates")) else 1.0,
            tuple(self.durations) if self.rates and any(self.durations) else (),
            self.volatility if np.any(equities) else 0.0,
        )

    def basis(self, basis: Basis) -> Basis:
        """The basis under this stress.

        Args:
            basis: The basis without it.
        """
        basis = basis.with_lapses(lambda rates: rates * self.lapse)
        return replace(basis, mortality_multiple=basis.mortality_multiple * self.mortality)

    def bumps(self, economy: Economy, equities: ArrayLike = True) -> Bumps:
        """The shift of the market under this stress.

        Args:
            economy: The market without it.
            equities: Whether each index is an equity, of shape [indices]. By default all are.
        """
        of_equities = self.equity * np.asarray(equities, float)
        of_bonds = np.expm1(-self.rates * np.asarray(self.durations, float)) if len(self.durations) else 0.0
        volatility = self.volatility * np.asarray(equities, float)
        if np.any(volatility < -np.asarray(getattr(economy.indices, "volatility", np.inf))):
            raise InputError(f"A stress of {self.volatility:g} would take a volatility below 0. Make it smaller.")
        return economy.bumps(of_equities + of_bonds * (1 + of_equities), volatility, key_rate=self.rates)

    def value(self, book: Book, basis: Basis, economy: Economy, equities: ArrayLike = True) -> BookValue:
        """`value_book` under this stress, without Greeks.

        Args:
            book: A DataFrame or a dict of arrays, with a row for each contract.
            basis: The basis without the stress.
            economy: The market without it.
            equities: Whether each index is an equity, of shape [indices]. By default all are.
        """
        return value_book(book, self.basis(basis), economy, greeks=False, bumps=self.bumps(economy, equities))
