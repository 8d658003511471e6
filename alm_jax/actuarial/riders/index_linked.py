"""Index-linked and fixed indexed annuities."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np

from alm_jax.actuarial.riders.clause import (
    Clause,
    Column,
    Facts,
    Holding,
    MonthEnd,
    Outcome,
    PerContract,
    PerScenario,
    Problem,
    ZeroPrices,
)
from alm_jax.actuarial.segments import NO_CAP, Segment

_LONGEST_SEGMENT, _HALF_A_MONTH = 10, 1 / 24
_OF_EVERY_SEGMENT = (
    Column("cap", "rate", within=(0, NO_CAP), is_state=True),
    Column("segment_term", "years", within=(1 / 12, _LONGEST_SEGMENT)),
    Column("participation", "rate", default=1.0, within=(0.01, 5)),
    Column("segment_elapsed", "years", default=0.0, is_state=True),
    Column("segment_return", "rate", default=0.0, within=(-0.99, 5), is_state=True),
    Column("renewal_cap", "rate", default="cap", within=(0, NO_CAP)),
    Column("option_budget", "rate", default=math.nan, within=(0, 0.25)),
    Column("pricing_volatility", "rate", default=math.nan, within=(0.01, 1)),
)


class IndexLinked(Clause):
    """The account follows no fund. At each segment's end it is credited with the index's price return, within limits.

    The insurer pays that credit, or receives it if it is negative, and a new segment opens. A holder who leaves sooner
    takes the options at their market value, which costs the insurer as much as crediting that account at the end.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        renewal: The terms of every later segment, by [contract, 1]. The present one may have another cap.
        term: A segment's length in years, by [contract, 1].
        dividend_yield: The index's, yearly and continuous, by [contract, 1].
        budget: What a renewal's options may cost a year, as a share of the account, by [contract, 1]. It is negative
            where the cap is fixed, and None if all are.
        volatility: That at which those options are priced, by [contract, 1].
    """

    renewal: Segment
    term: PerContract
    dividend_yield: PerContract | float
    budget: PerContract | None = None
    volatility: PerContract | None = None

    code: ClassVar[str] = "RILA"
    title: ClassVar[str] = "index-linked"
    columns: ClassVar[tuple[str, ...]] = (
        *_OF_EVERY_SEGMENT,
        Column("buffer", "rate", default=math.nan),
        Column("floor", "rate", default=math.nan),
    )
    sums: ClassVar[tuple[str, ...]] = ("accounts_that_left",)
    needs_a_base: ClassVar[bool] = False

    @classmethod
    def curve_years(cls, given: Collection[str]) -> int:
        return _LONGEST_SEGMENT + 1 if "option_budget" in given else 0

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        def filled(name: str, blank: float) -> np.ndarray | None:
            return None if (column := facts.column(name)) is None else np.nan_to_num(column, nan=blank)

        renewal = Segment(facts.column("renewal_cap"), *cls._protection(facts), facts.column("participation"))
        budget, volatility = filled("option_budget", -1), filled("pricing_volatility", 0.2)
        return cls(held, renewal, facts.column("segment_term"), facts.dividend_yield, budget, volatility)

    @classmethod
    def _protection(cls, facts: Facts) -> tuple[PerContract | float, PerContract | float]:
        buffer, floor = facts.column("buffer"), facts.column("floor")
        return 0.0 if buffer is None else np.nan_to_num(buffer), 1.0 if floor is None else np.nan_to_num(floor, nan=1)

    @classmethod
    def problems(cls, book: Mapping[str, np.ndarray]) -> Iterator[Problem]:
        def is_blank(name: str) -> np.ndarray:
            return np.isnan(book.get(name, np.nan * book["cap"]))

        if "buffer" in cls.columns:
            yield is_blank("buffer") & is_blank("floor"), "buffer", "is missing. Give a buffer or a floor."
        is_over = book["segment_elapsed"] > book["segment_term"] - _HALF_A_MONTH
        yield (
            is_over,
            "segment_elapsed",
            "is not before the segment's end. Give the years since the present one opened.",
        )
        has_no_price = ~is_blank("option_budget") & is_blank("pricing_volatility")
        yield has_no_price, "option_budget", "needs a pricing_volatility, at which renewals buy their options."
        yield (
            book.get("premium_frequency", 0 * book["cap"]) > 0,
            "premium_frequency",
            "would open further segments. Give each segment a row, with a single premium.",
        )
        funds_held = sum((values > 0) * 1 for name, values in book.items() if name.removeprefix("fund_").isdigit())
        yield (
            np.asarray(funds_held) > 1,
            "account_value",
            "is in several funds, and a segment follows one. Give each segment a row.",
        )

    def on_return(self, holding: Holding, growth: PerScenario) -> Holding:
        return holding.keeping(segment_return=(1 + holding.state["segment_return"]) * growth - 1)

    def exposure(self, holding: Holding) -> PerScenario:
        return holding.account * (1 + holding.state["segment_return"])

    def each_month(self, holding: Holding, month: MonthEnd) -> Outcome:
        state = holding.state
        price_return = (1 + state["segment_return"]) * jnp.exp(-self.dividend_yield / 12) - 1
        elapsed = state["segment_elapsed"] + 1 / 12
        accounts_that_left = state["accounts_that_left"] + month.leaving * holding.account
        ends = (elapsed > self.term - _HALF_A_MONTH) | (month.matures > 0)
        credit = jnp.where(ends, self.renewal._replace(cap=state["cap"]).credit(price_return), 0)

        after = holding.replace(account=holding.account * (1 + credit)).keeping(
            cap=jnp.where(ends, self._renewal_cap(month.zero_prices), state["cap"]),
            segment_elapsed=jnp.where(ends, 0, elapsed),
            segment_return=jnp.where(ends, 0, price_return),
            accounts_that_left=jnp.where(ends, 0, accounts_that_left),
        )
        return Outcome(after, claim=holding.account * credit, claim_of_leavers=accounts_that_left * credit)

    def _renewal_cap(self, zero_prices: ZeroPrices) -> PerScenario:
        if self.budget is None or self.volatility is None:
            return jnp.asarray(self.renewal.cap)
        years = jnp.arange(_LONGEST_SEGMENT + 1, dtype=zero_prices.dtype)
        interpolation = jnp.maximum(1 - jnp.abs(self.term - years), 0)
        log_prices = jnp.log(jnp.maximum(zero_prices[: len(years)], 1e-9))
        discount = jnp.exp(jnp.matmul(interpolation, log_prices, precision="highest"))
        forward = jnp.exp(-self.dividend_yield * self.term) / discount
        deviation = self.volatility * jnp.sqrt(self.term)
        from_budget = self.renewal.cap_for(jnp.maximum(self.budget, 0) * self.term, forward, discount, deviation)
        return jnp.where(self.budget < 0, self.renewal.cap, from_budget)


class FixedIndexed(IndexLinked):
    """An index-linked account that no fall in the index lowers.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        renewal: As in `IndexLinked`, as are the others.
        term: See above.
        dividend_yield: See above.
        budget: See above.
        volatility: See above.
    """

    code: ClassVar[str] = "FIA"
    title: ClassVar[str] = "fixed indexed"
    columns: ClassVar[tuple[str, ...]] = _OF_EVERY_SEGMENT

    @classmethod
    def _protection(cls, facts: Facts) -> tuple[float, float]:
        return 0.0, 0.0
