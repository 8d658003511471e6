"""The annuity and its market. The values are in conf/env/annuity.yaml."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alm_jax.settings import InterestRate, NonNegative, Positive, Rate, Settings, Share, Volatility


class AnnuitySettings(Settings):
    account_value: Positive
    maturity_guarantee: NonNegative
    death_guarantee: NonNegative
    term: Annotated[float, Field(gt=0, le=100)]
    fee: Share
    rider_charge: Share
    rate: InterestRate
    drift: Rate
    volatility: Volatility
    force_of_mortality: Share
    age: Annotated[int, Field(ge=0)]
    steps_per_year: Annotated[int, Field(gt=0, le=366)]
    lives: Annotated[int, Field(gt=0, le=2**24)]
    reward: Literal["step", "anchor", "terminal"]

    @property
    def steps(self) -> int:
        return round(self.term * self.steps_per_year)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.rider_charge > self.fee:
            raise ValueError(f"rider_charge ({self.rider_charge}) is part of fee ({self.fee}), so cannot exceed it")
        if self.steps < 1 or abs(self.steps - self.term * self.steps_per_year) > 0.01:
            raise ValueError(f"term ({self.term}) times steps_per_year ({self.steps_per_year}) must be a whole number")
        return self
