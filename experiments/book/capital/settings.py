"""Types and bounds of the settings of a book's capital. Their values are in conf/."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alm_jax.settings import Count, Settings, Text
from experiments.book.hedge.settings import FittedBookSettings, InstrumentSettings, Scenarios
from experiments.book.valuation.settings import SamplingName, ValuationInputs
from experiments.frame.config.settings import Distributed

FORMULA_SETS = 8
"""The standard formula's scenarios come in so many independent sets, which give its standard errors."""


class CapitalInputs(ValuationInputs):
    rules: Text | None = None


class NestedSettings(Settings):
    scenarios: Annotated[int, Field(ge=8, le=100_000)]
    most: Annotated[int, Field(ge=16, le=100_000)]


class FormulaSettings(Settings):
    rules: Literal["solvency2_2016", "solvency2_2027"]
    scenarios: Annotated[int, Field(ge=4 * FORMULA_SETS)]
    type_2: tuple[Text, ...]
    symmetric_adjustment: float
    sampling: SamplingName = "antithetic"
    """For a run that was begun before there was a choice. conf/ has the default of a new one."""


class ReserveSettings(Settings):
    scenarios: Count
    error_factor: Annotated[float, Field(ge=0.05, le=1)]


class BookCapitalSettings(FittedBookSettings):
    policy: None
    inputs: CapitalInputs
    hedge: InstrumentSettings
    level: Annotated[float, Field(ge=0.5, lt=1)]
    scenarios: Count
    tolerance: Annotated[float, Field(gt=0, le=0.5)]
    today_scenarios: Scenarios
    tuning_scenarios: Scenarios
    nested: NestedSettings
    standard_formula: FormulaSettings
    reserve: ReserveSettings
    distributed: Distributed = Distributed()

    @model_validator(mode="after")
    def _type_2_names_equities(self) -> Self:
        equities = [name for name, is_one in zip(self.market.indices, self.market.is_equity, strict=True) if is_one]
        if unknown := [name for name in self.standard_formula.type_2 if name not in equities]:
            raise ValueError(f"standard_formula.type_2 has {unknown[0]}, which is none of {', '.join(equities)}")
        return self

    def without_effect(self) -> dict[str, str]:
        idle = super().without_effect()
        idle.pop("market.durations", None)  # The interest rate shocks move bond funds by them.
        if not self.market.rates.volatility:
            idle |= dict.fromkeys(["hedge.bonds", "hedge.bond_cost_multiple"], "market.rates.volatility is 0")
        replaced = {"rules": "standard_formula.rules", "scenarios": "reserve.scenarios"}
        return idle | {
            key: f"inputs.{name} takes its place" for name, key in replaced.items() if getattr(self.inputs, name)
        }
