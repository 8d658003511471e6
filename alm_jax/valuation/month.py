"""One month of a book: `state, flows = book.month(state, market)`.

In a month: any premium is paid in, fees come off, the funds earn their return, deaths and then lapses leave on the
mid-month account, and at the close come any monthly clause, the anniversary (base, then withdrawal) and maturity. What
each rider pays is in `alm_jax.actuarial.riders`.
"""

from collections.abc import Callable, Mapping
from dataclasses import field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.lapses import DynamicLapse
from alm_jax.actuarial.premiums import RegularPremiums
from alm_jax.actuarial.riders import Clause, Holding, MonthEnd, Outcome, PolicyYear
from alm_jax.actuarial.riders.clause import PerContract, PerScenario, ZeroPrices
from alm_jax.errors import InputError
from alm_jax.numerics import Number, safe_divide
from alm_jax.numerics.roots import twelfth_root
from alm_jax.pytree import Pytree, static
from alm_jax.valuation.schedule import Schedule
from alm_jax.valuation.state import BookState, Flows, MonthMarket, PresentValues


class Opening(NamedTuple):
    """One policy after the fixed amounts at a month's start. The last two are None if no charge is on a base."""

    holding: Holding
    premium: PerContract | float
    charge_on_base: PerScenario | None
    lasts: PerScenario | None
    """The share of the month for which the account holds anything: that of the charge which it can pay."""


class WithinMonth(NamedTuple):
    """Expected money for one policy that starts the month, the yearly lapse rate, and `Opening.lasts`."""

    death: PerScenario
    charges: PerScenario
    surrender: PerScenario
    lapse_rate: PerScenario | None
    lasts: PerScenario | None


class MonthlyBook(Pytree):
    """A book's terms as arrays, and the kernel that takes it through a month. `monthly_book` builds one.

    Attributes:
        count: Policies in force today, by [contract, 1].
        account: One policy's account today, in money, by [contract, 1].
        base: Its benefit base today, in money, by [contract, 1].
        withdrawal_balance: Its guaranteed withdrawals that are left today, in money, by [contract, 1].
        fee: The base fee and any rider charge on the account, as a yearly share of the account, by [contract, 1].
        rider_charge: The part of `fee` that pays for the guarantees, by [contract, 1].
        fund_shares: Each fund's share of the account today, by [contract, fund].
        fund_fees: Each fund's own fee, as a yearly share of it, by [contract, fund].
        clauses: The riders and base rules that any contract has, in the order in which they act.
        schedule: The calendar, and the rates of death and lapse, by [month, contract, 1].
        dynamic_lapse: How lapses follow the account, or None if they do not.
        annuity_years: How many yearly zero-coupon prices a month needs. It is 0 without income benefits.
        charge_on_base: The rider charge as a yearly share of the base, by [contract, 1], or None if none is.
        premiums: What a regular premium adds, or None if no contract has any.
        opening_state: What the clauses keep for themselves, as it stands today, each by [contract, 1].
        other_lapse_rules: Those that some contracts follow in place of `dynamic_lapse`.
        lapse_rule_number: By [contract, 1], 0 for `dynamic_lapse` and from 1 for those others. None if there is none.
        withdrawal_rule: As in `Basis`.
    """

    count: PerContract
    account: PerContract
    base: PerContract
    withdrawal_balance: PerContract
    fee: PerContract
    rider_charge: PerContract
    fund_shares: Float[Array | np.ndarray, "contracts funds"]
    fund_fees: Float[Array | np.ndarray, "contracts funds"]
    clauses: tuple[Clause, ...]
    schedule: Schedule
    dynamic_lapse: DynamicLapse | None
    annuity_years: int = static(default=0)
    charge_on_base: PerContract | None = None
    premiums: RegularPremiums | None = None
    opening_state: Mapping[str, PerContract] = field(default_factory=dict)
    other_lapse_rules: tuple[DynamicLapse | None, ...] = ()
    lapse_rule_number: PerContract | None = None
    withdrawal_rule: Callable[[Holding, PolicyYear], Array] | None = static(default=None)

    @property
    def today(self) -> Holding:
        """One policy on the valuation date, by [contract, 1]."""
        amounts = self.account, self.base, self.withdrawal_balance, self.opening_state
        return Holding(*jax.tree.map(jnp.asarray, amounts))

    def acting_at(self, event: str) -> list[Clause]:
        """The clauses that do anything at an event.

        Args:
            event: The name of a method of `Clause`.
        """
        return [clause for clause in self.clauses if clause.overrides(event)]

    @property
    def moves_monthly(self) -> bool:
        """Whether any account gains or loses a fixed amount at a month's start."""
        return self.charge_on_base is not None or self.premiums is not None

    @property
    def months(self) -> int:
        """The length of its projection."""
        return len(self.schedule.in_force)

    @property
    def curve_months(self) -> int:
        """How many months of discount factors its zero-coupon prices take. Pass it to `Economy.paths`."""
        return self.months + 1 + 12 * max(self.annuity_years - 1, 0)

    def start(self, scenarios: int = 1, fund_levels: Float[Array, "funds scenarios"] | None = None) -> BookState:
        """The book today.

        Args:
            scenarios: The number of scenarios that it is to be projected in.
            fund_levels: A factor on each fund today, by [fund, scenario], as after an instant shock. By default 1.
        """
        zero = jnp.zeros((len(self.account), scenarios), jnp.result_type(float, self.account))
        shares = self._by_fund(self.fund_shares) + zero
        if fund_levels is not None:
            shares = shares * self._of_own_funds(fund_levels)
        today, level = jax.tree.map(lambda amount: amount + zero, self.today), shares.sum(axis=0)
        holding = self.earn(today, level, today.account * level)
        # Only such a book can empty an account and then pay into it, or has an account that is not in its funds.
        needs_a_mix = self.moves_monthly or self.acting_at("on_return") or self.acting_at("each_month")
        mix = _as_shares(shares) if needs_a_mix else None
        funds = shares * self.account if mix is None else mix * holding.account
        return BookState(
            jnp.zeros((), jnp.int32),
            funds,
            holding.base,
            holding.withdrawal_balance,
            zero + self.count,
            mix,
            holding.state,
        )

    def month(self, state: BookState, market: MonthMarket) -> tuple[BookState, Flows]:
        """The book a month later, and that month's flows. It is pure, and starts from any month's state.

        Args:
            state: The book at the month's start.
            market: The month's growth and discount, and the zero-coupon prices at its close.
        """
        now = self.schedule.at(state.month)
        lives = state.lives * now.in_force
        opening = self.open(now, state.holding)
        opened = opening.holding.account
        funds = self._share_out(opened, state.funds, state.mix) if self.moves_monthly else state.funds

        fee_shares, growth = self._by_fund(self.monthly_fees()), self._of_own_funds(market.growth)
        fees = (funds * fee_shares).sum(axis=0)
        funds = funds * (1 - fee_shares) * growth
        earned, mix = opening.holding.replace(account=funds.sum(axis=0)), None
        if state.mix is not None:
            mix = state.mix * (1 - fee_shares) * growth
            earned, mix = self.through_the_month(opening.holding, mix.sum(axis=0), earned.account), _as_shares(mix)
        for clause in self.acting_at("on_return"):
            fees = jnp.where(clause.held > 0, opened * self.fee / 12, fees)

        middle = earned.replace(account=self.mid_month(opened, earned.account))
        within = self.within(now, opening, middle)
        deaths = lives * now.death
        has_account = opened > 0 if opening.lasts is None else opening.lasts
        survivors = self.survivors(now, lives, within.lapse_rate, has_account)

        zero_prices = self._annuity_prices(market)
        before, monthly_claims = self.month_end(now, earned, lives, survivors, zero_prices)
        after, claims = self.close(now, before, zero_prices)
        living = survivors * claims + monthly_claims
        staying = survivors * self.schedule.at(state.month + 1).in_force

        funds = self._share_out(after.account, funds, mix)
        later = BookState(state.month + 1, funds, after.base, after.withdrawal_balance, staying, mix, after.state)
        death, charges, surrender = lives * within.death, lives * within.charges, lives * within.surrender
        return later, Flows(
            death,
            living,
            charges,
            surrender,
            value=PresentValues(death, living * market.discount, charges, surrender),
            deaths=deaths,
            lapses=lives - deaths - survivors,
            expiries=survivors - staying,
            premium=jnp.zeros_like(opened) + opening.premium,
            fees=fees + (0 if opening.charge_on_base is None else opening.charge_on_base),
            investment_return=before.account - (opened - fees),
            withdrawn=jnp.maximum(before.account - after.account, 0),
            paid_in=jnp.maximum(after.account - before.account, 0),
            lapse_rate=None if within.lapse_rate is None else within.lapse_rate * has_account,
        )

    def open(self, now: Schedule, holding: Holding) -> Opening:
        """One policy after any premium, and then any rider charge on its base. An account pays only what it has.

        Args:
            now: The month's row of the schedule.
            holding: The policy at the month's start.
        """
        premium: PerContract | float = 0.0
        if self.premiums is not None and now.premium_due is not None:
            premium, holding = now.premium_due * self.premiums.to_account, self.premiums.pay(holding, now.premium_due)
            for clause in self.acting_at("on_premium"):
                holding = _where(
                    clause.held, clause.on_premium(holding, now.premium_due * self.premiums.to_base), holding
                )
        if self.charge_on_base is None:
            return Opening(holding, premium, None, None)
        due = (now.in_force * self.charge_on_base / 12) * holding.base
        is_covered = holding.account > due
        charge = jnp.where(is_covered, due, holding.account)
        lasts = jnp.where(is_covered, 1, safe_divide(holding.account, due))
        return Opening(holding.replace(account=jnp.where(is_covered, holding.account - due, 0)), premium, charge, lasts)

    def monthly_fees(self) -> Float[Array, "contracts funds"]:
        """The share of each fund that a month's fees take, by [contract, fund]. The policy's fee comes off first."""
        policy_fee, fund_fee = jnp.asarray(self.fee) / 12, self.fund_fees / 12
        return policy_fee + (1 - policy_fee) * fund_fee

    def earn(self, holding: Holding, growth: Array, account: Array) -> Holding:
        """One policy after the market's move. Its account follows its funds, unless a clause takes their return.

        Args:
            holding: The policy before it.
            growth: Its funds' growth factor, by [contract, scenario].
            account: What the account comes to in those funds.
        """
        later = holding.replace(account=account)
        for clause in self.acting_at("on_return"):
            later = _where(clause.held, clause.on_return(holding, growth), later)
        return later

    def through_the_month(self, opened: Holding, growth: Array, account: Array) -> Holding:
        """`earn` for a month, whose policy fee comes off an account whatever it follows.

        Args:
            opened: The policy after `open`.
            growth: Its funds' growth factor after every fee, by [contract, scenario].
            account: What the account comes to in those funds.
        """
        kept_after_fee = 1 - self.fee / 12
        return self.earn(opened.replace(account=opened.account * kept_after_fee), growth / kept_after_fee, account)

    def mid_month(self, opening: Array, closing: Array) -> Array:
        """The account on which deaths and lapses leave: half way from that after the policy's fee to the closing one.

        Args:
            opening: The account after `open`, by [contract, scenario].
            closing: The account at its close, before any withdrawal.
        """
        kept_after_fee = 1 - self.fee / 12
        return opening * (kept_after_fee / 2) + closing / 2

    def within(self, now: Schedule, opening: Opening, middle: Holding, mild: bool = False) -> WithinMonth:
        """The death claims, rider charges and surrender charges of one policy that starts the month.

        Args:
            now: The month's row of the schedule.
            opening: What `open` gave.
            middle: The policy in the middle of the month.
            mild: It has no effect, and is accepted for programs that pass it.
        """
        charges = self.charge_rate(now) * opening.holding.account
        if opening.charge_on_base is not None:
            charges = charges + opening.charge_on_base
        death, surrender = self.death_claims(now, middle), jnp.zeros_like(middle.account)

        lapse_rate = now.lapse
        if lapse_rate is not None:
            cash_share: Number = 1.0 if now.surrender_charge is None else 1 - now.surrender_charge
            lapse_rate = lapse_rate * self.lapse_factor(middle.account, middle.base, cash_share)
        if lapse_rate is not None and now.surrender_charge is not None:
            lapsing = 1 - twelfth_root(1 - lapse_rate)
            surrender = (
                (now.in_force * (1 - now.death) * now.surrender_charge) * lapsing * self._chargeable(now, middle)
            )
        return WithinMonth(death, charges, surrender, lapse_rate, opening.lasts)

    def lapse_factor(self, account: Array, base: Array, cash_share: Number = 1.0) -> Number:
        """What multiplies each contract's yearly lapse rate.

        Args:
            account: One policy's account, in money, by [contract, scenario].
            base: Its benefit base, in money.
            cash_share: The share of the account that a surrender pays out.
        """
        rules = self.dynamic_lapse, *self.other_lapse_rules
        factor, *others = (1.0 if rule is None else rule.factor(account, base, cash_share) for rule in rules)
        for number, other in enumerate(others, 1):
            factor = jnp.where(self.lapse_rule_number == number, other, factor)
        return factor

    def charge_rate(self, now: Schedule) -> Array:
        """The share of the opening account that the rider charge takes, in the month whose row is `now`."""
        return now.in_force * self.rider_charge / 12

    def death_claims(self, now: Schedule, middle: Holding) -> PerScenario:
        """Expected money for one policy that starts the month whose row is `now`, and is at `middle` half way."""
        claims = jnp.zeros_like(middle.account)
        for clause in self.clauses:
            if (claim := clause.on_death(middle)) is not None:
                claims = claims + (now.in_force * now.death * clause.held) * claim
        return claims

    def surrender_value(self) -> PerScenario:
        """What one policy would get by surrendering today: its account less any surrender charge, by [contract, 1]."""
        return jnp.asarray(self.account) - self.surrender_charge()

    def surrender_charge(self) -> PerScenario:
        """What one policy would forfeit by surrendering today, by [contract, 1]."""
        now = self.schedule.at(jnp.zeros((), jnp.int32))
        holding = self.today
        if now.surrender_charge is None:
            return jnp.zeros_like(holding.account)
        return now.surrender_charge * self._chargeable(now, holding)

    def _chargeable(self, now: Schedule, holding: Holding) -> PerScenario:
        """What bears a surrender charge: the account beyond the withdrawal that is allowed in this policy year."""
        allowances = [(clause.held, clause.allowance(holding, now.policy_year)) for clause in self.clauses]
        free = [held * amount for held, amount in allowances if amount is not None]
        return jnp.maximum(holding.account - sum(free), 0) if free else holding.account

    def survivors(
        self, now: Schedule, lives: Array, lapse_rate: Array | None, has_account: Array, mild: bool = False
    ) -> Array:
        """The policies that reach the month's close. Nobody lapses from an empty account.

        Args:
            now: The month's row of the schedule.
            lives: The policies at its start, by [contract, scenario].
            lapse_rate: The yearly rate that `within` gave, or None for no lapses.
            has_account: Whether the opening account holds anything, or else the share of the month for which it does.
            mild: As in `within`.
        """
        alive = lives * (1 - now.death)
        if lapse_rate is None:
            return alive
        staying = twelfth_root(1 - lapse_rate)
        if has_account.dtype == bool:
            return alive * jnp.where(has_account, staying, 1)
        return alive * (1 - has_account * (1 - staying))

    def month_end(
        self, now: Schedule, holding: Holding, lives: Array, survivors: Array, zero_prices: ZeroPrices
    ) -> tuple[Holding, PerScenario]:
        """One policy after the clauses that act every month, and what the insurer pays under them for the whole row.

        Args:
            now: The month's row of the schedule.
            holding: The policy at the month's close.
            lives: The policies at the month's start.
            survivors: Those at its close.
            zero_prices: As in `close`.
        """
        month, claims = MonthEnd(lives - survivors, now.matures, zero_prices), jnp.zeros_like(holding.account)
        for clause in self.acting_at("each_month"):
            outcome, due = clause.each_month(holding, month), now.in_force * clause.held
            holding, claim = _apply(outcome, due, holding, jnp.zeros_like(claims))
            claims += survivors * claim + (0 if outcome.claim_of_leavers is None else due * outcome.claim_of_leavers)
        return holding, claims

    def close(self, now: Schedule, holding: Holding, zero_prices: ZeroPrices) -> tuple[Holding, PerScenario]:
        """One policy after any anniversary and then any maturity, and the money that the insurer pays on it.

        Args:
            now: The month's row of the schedule.
            holding: The policy at the month's close.
            zero_prices: That day's price of 1 after each of `annuity_years` whole years, by [year, scenario].
        """
        holding, on_anniversary = self.anniversary(now, holding)
        holding, at_maturity = self.maturity(now, holding, zero_prices)
        return holding, on_anniversary + at_maturity

    def anniversary(self, now: Schedule, holding: Holding) -> tuple[Holding, PerScenario]:
        """The first part of `close`, for a `holding` in the month whose row of the schedule is `now`."""
        before, year, claims = holding, now.policy_year, jnp.zeros_like(holding.account)
        for clause in self.acting_at("on_anniversary"):
            year = self.with_behaviour(clause, holding, year)
            holding, claims = _apply(
                clause.on_anniversary(holding, year), now.anniversary * clause.held, holding, claims
            )
        for clause in self.acting_at("after_withdrawal"):
            share_left = jnp.where(holding.account < before.account, safe_divide(holding.account, before.account), 1)
            holding = _where(now.anniversary * clause.held, clause.after_withdrawal(holding, share_left), holding)
        return holding, claims

    def with_behaviour(self, clause: Clause, holding: Holding, year: PolicyYear) -> PolicyYear:
        """The year, with what the `withdrawal_rule` draws of a clause's allowance and beyond it.

        Args:
            clause: The one that is about to act.
            holding: The policy then.
            year: The policy year that ends.
        """
        if self.withdrawal_rule is None or (allowance := clause.allowance(holding, year)) is None:
            return year
        share = jnp.maximum(self.withdrawal_rule(holding, year), 0)
        excess = year.excess + clause.held * jnp.maximum(share - 1, 0) * allowance
        return year.replace(share_drawn=jnp.minimum(share, 1), excess=excess)

    def maturity(self, now: Schedule, holding: Holding, zero_prices: ZeroPrices) -> tuple[Holding, PerScenario]:
        """The second part of `close`, with the same `now` and `zero_prices`, for the `holding` that the first gave."""
        claims = jnp.zeros_like(holding.account)
        for clause in self.clauses:
            outcome = clause.at_maturity(holding, zero_prices)
            holding, claims = _apply(outcome, now.matures * clause.held, holding, claims)
        return holding, claims

    def lapses_at_stake(self, month: Array, holding: Holding) -> Array | None:
        """The engine's term for the Greeks, which is always 0, or None. `month` does not use it.

        Args:
            month: The month, from 0.
            holding: The policy at its close, before any withdrawal.
        """
        from alm_jax.valuation.engine.emptying import lapses_at_stake  # It belongs to the engine, which imports this.

        return lapses_at_stake(self, self.schedule.at(month), self.schedule.at(month + jnp.arange(1, 13)), holding)

    def _share_out(self, account: Array, funds: Array, mix: Array | None) -> Array:
        """The funds, scaled together to this account. Money that goes into an empty one takes the `mix`."""
        before, when_empty = funds.sum(axis=0), self._by_fund(self.fund_shares) if mix is None else mix
        return jnp.where(before > 0, funds * safe_divide(account, before), account * when_empty)

    def _by_fund(self, values: Array | np.ndarray) -> Float[Array, "funds contracts 1"]:
        return jnp.asarray(values).T[..., None]

    def _of_own_funds(self, values: Array) -> Float[Array, "funds 1 scenarios"]:
        funds = self.fund_shares.shape[1]
        if values.ndim != 2 or len(values) < funds:
            raise InputError(
                f"The book has {funds} fund(s), and the market's shape is {values.shape}. Give it by [fund, scenario]."
            )
        return values[:funds, None]

    def _annuity_prices(self, market: MonthMarket) -> ZeroPrices:
        prices = jnp.ones((0, 1)) if market.zero_prices is None else market.zero_prices
        if len(prices) < self.annuity_years:
            raise InputError(
                f"The book's income benefits need zero-coupon prices at {self.annuity_years} yearly terms from 0, and "
                f"the market has {len(prices)}. Take it from economy.paths(curve_months=book.curve_months), as "
                "paths.market(month, book.annuity_years)."
            )
        return prices[: self.annuity_years]


def _as_shares(funds: Array) -> Array:
    return safe_divide(funds, funds.sum(axis=0))


def _where(due: Array | np.ndarray, changed: Holding, holding: Holding) -> Holding:
    """The `changed` policy, for the contracts on which that is `due`. What a clause leaves alone costs nothing."""
    if unknown := changed.state.keys() - holding.state.keys():
        raise InputError(f"A clause keeps {min(unknown)}, and does not declare it. Add Column(name, is_state=True).")

    def chosen(new: Array, old: Array) -> Array:
        return old if new is old else jnp.where(due > 0, new, old)

    state = {name: chosen(changed.state.get(name, old), old) for name, old in holding.state.items()}
    account, base, balance = map(chosen, changed, holding)
    return Holding(account, base, balance, state)


def _apply(outcome: Outcome, due: Array, holding: Holding, claims: Array) -> tuple[Holding, Array]:
    """A clause's outcome, for the contracts on which it is `due`."""
    return _where(due, outcome.holding, holding), claims if outcome.claim is None else claims + due * outcome.claim
