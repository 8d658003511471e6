"""A portfolio of cash, equity, constant-maturity funds and bonds, at market and at book value.

Curves come as `log_discounts[market, term]`, for terms of 1, 2, ... years, with the risk-free market first.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.assets.bonds import Ladder, age_one_year, buy_at_par, market_values
from alm_jax.errors import InputError
from alm_jax.numerics import Number, safe_divide
from alm_jax.pytree import Pytree


class AssetClass(NamedTuple):
    """One thing that can be bought. A bond or a fund is priced on the curve whose number is its `market`."""

    name: str
    kind: Literal["cash", "equity", "fund", "bond"]
    market: int = 0
    maturity: int = 1
    """Of a new bond, or a fund's constant one."""
    fixed: bool = False
    """Fixed amortisation, and not current."""


class Portfolio(Pytree):
    """What is held, in money. `Universe.portfolio` makes one."""

    cash: Array
    value: Float[Array, " holdings"]
    """The market value of each equity and fund class."""
    cost: Float[Array, " holdings"]
    """Its book value: what was paid for it."""
    bonds: Ladder
    """By [market and amortisation, maturity]."""

    @property
    def book_value(self) -> Array:
        return self.cash + self.cost.sum() + self.bonds.book.sum()


class Lots(NamedTuple):
    """Everything held, as flat arrays: cash first, then equity and funds, then each ladder by maturity."""

    market_value: Float[Array, " lots"]
    book_value: Float[Array, " lots"]
    membership: Float[np.ndarray, "classes lots"]
    """1 where a lot is in a class."""

    @property
    def class_values(self) -> Array:
        return jnp.matmul(self.membership, self.market_value, precision="highest")


class Trade(NamedTuple):
    """Cash pays for it and takes its proceeds, so the entries for cash itself are ignored."""

    sold: Float[Array, " lots"]
    """The fraction of each lot."""
    bought: Float[Array, " classes"]
    """Money."""


TradingRule = Callable[[Lots, Array], Trade]


def _by_lot(by_class: Array, places: np.ndarray) -> Array:
    """Each class's figure, at the lots where its row of `places` has a 1. A product of matrices would be slower."""
    rows = zip(jnp.unstack(by_class), places.astype(by_class.dtype), strict=True)
    return reduce(jnp.add, (figure * row for figure, row in rows))


def pro_quota(lots: Lots, target: Array) -> Trade:
    """Sell the same fraction of every lot in an overweight class, and buy what each underweight class lacks."""
    held = lots.class_values
    gap = target * held.sum() - held
    # A class of dust is sold whole or kept: dividing by it would only blow up gradients.
    excess = jnp.maximum(-gap, 0) / jnp.maximum(held, 1e-9 * jnp.abs(held.sum()) + 1e-12)
    return Trade(_by_lot(excess, lots.membership), jnp.maximum(gap, 0))


@dataclass(frozen=True)
class Universe:
    """The classes that can be held, and the accounting of a portfolio of them.

    Bond classes of one market and amortisation divide its maturities: a bond is in the shortest class that is at least
    as long as it, or else in the longest. Classes of 3, 5, 10, 20 and 30 years give the usual five buckets.
    """

    classes: tuple[AssetClass, ...]
    terms: int = 30
    """The longest maturity that can be held."""

    def __post_init__(self) -> None:
        bonds = [item[2:] for item in self.classes if item.kind == "bond"]
        if sum(item.kind == "cash" for item in self.classes) != 1:
            raise InputError("there must be exactly one asset class of the kind cash.")
        if len(set(bonds)) < len(bonds):
            raise InputError("two bond classes have the same market, maturity and amortisation. Remove one.")

    @cached_property
    def _holdings(self) -> list[AssetClass]:
        return [item for item in self.classes if item.kind in ("equity", "fund")]

    @cached_property
    def _ladders(self) -> list[tuple[int, bool]]:
        return sorted({(item.market, item.fixed) for item in self.classes if item.kind == "bond"})

    def _slot(self, item: AssetClass, maturity: int) -> int:
        if item.kind != "bond":
            return 0 if item.kind == "cash" else 1 + self._holdings.index(item)
        return len(self._holdings) + self._ladders.index((item.market, item.fixed)) * self.terms + maturity

    @cached_property
    def _purchases(self) -> np.ndarray:
        """1 at the lot that a purchase of each class adds to."""
        lots = 1 + len(self._holdings) + len(self._ladders) * self.terms
        return np.eye(lots)[[self._slot(item, item.maturity) for item in self.classes]]

    @cached_property
    def _membership(self) -> np.ndarray:
        membership = self._purchases.copy()
        for ladder in self._ladders:
            on_it = sorted(
                (c.maturity, i)
                for i, c in enumerate(self.classes)
                if c.kind == "bond" and (c.market, c.fixed) == ladder
            )
            for maturity in range(1, self.terms + 1):
                position = next((i for longest, i in on_it if longest >= maturity), on_it[-1][1])
                membership[position, self._slot(self.classes[position], maturity)] = 1
        return membership

    def _split(self, by_lot: Any) -> tuple[Any, Any]:
        """The entries of equity and funds, and those of bonds."""
        count = len(self._holdings)
        return by_lot[1 : 1 + count], by_lot[1 + count :].reshape(len(self._ladders), self.terms)

    def _discounts(self, log_discounts: Array) -> Array:
        return jnp.exp(log_discounts[np.array([market for market, _ in self._ladders], int), : self.terms])

    def portfolio(self, holdings: Iterable[Mapping[str, Any]]) -> Portfolio:
        """From records of `class` and `market_value`, or for a bond `face`, `coupon` (a rate) and `maturity`.

        `book_value` is by default the market value or the face. A bond's current amortisation comes from its
        `issue_price` (for 1 of face) and `original_term`, and without them takes book value evenly to face.
        """
        amounts, by_name = np.zeros((4, self._purchases.shape[1])), {item.name: item for item in self.classes}
        for number, holding in enumerate(holdings, 1):
            given = {name: x for name, x in holding.items() if x == x}
            _check_holding(number, given, by_name)
            item = by_name[given["class"]]
            size = given["face" if item.kind == "bond" else "market_value"]
            book, maturity = given.get("book_value", size), int(given.get("maturity", 1))
            drift = (size - book) / maturity
            if "issue_price" in given:
                drift = size * (1 - given["issue_price"]) / given["original_term"]
            amounts[:, self._slot(item, maturity)] += size, size * given.get("coupon", 0), book, drift
        others, bonds = zip(*(self._split(jnp.asarray(row)) for row in amounts), strict=True)
        return Portfolio(jnp.asarray(amounts[0, 0]), others[0], others[2], Ladder(*bonds))

    def lots(self, portfolio: Portfolio, log_discounts: Array) -> Lots:
        """Each lot's market and book value, on curves by [market, term from 1 year]. `class_values` adds them up."""
        bonds = market_values(portfolio.bonds, self._discounts(log_discounts))
        return Lots(
            jnp.concatenate([portfolio.cash[None], portfolio.value, bonds.ravel()]),
            jnp.concatenate([portfolio.cash[None], portfolio.cost, portfolio.bonds.book.ravel()]),
            self._membership,
        )

    def sell(self, portfolio: Portfolio, lots: Lots, fraction: Array) -> tuple[Portfolio, Array]:
        """The portfolio after selling a fraction of each lot for cash, and the gain realised."""
        fraction = jnp.where(jnp.arange(len(lots.market_value)) > 0, jnp.clip(fraction, 0, 1), 0)
        others, bonds = self._split(1 - fraction)
        left = Portfolio(
            portfolio.cash + jnp.sum(fraction * lots.market_value),
            portfolio.value * others,
            portfolio.cost * others,
            jax.tree.map(lambda amounts: amounts * bonds, portfolio.bonds),
        )
        return left, jnp.sum(fraction * (lots.market_value - lots.book_value))

    def trade(
        self,
        portfolio: Portfolio,
        target: Array,
        log_discounts: Array,
        rule: TradingRule = pro_quota,
        cost: Number = 0.0,
    ) -> tuple[Portfolio, Array]:
        """The portfolio after the rule's trade toward the target weights, and the gain realised less its cost.

        The `cost` is a fraction of all but cash that is sold and bought, and is paid from cash.
        """
        lots = self.lots(portfolio, log_discounts)
        sold, bought = rule(lots, target)
        portfolio, gain = self.sell(portfolio, lots, sold)
        others, bonds = self._split(_by_lot(bought, self._purchases))
        cash = portfolio.cash - others.sum() - bonds.sum()
        # What is left of a full investment is rounding, of either sign.
        cash = jnp.where(
            cash > -1e-5 * lots.market_value.sum(), cash - jax.lax.stop_gradient(jnp.minimum(cash, 0)), cash
        )
        ladder = buy_at_par(portfolio.bonds, bonds, self._discounts(log_discounts))
        paid = cost * (jnp.sum(jnp.clip(sold[1:], 0, 1) * lots.market_value[1:]) + others.sum() + bonds.sum())
        return Portfolio(cash - paid, portfolio.value + others, portfolio.cost + others, ladder), gain - paid

    def refill_cash(self, portfolio: Portfolio, lots: Lots) -> tuple[Portfolio, Array]:
        """Cover negative cash by selling the same fraction of everything else. The cash in `lots` is ignored."""
        short = jnp.maximum(-portfolio.cash, 0)
        sold, gain = self.sell(portfolio, lots, safe_divide(short, jnp.maximum(lots.market_value[1:].sum(), short)))
        return sold.replace(cash=jnp.maximum(portfolio.cash, 0)), gain

    def age(
        self, portfolio: Portfolio, before: Array, after: Array, equity_growth: Number, dividend_yield: Number
    ) -> tuple[Portfolio, Array]:
        """The portfolio a year on with its cash flows in cash, and the year's income. The curves are at either end.

        Cash earns the opening one-year risk-free yield. A fund earns the return of a zero-coupon bond of its maturity,
        and pays out that bond's opening yield.
        """
        growth, payout = [], []
        for item in self._holdings:
            if item.kind == "equity":
                growth.append(equity_growth)
                payout.append(equity_growth * jnp.expm1(dividend_yield))
            else:
                bought_at = before[item.market, item.maturity - 1]
                sold_at = after[item.market, item.maturity - 2] if item.maturity > 1 else 0
                payout.append(jnp.expm1(-bought_at / item.maturity))
                growth.append(jnp.exp(sold_at - bought_at) - payout[-1])
        dtype = portfolio.cash.dtype
        received = portfolio.cash * jnp.expm1(-before[0, 0]) + jnp.sum(portfolio.value * jnp.array(payout, dtype))
        bonds, flow, income = age_one_year(
            portfolio.bonds, jnp.array([fixed for _, fixed in self._ladders], bool)[:, None]
        )
        aged = Portfolio(
            portfolio.cash + received + flow, portfolio.value * jnp.array(growth, dtype), portfolio.cost, bonds
        )
        return aged, received + income


def _check_holding(number: int, given: Mapping[str, Any], classes: Mapping[str, AssetClass]) -> None:
    """What `alm_jax.io.read_holdings` asks of a file's row."""
    if given.get("class") not in classes:
        raise InputError(f"Holding {number}: its class must be one of {', '.join(classes)}.")
    required = ("face",) if classes[given["class"]].kind == "bond" else ("market_value",)
    if missing := [name for name in required if name not in given]:
        raise InputError(f"Holding {number} needs a {missing[0]}.")
    if any(given.get(name, 0) < 0 for name in ("market_value", "book_value", "face", "coupon")):
        raise InputError(f"Holding {number} has a negative amount. No holding can be short.")
    if given.get("coupon", 0) > 0.3 or given.get("issue_price", 1) > 3:
        raise InputError(f"Holding {number}: write a coupon of 3% as 0.03, and an issue price of 95% as 0.95.")
