"""Types and bounds of the valuation's settings. Their values are in conf/."""

from collections.abc import Sized
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from agents.settings import Count, NonNegative, Positive, Settings, Share
from experiments.settings import (
    MortalityOptions,
    Rate,
    ReadOptions,
    RunSettings,
    ScenarioOptions,
    Text,
    Unit,
    Volatility,
)

BOOK_FIELDS = [
    "id", "product", "count", "sex", "age", "term", "duration", "account_value", "guarantee", "base_fee",
    "rider_charge", "roll_up_rate", "withdrawal_balance", "withdrawal_rate", "withdrawn", "reference_value",
    "valuation_date", "birth_date", "issue_date", "maturity_date", "issue_age", "policy_term", "duration_months",
    "premium",
]  # fmt: skip
"""The reader's fields again, since a setting must be checked without importing JAX. A test keeps the two alike."""


class Assumed(Settings):
    """None leaves the reader's own assumption."""

    product: Text | None = None
    count: NonNegative | None = None
    sex: Literal["M", "F"] | None = None
    duration: NonNegative | None = None
    base_fee: Share | None = None
    rider_charge: Share | None = None
    roll_up_rate: Share | None = None
    withdrawal_rate: Share | None = None


class BookOptions(ReadOptions):
    columns: dict[str, Text | None] = dict.fromkeys(BOOK_FIELDS)
    assume: Assumed
    products: dict[Text, Text] = Field(default_factory=dict)
    valuation_date: Text | None = None


class CurveOptions(ReadOptions):
    column: Text | None = None
    date: Text | None = None
    kind: Literal["spot", "par", "swap", "discount"] | None = None
    unit: Unit | None = None
    compounding: Literal["annual", "semiannual", "continuous"] = "annual"
    frequency: Annotated[int, Field(ge=1, le=12)] | None = None


class ImprovementOptions(ReadOptions):
    column: Text | None = None
    unit: Unit | None = None


class ValuationInputs(Settings):
    book: Text | None = None
    fund_map: Text | None = None
    mortality: Text | None = None
    mortality_female: Text | None = None
    improvement: Text | None = None
    improvement_female: Text | None = None
    curve: Text | None = None
    scenarios: Text | None = None


class ValuationReadOptions(Settings):
    book: BookOptions
    fund_map: ReadOptions
    mortality: MortalityOptions
    mortality_female: MortalityOptions
    improvement: ImprovementOptions
    improvement_female: ImprovementOptions
    curve: CurveOptions
    scenarios: ScenarioOptions


class BasisSettings(Settings):
    mortality_multiple: NonNegative
    improved_years: NonNegative
    lapse_rates: tuple[Share, ...]
    dynamic_lapse: bool
    lapse_floor: NonNegative
    lapse_cap: NonNegative | None
    surrender_charges: tuple[Share, ...]
    projection_years: Annotated[int, Field(ge=1, le=120)]
    guaranteed_annuity_rate: Rate

    @model_validator(mode="after")
    def _lapses_are_on(self) -> Self:
        if (self.dynamic_lapse or self.surrender_charges) and not self.lapse_rates:
            raise ValueError(
                "dynamic lapses and surrender charges need lapses. Set env.lapse_rates=[0.05], for example"
            )
        if self.lapse_cap is not None and self.lapse_cap < self.lapse_floor:
            raise ValueError("lapse_cap must not be below lapse_floor")
        return self


class IndexHeston(Settings):
    reversion: Positive
    relative_vol_of_variance: Positive
    correlation: Annotated[float, Field(gt=-1, lt=1)]


class ValuationMarket(Settings):
    model: Literal["gbm", "heston"]
    rate: Rate
    indices: Annotated[tuple[Text, ...], Field(min_length=1)]
    equities: tuple[Text, ...]
    volatilities: tuple[Volatility, ...]
    correlation: tuple[tuple[float, ...], ...]
    fund_map: Annotated[tuple[tuple[Share, ...], ...], Field(min_length=1)]
    heston: IndexHeston
    series: tuple[Text, ...]
    measure: Literal["real_world", "risk_neutral"]

    @model_validator(mode="after")
    def _one_entry_for_each_index(self) -> Self:
        rows: dict[str, list[Sized]] = {
            "volatilities": [self.volatilities],
            "correlation": [self.correlation, *self.correlation],
        }
        for name, entries in (rows | {"series": [self.series or self.indices]}).items():
            if any(len(entry) != len(self.indices) for entry in entries):
                raise ValueError(f"{name} needs an entry for each of the {len(self.indices)} indices")
        return self


class Stress(Settings):
    equity: Annotated[float, Field(gt=-1)] = 0.0
    rates: Rate = 0.0
    mortality: NonNegative = 1.0
    lapse: NonNegative = 1.0


class ValuationSettings(RunSettings):
    policy: None
    inputs: ValuationInputs
    read: ValuationReadOptions
    env: BasisSettings
    market: ValuationMarket
    scenarios: Annotated[int, Field(ge=4, multiple_of=2)]
    sample_contracts: Annotated[Count, Field(le=10**7)]
    precision: Literal["float32", "float64"]
    chunk: Annotated[int, Field(ge=0)]
    greeks: bool
    stress: bool
    stresses: dict[str, Stress]
