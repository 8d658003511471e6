"""Types and bounds of the capital study's settings. Their values are in conf/."""

from typing import Annotated, Literal

from pydantic import Field

from agents.settings import PPOSettings
from alm_jax.settings import Count, NonNegative, Positive, Settings, Share, Text
from alm_jax.settings.insurer import FactorSettings, InsurerSettings
from experiments.compare.allocation.settings import AllocationSettings
from experiments.frame.config.settings import CashflowOptions, ScenarioOptions

USUAL_FLOOR = 1.75


class ConstraintSettings(Settings):
    floor: Positive | None
    share: Share
    worst_wealth: NonNegative | None
    margin: NonNegative
    look_aheads: Annotated[tuple[Count, ...], Field(min_length=1)]
    no_trade_zones: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    risk_aversions: Annotated[tuple[Annotated[float, Field(ge=0, le=30)], ...], Field(min_length=1)]
    gearing_powers: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    training_buffer: NonNegative
    agent: PPOSettings


class CapitalInputs(Settings):
    scenarios: Text | None = None
    robustness_scenarios: Text | None = None
    cashflows: Text | None = None


class CapitalReadOptions(Settings):
    scenarios: ScenarioOptions
    robustness_scenarios: ScenarioOptions
    cashflows: CashflowOptions


class CapitalSettings(AllocationSettings):
    inputs: CapitalInputs
    read: CapitalReadOptions
    env: InsurerSettings
    market: FactorSettings
    agent: PPOSettings
    head: Literal["logits", "weights"]
    scenarios: Annotated[int, Field(ge=20)]
    checks: Count
    look_aheads: Annotated[tuple[Count, ...], Field(min_length=1)]
    no_trade_zones: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    export_scenarios: bool
    constraint: ConstraintSettings | None = None
    second_penalty: NonNegative | None = None

    OWN_LEARNER = "ppo"
    PROBLEM = "singapore_insurer"

    @property
    def floor(self) -> float:
        return (self.constraint and self.constraint.floor) or USUAL_FLOOR

    def without_effect(self) -> dict[str, str]:
        idle = {"env.liabilities": "inputs.cashflows gives the liabilities"} if self.inputs.cashflows else {}
        return idle | ({"head": "it is for PPO"} if self.has_another_learner else {})
