"""How the benefit base moves on each anniversary, before any withdrawal."""

import math
from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np

from alm_jax.actuarial.riders.clause import (
    Clause,
    Column,
    Facts,
    Holding,
    Outcome,
    PerContract,
    PerScenario,
    PolicyYear,
)


class ReturnOfPremium(Clause):
    """The base stays as it is.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
    """

    code: ClassVar[str] = "RP"
    title: ClassVar[str] = "return of premium"


class RollUp(Clause):
    """The base grows at a fixed rate. It is compound, or simple where the book gives the `roll_up_base` that earns it.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        rate: The yearly growth, as a fraction, by [contract, 1].
        is_simple: 1 where the roll-up is simple, by [contract, 1], or None if none is.
        last_year: The last policy year that ends with a roll-up, by [contract, 1], or None for no limit.
    """

    rate: PerContract
    is_simple: PerContract | None = None
    last_year: PerContract | None = None

    code: ClassVar[str] = "RU"
    title: ClassVar[str] = "roll-up"
    columns: ClassVar[tuple[str, ...]] = (
        "roll_up_rate",
        Column("roll_up_base", "money", default=math.nan, is_state=True),
        Column("roll_up_years", "years", default=math.nan),
    )

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        earning = facts.column("roll_up_base")
        is_simple = None if earning is None else np.isfinite(earning).astype(float)
        return cls(held, facts.column("roll_up_rate"), is_simple, _limit(facts.column("roll_up_years")))

    def _rate_in(self, holding: Holding, year: PolicyYear) -> PerContract:
        return self.rate if self.last_year is None else self.rate * (year.number <= self.last_year)

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        earning = holding.base
        if self.is_simple is not None:
            earning = jnp.where(self.is_simple > 0, holding.state["roll_up_base"], holding.base)
        return Outcome(holding.replace(base=holding.base + self._rate_in(holding, year) * earning))

    def on_premium(self, holding: Holding, guaranteed: PerContract) -> Holding:
        if self.is_simple is None:
            return holding
        return holding.keeping(roll_up_base=holding.state["roll_up_base"] + guaranteed)


class RollUpWhileDeferred(RollUp):
    """The roll-up of lifetime withdrawals. It ends with the deferral, or sooner if the account is empty.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        rate: The yearly growth, as a fraction, by [contract, 1].
        is_simple: As in `RollUp`.
        last_year: As in `RollUp`.
    """

    def _rate_in(self, holding: Holding, year: PolicyYear) -> PerScenario:
        return jnp.where(holding.account > 0, super()._rate_in(holding, year) * year.deferred, 0)


class StepUp(Clause):
    """The base rises to the account, if that is higher. It is also called a ratchet.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        last_age: The highest age at which it does, by [contract, 1], or None for no limit.
    """

    last_age: PerContract | None = None

    code: ClassVar[str] = "SU"
    title: ClassVar[str] = "step-up"
    columns: ClassVar[tuple[str, ...]] = (Column("step_up_age", "years", default=math.nan, within=(18, 999)),)

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        return cls(held, _limit(facts.column("step_up_age")))

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        steps_up = holding.account > holding.base
        if self.last_age is not None:
            steps_up &= year.age <= self.last_age
        return Outcome(holding.replace(base=jnp.where(steps_up, holding.account, holding.base)))


class RollUpThenStepUp(Clause):
    """The base rolls up, and then rises to the account if that is higher still.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
    """

    code: ClassVar[str] = "RS"
    title: ClassVar[str] = "roll-up and step-up"
    parts: ClassVar[tuple[type[Clause], ...]] = (RollUp, StepUp)


def _limit(column: np.ndarray | None) -> np.ndarray | None:
    """A blank is no limit."""
    return None if column is None else np.nan_to_num(column, nan=999)
