"""Types and bounds of the annuity's settings. Their values are in conf/."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from agents.settings import LeastSquaresSettings, PathwiseSettings, PPOSettings
from alm_jax.settings import Count, NonNegative, Positive, Rate, Settings, Share, Text, Volatility
from alm_jax.settings.annuity import AnnuitySettings
from experiments.frame.config.settings import MortalityOptions, PriceOptions, RunSettings, Validation

Sample = Annotated[int, Field(ge=2)]
OPENING_LEVELS = 8
"""Rehearsed contracts open at so many levels of the index."""


class MarketSettings(Settings):
    drift: Rate
    volatility: Volatility
    force_of_mortality: Share
    mortality_multiple: NonNegative
    fair_fee: bool


class OnlineSettings(Settings):
    agent: PPOSettings
    trajectories: Sample
    scenarios: Sample
    batch: Count
    rolling_trajectories: Sample | None = None
    rolling_contract: Literal["in_force", "new"] = "in_force"

    @model_validator(mode="after")
    def _one_contract_at_a_steady_pace(self) -> Self:
        agent = self.agent
        if agent.lanes != 1 or agent.stagger:
            raise ValueError("the agent holds one contract at a time: keep agent.lanes=1 and agent.stagger=false")
        # A schedule would make a decision depend on how long the history goes on after it.
        if agent.final_learning_rate != 1 or agent.final_noise != agent.noise:
            raise ValueError("keep agent.final_learning_rate=1, and agent.final_noise equal to agent.noise")
        return self


class RehearsalSettings(Settings):
    contracts: Annotated[int, Field(ge=16 * OPENING_LEVELS, multiple_of=OPENING_LEVELS)]
    ridge: Annotated[float, Field(ge=1e-9)]
    evidence: NonNegative
    trigger: Positive
    memory: Annotated[float, Field(ge=0.01)]
    recent_memory: Annotated[float, Field(ge=0.01)]
    recent_share: Share


class HestonSettings(Settings):
    variance: Annotated[float, Field(ge=0, le=9)]
    long_run_variance: Annotated[float, Field(ge=0, le=9)]
    reversion: Positive
    vol_of_variance: Positive
    correlation: Annotated[float, Field(gt=-1, lt=1)]


class Beliefs(Settings):
    lifetime_limit: Positive
    heston: HestonSettings


class AnnuityInputs(Settings):
    prices: Text | None = None
    mortality: Text | None = None


class AnnuityReadOptions(Settings):
    prices: PriceOptions
    mortality: MortalityOptions


class AnnuityRunSettings(RunSettings):
    """What the annuity's studies have in common."""

    inputs: AnnuityInputs
    read: AnnuityReadOptions
    env: AnnuitySettings
    market: MarketSettings
    validation: Validation
    test_scenarios: Sample

    def without_effect(self) -> dict[str, str]:
        if self.inputs.mortality is None:
            return dict.fromkeys(["env.age", "market.mortality_multiple"], "no inputs.mortality is given")
        return dict.fromkeys(
            ["env.force_of_mortality", "market.force_of_mortality"], "inputs.mortality takes its place"
        )


class TwoPhaseSettings(AnnuityRunSettings):
    agent: PPOSettings
    deep_hedging: LeastSquaresSettings
    online: OnlineSettings
    rehearsal: RehearsalSettings
    beliefs: Beliefs


_FAMILY_BOUNDS: dict[str, dict[str, tuple[float, float]]] = {
    "constant": {},
    "garch": {"persistence": (0.5, 0.9999), "reaction": (0, 0.25), "leverage": (0, 0.5)},
    "heston": {"reversion": (0.01, 50), "relative_vol_of_variance": (0.01, 10), "correlation": (-0.99, 0.99)},
    "jumps": {"intensity": (0, 50), "jump_mean": (-1, 1), "jump_sd": (0, 1)},
    "regimes": {"ratio": (1, 10), "onset": (0.01, 50), "recovery": (0.01, 50)},
}


class Family(Settings):
    weight: NonNegative
    ranges: dict[str, tuple[float, float]]


class CostStudy(Settings):
    cost: Annotated[float, Field(gt=0, le=0.1)]
    agent: PathwiseSettings


class CorrectionSettings(Settings):
    mirrored_share: Share
    tail: Annotated[float, Field(ge=0, lt=0.5)]
    margin: Positive
    trends: tuple[float, float]

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.trends[0] >= self.trends[1]:
            raise ValueError("trends must have the lower one first")
        return self


class AdaptiveSettings(AnnuityRunSettings):
    agent: PathwiseSettings
    fine_tuning: PathwiseSettings
    costs: CostStudy
    families: dict[Literal["constant", "garch", "heston", "jumps", "regimes"], Family]
    training_paths: Count
    seasoning: Annotated[int, Field(ge=1)]
    cost: Annotated[float, Field(ge=0, le=0.1)]
    objective: Literal["mean_square", "cvar", "entropic"]
    cvar_level: Annotated[float, Field(ge=0, lt=1)]
    risk_aversion: Positive
    fit_before: datetime.date | None
    inception: datetime.date | None
    correction: CorrectionSettings | None = None
    unfamiliar_paths: Sample = 2000

    def without_effect(self) -> dict[str, str]:
        idle = super().without_effect() | dict.fromkeys(
            ["env.lives", "env.reward"], "this study trains on one life's P&L"
        )
        for key, objective in [("cvar_level", "cvar"), ("risk_aversion", "entropic")]:
            idle |= {key: f"objective is not {objective}"} if self.objective != objective else {}
        return idle | ({"fine_tuning": "no fit_before is given"} if self.fit_before is None else {})

    @property
    def refits(self) -> bool:
        """Whether this run fits a hedger to the user's prices."""
        return self.fit_before is not None and self.policy is None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.fit_before or self.inception) and self.inputs.prices is None:
            raise ValueError("fit_before and inception are dates in a history. Give inputs.prices")
        if self.inception and self.policy is None:
            raise ValueError("inception asks for today's hedge from a trained policy. Give policy=RUN")
        if not any(family.weight for family in self.families.values()):
            raise ValueError("families: give one a weight above 0")
        for name, family in self.families.items():
            bounds = _FAMILY_BOUNDS[name] | {"volatility": (0.001, 3)}
            if family.ranges.keys() != bounds.keys():
                raise ValueError(f"families.{name}.ranges must have exactly {', '.join(bounds)}")
            for key, (low, high) in bounds.items():
                if not low <= family.ranges[key][0] <= family.ranges[key][1] <= high:
                    raise ValueError(f"families.{name}.ranges.{key} must be a rising pair from {low} to {high}")
        return self
