"""A book's rows, checked against a basis. This runs on the host."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count, takewhile
from typing import Any, TypeAlias

import numpy as np

from alm_jax.actuarial.book_fields import OPTIONAL, OWN, SURRENDER_CHARGE, Problem
from alm_jax.actuarial.clause_columns import declared_by
from alm_jax.actuarial.products import Product, catalogue, in_acting_order
from alm_jax.actuarial.riders import (
    Clause,
    DeathBenefit,
    DeathBenefitOnBalance,
    DeathBenefitOnItsOwnBase,
    ExcessWithdrawals,
    WithdrawalBenefit,
)
from alm_jax.errors import SHOWN, refuse, warn
from alm_jax.valuation.book.basis import Basis
from alm_jax.valuation.book.cohorts import split_by_first_withdrawal
from alm_jax.valuation.book.columns import NUMBERS, Columns
from alm_jax.valuation.book.lives import Lives
from alm_jax.valuation.book.selection import column_of, meeting

Book: TypeAlias = Any
"""Columns by name, as `alm_jax.io.read_book` gives them: a DataFrame, or a dict of arrays.

Names and values are checked as a file's are. Without `count`, each row is one policy. Any other column that is not
required is 0 if left out, with a warning where the reader would assume something else. The exceptions are
`premium_to_base`, which is 1, and the `withdrawal_rate` of lifetime withdrawals, which is the basis's.
"""


_ALL = slice(None)
_ONLY_IF_GIVEN = ("deferral", "joint", "joint_age")
"""To leave one of these out says more than a column of 0 does."""


class Contracts:
    """A book's columns as arrays, with whole months and ages under a basis.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract.
        basis: Mortality, lapses and the length of the projection.
    """

    def __init__(self, book: Book, basis: Basis) -> None:
        self.products = catalogue(basis.products)
        self.book, self._given = book, Columns(book, self.products)
        self.ids, self._columns = self._given.ids, dict(self._given.numbers)
        present, places = np.unique(self._given.product, return_inverse=True)
        self.codes = [code for code in present.tolist() if code]
        self.product = (places - (len(present) - len(self.codes))).astype(np.int16)  # An unknown one is -1.
        self.funds = len(list(takewhile(lambda number: f"fund_{number}" in self._columns, count(1))))
        self.female = self._given.sex == "F"
        self.charged_on_base, self.for_life = self._given.fee_basis == "base", self._given.for_life
        self.pays_premiums = (self["premium_frequency"] > 0) & (self["premium"] > 0)
        self.annuitants = self._whose(lambda product: any(rider.buys_an_annuity for rider in product.riders))
        self.renewing = self._whose(lambda product: any(rider.renews for rider in product.riders))
        self.joint = self["joint" if "joint" in self._columns else "joint_age"] > 0
        self._overridden = [meeting(book, own.where, len(self)) for own in basis.overrides]

        self.spouse_age, spouse_is_female = self._spouses(basis)
        self._stated_basis, to_the_end = basis, (np.isinf(self["term"]) & ~self.for_life) | self.annuitants
        sexes = np.concatenate([self.female[to_the_end], spouse_is_female[to_the_end & self.joint]])
        self.basis = basis = basis.for_life(sexes)
        self.elapsed = _whole(12 * self["duration"] + 0.5)
        rounding = 0.5 if basis.age_basis == "nearest" else 0.0
        self.issue_age = _whole(self["age"] - self["duration"] + rounding + 1e-6)
        self.holders = self.spouses = Lives(self.female, self.issue_age, self.elapsed, basis)
        if self.joint.any():
            spouse_issue_age = _whole(self.spouse_age - self["duration"] + rounding + 1e-6)
            self.spouses = Lives(spouse_is_female, spouse_issue_age, self.elapsed, basis)
        self.first_age, self.last_age, self.closed = self.holders.first_age, self.holders.last_age, self.holders.closed
        for_life = np.maximum(self.holders.months_left, self.spouses.months_left)
        self.maturity = np.maximum(np.where(np.isinf(self["term"]), for_life, _whole(12 * self["term"] + 0.5)), 1)
        self.horizon = np.maximum(self.maturity, 12 * basis.projection_years * self.renewing)
        stated_renewal = _whole(12 * self["renewal_term"] + 0.5)
        self.renewal = np.where(stated_renewal > 0, stated_renewal, self.elapsed + self.maturity)
        self.deferral = _whole(self["deferral"] + 1e-6)
        self.premium_months = _whole(12 * np.minimum(self["premium_term"], 1000) + 0.5) * self.pays_premiums
        self.younger_issue_age = np.minimum(self.issue_age, self.spouses.issue_age)
        self.age_at_first_withdrawal = self.younger_issue_age + self.deferral + 1
        self.rate_by_age = self._fill("withdrawal_rate", basis.withdrawal_rate_at(self.age_at_first_withdrawal))
        self._fill("withdrawal_balance", self["guarantee"])
        own_excess = self._given.numbers.get("excess_withdrawal_rate", np.nan)
        usual_excess = self.by_contract("excess_withdrawal_rate")
        self._columns["excess_withdrawal_rate"] = np.where(np.isnan(own_excess), usual_excess, own_excess)
        self._holders = self._who_holds_what()
        self.clauses = list(self._holders)

    def _spouses(self, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
        """Their ages, and whether they are women. A contract on one life has its holder again."""
        usual_age = self["age"] + np.where(self.female, 1, -1) * basis.spouse_age_gap
        age = np.where(self["joint_age"] > 0, self["joint_age"], usual_age)
        sex, usually_female = self._given.joint_sex, self.female ^ (basis.spouse_sex == "opposite")
        is_female = np.where(sex == "BLANK", usually_female, sex == "F")
        return np.where(self.joint, age, self["age"]), np.where(self.joint, is_female, self.female)

    def _who_holds_what(self) -> dict[type[Clause], np.ndarray]:
        """For each clause that any contract has, in the order in which they act."""
        wording, products = (self.basis.withdrawals_follow_base, self.basis.lifetime_death_benefit), self.products
        by_code = [*(products[code].clauses(*wording) for code in self.codes), []]
        kinds = in_acting_order(products[code] for code in self.codes)
        held = {kind: np.array([kind in own for own in by_code])[self.product] for kind in kinds}
        if self.gives("death_base"):
            for shared in (DeathBenefit, DeathBenefitOnBalance):
                has_its_own = held[shared] & ~np.isnan(self["death_base"])
                held[shared] &= ~has_its_own
                held[DeathBenefitOnItsOwnBase] |= has_its_own
        held[ExcessWithdrawals] |= (self["excess_withdrawal_rate"] > 0) | (self.basis.withdrawal_rule is not None)
        return {kind: rows for kind, rows in held.items() if rows.any()}

    def gives(self, name: str) -> bool:
        """Whether the book has a column of numbers.

        Args:
            name: The field's.
        """
        return name in self._given.numbers

    def override_of(self, name: str, rows: np.ndarray | slice = _ALL) -> np.ndarray:
        """For each row, the place in `Basis.each` of the value that holds for it.

        Args:
            name: An attribute of `Override`.
            rows: Positions in the book, from 0. By default all.
        """
        places = np.zeros(len(self.product[rows]), int)
        for place, (own, chosen) in enumerate(zip(self.basis.overrides, self._overridden, strict=True), 1):
            places[chosen[rows] & (getattr(own, name) is not None)] = place
        return places

    def by_contract(self, name: str, rows: np.ndarray | slice = _ALL) -> np.ndarray:
        """A number of the basis, with its overrides.

        Args:
            name: An attribute of `Override`.
            rows: Positions in the book, from 0. By default all.
        """
        return np.array(self.basis.each(name), float)[self.override_of(name, rows)]

    def by_policy_year(self, name: str, rows: np.ndarray) -> np.ndarray:
        """A list of the basis, with its overrides, by [row, policy year]. The last year goes on.

        Args:
            name: `lapse_rates` or `surrender_charges`.
            rows: Positions in the book, from 0.
        """
        lists = [[] if own is None else list(own) for own in self.basis.each(name)]
        years = max(map(len, lists))
        table = np.array([own + (own[-1:] or [0]) * (years - len(own)) for own in lists], float)
        return table[self.override_of(name, rows)]

    def under(self, basis: Basis) -> "Contracts":
        """The same contracts, without reading them again.

        Args:
            basis: Their own, but for its `mortality_multiple`, its `catastrophe` or its lapse rates.
        """
        other = copy.copy(self)
        other.basis = basis
        split, rows = self.cohorts
        vars(other)["cohorts"] = other if split is self else split.under(basis), rows
        return other

    @cached_property
    def cohorts(self) -> tuple["Contracts", np.ndarray]:
        """What is projected, and the row of the book that each of its rows belongs to.

        A lifetime contract that has not begun its withdrawals has a row for each of the basis's
        `first_withdrawal_ages`.
        """
        rows, shares, deferral = split_by_first_withdrawal(self)
        if len(rows) == len(self) and np.array_equal(deferral, self.deferral):
            return self, rows
        book = {name: values[rows] for name, values in (self.as_given() | {"id": self.ids}).items()}
        split = Contracts(book | {"count": book["count"] * shares, "deferral": deferral}, self.basis)
        split._overridden = [chosen[rows] for chosen in self._overridden]
        vars(split)["cohorts"] = split, np.arange(len(rows))
        return split, rows

    def _fill(self, field: str, otherwise: np.ndarray) -> np.ndarray:
        """Fill in a field for the lifetime contracts that leave it out, and say which those are."""
        rows = self.for_life & np.isnan(self._columns.get(field, np.nan))
        self._columns[field] = np.where(rows, otherwise, self[field])
        return rows

    def __len__(self) -> int:
        return len(self.product)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            self._columns[name] = np.full(len(self), OPTIONAL.get(name, float(name == "count")))
        return self._columns[name]

    def as_given(self) -> dict[str, np.ndarray]:
        """Every column that bears on a value, as a book again. A rate that is left to the basis is NaN."""
        given = self._given
        numbers = {field: self[field] for field in NUMBERS if field not in _ONLY_IF_GIVEN} | given.numbers
        numbers["withdrawal_balance"] = self["withdrawal_balance"]
        numbers["withdrawal_rate"] = np.where(self.rate_by_age, np.nan, self["withdrawal_rate"])
        texts = {"product": given.product, "sex": given.sex, "fee_basis": given.fee_basis}
        if self.joint.any():
            texts["joint_sex"] = np.where(given.joint_sex == "BLANK", "", given.joint_sex)
        named = {name: column_of(self.book, name, "An override") for name in self._named_in_overrides}
        own = {
            OWN + name: np.broadcast_to(values, len(self))
            for name, values in named.items()
            if name not in texts | numbers
        }
        return texts | numbers | own

    @property
    def _named_in_overrides(self) -> set[str]:
        return {name for own in self.basis.overrides for name in own.where}

    @property
    def state_columns(self) -> list[str]:
        """Those that a clause keeps up to date."""
        declared = [column for clause in self.clauses for column in declared_by(clause)]
        return list(dict.fromkeys(str(column) for column in declared if column.is_state and self.gives(column)))

    @property
    def moves_monthly(self) -> bool:
        """Whether any account gains or loses a fixed amount between anniversaries."""
        return bool((self.pays_premiums | self.charged_on_base).any())

    @property
    def is_steady(self) -> bool:
        """Whether no account moves monthly, no lapse follows the market and no surrender bears a charge."""
        follows_the_market = any(rule not in (None, False) for rule in self.basis.each("dynamic_lapse"))
        is_charged = self.surrender_charges(np.arange(1)).size
        return not (self.moves_monthly or (self.basis.has_lapses and (follows_the_market or is_charged)))

    @property
    def pay_on_death(self) -> np.ndarray:
        """Whether each row has a clause that does."""
        held = [self.hold(clause) for clause in self.clauses if clause.acts_on_death()]
        return np.any([np.zeros(len(self), bool), *held], axis=0)

    def hold(self, clause: type[Clause], rows: np.ndarray | slice = _ALL) -> np.ndarray:
        """Whether each row's product has a rider or a base rule.

        Args:
            clause: Its class, such as `IncomeBenefit`.
            rows: Positions in the book, from 0. By default all.
        """
        return self._holders[clause][rows] if clause in self._holders else np.zeros(len(self.product[rows]), bool)

    def has(self, rows: np.ndarray | slice = _ALL, **feature: bool | str) -> np.ndarray:
        """`hold`, by the letters of a product's code.

        Args:
            rows: Positions in the book, from 0. By default all.
            **feature: One of `death=True`, `living="AB"` or `rule="RU"`, with any such value.
        """
        [(name, value)] = feature.items()
        return self._whose(lambda product: product.features[name] == value, rows)

    def have_a_balance(self, rows: np.ndarray | slice = _ALL) -> np.ndarray:
        """Whether each row's withdrawal balance guarantees anything.

        Args:
            rows: Positions in the book, from 0. By default all.
        """
        held = [self.hold(kind, rows) for kind in self.clauses if "withdrawal_balance" in kind.columns]
        return np.any([np.zeros(len(self.product[rows]), bool), *held], axis=0)

    def _whose(self, test: Callable[[Product], bool], rows: np.ndarray | slice = _ALL) -> np.ndarray:
        # The last entry serves the rows whose product is unknown.
        return np.array([*(test(self.products[code]) for code in self.codes), False])[self.product[rows]]

    @property
    def months(self) -> int:
        """The months of scenarios that the book needs."""
        return int(self.horizon.max())

    def problems(self, scenario_months: int | None = None) -> Iterator[Problem]:
        """What stops contracts from being valued on this basis.

        Args:
            scenario_months: The months that the scenarios cover, or None not to check that.
        """
        yield (
            self.product < 0,
            "product",
            f"is not a product. Use one of {', '.join(self.products)}, or pass your own in the basis.",
        )
        yield self["term"] <= 0, "term", "puts maturity in the past. Correct it, or remove the contract."
        for rows, text in self.holders.outside_the_table(self.horizon):
            yield rows & ~np.isnan(self["age"]), "age", text
        if self.joint.any():
            yield from (
                (rows & self.joint, "joint_age", text) for rows, text in self.spouses.outside_the_table(self.horizon)
            )
            yield (
                self.joint & self.annuitants,
                "product",
                "buys an annuity, which is priced on one life only. Give the contract one life.",
            )
        is_level = self.hold(WithdrawalBenefit) & self.hold(ExcessWithdrawals)
        yield (
            is_level & self.pays_premiums,
            "product",
            "has a level withdrawal, which cannot take both regular premiums and excess withdrawals. "
            "Set env.withdrawals_follow_base=true.",
        )
        yield from self._withdrawal_problems()
        if scenario_months is not None:
            advice = "Give longer scenarios, or for a renewing benefit lower env.projection_years."
            yield (
                self.horizon > scenario_months,
                "term",
                f"needs more than the scenarios' {scenario_months} months. {advice}",
            )

    def _withdrawal_problems(self) -> Iterator[Problem]:
        if self.basis.mortality is None:
            yield self.for_life, "product", "pays for life, and the basis has no mortality table. Give it one."
        tables = zip(
            self._stated_basis.by_sex(self.female), self._stated_basis.by_sex(self.spouses.female), strict=True
        )
        for (holders, table, _), (spouses, _, _) in tables:
            last = table.ages[1]
            yield (
                (holders | spouses) & self.for_life & (not table.closes),
                "term",
                f"runs for life, and {table.origin} does not close: it stops at age {last} with lives remaining. Use "
                "a table that ends in a rate of 1.",
            )
        too_late = (self.age_at_first_withdrawal > self.last_age) & (self.deferral > 0) & (self.for_life | self.closed)
        yield too_late, "deferral", "puts the first withdrawal past the mortality table's end. Give years from issue."
        yield (
            self.rate_by_age & np.isnan(self["withdrawal_rate"]),
            "age",
            f"puts the first withdrawal before {self.basis.withdrawal_ages[0]}, the first of env.withdrawal_ages. Add "
            "an earlier age, or give the contract a withdrawal_rate.",
        )

    def check(
        self,
        scenario_months: int | None = None,
        warn: bool = False,
        source: str = "the book",
        ids: np.ndarray | None = None,
    ) -> None:
        """Refuse a book that cannot be valued. `warn` also raises the doubts that a reader would have raised.

        Args:
            scenario_months: The months that the scenarios cover, or None not to check that.
            warn: Whether to raise warnings too.
            source: What the message calls the book.
            ids: What it calls each contract, in place of its row.
        """
        given = list(self._given.problems())
        sound = ~np.any([rows for rows, _, _ in given], axis=0)
        problems = [*given, *((rows & sound, field, text) for rows, field, text in self.problems(scenario_months))]
        found = [(np.flatnonzero(rows), field, text) for rows, field, text in problems]
        shown = sorted((row, field, text) for rows, field, text in found for row in rows[:SHOWN])
        count = sum(rows.size for rows, _, _ in found)
        named = [(f"row {row + 1}" if ids is None else f"id {ids[row]}", field, text) for row, field, text in shown]
        refuse(source, [f"{name}: its {field} {text}" for name, field, text in named], count)
        if warn:
            self._given.warn_of_odd_values(self._named_in_overrides)
            self.warn_of_idle_overrides()

    def warn_of_idle_overrides(self) -> None:
        """One that no contract meets is likely to be mistyped."""
        for own, rows in zip(self.basis.overrides, self._overridden, strict=True):
            if not rows.any():
                warn(f"no contract meets the override where {dict(own.where)}. Check its spelling.")

    def surrender_charges(self, rows: np.ndarray) -> np.ndarray:
        """By [row, policy year], each contract's own scale, or else the basis's. The last year goes on.

        Args:
            rows: Positions in the book, from 0.
        """
        stated = sum(map(bool, map(SURRENDER_CHARGE.fullmatch, self._given.numbers)))
        usual = self.by_policy_year("surrender_charges", rows)
        scales = np.zeros((len(rows), max(stated, usual.shape[1])))
        own = np.full(len(rows), np.nan)
        for year in range(scales.shape[1]):
            if year < stated:
                given = self[f"surrender_charge_{year + 1}"][rows]
                own = np.where(np.isnan(given), own, given)
            scales[:, year] = np.where(np.isnan(own), usual[:, min(year, usual.shape[1] - 1)] if usual.size else 0, own)
        return scales

    def death_rates(
        self, rows: np.ndarray, years: int, multiple: float | None = None, of_spouses: bool = False
    ) -> np.ndarray:
        """By row, the annual rates of the current policy year and those after it. Past the table they are 1.

        Args:
            rows: Positions in the book, from 0.
            years: The number of policy years.
            multiple: In place of the basis's `mortality_multiple`, and of any override's.
            of_spouses: Whether they are the second life's, in place of the holder's.
        """
        factor: np.ndarray | float = self.basis.mortality_multiple if multiple is None else multiple
        if multiple is None and (places := self.override_of("mortality_multiple", rows)).any():
            factor = factor * np.where(places > 0, self.by_contract("mortality_multiple", rows), 1)[:, None]
        return (self.spouses if of_spouses else self.holders).death_rates(rows, years, factor)


def _whole(x: np.ndarray) -> np.ndarray:
    return np.floor(np.nan_to_num(x, posinf=0).clip(-1e9, 1e9)).astype(int)
