"""A life insurer's segregated fund, under book accounting."""

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.actuarial.participating import Products, Reserves
from alm_jax.assets.portfolio import Portfolio, TradingRule, Universe, pro_quota
from alm_jax.capital import CapitalMonitor
from alm_jax.economy import MARKETS, MarketScenarios
from alm_jax.envs.group_bounds import GroupBounds
from alm_jax.numerics import Number, safe_divide, safe_sqrt, squash
from alm_jax.protocol import GroupedSimplex, Observation, Scales, Simplex, TimeStep
from alm_jax.pytree import Pytree, select, static


class FundState(Pytree):
    """The fund at a year's end, once it has paid its claims and covered any shortfall, and before it trades.

    Attributes:
        scenario: The number of its scenario, from 0.
        year: Years gone.
        portfolio: Its cash and its lots.
        reserves: Each product's reserves, in money.
        class_values: The market value of each class, in money, of shape [classes].
        liabilities: The discounted value of the benefits, in money.
        injected: Net injections outstanding.
        injection: This year's injection, in money.
        income: This year's income, with the gains realised to cover cash. The coming trade's gains will join it.
        opening_book_value: The book value at the start of the year just ended.
        book_return: The return that was credited over that year, as a fraction.
        mean_return: The mean of the yearly returns on capital so far.
        deviations: The sum of their squared deviations from that mean.
    """

    scenario: Array
    year: Array
    portfolio: Portfolio
    reserves: Reserves
    class_values: Array
    liabilities: Array
    injected: Array
    injection: Array
    income: Array
    opening_book_value: Array
    book_return: Array
    mean_return: Array
    deviations: Array

    @property
    def capital(self) -> Array:
        """Market value, less liabilities and net injections, in money."""
        return self.class_values.sum() - self.liabilities - self.injected


class SegregatedFund(Pytree):
    """A fund that backs participating policies until they have run off.

    In a year the fund trades, and its book return is fixed: income and realised gains over mean book value. Assets then
    age, policies are credited with that return and paid, and injected capital costs its interest. Last, capital is
    injected or ejected, and negative cash is covered by selling everything else pro quota.

    Observation:
        `year`; `weights` by class; `yields`, at 1 and 10 years in each market; and `accounts`: assets, liabilities,
        injections, unrealised gains and income, the bonus and guaranteed reserves, and the mean and spread of the
        returns so far.

    Action:
        Target weights by class. With `rebalance` off, only the first year's count.

    Reward:
        An episode's rewards add up to the mean of the yearly returns on capital, less `risk_aversion` times their
        standard deviation, less `penalty` times the mean breach of the bounds. A year's return is the change in capital
        over the opening assets less reserves.

    Ending:
        Terminates after the products' last year.

    Source:
        Abrate et al., "Continuous-Action Reinforcement Learning for Portfolio Allocation of a Life Insurance Company".

    Attributes:
        universe: The classes that it may hold.
        scenarios: Yield curves and equity returns.
        portfolio: What it holds today.
        products: The policies' yearly rates.
        reserves: Their reserves today, in money.
        monitor: When capital is injected or ejected.
        bounds: Limits on the weights of groups of classes.
        opening_capital: The unit of returns: assets less reserves at the start.
        risk_aversion: The weight of the returns' standard deviation.
        penalty: The cost of each unit of weight outside a bound.
        discount_share: Liabilities are discounted at this share of the reference market's yields.
        reference: The market whose yields also price the injections (1 year) and lure surrenders (5 years).
        rebalance: Whether it trades after the first year.
        rule: Turns its lots and target weights into a trade.
        cost: What a yearly trade costs, as a fraction of all but cash that is bought and sold. It lowers the book
            return. Sales that only cover negative cash are free.
        allowed: `bounds.allowed_mixes()`, to hold every learner to the bounds. With None, only the penalty does.
    """

    universe: Universe = static()
    scenarios: MarketScenarios
    portfolio: Portfolio
    products: Products
    reserves: Reserves
    monitor: CapitalMonitor
    bounds: GroupBounds
    opening_capital: Number = 50.0
    risk_aversion: Number = 0.2
    penalty: Number = 1.0
    discount_share: Number = 0.3
    reference: int = static(default=MARKETS.index("non_core"))
    rebalance: bool = static(default=True)
    rule: TradingRule = static(default=pro_quota)
    cost: Number = 0.0
    allowed: GroupedSimplex | None = None

    @property
    def max_steps(self) -> int:
        """The number of steps in a whole episode."""
        return self.products.years

    @property
    def scenario_count(self) -> int:
        """The number of scenarios that it replays. `start` begins any one of them."""
        return self.scenarios.count

    @property
    def action_space(self) -> Simplex | GroupedSimplex:
        """The actions that it takes."""
        return self.allowed or Simplex(len(self.universe.classes))

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        return {
            "year": (self.max_steps / 2, self.max_steps / 3),
            "weights": (0.3, 0.5),
            "yields": (0.03, 0.015),
            "accounts": (0.0, 1.0),
        }

    def balance_sheet(self, state: FundState) -> tuple[Array, Array]:
        """The assets and the liabilities in this `state`, in money."""
        return state.class_values.sum(), state.liabilities

    def reset(self, key: Array) -> tuple[FundState, TimeStep]:
        """The first state and timestep of an episode, from a random `key`."""
        return self.start(jax.random.randint(key, (), 0, self.scenarios.count, jnp.int32))

    def start(self, scenario: Array) -> tuple[FundState, TimeStep]:
        """The first state and timestep in the `scenario` of this number, from 0."""
        portfolio, zero = self.portfolio, jnp.zeros_like(self.portfolio.cash)
        reserves = jax.tree.map(lambda x: jnp.asarray(x, zero.dtype), self.reserves)
        accounts = [
            "class_values",
            "liabilities",
            "injected",
            "injection",
            "income",
            "book_return",
            "mean_return",
            "deviations",
        ]
        state = FundState(
            scenario,
            jnp.zeros((), jnp.int32),
            portfolio,
            reserves,
            opening_book_value=portfolio.book_value,
            **dict.fromkeys(accounts, zero),
        )
        state = self._settle(state)
        return state, TimeStep.first(self.observe(state))

    def step(self, state: FundState, action: Array, key: Array) -> tuple[FundState, TimeStep]:
        """A year from `state`, trading to the weights in `action`. The scenario was drawn at the reset, so `key` is not
        used.
        """
        moved, breach = self.advance(state, action), self.bounds.breaches(action).sum()
        if self.rebalance:
            breach /= self.max_steps
        else:
            moved, breach = select(state.year == 0, (moved, breach), (self.advance(state, None), 0 * breach))
        reward = self.objective(moved) - self.objective(state) - self.penalty * breach
        ended = moved.year >= self.max_steps
        return moved, TimeStep(self.observe(moved), reward, ended, jnp.zeros_like(ended))

    def advance(self, state: FundState, target: Array | None) -> FundState:
        """One year from `state`, after trading toward the `target` weights if there are any."""
        year = jnp.minimum(state.year, self.max_steps - 1)
        before, after = (self.scenarios.log_discounts(state.scenario, time) for time in (year, year + 1))
        portfolio, gain = (
            (state.portfolio, 0.0)
            if target is None
            else self.universe.trade(state.portfolio, target, before, self.rule, self.cost)
        )
        book_value = portfolio.book_value
        book_return = (state.income + gain) / jnp.maximum(
            (state.opening_book_value + book_value) / 2, 1e-6 * self.opening_capital
        )

        growth = jnp.asarray(self.scenarios.equity_growth)[state.scenario, year]
        portfolio, income = self.universe.age(portfolio, before, after, growth, self.scenarios.dividend_yield)
        market_return = jnp.expm1(-before[self.reference, 4] / 5)
        reserves, benefits, premiums = self.products.pay_year(state.reserves, year, book_return, market_return)
        cost = self.monitor.yearly_cost(state.injected, -before[self.reference, 0])
        portfolio = portfolio.replace(cash=portfolio.cash + premiums - benefits - cost)
        moved = self._settle(
            state.replace(
                year=year + 1,
                portfolio=portfolio,
                reserves=reserves,
                income=income,
                opening_book_value=book_value,
                book_return=book_return,
            )
        )

        surprise = (moved.capital - state.capital) / self.opening_capital - state.mean_return
        count = moved.year.astype(surprise.dtype)
        return moved.replace(
            mean_return=state.mean_return + surprise / count,
            deviations=state.deviations + surprise**2 * (1 - 1 / count),
        )

    def objective(self, state: FundState) -> Array:
        """After the last year, mean less risk aversion times standard deviation. In an earlier `state`, the part earned
        so far.
        """
        years = state.year.astype(state.mean_return.dtype)
        return state.mean_return * years / self.max_steps - self.risk_aversion * safe_sqrt(
            state.deviations / self.max_steps
        )

    def observe(self, state: FundState) -> Observation:
        """What a policy sees of this `state`."""
        assets, size = state.class_values.sum(), self.reserves.total.sum()
        curves = self.scenarios.log_discounts(state.scenario, state.year)
        accounts = [
            3 * assets / size - 1.5,
            3 * state.liabilities / size - 1.5,
            10 * state.injected / size,
            15 * (assets - state.portfolio.book_value) / size,
            50 * state.income / size,
            15 * (state.reserves.bonus - state.reserves.guaranteed).sum() / size,
            5 * (assets - state.liabilities) / size,
            3 * state.mean_return,
            3 * safe_sqrt(state.deviations / self.max_steps),
        ]
        return {
            "year": state.year.astype(assets.dtype),
            "weights": safe_divide(state.class_values, jnp.maximum(assets, 1e-6 * size)),
            "yields": jnp.concatenate([-curves[:, 0], -curves[:, 9] / 10]),
            "accounts": jnp.stack([squash(account) for account in accounts]),
        }

    def _settle(self, state: FundState) -> FundState:
        """Value both sides, adjust the capital, and cover negative cash."""
        curves = self.scenarios.log_discounts(state.scenario, state.year)
        liabilities = self.products.discounted_liabilities(
            state.reserves, state.year, jnp.exp(self.discount_share * curves[self.reference])
        )
        lots = self.universe.lots(state.portfolio, curves)
        injection = self.monitor.adjustment(lots.market_value.sum(), liabilities)
        portfolio, gain = self.universe.refill_cash(
            state.portfolio.replace(cash=state.portfolio.cash + injection), lots
        )
        return state.replace(
            portfolio=portfolio,
            class_values=self.universe.lots(portfolio, curves).class_values,
            liabilities=liabilities,
            injected=state.injected + injection,
            injection=injection,
            income=state.income + gain,
        )


class OneDecision(Pytree):
    """The fund when one mix is chosen at the start, and then left alone or, if the fund rebalances, restored yearly.

    Observation:
        A constant.

    Action:
        The weights by class.

    Reward:
        The fund's objective with its penalty, averaged over all its scenarios. It holds no randomness.

    Ending:
        Terminates at once.

    Source:
        Section 4 of Abrate et al.

    Attributes:
        fund: The fund, with its scenarios.
    """

    fund: SegregatedFund
    max_steps = 1

    @property
    def action_space(self) -> Simplex | GroupedSimplex:
        """The actions that it takes."""
        return self.fund.action_space

    @property
    def observation_scales(self) -> Scales:
        """The usual centre and spread of each observation that a learner may see."""
        return {"year": (-1.0, 1.0)}

    def reset(self, key: Array) -> tuple[Array, TimeStep]:
        """The one start, whatever the `key`."""
        year = jnp.zeros_like(self.fund.portfolio.cash)
        return year, TimeStep.first({"year": year})

    def step(self, state: Array, action: Array, key: Array) -> tuple[Array, TimeStep]:
        """The end, from the start `state`, with the objective of the weights in `action`. The `key` is not used."""
        reward = self.objectives(action).mean()
        return state + 1, TimeStep({"year": state + 1}, reward, jnp.array(True), jnp.array(False))

    def objectives(self, weights: Array) -> Float[Array, " scenarios"]:
        """The objective of these `weights`, with its penalty, by scenario."""
        fund = self.fund

        def year(state: FundState, _: None) -> tuple[FundState, None]:
            return fund.advance(state, weights if fund.rebalance else None), None

        def scenario(number: Array) -> Array:
            first = fund.advance(fund.start(number)[0], weights)
            return fund.objective(jax.lax.scan(year, first, length=fund.max_steps - 1)[0])

        return jax.vmap(scenario)(jnp.arange(fund.scenarios.count)) - fund.penalty * fund.bounds.breaches(weights).sum()
