"""Types and bounds of the segregated fund's settings. Their values are in conf/."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from agents.settings import Count, DDPGSettings, NonNegative, PathwiseSettings, Positive, Settings, Share
from experiments.compare.allocation.settings import AllocationSettings
from experiments.frame.config.settings import Rate, ReadOptions, ScenarioOptions, Text, TimeUnit, Validation, Volatility

Market = Literal["core", "non_core", "industrial", "financial"]
Yield = Annotated[float, Field(ge=-0.5, le=0.5)]
Yearly = Share | tuple[Share, ...]
"""One rate, or one for each year, the last of which lasts."""


class AssetSettings(Settings):
    kind: Literal["cash", "equity", "bond", "fund"]
    market: Market = "non_core"
    maturity: Annotated[int, Field(ge=1, le=100)] = 10
    amortisation: Literal["current", "fixed"] = "current"


class Bound(Settings):
    assets: tuple[Text, ...]
    low: Share = 0.0
    high: Share = 1.0


class ProductSettings(Settings):
    reserve: Positive
    guaranteed_reserve: NonNegative | None = None
    surrender_reserve: NonNegative | None = None
    deaths: Yearly | None = None
    surrenders: Yearly | None = None
    guaranteed_yield: Yield | tuple[Yield, ...] = 0.005
    surrender_yield: Yield | tuple[Yield, ...] | None = None
    premiums: Yearly = 0.0
    participation: Yearly = 0.85
    fee: Yearly = 0.005
    spread: Rate = 0.0
    toll: Share = 0.005
    slope: NonNegative = 10.0
    cap: Share = 0.5


class CapitalSettings(Settings):
    lower: NonNegative
    base: NonNegative
    upper: NonNegative | None
    penalty: Share

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.lower <= self.base <= (self.base if self.upper is None else self.upper):
            raise ValueError(
                f"lower ({self.lower}), base ({self.base}) and upper ({self.upper}) must be in rising order"
            )
        return self


class CIRSettings(Settings):
    start: Share
    mean: Share
    reversion: Positive
    volatility: Annotated[float, Field(ge=0.001, le=3)]


class EconomySettings(Settings):
    core: CIRSettings
    non_core: CIRSettings
    industrial: CIRSettings
    financial: CIRSettings
    equity_premium: Rate
    equity_volatility: Volatility
    dividend_yield: Share


class FundSettings(Settings):
    years: Annotated[int, Field(ge=2, le=100)]
    cash: Positive
    assets: Annotated[dict[str, AssetSettings], Field(min_length=2)]
    bounds: dict[str, Bound | None]
    penalty: NonNegative
    risk_aversion: NonNegative
    products: Annotated[dict[str, ProductSettings], Field(min_length=1)]
    capital: CapitalSettings
    reference_market: Market
    discount_share: NonNegative
    economy: EconomySettings
    cost: Annotated[float, Field(ge=0, le=0.1)] = 0.0


class FundInputs(Settings):
    holdings: Text | None = None
    scenarios: Text | None = None


class HoldingOptions(ReadOptions):
    term_unit: TimeUnit | None = None


class FundReadOptions(Settings):
    holdings: HoldingOptions
    scenarios: ScenarioOptions


class FundRunSettings(AllocationSettings):
    inputs: FundInputs
    read: FundReadOptions
    env: FundSettings
    agent: DDPGSettings
    pathwise: PathwiseSettings
    parameter_noise: bool
    warm_up_divisions: Count
    grid_divisions: Annotated[tuple[Count, ...], Field(min_length=1)]
    validation: Validation
    test_scenarios: Annotated[int, Field(ge=2)]
    export_scenarios: bool = False

    @model_validator(mode="after")
    def _there_is_one_present_mix(self) -> Self:
        if self.present_mix is not None and self.inputs.holdings is not None:
            raise ValueError("inputs.holdings gives the present mix. Leave it out, or set present_mix=null")
        return self

    def without_effect(self) -> dict[str, str]:
        idle = {"env.cash": "inputs.holdings takes its place"} if self.inputs.holdings else {}
        generated = [
            "env.economy.equity_premium",
            "env.economy.equity_volatility",
            "validation.scenarios",
            "test_scenarios",
            "training_scenarios",
        ]
        return idle | dict.fromkeys(generated if self.inputs.scenarios else [], "inputs.scenarios takes its place")


class DynamicFundSettings(FundRunSettings):
    training_scenarios: Count
    refinements: Annotated[int, Field(ge=0)]
    bounded: bool = False
