"""Types and bounds of a market's settings, which a valuation and a fit share. Their values are in conf/."""

import warnings
from collections.abc import Sized
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from alm_jax.errors import InputWarning
from alm_jax.settings import InterestRate, Positive, Settings, Share, Text, Volatility
from experiments.frame.config.settings import ReadOptions, TimeUnit, Unit

_USUAL_EQUITIES = ("US", "SMALL", "INT")
"""The default of `market.equities`, which may stay as it is when some of these indices are dropped."""
_USUAL_DURATIONS = {"FIXED": 5.0, "MONEY": 0.25}
_OF_A_SHARED_VARIANCE = ("variance", "long_run_variance", "vol_of_variance")
Duration = Annotated[float, Field(ge=0, le=50)]
Adjustment = Annotated[float, Field(ge=-0.05, le=0.05)]


class CurveOptions(ReadOptions):
    column: Text | None = None
    date: Text | None = None
    kind: Literal["spot", "forward", "par", "swap", "discount"] | None = None
    unit: Unit | None = None
    compounding: Literal["annual", "semiannual", "continuous"] | None = None
    frequency: Annotated[int, Field(ge=1, le=12)] | None = None
    ufr: Annotated[float, Field(ge=-0.05, le=0.2)] | None = None
    last_liquid_point: Positive | None = None
    convergence: Positive | None = None
    alpha: Annotated[float, Field(gt=0, le=2)] | None = None
    credit_adjustment: Adjustment = 0.0
    volatility_adjustment: Adjustment = 0.0
    term_unit: TimeUnit | None = None


class IndexHeston(Settings):
    reversion: Positive
    relative_vol_of_variance: Positive
    correlation: Annotated[float, Field(gt=-1, lt=1)]
    shared: bool = False
    variance: Annotated[float, Field(gt=0, le=4.001)] | None = None
    long_run_variance: Annotated[float, Field(gt=0, le=1.001)] | None = None
    vol_of_variance: Annotated[float, Field(gt=0, le=10.001)] | None = None

    @model_validator(mode="after")
    def _only_a_shared_variance_has_its_own(self) -> Self:
        if not self.shared and (given := [name for name in _OF_A_SHARED_VARIANCE if getattr(self, name)]):
            raise ValueError(f"{given[0]} belongs to one variance for all equities. Set market.heston.shared=true")
        return self


class RateSettings(Settings):
    volatility: Annotated[float, Field(ge=0, le=0.05)] = 0.0
    reversion: Annotated[float, Field(ge=-0.2, le=2)] = 0.05
    equity_correlation: Annotated[float, Field(gt=-1, lt=1)] = 0.0


class ValuationMarket(Settings):
    model: Literal["gbm", "heston"]
    rate: InterestRate
    indices: Annotated[tuple[Text, ...], Field(min_length=1)]
    equities: tuple[Text, ...]
    volatilities: tuple[Volatility, ...]
    correlation: tuple[tuple[float, ...], ...]
    fund_map: Annotated[tuple[tuple[Share, ...], ...], Field(min_length=1)]
    heston: IndexHeston
    series: tuple[Text, ...]
    measure: Literal["real_world", "risk_neutral"] | None
    rates: RateSettings = RateSettings()
    durations: tuple[Duration, ...] | dict[Text, Duration] | None = None
    risk_premium: Annotated[float, Field(ge=-0.2, le=0.2)] = 0.0
    dividend_yields: dict[Text, Annotated[float, Field(ge=0, le=0.2)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_entry_for_each_index(self) -> Self:
        rows: dict[str, list[Sized]] = {
            "volatilities": [self.volatilities],
            "correlation": [self.correlation, *self.correlation],
            "series": [self.series or self.indices],
            "durations": [self.duration_of_each],
        }
        for name, entries in rows.items():
            if any(len(entry) != len(self.indices) for entry in entries):
                raise ValueError(f"{name} needs an entry for each of the {len(self.indices)} indices")
        named = {
            "equities": [name for name in self.equities if name not in _USUAL_EQUITIES],
            "durations": list(self.durations) if isinstance(self.durations, dict) else [],
            "dividend_yields": list(self.dividend_yields),
        }
        for key, names in named.items():
            if unknown := [name for name in names if name not in self.indices]:
                raise ValueError(f"{key} has {unknown[0]}, which is not one of the indices {', '.join(self.indices)}")
        for name, duration in zip(self.indices, self.duration_of_each, strict=True):
            if duration and name in self.equities:
                raise ValueError(f"{name} is one of the equities, so its duration must be 0")
        if self.shares_a_variance and not (self.is_equity[0] and self.volatilities[0] > 0):
            raise ValueError(
                f"the shared variance belongs to the first index, {self.indices[0]}, which must be one of the equities "
                "and have a volatility above 0"
            )
        return self

    @property
    def duration_of_each(self) -> tuple[float, ...]:
        if isinstance(self.durations, tuple):
            return self.durations
        usual = {name: years for name, years in _USUAL_DURATIONS.items() if name not in self.equities}
        return tuple((usual | (self.durations or {})).get(name, 0.0) for name in self.indices)

    @property
    def is_equity(self) -> tuple[bool, ...]:
        """By index. If `equities` names none of them, those without a duration are."""
        if set(self.equities) & set(self.indices):
            return tuple(name in self.equities for name in self.indices)
        return tuple(duration == 0 for duration in self.duration_of_each)

    @property
    def shares_a_variance(self) -> bool:
        return self.model == "heston" and self.heston.shared

    @property
    def first_heston(self) -> dict[str, float]:
        """The first index's five parameters. What is not given follows from its volatility."""
        heston, volatility = self.heston, self.volatilities[0]
        return {
            "variance": heston.variance or volatility**2,
            "long_run_variance": heston.long_run_variance or volatility**2,
            "reversion": heston.reversion,
            "vol_of_variance": heston.vol_of_variance or heston.relative_vol_of_variance * volatility,
            "correlation": heston.correlation,
        }

    def without_effect(self) -> dict[str, str]:
        idle = {}
        if self.model != "heston":
            idle["market.heston"] = "market.model is not heston"
        elif self.heston.vol_of_variance is not None:
            idle["market.heston.relative_vol_of_variance"] = "market.heston.vol_of_variance takes its place"
        if self.rates.volatility == 0:
            keys = ["market.rates.reversion", "market.rates.equity_correlation", "market.durations"]
            idle |= dict.fromkeys(keys, "market.rates.volatility is 0")
        return idle


def settings_of_a_fit(path: str) -> dict[str, Any]:
    """The market's settings that the fitted economy at this path gives, by dotted key."""
    from alm_jax.io import read_economy

    with warnings.catch_warnings(action="ignore", category=InputWarning):  # They come when the run reads it.
        fit = read_economy(path)
    values: dict[str, Any] = {f"market.rates.{name}": getattr(fit.rates, name) for name in RateSettings.model_fields}
    if fit.heston is not None:
        values |= {f"market.heston.{name}": value for name, value in fit.heston.items()}
        values |= {"market.model": "heston", "market.heston.shared": True}
    return values
