"""From a book's rows to the arrays of the kernel."""

from functools import cached_property
from typing import Any

import numpy as np

from alm_jax.valuation.basis import Basis, Book, Contracts
from alm_jax.valuation.projection import Block, Schedule


class Layout:
    """Makes blocks that all have the same fields, so that one compiled kernel serves the whole book."""

    def __init__(self, contracts: Contracts) -> None:
        self.contracts, self.basis = contracts, contracts.basis
        self.months = 12 * -(-contracts.months // 12)

    @cached_property
    def curve_months(self) -> int:
        """How far discount factors are needed: to the end of the projection, and of any annuity."""
        contracts = self.contracts
        lifetime = 12 * (contracts.last_age + 2 - contracts.issue_age) - contracts.elapsed
        return int(lifetime.max(initial=self.months, where=contracts.has(living="IB"))) + 1

    @cached_property
    def _offered(self) -> set[str]:
        features = [("rule", "RU"), ("rule", "SU"), ("living", "AB"), ("living", "IB"), ("living", "WB")]
        return {value for field, value in features if self.contracts.has(**{field: value}).any()}

    def block(self, rows: np.ndarray) -> Block:
        contracts = self.contracts

        def column(name: str) -> np.ndarray:
            return contracts[name][rows, None]

        def flag(**feature: Any) -> np.ndarray:
            return contracts.has(rows, **feature)[:, None].astype(float)

        def if_offered(feature: str, values: np.ndarray) -> np.ndarray | None:
            return values if feature in self._offered else None

        numbers = range(1, max(contracts.funds, 1) + 1)
        funds = np.hstack([column(f"fund_{number}") for number in numbers])
        total = funds.sum(axis=1, keepdims=True)
        # An empty account has no mix. What a benefit pays into it goes to the first fund.
        shares = np.where(total > 0, funds / np.where(total > 0, total, 1), np.eye(1, len(numbers)))
        balance = column("withdrawal_balance") * flag(living="WB")
        schedule = self._schedule(rows, balance[:, 0])
        withdrawn = 0 if schedule.withdrawal is None else schedule.withdrawal.sum(axis=0)
        return Block(
            count=column("count"),
            account=column("account_value"),
            base=column("guarantee"),
            fee=column("base_fee") + column("rider_charge"),
            rider_charge=column("rider_charge"),
            fund_shares=shares,
            fund_fees=np.hstack([column(f"fund_fee_{number}") for number in numbers]),
            pays_on_death=flag(death=True),
            roll_up=if_offered("RU", flag(rule="RU") * column("roll_up_rate")),
            steps_up=if_offered("SU", flag(rule="SU")),
            renews=if_offered("AB", flag(living="AB")),
            base_due=flag(living="MB") + flag(living="AB"),
            balance_due=np.maximum(balance - withdrawn, 0),
            annuity=self._annuity(rows) * flag(living="IB") if "IB" in self._offered else None,
            maturity_month=contracts.maturity[rows],
            schedule=schedule,
            dynamic_lapse=self._lapse_limits(),
        )

    def _lapse_limits(self) -> tuple[float | None, float | None] | None:
        if self.basis.dynamic_lapse is None or not len(self.basis.lapse_rates):
            return None
        floor, cap = self.basis.dynamic_lapse
        return floor if floor > 0 else None, cap if cap < np.inf else None

    def edges(self, rows: np.ndarray, size: int) -> list[np.ndarray]:
        """For each `size` rows in turn: 0, each count of months after which something happens to one, and their end."""
        (_, anniversary, matures), firsts = self._calendar(rows), np.arange(0, len(rows), size)
        due = np.pad(
            np.logical_or.reduceat(anniversary | matures, firsts, axis=1), [(1, 0), (0, 0)], constant_values=True
        )
        due[np.maximum.reduceat(self.contracts.horizon[rows], firsts), np.arange(len(firsts))] = True
        return [np.flatnonzero(months) for months in due.T]

    def _calendar(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By [month, contract]: whether it is in force, and whether it closes on an anniversary, or a maturity."""
        contracts, closing = self.contracts, np.arange(1, self.months + 1, dtype=np.int32)[:, None]
        elapsed, maturity = (x[rows].astype(np.int32) for x in (contracts.elapsed, contracts.maturity))
        in_force = closing <= contracts.horizon[rows]
        anniversary = in_force & (closing % 12 == -elapsed % 12) & bool(self._offered & {"RU", "SU", "WB"})
        # A renewal runs for the original term. Any other contract is out of force before a second maturity.
        return in_force, anniversary, in_force & ((elapsed + closing) % (elapsed + maturity) == 0)

    def _schedule(self, rows: np.ndarray, balance: np.ndarray) -> Schedule:
        contracts, basis, elapsed = self.contracts, self.basis, self.contracts.elapsed[rows]
        in_force, anniversary, matures = self._calendar(rows)
        policy_year = (elapsed + np.arange(self.months)[:, None]) // 12
        monthly_deaths = 1 - (1 - contracts.death_rates(rows, self.months // 12 + 1)) ** (1 / 12)
        yearly = contracts["withdrawal_rate"][rows] * (balance + contracts["withdrawn"][rows])
        withdrawal = None
        if "WB" in self._offered:
            withdrawal = np.diff(np.minimum(anniversary.cumsum(axis=0) * yearly, balance), axis=0, prepend=0)

        def by_policy_year(rates: Any) -> np.ndarray | None:
            return np.asarray(rates, float)[np.minimum(policy_year, len(rates) - 1)] if len(rates) else None

        arrays = {
            "in_force": in_force,
            "death": monthly_deaths[np.arange(len(rows)), policy_year - elapsed // 12],
            "lapse": by_policy_year(basis.lapse_rates),
            "surrender_charge": by_policy_year(basis.surrender_charges if len(basis.lapse_rates) else ()),
            "anniversary": anniversary,
            "withdrawal": withdrawal,
            "matures": matures,
        }
        return Schedule(**{name: None if x is None else x[..., None].astype(float) for name, x in arrays.items()})

    def _annuity(self, rows: np.ndarray) -> np.ndarray:
        """A yearly life annuity from maturity, in advance, scaled to cost 1 at the guaranteed rate."""
        contracts, years = self.contracts, np.arange(self.curve_months // 12 + 1)
        maturity, elapsed = contracts.maturity[rows, None], contracts.elapsed[rows, None]
        start = (elapsed + maturity) // 12 - elapsed // 12
        rates = np.take_along_axis(contracts.death_rates(rows, 2 * years.size + 1), start + years, axis=1)
        alive = np.cumprod(np.hstack([np.ones_like(rates[:, :1]), 1 - rates[:, :-1]]), axis=1)
        attained = contracts.issue_age[rows, None] + (elapsed + maturity) // 12 + years
        month = maturity + 12 * years
        alive *= ((attained <= contracts.last_age[rows, None]) | (years == 0)) & (month < self.curve_months)
        weights = np.zeros((len(rows), self.curve_months + 1))
        price = alive @ np.exp(-self.basis.guaranteed_annuity_rate * years)
        np.put_along_axis(weights, np.minimum(month, self.curve_months), alive / price[:, None], axis=1)
        return weights[:, :-1]


def make_block(book: Book, basis: Basis) -> Block:
    """A whole small book as one block, to pass to `project` in a function of your own."""
    contracts = Contracts(book, basis)
    contracts.check(warn=True)
    return Layout(contracts).block(np.arange(len(contracts)))
