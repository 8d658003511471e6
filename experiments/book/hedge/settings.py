"""Types and bounds of the settings of a book's hedge. Their values are in conf/."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from agents.settings import PathwiseSettings, PPOSettings
from alm_jax.settings import Count, NonNegative, Positive, Settings, Share, Text
from experiments.book.valuation.market_settings import RateSettings, ValuationMarket
from experiments.book.valuation.settings import BookSettings, ValuationInputs, ValuationReadOptions
from experiments.frame.config.settings import PriceOptions, Unit, Validation

Term = Annotated[float, Field(ge=0.25, le=50)]
Scenarios = Annotated[int, Field(ge=20)]


class RegressionSettings(Settings):
    scenarios: Count
    steps: Count
    rounds: Count
    hidden: Annotated[tuple[Count, ...], Field(min_length=1)]
    learning_rate: Positive


class FittedBookSettings(BookSettings):
    """Of a study that fits a book's value along the paths of a model."""

    batch: Annotated[int, Field(ge=32, le=16384)]
    regression: RegressionSettings
    representatives: Annotated[int, Field(ge=50)] = 1000

    def without_effect(self) -> dict[str, str]:
        return super().without_effect() | ({} if self.totals_only else {"representatives": "totals_only is false"})

    @model_validator(mode="after")
    def _the_market_can_be_followed(self) -> Self:
        if self.inputs.previous is not None:
            raise ValueError("inputs.previous is for +exp=va_valuation, which explains a movement. Leave it out")
        if self.market.model == "heston" and not self.market.heston.shared:
            raise ValueError("a fitted value follows one variance for all equities. Set market.heston.shared=true")
        return self


class InstrumentSettings(Settings):
    futures: tuple[Text, ...] | None
    bonds: tuple[Term, ...]
    cost: Annotated[float, Field(ge=0, le=0.02)]
    bond_cost_multiple: NonNegative


class TwoFactorRateSettings(RateSettings):
    second_volatility: Annotated[float, Field(ge=0, le=0.05)] = 0.0
    second_reversion: Annotated[float, Field(gt=0, le=5)] = 0.5
    factor_correlation: Annotated[float, Field(gt=-1, lt=1)] = -0.6


class HedgeMarket(ValuationMarket):
    rates: TwoFactorRateSettings = TwoFactorRateSettings()


class HedgeSettings(InstrumentSettings):
    swaps: tuple[Annotated[int, Field(ge=1, le=50)], ...] = ()
    variance_swap: Term | None
    swap_cost_multiple: NonNegative
    holdings: dict[Text, float]
    months: Annotated[Count, Field(le=1500)] | None
    objective: Literal["mean_square", "tail"]
    whole_profit_weight: Share
    learner: Literal["pathwise", "ppo"]


class RobustnessSettings(Settings):
    volatility_multiple: Annotated[float, Field(ge=0.25, le=4)]
    correlation_multiple: Share
    lapse_multiple: NonNegative
    extra_lapses: Share


class HistorySettings(Settings):
    dividend_yield: Annotated[float, Field(ge=0, le=0.2)]
    half_life_days: Positive
    worst_windows: Annotated[int, Field(ge=1, le=50)]


class SeriesOptions(PriceOptions):
    unit: Unit | None = None


class HedgeInputs(ValuationInputs):
    prices: Text | None = None
    rates: Text | None = None
    implied_volatility: Text | None = None


class HedgeReadOptions(ValuationReadOptions):
    prices: PriceOptions
    rates: SeriesOptions
    implied_volatility: SeriesOptions


class BookHedgeSettings(FittedBookSettings):
    inputs: HedgeInputs
    read: HedgeReadOptions
    market: HedgeMarket
    hedge: HedgeSettings
    agent: PathwiseSettings
    ppo: PPOSettings
    training_scenarios: Scenarios
    validation: Validation
    test_scenarios: Scenarios
    check_scenarios: Scenarios
    robustness: RobustnessSettings
    history: HistorySettings

    @model_validator(mode="after")
    def _the_scenarios_are_generated(self) -> Self:
        if self.inputs.scenarios is not None:
            raise ValueError(
                "inputs.scenarios cannot be used here: Greeks along a path need the model that made it. Give "
                "inputs.economy, or set market.volatilities"
            )
        if (rates := self.market.rates).second_volatility:
            if not rates.volatility or abs(rates.second_reversion - rates.reversion) < 0.01:
                raise ValueError(
                    "a second factor of rates needs a first that moves, and another reversion than that has"
                )
            if self.inputs.prices is not None:
                raise ValueError(
                    "a history of one yield cannot move two factors. Leave out inputs.prices, "
                    "or market.rates.second_volatility"
                )
        if self.validation.scenarios < 20:
            raise ValueError("validation.scenarios must be 20 or more, for a worst 5% to exist")
        return self

    def without_effect(self) -> dict[str, str]:
        idle, market, hedge = super().without_effect(), self.market, self.hedge
        idle["ppo" if hedge.learner == "pathwise" else "agent"] = f"hedge.learner is {hedge.learner}"
        if hedge.learner == "ppo":
            idle["hedge.whole_profit_weight"] = "PPO learns from the monthly rewards alone"
        if not market.rates.volatility:
            keys = ["hedge.bonds", "hedge.swaps", "hedge.bond_cost_multiple", "inputs.rates"]
            idle |= dict.fromkeys(keys, "market.rates.volatility is 0")
        if not market.rates.second_volatility:
            keys = ["market.rates.second_reversion", "market.rates.factor_correlation"]
            idle |= dict.fromkeys(keys, "market.rates.second_volatility is 0")
        if market.model != "heston":
            keys = ["hedge.variance_swap", "hedge.swap_cost_multiple", "inputs.implied_volatility"]
            idle |= dict.fromkeys([*keys, "history.half_life_days"], "market.model is not heston")
        if self.inputs.implied_volatility is not None:
            idle["history.half_life_days"] = "inputs.implied_volatility takes its place"
        if self.inputs.prices is None:
            keys = ["history", "inputs.rates", "inputs.implied_volatility"]
            idle |= dict.fromkeys(keys, "no history is replayed without inputs.prices")
        return idle
