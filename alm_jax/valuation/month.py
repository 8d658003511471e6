"""One month of a book: `state, flows = book.month(state, market)`.

In a month: any premium is paid in, fees come off, the funds earn their return, deaths and then lapses leave on the
mid-month account, and at the close come the anniversary (base, then withdrawal) and maturity. What each rider pays is
in `alm_jax.actuarial.riders`.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.lapses import DynamicLapse, lapses_at_stake, stay_a_month
from alm_jax.actuarial.premiums import RegularPremiums
from alm_jax.actuarial.riders import Clause, Holding, Outcome
from alm_jax.actuarial.riders.clause import PerContract, PerScenario, ZeroPrices
from alm_jax.errors import InputError
from alm_jax.numerics import Number, safe_divide
from alm_jax.pytree import Pytree, static
from alm_jax.valuation.schedule import Schedule
from alm_jax.valuation.state import BookState, Flows, MonthMarket, PresentValues

_HIGHEST_LAPSE_RATE = 0.999
"""Where its logarithm is taken."""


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
        amounts = (zero + self.base, zero + self.withdrawal_balance, zero + self.count)
        # Only such a book can empty an account and then pay into it.
        mix = _as_shares(shares) if self.moves_monthly else None
        return BookState(jnp.zeros((), jnp.int32), shares * self.account, *amounts, mix)

    def month(self, state: BookState, market: MonthMarket) -> tuple[BookState, Flows]:
        """The book a month later, and that month's flows. It is pure, and starts from any month's state.

        Args:
            state: The book at the month's start.
            market: The month's growth and discount, and the zero-coupon prices at its close.
        """
        now = self.schedule.at(state.month)
        lives = state.lives * now.in_force
        opening = self.open(now, Holding(state.account, state.base, state.withdrawal_balance))
        opened = opening.holding.account
        funds = self._share_out(opened, state.funds, state.mix) if self.moves_monthly else state.funds

        fee_shares, growth = self._by_fund(self.monthly_fees()), self._of_own_funds(market.growth)
        fees = funds * fee_shares
        invested = funds - fees
        investment_return = invested * (growth - 1)
        funds = invested + investment_return
        closing = funds.sum(axis=0)
        mix = None if state.mix is None else _as_shares(state.mix * (1 - fee_shares) * growth)

        middle = opening.holding._replace(account=self.mid_month(opened, closing))
        within = self.within(now, opening, middle)
        deaths = lives * now.death
        has_account = opened > 0 if opening.lasts is None else opening.lasts
        survivors = self.survivors(now, lives, within.lapse_rate, has_account)

        before = middle._replace(account=closing)
        after, claims = self.close(now, before, self._annuity_prices(market))
        living = survivors * claims
        staying = survivors * self.schedule.at(state.month + 1).in_force
        if (at_stake := self.lapses_at_stake(state.month, before)) is not None:
            staying = staying * (1 + at_stake)

        funds = self._share_out(after.account, funds, mix)
        later = BookState(state.month + 1, funds, after.base, after.withdrawal_balance, staying, mix)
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
            premium=jnp.zeros_like(closing) + opening.premium,
            fees=fees.sum(axis=0) + (0 if opening.charge_on_base is None else opening.charge_on_base),
            investment_return=investment_return.sum(axis=0),
            withdrawn=jnp.maximum(closing - after.account, 0),
            paid_in=jnp.maximum(after.account - closing, 0),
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
        if self.charge_on_base is None:
            return Opening(holding, premium, None, None)
        due = (now.in_force * self.charge_on_base / 12) * holding.base
        is_covered = holding.account > due
        charge = jnp.where(is_covered, due, holding.account)
        lasts = jnp.where(is_covered, 1, safe_divide(holding.account, due))
        return Opening(
            holding._replace(account=jnp.where(is_covered, holding.account - due, 0)), premium, charge, lasts
        )

    def monthly_fees(self) -> Float[Array, "contracts funds"]:
        """The share of each fund that a month's fees take, by [contract, fund]. The policy's fee comes off first."""
        policy_fee, fund_fee = jnp.asarray(self.fee) / 12, self.fund_fees / 12
        return policy_fee + (1 - policy_fee) * fund_fee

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
            mild: A promise of float32 and of lapse rates of at most a half, which saves time.
        """
        charges = self.charge_rate(now) * opening.holding.account
        if opening.charge_on_base is not None:
            charges = charges + opening.charge_on_base
        death, surrender = self.death_claims(now, middle), jnp.zeros_like(middle.account)

        lapse_rate = now.lapse
        if lapse_rate is not None and self.dynamic_lapse is not None:
            cash_share: Number = 1.0 if now.surrender_charge is None else 1 - now.surrender_charge
            lapse_rate = lapse_rate * self.dynamic_lapse.factor(middle.account, middle.base, cash_share)
        if lapse_rate is not None and now.surrender_charge is not None:
            lapsing = 1 - stay_a_month(lapse_rate, mild)
            surrender = (
                (now.in_force * (1 - now.death) * now.surrender_charge) * lapsing * self._chargeable(now, middle)
            )
        return WithinMonth(death, charges, surrender, lapse_rate, opening.lasts)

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
        holding = Holding(*map(jnp.asarray, (self.account, self.base, self.withdrawal_balance)))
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
        staying = stay_a_month(lapse_rate, mild)
        if has_account.dtype == bool:
            return alive * jnp.where(has_account, staying, 1)
        return alive * (1 - has_account * (1 - staying))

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
        claims = jnp.zeros_like(holding.account)
        for clause in self.clauses:
            outcome = clause.on_anniversary(holding, now.policy_year)
            holding, claims = _apply(outcome, now.anniversary * clause.held, holding, claims)
        return holding, claims

    def maturity(self, now: Schedule, holding: Holding, zero_prices: ZeroPrices) -> tuple[Holding, PerScenario]:
        """The second part of `close`, with the same `now` and `zero_prices`, for the `holding` that the first gave."""
        claims = jnp.zeros_like(holding.account)
        for clause in self.clauses:
            outcome = clause.at_maturity(holding, zero_prices)
            holding, claims = _apply(outcome, now.matures * clause.held, holding, claims)
        return holding, claims

    def lapses_at_stake(self, month: Array, holding: Holding) -> Array | None:
        """A term that is always 0, and mends the Greeks of accounts that a withdrawal nearly empties. None if none can.

        Args:
            month: The month, from 0.
            holding: The policy at its close, before any withdrawal.
        """
        now, next_year = self.schedule.at(month), self.schedule.at(month + jnp.arange(1, 13))
        drawn = []
        for clause in self.clauses:
            if (amount := clause.withdrawal(holding, now.policy_year)) is not None:
                drawn.append(clause.held * amount)
            else:  # The base moves first.
                outcome = clause.on_anniversary(holding, now.policy_year)
                holding, _ = _apply(outcome, now.anniversary * clause.held, holding, jnp.zeros(()))
        factor_when_empty = 1.0 if self.dynamic_lapse is None else self.dynamic_lapse.floor
        if not drawn or next_year.lapse is None or factor_when_empty is None:
            return None

        stays_empty = next_year.in_force
        if next_year.premium_due is not None:
            stays_empty = stays_empty * (jnp.cumsum(next_year.premium_due, axis=0) == 0)
        if self.charge_on_base is not None:  # Such a charge drains what is left by degrees, so there is no step.
            stays_empty = stays_empty * (self.charge_on_base == 0)
        lapse_rates = jnp.minimum(next_year.lapse * factor_when_empty, _HIGHEST_LAPSE_RATE)
        log_stay = jnp.sum(stays_empty * jnp.log1p(-lapse_rates), axis=0) / 12
        return lapses_at_stake(holding.account, sum(drawn) * now.anniversary, log_stay)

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


def _apply(outcome: Outcome, due: Array, holding: Holding, claims: Array) -> tuple[Holding, Array]:
    """A clause's outcome, for the contracts on which it is `due`. What it leaves alone costs nothing."""
    parts = [
        old if new is old else jnp.where(due > 0, new, old) for old, new in zip(holding, outcome.holding, strict=True)
    ]
    return Holding(*parts), claims if outcome.claim is None else claims + due * outcome.claim
