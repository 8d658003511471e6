"""The defined-benefit plan. The values are in conf/env/pension_plan.yaml."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alm_jax.settings import Count, NonNegative, Positive, Rate, Settings, Share, Text, Year
from alm_jax.settings.bounds import Bounds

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
    bounds: Bounds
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
