"""A book's terms as one flat record, which is handy to change or to differentiate in."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from alm_jax.actuarial import riders
from alm_jax.actuarial.lapses import DynamicLapse, MoneynessLapse
from alm_jax.actuarial.premiums import RegularPremiums
from alm_jax.actuarial.riders.clause import PerContract
from alm_jax.errors import InputError
from alm_jax.numerics import Number
from alm_jax.pytree import Pytree, static
from alm_jax.valuation.book.basis import Basis
from alm_jax.valuation.book.contracts import Book
from alm_jax.valuation.book.layout import Layout, checked_contracts
from alm_jax.valuation.month import MonthlyBook
from alm_jax.valuation.paths import Paths
from alm_jax.valuation.schedule import Schedule

_IN_ITS_FIELDS = (
    riders.ReturnOfPremium, riders.RollUp, riders.StepUp, riders.DeathBenefit, riders.AccumulationBenefit,
    riders.IncomeBenefit, riders.MaturityBenefit, riders.WithdrawalBenefit,
)  # fmt: skip


class Block(Pytree):
    """Contracts by [contract, 1], with their riders as plain fields. Amounts are for one policy, and rates are yearly.

    `project` turns it into a `MonthlyBook`. A feature that no contract has is None.

    Attributes:
        count: Policies in force today.
        account: The account today, in money.
        base: The benefit base today, in money.
        fee: The base fee and the rider charge together, as a share of the account.
        rider_charge: The part of `fee` that pays for the guarantees.
        fund_shares: Each fund's share of the account today, by [contract, fund].
        fund_fees: Each fund's own fee, by [contract, fund].
        pays_on_death: 1 for a contract with a death benefit.
        roll_up: The growth of the base on each anniversary, as a fraction.
        steps_up: 1 where the base rises to the account on each anniversary.
        renews: 1 for an accumulation benefit.
        base_due: The share of the base that maturity guarantees.
        balance_due: The part of the withdrawal balance that will be left at maturity, in money.
        annuity: The income that one unit of base buys, weighted by survival, by [contract, month from today]. Payments
            fall at maturity and on its anniversaries.
        maturity_month: Months from today to maturity, by contract.
        schedule: The calendar, and the rates of death and lapse, by [month, contract, 1].
        dynamic_lapse: The floor and the cap of the factor on lapse rates. Either may be None. Or another rule.
        yearly_withdrawal: The money drawn on each anniversary.
        balance_drawn: The part of the withdrawal balance that will be drawn by maturity, in money.
        other_clauses: Riders and base rules that have no field here. Nor has a withdrawal benefit in a book
            with premiums, lifetime withdrawals, or allowances that are drawn in part.
        charge_on_base: The rider charge, where it is a share of the base.
        premiums: What a regular premium adds.
        others: Any further fields of the `MonthlyBook`, by name.
        curve_years: How many yearly zero-coupon prices the other clauses need.
    """

    count: PerContract
    account: PerContract
    base: PerContract
    fee: PerContract
    rider_charge: PerContract
    fund_shares: Float[Array | np.ndarray, "contracts funds"]
    fund_fees: Float[Array | np.ndarray, "contracts funds"]
    pays_on_death: PerContract
    roll_up: PerContract | None
    steps_up: PerContract | None
    renews: PerContract | None
    base_due: PerContract
    balance_due: PerContract
    annuity: Float[Array | np.ndarray, "contracts curve_months"] | None
    maturity_month: Int[Array | np.ndarray, " contracts"]
    schedule: Schedule
    dynamic_lapse: tuple[Number | None, Number | None] | DynamicLapse | None
    yearly_withdrawal: PerContract | None = None
    balance_drawn: PerContract | float = 0.0
    other_clauses: tuple[riders.Clause, ...] = ()
    charge_on_base: PerContract | None = None
    premiums: RegularPremiums | None = None
    others: Mapping[str, Any] = field(default_factory=dict)
    curve_years: int = static(default=0)

    def on(self, paths: Paths) -> tuple[MonthlyBook, Paths]:
        """The same contracts for the monthly kernel, and the paths to go with them.

        Args:
            paths: The market. Its discount factors must reach as far as `annuity` does.
        """
        survival, lapse = self._annuity_by_year(), self.dynamic_lapse
        clauses = _in_acting_order([*self._clauses(survival), *self.other_clauses])
        book = MonthlyBook(
            *(self.count, self.account, self.base, self.balance_drawn + self.balance_due, self.fee, self.rider_charge),
            *(self.fund_shares, self.fund_fees, tuple(clauses), self.schedule),
            dynamic_lapse=MoneynessLapse(*lapse) if isinstance(lapse, tuple | list) else lapse,
            annuity_years=self.curve_years if survival is None else survival.shape[1],
            charge_on_base=self.charge_on_base,
            premiums=self.premiums,
            **self.others,
        )
        if self.annuity is not None and len(paths.discount) < self.annuity.shape[1]:
            raise InputError("Income benefits need a longer curve. Use paths(curve_months=block.annuity.shape[1]).")
        if self.curve_years and len(paths.discount) < book.curve_months:
            raise InputError(f"Its clauses need a longer curve. Use paths(curve_months={book.curve_months}).")
        # No payment falls past the annuity's last month, so what stands for the prices there has no weight.
        lacking = max(book.curve_months - book.months - 1 + len(paths.funds) - len(paths.discount), 0)
        return book, paths.replace(discount=jnp.pad(paths.discount, [(0, lacking), (0, 0)]))

    def _annuity_by_year(self) -> Array | None:
        if self.annuity is None:
            return None
        months = self.maturity_month[:, None] + np.arange(0, self.annuity.shape[1], 12)
        return jnp.take_along_axis(self.annuity, months, axis=1, mode="fill", fill_value=0)

    def _clauses(self, survival: Array | None) -> list[riders.Clause]:
        every = jnp.ones_like(self.count, float)
        renewing = 0 * every if self.renews is None else self.renews
        clauses: list[riders.Clause] = [] if self.roll_up is None else [riders.RollUp(every, self.roll_up)]
        clauses += [] if self.steps_up is None else [riders.StepUp(self.steps_up)]
        clauses += [riders.DeathBenefit(self.pays_on_death)]
        clauses += [] if self.renews is None else [riders.AccumulationBenefit(self.renews, self.base_due)]
        clauses += [] if survival is None else [riders.IncomeBenefit(every * (survival[:, :1] > 0), survival, every)]
        clauses += [riders.MaturityBenefit((1 - renewing) * (self.base_due > 0), self.base_due)]
        if self.yearly_withdrawal is not None:
            has_a_balance = every * (self.balance_drawn + self.balance_due > 0)
            clauses += [riders.WithdrawalBenefit(has_a_balance, 1.0, self.yearly_withdrawal)]
        return clauses


def _in_acting_order(clauses: list[riders.Clause]) -> list[riders.Clause]:
    """A user's own acts straight after the clause that it follows in the list."""
    places: list[int] = []
    for clause in clauses:
        places.append(riders.CLAUSES.index(type(clause)) if type(clause) in riders.CLAUSES else places[-1])
    return [clauses[number] for number in np.argsort(places, kind="stable")]


def make_block(book: Book, basis: Basis) -> Block:
    """A whole small book as one block, to pass to `project` in a function of your own.

    Args:
        book: A DataFrame or a dict of arrays, with a row for each contract.
        basis: Mortality, lapses and the length of the projection.
    """
    contracts, _ = checked_contracts(book, basis).cohorts
    if basis.withdrawal_rule is not None:
        raise InputError("A flat block has no place for a withdrawal_rule. Use monthly_book, which project takes too.")
    layout, rows = Layout(contracts), np.arange(len(contracts))
    monthly = layout.book(rows, contracts.months)
    others = [clause for clause in monthly.clauses if type(clause) not in _IN_ITS_FIELDS]
    further = {name: getattr(monthly, name) for name in ("opening_state", "other_lapse_rules", "lapse_rule_number")}
    has_limits = any(map(contracts.gives, ("roll_up_years", "step_up_age")))
    is_flat = not (monthly.opening_state or has_limits or basis.products or basis.overrides)
    if not is_flat:
        others = [riders.ReturnOfPremium(0 * monthly.count), *monthly.clauses]
    elif monthly.premiums is not None or contracts.for_life.any() or basis.withdrawal_share != 1:
        others += [clause for clause in monthly.clauses if isinstance(clause, riders.WithdrawalBenefit)]
    clauses = {type(clause): clause for clause in monthly.clauses if all(clause is not other for other in others)}

    def held(kind: type[riders.Clause]) -> np.ndarray:
        return is_flat * contracts.hold(kind)[:, None].astype(float)

    roll_up = annuity = yearly = None
    drawn = np.zeros((len(rows), 1))
    for clause in clauses.values():
        if isinstance(clause, riders.RollUp):
            roll_up = clause.held * clause.rate
        elif isinstance(clause, riders.WithdrawalBenefit):
            yearly = clause.held * clause.yearly_amount
            withdrawals = (monthly.schedule.anniversary * (1 - monthly.schedule.policy_year.deferred)).sum(axis=0)
            drawn = np.minimum(yearly * withdrawals, monthly.withdrawal_balance)
        elif isinstance(clause, riders.IncomeBenefit):
            months = np.minimum(contracts.maturity[:, None] + 12 * np.arange(layout.annuity_years), layout.curve_months)
            by_month = np.zeros((len(rows), layout.curve_months + 1))
            np.put_along_axis(by_month, months, clause.held * clause.survival / clause.guaranteed_price, axis=1)
            annuity = by_month[:, :-1]
    lapse = monthly.dynamic_lapse
    return Block(
        *(monthly.count, monthly.account, monthly.base, monthly.fee, monthly.rider_charge),
        *(monthly.fund_shares, monthly.fund_fees),
        pays_on_death=held(riders.DeathBenefit),
        roll_up=roll_up,
        steps_up=held(riders.StepUp) if riders.StepUp in clauses else None,
        renews=held(riders.AccumulationBenefit) if riders.AccumulationBenefit in clauses else None,
        base_due=held(riders.MaturityBenefit) + held(riders.AccumulationBenefit),
        balance_due=monthly.withdrawal_balance - drawn,
        annuity=annuity,
        maturity_month=contracts.maturity,
        schedule=monthly.schedule,
        dynamic_lapse=(lapse.floor, lapse.cap) if isinstance(lapse, MoneynessLapse) else lapse,
        yearly_withdrawal=yearly,
        balance_drawn=drawn,
        other_clauses=tuple(others),
        charge_on_base=monthly.charge_on_base,
        premiums=monthly.premiums,
        others=further,
        curve_years=0 if annuity is not None else monthly.annuity_years,
    )
