"""Types and bounds of the capital study's settings. Their values are in conf/."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from agents.settings import Count, NonNegative, Positive, PPOSettings, Settings, Share
from experiments.compare.allocation.settings import AllocationSettings
from experiments.frame.config.settings import CashflowOptions, Rate, ScenarioOptions, Text, Volatility

USUAL_FLOOR = 1.75


class AssetRules(Settings):
    weight: Share
    risky: bool
    shocks: dict[str, Share] = Field(default_factory=dict)


class InsurerSettings(Settings):
    months: Annotated[int, Field(ge=1, le=1200)]
    wealth: Positive
    liabilities: Positive
    band: tuple[float, float]
    penalty: NonNegative
    cost: Annotated[float, Field(ge=0, le=0.1)]
    assets: dict[str, AssetRules | None]
    risks: tuple[str, ...]
    correlation: tuple[tuple[float, ...], ...]
    insurance_charge: Share
    operational_charge: Share
    operational_cap: Share
    macro: tuple[Text, ...]
    inflation: Text | None
    bounds: dict[Text, tuple[Share, Share]] = Field(default_factory=dict)

    @property
    def held(self) -> dict[str, AssetRules]:
        return {name: asset for name, asset in self.assets.items() if asset is not None}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, asset in self.held.items():
            if not asset.shocks:
                raise ValueError(
                    f"assets.{name} has no shock. Give it one, even of 0, for one of {', '.join(self.risks)}"
                )
            if unknown := sorted(asset.shocks.keys() - set(self.risks)):
                raise ValueError(f"assets.{name}.shocks.{unknown[0]} is not one of the risks {', '.join(self.risks)}")
        if abs((total := sum(asset.weight for asset in self.held.values())) - 1) > 1e-6:
            raise ValueError(f"the weights of assets add up to {total:g}. They must add up to 1")
        if {len(row) for row in (self.correlation, *self.correlation)} != {len(self.risks)}:
            raise ValueError("correlation needs a row and a column for each of risks")
        if self.band[0] >= self.band[1]:
            raise ValueError("band must have its lower end first")
        if self.inflation is not None and self.inflation not in self.macro:
            raise ValueError(f"inflation ({self.inflation}) must be one of macro, or null")
        return self


class AssetDynamics(Settings):
    premium: Rate
    early: Rate
    loadings: dict[str, Rate]
    own: Volatility


class RateDynamics(Settings):
    mean: Rate
    reversion: NonNegative
    loadings: dict[str, Rate]
    own: Volatility


class Outlook(Settings):
    start: dict[str, Rate]
    mean_shift: dict[str, Rate]


class Generator(Settings):
    transition_months: Positive
    assets: dict[str, AssetDynamics]
    rates: dict[str, RateDynamics]
    outlooks: dict[Literal["first", "second"], Outlook]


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
    market: Generator
    agent: PPOSettings
    head: Literal["logits", "weights"]
    scenarios: Annotated[int, Field(ge=20)]
    checks: Count
    look_aheads: Annotated[tuple[Count, ...], Field(min_length=1)]
    no_trade_zones: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    export_scenarios: bool
    constraint: ConstraintSettings | None = None
    second_penalty: NonNegative | None = None

    @property
    def floor(self) -> float:
        return (self.constraint and self.constraint.floor) or USUAL_FLOOR

    def without_effect(self) -> dict[str, str]:
        return {"env.liabilities": "inputs.cashflows gives the liabilities"} if self.inputs.cashflows else {}
