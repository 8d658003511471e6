"""Types and bounds of the segregated fund's settings. Their values are in conf/."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from agents.settings import DDPGSettings, PathwiseSettings
from alm_jax.settings import Count, Settings, Text
from alm_jax.settings.segregated_fund import FundSettings
from experiments.compare.allocation.settings import AllocationSettings
from experiments.frame.config.settings import ReadOptions, ScenarioOptions, TimeUnit, Validation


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

    OWN_LEARNER = "ddpg"
    PROBLEM = "segregated_fund"

    @model_validator(mode="after")
    def _there_is_one_present_mix(self) -> Self:
        if self.present_mix is not None and self.inputs.holdings is not None:
            raise ValueError("inputs.holdings gives the present mix. Leave it out, or set present_mix=null")
        return self

    def without_effect(self) -> dict[str, str]:
        idle = {"env.cash": "inputs.holdings takes its place"} if self.inputs.holdings else {}
        idle |= dict.fromkeys(["parameter_noise", "warm_up_divisions"] * self.has_another_learner, "it is for DDPG")
        idle |= {"pathwise": "the learner's settings are under agent"} if self.learner == "pathwise" else {}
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
