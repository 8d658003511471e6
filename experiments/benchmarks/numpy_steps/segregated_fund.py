"""The dynamic study's fund: cash, equity and one ladder under current amortisation, behind one product.

Ladders are kept by [maturity, scenario], which NumPy sums and shifts fastest.
"""

from typing import Any

import numpy as np

from alm_jax.actuarial.participating import Reserves
from alm_jax.assets.bonds import Ladder
from alm_jax.assets.portfolio import Portfolio
from alm_jax.protocol import TimeStep
from experiments.benchmarks.numpy_steps.common import on_host, pick


class FundStep:
    def __init__(self, env: Any) -> None:
        self.env = env = on_host(env)
        self.terms, self.market = env.universe.terms, env.universe.classes[2].market
        self.rates = {name: rates[:, 0] for name, rates in vars(env.products).items() if name != "dynamic"}
        self.running_sum = np.tri(self.terms, dtype=np.float32)
        self.ahead = self._benefits_ahead()

    def _benefits_ahead(self) -> np.ndarray:
        """By [kind, years ahead, year], what 1 of reserve pays: guaranteed and bonus on death, then on surrender."""
        years, rate = self.env.max_steps, self.rates
        table, surrenders = (
            np.zeros((4, years, years + 1), np.float32),
            np.append(rate["surrenders"][:-1], 1 - rate["deaths"][-1]),
        )
        bonus = rate["participation"] * (rate["surrender_yield"] - rate["fee"])
        growth = (1 - rate["deaths"] - surrenders) * (
            1 + np.stack([rate["guaranteed_yield"], bonus, rate["surrender_yield"], bonus])
        )
        leaving = np.stack([rate["deaths"]] * 2 + [surrenders] * 2)
        for year in range(years):
            in_force = np.cumprod(np.hstack([np.ones((4, 1)), growth[:, year:-1]]), axis=1)
            table[:, : years - year, year] = leaving[:, year:] * in_force
        return table

    def _curve(self, factors: np.ndarray, market: Any, terms: Any) -> np.ndarray:
        scenarios = self.env.scenarios
        return scenarios.level[market, terms][..., None] - scenarios.slope[market, terms] @ factors

    def _prices(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        discount = np.exp(self._curve(factors, self.market, slice(self.terms)))
        return discount, self.running_sum @ discount

    def _pay(
        self, reserves: Any, year: np.ndarray, book_return: np.ndarray, market: np.ndarray
    ) -> tuple[Any, np.ndarray]:
        """The reserves a year on, and premiums less benefits."""
        rate, dynamic = {name: rates.take(year) for name, rates in self.rates.items()}, self.env.products.dynamic
        guaranteed, surrender, bonus = (x[:, 0] for x in vars(reserves).values())
        net_yield, last = (
            np.maximum(rate["participation"] * (book_return - rate["fee"]), -1),
            year >= self.env.max_steps - 1,
        )
        lead = net_yield - market - dynamic.spread
        factor = 1 - (dynamic.slope * (lead - lead.clip(-dynamic.toll, dynamic.toll))).clip(-dynamic.cap, dynamic.cap)
        alive = 1 - rate["deaths"]
        leaving = np.where(last, alive, np.minimum(rate["surrenders"] * factor, alive))
        on_death, on_surrender = np.maximum(guaranteed, bonus), np.maximum(surrender, bonus)
        premiums = np.maximum(on_death, on_surrender) * rate["premiums"] * ~last
        pairs = ((guaranteed, rate["guaranteed_yield"]), (surrender, rate["surrender_yield"]), (bonus, net_yield))
        grown = [reserve * (alive - leaving) * (1 + growth) + premiums for reserve, growth in pairs]
        return grown, premiums - rate["deaths"] * on_death - leaving * on_surrender

    def _liabilities(self, reserves: Any, year: np.ndarray, factors: np.ndarray) -> np.ndarray:
        env, (guaranteed, surrender, bonus), ahead = self.env, reserves, self.ahead.take(year, axis=2)
        benefits = np.maximum(guaranteed * ahead[0], bonus * ahead[1]) + np.maximum(
            surrender * ahead[2], bonus * ahead[3]
        )
        discount = np.exp(env.discount_share * self._curve(factors, env.reference, slice(env.max_steps)))
        return np.einsum("ij,ij->j", benefits, discount)

    def __call__(self, state: Any, action: np.ndarray, _: None) -> tuple[Any, TimeStep]:
        env, held, year = self.env, state.portfolio, state.year + 1
        before, after = (pick(env.scenarios.factors, state.scenario, time).T for time in (state.year, year))
        ladder = np.stack([amounts[:, 0].T for amounts in vars(held.bonds).values()])
        equity, cost = held.value[:, 0], held.cost[:, 0]

        # Trade toward the target.
        discount, annuity = self._prices(before)
        bonds = (ladder[0] * discount + ladder[1] * annuity).sum(axis=0)
        assets, risky = held.cash + equity + bonds, np.stack([equity, bonds])
        gap = action.T[1:] * assets - risky
        sold, bought = np.maximum(-gap, 0) / np.maximum(risky, 1e-9 * np.abs(assets) + 1e-12), np.maximum(gap, 0)
        gain = sold[0] * (equity - cost) + sold[1] * (bonds - ladder[2].sum(axis=0))
        cash = held.cash + (sold * risky - bought).sum(axis=0)
        equity, cost = equity * (1 - sold[0]) + bought[0], cost * (1 - sold[0]) + bought[0]
        ladder *= 1 - sold[1]
        ladder[:3:2, -1] += bought[1]
        ladder[1, -1] += bought[1] * (1 - discount[-1]) / annuity[-1]
        book_value = cash + cost + ladder[2].sum(axis=0)
        book_return = (state.income + gain) / np.maximum(
            (state.opening_book_value + book_value) / 2, 1e-6 * env.opening_capital
        )

        # Age a year, and pay the policies and the lenders.
        equity = equity * pick(env.scenarios.equity_growth, state.scenario, state.year)
        received = (
            cash * np.expm1(-self._curve(before, 0, 0))
            + equity * np.expm1(env.scenarios.dividend_yield)
            + ladder[1].sum(axis=0)
        )
        income = received + ladder[0, 0] - ladder[2, 0] + ladder[3, 1:].sum(axis=0)
        reserves, flow = self._pay(
            state.reserves, state.year, book_return, np.expm1(-self._curve(before, env.reference, 4) / 5)
        )
        interest = state.injected * np.expm1(
            env.monitor.penalty * (state.injected > 0) - self._curve(before, env.reference, 0)
        )
        cash += received + ladder[0, 0] + flow - interest
        ladder[2] += ladder[3]
        ladder[:, :-1], ladder[:, -1] = ladder[:, 1:], 0

        # Value both sides, inject capital, and cover negative cash.
        liabilities, (discount, annuity) = self._liabilities(reserves, year, after), self._prices(after)
        bonds, book = (ladder[0] * discount + ladder[1] * annuity).sum(axis=0), ladder[2].sum(axis=0)
        assets = cash + equity + bonds
        injection = (env.monitor.base * liabilities - assets) * (assets < env.monitor.lower * liabilities)
        cash += injection
        short = np.maximum(-cash, 0)
        kept = 1 - short / np.maximum(np.maximum(equity + bonds, short), 1e-30)
        income += (1 - kept) * (equity + bonds - cost - book)
        ladder *= kept
        values: Any = np.stack([np.maximum(cash, 0), equity * kept, bonds * kept])

        assets, injected, count = values.sum(axis=0), state.injected + injection, year.astype(np.float32)
        opening = state.class_values.T.sum(axis=0) - state.liabilities - state.injected
        surprise = (assets - liabilities - injected - opening) / env.opening_capital - state.mean_return
        mean, deviations = (
            state.mean_return + surprise / count,
            state.deviations + np.square(surprise) * (1 - 1 / count),
        )
        spread, groups = np.sqrt(deviations / env.max_steps), env.bounds.groups @ action.T
        breach = (
            np.maximum(env.bounds.low[:, None] - groups, 0) + np.maximum(groups - env.bounds.high[:, None], 0)
        ).sum(axis=0)
        reward = (mean * count - state.mean_return * (count - 1) - env.penalty * breach) / env.max_steps
        reward -= env.risk_aversion * (spread - np.sqrt(state.deviations / env.max_steps))

        size, unrealised = env.reserves.bonus.sum(), (equity + bonds - cost - book) * kept
        amounts = [3 * assets - 1.5 * size, 3 * liabilities - 1.5 * size, 10 * injected, 15 * unrealised, 50 * income]
        amounts += [15 * (reserves[2] - reserves[0]), 5 * (assets - liabilities), 3 * size * mean, 3 * size * spread]
        observation = {
            "year": count,
            "weights": (values / np.maximum(assets, 1e-6 * size)).T,
            "yields": np.concatenate([-self._curve(after, slice(None), 0), self._curve(after, slice(None), 9) / -10]).T,
            "accounts": np.arcsinh(np.stack(amounts) / size).T,
        }
        portfolio = Portfolio(
            values[0], values[1, :, None], (cost * kept)[:, None], Ladder(*(x.T[:, None] for x in ladder))
        )
        moved = type(state)(
            state.scenario, year, portfolio, Reserves(*(x[:, None] for x in reserves)), values.T, liabilities, injected,
            injection, income, book_value, book_return, mean, deviations,
        )  # fmt: skip
        ended = year >= env.max_steps
        return moved, TimeStep(observation, reward, ended, np.zeros_like(ended))
