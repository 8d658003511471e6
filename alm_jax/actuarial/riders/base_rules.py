"""How the benefit base moves on each anniversary, before any withdrawal."""

from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np

from alm_jax.actuarial.riders.clause import Clause, Facts, Holding, Outcome, PerContract, PolicyYear


class ReturnOfPremium(Clause):
    """The base stays as it is.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
    """

    code: ClassVar[str] = "RP"
    title: ClassVar[str] = "return of premium"


class RollUp(Clause):
    """The base grows at a fixed compound rate.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        rate: The yearly growth, as a fraction, by [contract, 1].
    """

    rate: PerContract

    code: ClassVar[str] = "RU"
    title: ClassVar[str] = "roll-up"
    columns: ClassVar[tuple[str, ...]] = ("roll_up_rate",)

    @classmethod
    def written_on(cls, held: np.ndarray, facts: Facts) -> Self:
        return cls(held, facts.column("roll_up_rate"))

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        return Outcome(holding._replace(base=holding.base * (1 + self.rate)))


class RollUpWhileDeferred(RollUp):
    """The roll-up of lifetime withdrawals. It ends with the deferral, or sooner if the account is empty.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
        rate: The yearly growth, as a fraction, by [contract, 1].
    """

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        growth = jnp.where(holding.account > 0, self.rate * year.deferred, 0)
        return Outcome(holding._replace(base=holding.base * (1 + growth)))


class StepUp(Clause):
    """The base rises to the account, if that is higher. It is also called a ratchet.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
    """

    code: ClassVar[str] = "SU"
    title: ClassVar[str] = "step-up"

    def on_anniversary(self, holding: Holding, year: PolicyYear) -> Outcome:
        higher = jnp.where(holding.account > holding.base, holding.account, holding.base)
        return Outcome(holding._replace(base=higher))


class RollUpThenStepUp(Clause):
    """The base rolls up, and then rises to the account if that is higher still.

    Attributes:
        held: 1 for each contract that has it, by [contract, 1].
    """

    code: ClassVar[str] = "RS"
    title: ClassVar[str] = "roll-up and step-up"
    parts: ClassVar[tuple[type[Clause], ...]] = (RollUp, StepUp)
