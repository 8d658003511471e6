"""The actuarial basis: mortality, lapses, and how far a book is projected."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from alm_jax.actuarial import MortalityTable
from alm_jax.actuarial.improvement import Improvement, ImprovementScale, check_improvement, improvement_factor
from alm_jax.actuarial.lapses import DynamicLapse, as_a_lapse_rule
from alm_jax.actuarial.products import Product, catalogue
from alm_jax.errors import InputError

LapseRule = tuple[float, float] | DynamicLapse | Callable[..., Any]
_FRACTIONS = ("lapse_rates", "surrender_charges", "withdrawal_share", "excess_withdrawal_rate")


@dataclass(frozen=True)
class Override:
    """A part of the basis that differs for some contracts. What is None stays as it is.

    Attributes:
        where: By any column of the book, the value that it must have, a list of such, or `{"low": ..., "high": ...}`.
            A contract must meet them all. Text is compared whatever its case.
        lapse_rates: In place of the basis's, as are the next five.
        dynamic_lapse: See above. False is no factor.
        surrender_charges: See above.
        withdrawal_share: See above.
        excess_withdrawal_rate: See above.
        first_withdrawal_ages: See above.
        mortality_multiple: It scales q, **on top of** the basis's multiple.
    """

    where: Mapping[str, Any]
    lapse_rates: Sequence[float] | None = None
    dynamic_lapse: LapseRule | Literal[False] | None = None
    surrender_charges: Sequence[float] | None = None
    withdrawal_share: float | None = None
    excess_withdrawal_rate: float | None = None
    first_withdrawal_ages: Mapping[int, float] | None = None
    mortality_multiple: float | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.where, Mapping) and self.where):
            raise InputError('An override needs to say where it holds, as in where={"product": "LWRP"}.')
        _check_behaviour(self)


def _check_behaviour(part: "Basis | Override") -> None:
    for name in _FRACTIONS:
        _check_fractions(name, getattr(part, name))
    if part.dynamic_lapse is not None and part.dynamic_lapse is not False:
        as_a_lapse_rule(part.dynamic_lapse)
    if part.mortality_multiple is not None and not part.mortality_multiple >= 0:
        raise InputError("mortality_multiple must be 0 or more.")
    if ages := part.first_withdrawal_ages:
        are_ages = all(isinstance(age, int | np.integer) and 18 <= age <= 120 for age in ages)
        if not (are_ages and min(ages.values()) >= 0 and abs(sum(ages.values()) - 1) < 1e-6):
            raise InputError(
                "first_withdrawal_ages needs whole ages with shares that add up to 1, as {65: 0.4, 70: 0.6}."
            )


def _check_fractions(name: str, rates: Any) -> None:
    if rates is not None and not all(0 <= rate <= 1 for rate in np.atleast_1d(rates)):
        raise InputError(f"{name} must be fractions from 0 to 1. Write 5% as 0.05.")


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
            Or else a `VM21Lapse`, or your own function of the account and the base that gives the factor, or None.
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
        products: Your own, by the code that a book gives each.
        overrides: Where the basis differs. Of two that give a contract the same thing, the later holds.
        withdrawal_rule: Your own function of a `Holding` and a `PolicyYear`, which gives the share of the allowance
            that is drawn. Above 1 it is an excess withdrawal. `withdrawal_share` scales the part up to 1.
        excess_withdrawal_rate: The share of the account that is drawn each year beyond any allowance, by a contract
            that has no such column.
        first_withdrawal_ages: By whole age, the share of holders who begin their lifetime withdrawals then. It takes
            the place of the `deferral` of those who have not begun.
        age_basis: Whether the age at issue is that of the `last` birthday or of the `nearest`.
        spouse_age_gap: For a joint contract with no `joint_age`, the years by which a man is older than his spouse,
            and a woman younger than hers.
        spouse_sex: For one with no `joint_sex`, whether it is the `opposite` of the holder's or the `same`.
        dividend_yields: By fund, what its price return lacks of its total return, yearly and continuous. Only an
            index-linked account is credited with a price return.
    """

    mortality: MortalityTable | None = None
    mortality_female: MortalityTable | None = None
    improvement: Improvement | None = None
    improvement_female: Improvement | None = None
    improved_years: float = 0.0
    mortality_multiple: float = 1.0
    lapse_rates: Sequence[float] = ()
    dynamic_lapse: LapseRule | None = None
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
    products: Mapping[str, Product] = field(default_factory=dict, hash=False)
    overrides: Sequence[Override] = ()
    withdrawal_rule: Callable[..., Any] | None = None
    excess_withdrawal_rate: float = 0.0
    first_withdrawal_ages: Mapping[int, float] | None = None
    age_basis: Literal["last", "nearest"] = "last"
    spouse_age_gap: float = 3.0
    spouse_sex: Literal["opposite", "same"] = "opposite"
    dividend_yields: Sequence[float] = ()

    def __post_init__(self) -> None:
        _check_behaviour(self)
        catalogue(self.products)
        for name in ("withdrawal_rates", "catastrophe", "dividend_yields"):
            _check_fractions(name, getattr(self, name))
        if not all(isinstance(own, Override) for own in self.overrides):
            raise InputError("overrides must be a list of Override.")
        if not (self.withdrawal_rule is None or callable(self.withdrawal_rule)):
            raise InputError("withdrawal_rule must be a function of the holding and the policy year.")
        if not 0 < len(self.withdrawal_ages) == len(self.withdrawal_rates) or any(np.diff(self.withdrawal_ages) <= 0):
            raise InputError("Give one of withdrawal_rates for each of withdrawal_ages, which must rise.")
        choices = {
            "lifetime_death_benefit": ("base", "balance"),
            "age_basis": ("last", "nearest"),
            "spouse_sex": ("opposite", "same"),
        }
        for name, (first, second) in choices.items():
            if getattr(self, name) not in (first, second):
                raise InputError(f"{name} must be {first} or {second}.")
        if not abs(self.guaranteed_annuity_rate) <= 1:
            raise InputError("guaranteed_annuity_rate must be a fraction. Write 5% as 0.05.")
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
        return as_a_lapse_rule(self.dynamic_lapse) if self.dynamic_lapse is not None and self.has_lapses else None

    @property
    def has_lapses(self) -> bool:
        """Whether any contract has lapse rates."""
        return any(rates is not None and len(rates) for rates in self.each("lapse_rates"))

    def each(self, name: str) -> list[Any]:
        """Its own value of an attribute, and then each override's.

        Args:
            name: The attribute's.
        """
        return [getattr(self, name), *(getattr(own, name) for own in self.overrides)]

    def with_lapses(self, change: Callable[[np.ndarray], np.ndarray]) -> "Basis":
        """With every list of lapse rates changed, the overrides' too. No rate goes above 1.

        Args:
            change: Gives the new yearly rates from the old.
        """

        def changed(part: Any) -> Any:
            if part.lapse_rates is None:
                return part
            return replace(part, lapse_rates=np.minimum(change(np.asarray(part.lapse_rates, float)), 1).tolist())

        return replace(changed(self), overrides=tuple(map(changed, self.overrides)))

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
