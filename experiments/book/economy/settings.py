"""Types and bounds of the fit's settings. Their values are in conf/."""

from typing import Annotated, Literal

from pydantic import Field

from alm_jax.settings import Positive, Settings, Text
from experiments.book.valuation.market_settings import CurveOptions, ValuationMarket
from experiments.frame.config.settings import PriceOptions, ReadOptions, RunSettings, ScenarioOptions, TimeUnit, Unit

QuotedRate = Annotated[float, Field(ge=-0.25, le=0.25)]
OPTION_SCENARIOS_MULTIPLE = 5
"""Options are short, and their wings need many scenarios, so they get this many times `scenarios`."""


class SwaptionOptions(ReadOptions):
    column: Text | None = None
    kind: Literal["normal", "black"] | None = None
    unit: Unit | None = None
    shift: Annotated[float, Field(ge=0, le=0.1)] = 0.0
    frequency: Annotated[int, Field(ge=1, le=12)] = 1
    date: Text | None = None
    term_unit: TimeUnit | None = None
    rows: Literal["expiry", "tenor"] | None = None


class OptionOptions(ReadOptions):
    column: Text | None = None
    unit: Unit | None = None
    date: Text | None = None
    spot: Positive | None = None
    rate: QuotedRate | None = None
    dividend_yield: QuotedRate | None = None
    min_days: Annotated[int, Field(ge=0, le=36_500)] | None = None
    every_strike: bool = False
    term_unit: TimeUnit | None = None


class FitInputs(Settings):
    curve: Text | None = None
    swaptions: Text | None = None
    options: Text | None = None
    prices: Text | None = None
    scenarios: Text | None = None


class FitReadOptions(Settings):
    curve: CurveOptions
    swaptions: SwaptionOptions
    options: OptionOptions
    prices: PriceOptions
    scenarios: ScenarioOptions


class FitSettings(RunSettings):
    policy: None
    inputs: FitInputs
    read: FitReadOptions
    market: ValuationMarket
    scenarios: Annotated[int, Field(ge=100, multiple_of=2)]
    horizon_years: Annotated[int, Field(ge=1, le=100)]
    dividend_yield: Annotated[float, Field(ge=0, le=0.2)]

    NEVER_USED = dict.fromkeys(["market.fund_map", "market.measure", "market.risk_premium"], "a fit values no book")

    @property
    def is_a_sample(self) -> bool:
        return all(path is None for _, path in self.inputs)

    def without_effect(self) -> dict[str, str]:
        inputs, idle = self.inputs, self.market.without_effect()
        if inputs.swaptions is not None or self.is_a_sample:
            idle = {key: reason for key, reason in idle.items() if "market.rates.volatility" not in reason}
            idle |= dict.fromkeys(["market.rates.volatility", "market.rates.reversion"], "it is fitted to swaptions")
        if inputs.options is not None or self.is_a_sample:
            idle = {key: reason for key, reason in idle.items() if not key.startswith("market.heston")}
            fitted = [
                f"market.heston.{name}" for name in ("shared", "variance", "long_run_variance", "vol_of_variance")
            ]
            idle |= dict.fromkeys(["market.model", *fitted], "Heston's model is fitted to options")
        if inputs.curve is not None or self.is_a_sample:
            idle["market.rate"] = "there is a curve"
        if inputs.prices is None:
            idle["dividend_yield"] = "no inputs.prices is given"
        if inputs.scenarios is None:
            idle["market.series"] = "no inputs.scenarios is given"
        return idle
