"""The actuarial basis: mortality, lapses, and how far a book is projected."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from alm_jax.actuarial import MortalityTable
from alm_jax.actuarial.improvement import Improvement, ImprovementScale, check_improvement, improvement_factor
from alm_jax.actuarial.lapses import DynamicLapse, MoneynessLapse, VM21Lapse
from alm_jax.errors import InputError


@dataclass(frozen=True)
class Basis:
    """Everything about a projection that is not in the book or the market.

    Mortality goes by policy year and whole age at issue. Sequences go by policy year, and their last entry lasts.

    Attributes:
        mortality: The men's table, or None for no deaths.
        mortality_female: The women's. By default the men's.
        improvement: The yearly fall in death rates: by age from 0, or by age and calendar year.
        improvement_female: The women's scale. By default the men's.
        improved_years: Years from the table's date to the valuation date, unless `table_year` and `valuation_year` give
            them.
        mortality_multiple: It scales q. The multiple of `MortalityTable.lifetime` scales the force, which gives less at
            old ages. It does not move the guaranteed price of an income benefit's annuity.
        lapse_rates: The fraction of policies that is surrendered in each policy year. Empty for no lapses.
        dynamic_lapse: The floor and the cap of a factor on those rates, which is surrender value over benefit base.
            Or else a `VM21Lapse`, or None for no factor.
        surrender_charges: The fraction that a surrender forfeits of the account beyond the year's allowed withdrawal,
            in each policy year.
        projection_years: An accumulation benefit renews until so many years from today.
        guaranteed_annuity_rate: An income benefit's base buys an annuity priced at this yearly, continuous rate and
            on the table, unless the contract has a `conversion_rate`.
        table_year: The calendar year whose mortality the table shows. A scale by calendar year needs it.
        valuation_year: The calendar year whose mortality applies in the current policy year.
        withdrawal_share: The fraction of each allowed withdrawal that holders draw.
        withdrawals_follow_base: Whether a `WB` withdrawal is its rate times the base, in place of a level amount.
        withdrawal_ages: Rising ages at the first lifetime withdrawal, from each of which a rate applies.
        withdrawal_rates: Those yearly rates, as fractions of the base, for a contract that has none of its own. The
            defaults are illustrative.
        lifetime_death_benefit: What death guarantees beside lifetime withdrawals: the `base`, which they do not lower,
            or the withdrawal `balance`, which they do.
        catastrophe: What is added to the yearly death rate in the next twelve months alone.
    """

    mortality: MortalityTable | None = None
    mortality_female: MortalityTable | None = None
    improvement: Improvement | None = None
    improvement_female: Improvement | None = None
    improved_years: float = 0.0
    mortality_multiple: float = 1.0
    lapse_rates: Sequence[float] = ()
    dynamic_lapse: tuple[float, float] | VM21Lapse | None = None
    surrender_charges: Sequence[float] = ()
    projection_years: int = 30
    guaranteed_annuity_rate: float = 0.05
    table_year: int | None = None
    valuation_year: int | None = None
    withdrawal_share: float = 1.0
    withdrawals_follow_base: bool = False
    withdrawal_ages: Sequence[int] = (0, 65, 70, 75, 81)
    withdrawal_rates: Sequence[float] = (0.04, 0.0555, 0.0575, 0.0595, 0.062)
    lifetime_death_benefit: Literal["base", "balance"] = "base"
    catastrophe: float = 0.0

    def __post_init__(self) -> None:
        for name in ("lapse_rates", "surrender_charges", "withdrawal_rates", "withdrawal_share", "catastrophe"):
            if not all(0 <= rate <= 1 for rate in np.atleast_1d(getattr(self, name))):
                raise InputError(f"{name} must be fractions from 0 to 1. Write 5% as 0.05.")
        if not 0 < len(self.withdrawal_ages) == len(self.withdrawal_rates) or any(np.diff(self.withdrawal_ages) <= 0):
            raise InputError("Give one of withdrawal_rates for each of withdrawal_ages, which must rise.")
        if self.lifetime_death_benefit not in ("base", "balance"):
            raise InputError("lifetime_death_benefit must be base or balance.")
        if isinstance(rule := self.dynamic_lapse, VM21Lapse) and not (rule.slope >= 0 and 0 <= rule.floor <= rule.cap):
            raise InputError(
                "A VM21Lapse needs a slope and a floor of 0 or more, and a cap that is not below its floor."
            )
        if not (self.mortality_multiple >= 0 and abs(self.guaranteed_annuity_rate) <= 1):
            raise InputError("mortality_multiple must be 0 or more, and guaranteed_annuity_rate a fraction.")
        if (self.table_year is None) != (self.valuation_year is None) or (self.table_year and self.improved_years):
            raise InputError("Give table_year and valuation_year together, and then leave improved_years at 0.")
        for scale in (scale for scale in (self.improvement, self.improvement_female) if scale is not None):
            if not isinstance(scale, ImprovementScale):
                check_improvement(scale)
            elif self.table_year is None:
                raise InputError(
                    "The improvement scale varies by calendar year, so it needs the year of the mortality table and "
                    "that of the valuation, as in env.table_year=2014 env.valuation_year=2025."
                )
            else:
                self.improved(scale, np.zeros(1, int), np.zeros(1, int))

    @property
    def lapse_rule(self) -> DynamicLapse | None:
        """How lapses follow the account, or None if they do not."""
        if self.dynamic_lapse is None or not len(self.lapse_rates):
            return None
        if isinstance(self.dynamic_lapse, VM21Lapse):
            return self.dynamic_lapse
        floor, cap = self.dynamic_lapse
        return MoneynessLapse(floor if floor > 0 else None, cap if cap < np.inf else None)

    def withdrawal_rate_at(self, age: np.ndarray) -> np.ndarray:
        """The yearly rate of lifetime withdrawals, as a fraction of the base. It is NaN below the first age.

        Args:
            age: Whole ages at the first withdrawal, of any shape.
        """
        return np.append(np.nan, self.withdrawal_rates)[np.searchsorted(self.withdrawal_ages, age, side="right")]

    def improved(self, scale: Improvement, age: np.ndarray, years_ahead: np.ndarray) -> np.ndarray:
        """The factor on the table's rate at this age, so many years after the valuation.

        Args:
            scale: The improvement scale.
            age: Whole attained ages, of any shape.
            years_ahead: Whole years, which broadcast against the ages.
        """
        if self.table_year is None or self.valuation_year is None:
            return improvement_factor(scale, age, -self.improved_years, years_ahead)
        return improvement_factor(scale, age, self.table_year, self.valuation_year + years_ahead)

    def for_life(self, female: np.ndarray) -> "Basis":
        """With the tables of lives of these sexes extended to the end of life.

        Args:
            female: Whether each contract's holder is a woman, of shape [contracts].
        """
        men, women = self.mortality, self.mortality_female
        if men is not None and (not female.all() or (female.any() and women is None)):
            men = men.for_life()
        return replace(self, mortality=men, mortality_female=women.for_life() if women and female.any() else women)

    def by_sex(self, female: np.ndarray) -> Iterator[tuple[np.ndarray, MortalityTable, Improvement | None]]:
        """Rows, their table and their improvement scale. Women without their own take the men's.

        Args:
            female: Whether each contract's holder is a woman, of shape [contracts].
        """
        if self.mortality is not None:
            yield ~female, self.mortality, self.improvement
            scale = self.improvement if self.improvement_female is None else self.improvement_female
            yield female, self.mortality_female or self.mortality, scale
