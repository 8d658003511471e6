"""Types and bounds of the run-off's settings. Their values are in conf/."""

from typing import Annotated, Literal

from pydantic import Field

from agents.settings import DDPGSettings
from alm_jax.settings import Count, Positive, Settings, Text
from alm_jax.settings.runoff import ClosedFundSettings
from experiments.compare.allocation.settings import AllocationSettings
from experiments.frame.config.settings import CashflowOptions, ReadOptions, Validation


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
    env: ClosedFundSettings
    agent: DDPGSettings
    practice: Practice
    optimum: OptimumSettings
    validation: Validation
    training_scenarios: Count
    test_scenarios: Annotated[int, Field(ge=20)]

    OWN_LEARNER = "ddpg"
    PROBLEM = "runoff"

    def without_effect(self) -> dict[str, str]:
        idle = {"env.horizon": "inputs.cashflows gives the years"} if self.inputs.cashflows else {}
        idle |= {"env.calibration": "inputs.returns takes its place"} if self.inputs.returns else {}
        idle |= {"env.block_years": "env.scenarios is not bootstrap"} if self.env.scenarios != "bootstrap" else {}
        if self.has_another_learner:
            idle["practice"] = "it is for DDPG"
        elif not self.practice.enabled:
            idle |= dict.fromkeys(["practice.years", "practice.spread"], "practice.enabled is false")
        return idle
