"""Types and bounds of the pension plan's settings. Their values are in conf/."""

from typing import Annotated

from pydantic import Field

from agents.settings import DQNSettings
from alm_jax.settings import Count, NonNegative, Settings, Share, Text
from alm_jax.settings.pension_plan import PlanSettings
from experiments.compare.allocation.settings import AllocationSettings
from experiments.frame.config.settings import ImprovementOptions, MortalityOptions, ReadOptions, Validation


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

    OWN_LEARNER = "dqn"
    PROBLEM = "pension_plan"

    def without_effect(self) -> dict[str, str]:
        if self.inputs.improvement is None:
            return dict.fromkeys(["env.table_year", "inputs.improvement_female"], "no inputs.improvement is given")
        return {"env.rules.improvement": "inputs.improvement takes its place"}
