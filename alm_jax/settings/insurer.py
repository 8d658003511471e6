"""The insurer and its market. The values are in conf/env/singapore_insurer.yaml and conf/market/."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alm_jax.settings import NonNegative, Positive, Rate, Settings, Share, Text, Volatility
from alm_jax.settings.bounds import Bounds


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
    bounds: Bounds = Field(default_factory=dict)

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


class FactorSettings(Settings):
    transition_months: Positive
    assets: dict[str, AssetDynamics]
    rates: dict[str, RateDynamics]
    outlooks: dict[Literal["first", "second"], Outlook]
