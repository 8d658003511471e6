"""Types and bounds of the daily hedge's settings. Their values are in conf/."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import Field, model_validator

from alm_jax.settings import NonNegative, Positive, Settings, Text
from experiments.book.valuation.settings import (
    BookSettings,
    RateOptions,
    SamplingName,
    ValuationInputs,
    ValuationReadOptions,
)
from experiments.frame.config.settings import ReadOptions, flatten

_INHERITED = ("seed", "scenarios", "sampling", "env.", "market.", "read.book.", "grid.", "limits.", "desk.")
_OF_ONE_DAY = ("desk.levels", "read.book.valuation_date")
_OF_A_VALUATION = (
    "fund_map",
    "mortality",
    "mortality_female",
    "improvement",
    "improvement_female",
    "scenarios",
    "economy",
    "exits",
)


class DailyInputs(ValuationInputs):
    positions: Text | None = None
    levels: Text | None = None
    volatilities: Text | None = None
    capital: Text | None = None


class DailyReadOptions(ValuationReadOptions):
    positions: RateOptions = RateOptions()
    levels: ReadOptions = ReadOptions()
    volatilities: RateOptions = RateOptions()


class Grid(Settings):
    equities: Annotated[tuple[Annotated[float, Field(gt=-1, le=1)], ...], Field(min_length=1)]
    rates: Annotated[tuple[Annotated[float, Field(ge=-0.05, le=0.05)], ...], Field(min_length=1)]


class Limits(Settings):
    share: Annotated[float, Field(gt=0, le=1)]
    delta: Positive | None
    key_rate: Positive | None
    dv01: Positive | None
    vega: Positive | None
    gamma: Positive | None


class Desk(Settings):
    levels: dict[Text, Positive]
    multiplier: Positive
    swaps: tuple[Annotated[float, Field(ge=0.5, le=60)], ...]
    swap_lot: Positive
    future_cost: Annotated[float, Field(ge=0, le=0.02)]
    rate_cost: NonNegative
    volatility_cost: NonNegative


class DailySettings(BookSettings):
    inputs: DailyInputs
    read: DailyReadOptions
    policy: None
    sample_contracts: int = 0
    date: datetime.date | None
    moves: dict[Text, float | str]
    scenarios: Annotated[int, Field(ge=4, multiple_of=2)]
    sampling: SamplingName
    grid: Grid
    limits: Limits
    desk: Desk

    @model_validator(mode="after")
    def _its_inputs_are_a_days(self) -> Self:
        if given := [name for name in _OF_A_VALUATION if getattr(self.inputs, name) is not None]:
            raise ValueError(
                f"inputs.{given[0]} comes with the previous run. To change it, run va_valuation, and go on from that"
            )
        return self

    def taken_from_inputs(self) -> dict[str, Any]:
        """A folder that cannot be read is refused when the run opens it."""
        try:
            config = flatten(
                yaml.safe_load((Path(self.inputs.previous or "").expanduser() / "config.yaml").read_text("utf-8"))
            )
        except (OSError, ValueError, AttributeError, yaml.YAMLError):
            return {}
        if config.get("experiment") not in ("va_valuation", "va_daily") or self.inputs.previous is None:
            return {}
        inherited = {
            key: value
            for key, value in config.items()
            if key.startswith(_INHERITED) and not key.startswith(_OF_ONE_DAY)
        }
        return {"sampling": "antithetic"} | inherited  # A run from before there was a choice had pairs.

    def without_effect(self) -> dict[str, str]:
        return dict.fromkeys(
            ["sample", "sample_contracts", "totals_only"], "the book is the previous run's, on dealt scenarios"
        )
