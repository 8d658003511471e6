"""The closed pension fund. The values are in conf/env/runoff.yaml."""

from typing import Annotated, Literal

from pydantic import Field

from alm_jax.settings import Count, Positive, Rate, Settings, Text, Volatility
from alm_jax.settings.bounds import Bounds


class Calibration(Settings):
    names: tuple[Text, ...]
    mean: tuple[Rate, ...]
    sd: tuple[Volatility, ...]
    correlation: tuple[tuple[float, ...], ...]


class ClosedFundSettings(Settings):
    horizon: Annotated[int, Field(ge=1, le=100)]
    discount_rate: Annotated[float, Field(ge=-0.1, le=0.5)]
    assets: Positive | None
    state: Literal["compact", "full"]
    scenarios: Literal["normal", "bootstrap"]
    block_years: Count
    index: Text | None
    inflation: Annotated[float, Field(ge=-0.1, le=0.5)]
    bounds: Bounds
    calibration: Calibration
