"""Types and bounds of the run-off's settings. Their values are in conf/."""

from typing import Annotated, Literal

from pydantic import Field

from agents.settings import Count, DDPGSettings, Positive, Settings, Share
from experiments.compare.allocation.settings import AllocationSettings
from experiments.frame.config.settings import CashflowOptions, Rate, ReadOptions, Text, Validation, Volatility


class ReturnOptions(ReadOptions):
    kind: Literal["simple", "percent", "gross", "log", "prices"] | None = None
    columns: tuple[Text, ...] | None = None
    date_column: Text | None = None


class RunOffInputs(Settings):
    returns: Text | None = None
    cashflows: Text | None = None


class RunOffReadOptions(Settings):
    returns: ReturnOptions
    cashflows: CashflowOptions


class Calibration(Settings):
    names: tuple[Text, ...]
    mean: tuple[Rate, ...]
    sd: tuple[Volatility, ...]
    correlation: tuple[tuple[float, ...], ...]


class FundSettings(Settings):
    horizon: Annotated[int, Field(ge=1, le=100)]
    discount_rate: Annotated[float, Field(ge=-0.1, le=0.5)]
    assets: Positive | None
    state: Literal["compact", "full"]
    scenarios: Literal["normal", "bootstrap"]
    block_years: Count
    index: Text | None
    inflation: Annotated[float, Field(ge=-0.1, le=0.5)]
    bounds: dict[Text, tuple[Share, Share]]
    calibration: Calibration


class Practice(Settings):
    enabled: bool
    years: Count
    spread: Positive


class OptimumSettings(Settings):
    levels: Annotated[int, Field(ge=11, le=10_001)]
    mixes: Annotated[int, Field(ge=2, le=1000)]


class RunOffSettings(AllocationSettings):
    inputs: RunOffInputs
    read: RunOffReadOptions
    env: FundSettings
    agent: DDPGSettings
    practice: Practice
    optimum: OptimumSettings
    validation: Validation
    training_scenarios: Count
    test_scenarios: Annotated[int, Field(ge=20)]

    def without_effect(self) -> dict[str, str]:
        idle = {"env.horizon": "inputs.cashflows gives the years"} if self.inputs.cashflows else {}
        idle |= {"env.calibration": "inputs.returns takes its place"} if self.inputs.returns else {}
        idle |= {"env.block_years": "env.scenarios is not bootstrap"} if self.env.scenarios != "bootstrap" else {}
        if not self.practice.enabled:
            idle |= dict.fromkeys(["practice.years", "practice.spread"], "practice.enabled is false")
        return idle
