"""The segregated fund and its economy. The values are in conf/env/segregated_*.yaml."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alm_jax.settings import NonNegative, Positive, Rate, Settings, Share, Volatility
from alm_jax.settings.bounds import Bounds

Market = Literal["core", "non_core", "industrial", "financial"]
Yield = Annotated[float, Field(ge=-0.5, le=0.5)]
Yearly = Share | tuple[Share, ...]
"""One rate, or one for each year, the last of which lasts."""


class AssetSettings(Settings):
    kind: Literal["cash", "equity", "bond", "fund"]
    market: Market = "non_core"
    maturity: Annotated[int, Field(ge=1, le=100)] = 10
    amortisation: Literal["current", "fixed"] = "current"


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
    bounds: Bounds
    penalty: NonNegative
    risk_aversion: NonNegative
    products: Annotated[dict[str, ProductSettings], Field(min_length=1)]
    capital: CapitalSettings
    reference_market: Market
    discount_share: NonNegative
    economy: EconomySettings
    cost: Annotated[float, Field(ge=0, le=0.1)] = 0.0
