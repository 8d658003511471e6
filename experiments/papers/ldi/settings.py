"""Types and bounds of the pension plan's settings. Their values are in conf/."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from agents.settings import Count, DQNSettings, NonNegative, Positive, Settings, Share
from experiments.compare.allocation.settings import AllocationSettings
from experiments.frame.config.settings import (
    ImprovementOptions,
    MortalityOptions,
    Rate,
    ReadOptions,
    Text,
    Validation,
    Year,
)

Asset = Literal[
    "government_bonds", "aaa_bonds", "aa_bonds", "a_bonds", "bbb_bonds", "large_cap", "mid_cap", "small_cap",
    "high_dividend", "reits", "mortgage_reits",
]  # fmt: skip


class RuleSettings(Settings):
    accrual: Annotated[float, Field(gt=0, le=1)]
    averaging_years: Annotated[int, Field(ge=1, le=40)]
    vesting_years: NonNegative
    turnover: tuple[Share, ...]
    wage_multiples: tuple[Annotated[float, Field(ge=0, le=5)], ...]
    cola_share: Share
    cola_cap: Share
    lump_sum_share: Share
    lump_sum_rate: Annotated[float, Field(ge=-0.1, le=0.5)]
    improvement: Annotated[float, Field(ge=0, le=0.2)]
    open_to_accrual: bool

    @model_validator(mode="after")
    def _by_occupation(self) -> Self:
        if not len(self.turnover) == len(self.wage_multiples) > 0:
            raise ValueError("turnover and wage_multiples need one entry for each occupation")
        return self


class PlanSettings(Settings):
    quarters: Annotated[int, Field(ge=1, le=200)]
    valuation_date: Text
    liabilities: Positive | None
    funding_ratio: Positive
    rules: RuleSettings
    sponsor_adjustment: Rate
    assets: Annotated[tuple[Asset, ...], Field(min_length=2)]
    bounds: dict[Asset, tuple[Share, Share]]
    divisions: Count
    moves: bool
    cost: Annotated[float, Field(ge=0, le=0.1)]
    reward: Literal["asset_return", "funding_ratio", "surplus"]
    loss_multiple: Positive
    discount: Share
    history: Annotated[int, Field(ge=1, le=20)]
    factors_visible: bool
    delayed: bool = False
    table_year: Year | None = None


class FrontierSettings(Settings):
    divisions: Count
    scenarios: Annotated[int, Field(ge=20)]
    years: Annotated[tuple[Count, ...], Field(min_length=1)]
    level: Annotated[float, Field(ge=0.5, lt=1)]
    risk_aversion: NonNegative
    risk_aversions: Annotated[tuple[NonNegative, ...], Field(min_length=1)] = (0.5, 1, 2, 5, 10)


class RobustSettings(Settings):
    economies: Count
    share_without_timing: Share


class PlanInputs(Settings):
    census: Text | None = None
    mortality: Text | None = None
    improvement: Text | None = None
    improvement_female: Text | None = None
    calibration: Text | None = None


class PlanReadOptions(Settings):
    census: ReadOptions
    mortality: MortalityOptions
    improvement: ImprovementOptions = ImprovementOptions()
    improvement_female: ImprovementOptions = ImprovementOptions()
    calibration: ReadOptions


class PlanRunSettings(AllocationSettings):
    inputs: PlanInputs
    read: PlanReadOptions
    env: PlanSettings
    agent: DQNSettings
    frontier: FrontierSettings
    validation: Validation
    training_scenarios: Count
    test_scenarios: Annotated[int, Field(ge=20)]
    without_factors: bool
    supervised_check: bool
    history_quarters: Annotated[int, Field(ge=40, le=2000)] = 104
    robust: RobustSettings | None = None

    def without_effect(self) -> dict[str, str]:
        if self.inputs.improvement is None:
            return dict.fromkeys(["env.table_year", "inputs.improvement_female"], "no inputs.improvement is given")
        return {"env.rules.improvement": "inputs.improvement takes its place"}
