"""Types and bounds of the valuation's settings. Their values are in conf/."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from alm_jax.settings import Count, InterestRate, NonNegative, Settings, Share, Text, Year
from alm_jax.settings.company import UsersOwn
from experiments.book.valuation.market_settings import CurveOptions, ValuationMarket, settings_of_a_fit
from experiments.frame.config.settings import (
    Distributed,
    ImprovementOptions,
    MortalityOptions,
    ReadOptions,
    RunSettings,
    ScenarioOptions,
    TimeUnit,
    Unit,
)

BOOK_FIELDS = [
    "id", "product", "count", "sex", "age", "term", "duration", "account_value", "guarantee", "base_fee",
    "rider_charge", "roll_up_rate", "withdrawal_balance", "withdrawal_rate", "withdrawn", "reference_value",
    "valuation_date", "birth_date", "issue_date", "maturity_date", "issue_age", "policy_term", "duration_months",
    "premium", "premium_frequency", "premium_term", "premium_load", "premium_to_base", "premium_type", "deferral",
    "fee_basis", "renewal_term", "conversion_rate", "spec_id", "joint", "joint_age", "joint_birth_date",
    "joint_sex",
]  # fmt: skip
"""The reader's fields again, since a setting must be checked without importing JAX. A test keeps the two alike."""

SamplingName = Literal["sobol", "antithetic"]


class Assumed(Settings):
    """None leaves the reader's own assumption."""

    product: Text | None = None
    count: NonNegative | None = None
    sex: Literal["M", "F"] | None = None
    duration: NonNegative | None = None
    base_fee: Share | None = None
    rider_charge: Share | None = None
    roll_up_rate: Share | None = None
    withdrawal_rate: Share | None = None


class BookOptions(ReadOptions):
    columns: dict[str, Text | None] = dict.fromkeys(BOOK_FIELDS)
    assume: Assumed
    products: dict[Text, Text] = Field(default_factory=dict)
    valuation_date: Text | None = None
    unit: Unit | None = None
    units: dict[str, Unit | TimeUnit] = Field(default_factory=dict)


class RateOptions(ReadOptions):
    unit: Unit | None = None


class ValuationInputs(Settings):
    book: Text | None = None
    fund_map: Text | None = None
    mortality: Text | None = None
    mortality_female: Text | None = None
    improvement: Text | None = None
    improvement_female: Text | None = None
    curve: Text | None = None
    scenarios: Text | None = None
    product_table: Text | None = None
    surrender_table: Text | None = None
    previous: Text | None = None
    economy: Text | None = None
    exits: Text | None = None


class ValuationReadOptions(Settings):
    book: BookOptions
    fund_map: ReadOptions
    mortality: MortalityOptions
    mortality_female: MortalityOptions
    improvement: ImprovementOptions
    improvement_female: ImprovementOptions
    curve: CurveOptions
    scenarios: ScenarioOptions
    product_table: RateOptions = RateOptions()
    surrender_table: RateOptions = RateOptions()
    exits: ReadOptions = ReadOptions()


class VM21Settings(Settings):
    slope: NonNegative = 1.25
    threshold: NonNegative = 1.1
    floor: NonNegative = 0.5
    cap: NonNegative = 1.0


class OverrideSettings(Settings):
    where: Annotated[dict[Text, Any], Field(min_length=1)]
    lapse_rates: tuple[Share, ...] | None = None
    dynamic_lapse: bool | Literal["vm21"] | UsersOwn | None = None
    surrender_charges: tuple[Share, ...] | None = None
    withdrawal_share: Share | None = None
    excess_withdrawal_rate: Share | None = None
    first_withdrawal_ages: dict[int, Share] | None = None
    mortality_multiple: NonNegative | None = None


class BasisSettings(Settings):
    mortality_multiple: NonNegative
    improved_years: NonNegative
    lapse_rates: tuple[Share, ...]
    dynamic_lapse: bool | Literal["vm21"]
    lapse_floor: NonNegative
    lapse_cap: NonNegative | None
    surrender_charges: tuple[Share, ...]
    projection_years: Annotated[int, Field(ge=1, le=120)]
    guaranteed_annuity_rate: InterestRate
    table_year: Year | None = None
    valuation_year: Year | None = None
    vm21: VM21Settings = VM21Settings()
    withdrawal_share: Share = 1.0
    withdrawals_follow_base: bool = False
    withdrawal_ages: tuple[Annotated[int, Field(ge=0, le=150)], ...] = (0, 65, 70, 75, 81)
    withdrawal_rates: tuple[Annotated[float, Field(ge=0, le=0.5)], ...] = (0.04, 0.0555, 0.0575, 0.0595, 0.062)
    lifetime_death_benefit: Literal["base", "balance"] = "base"
    products: dict[Text, UsersOwn] = Field(default_factory=dict)
    overrides: dict[Text, OverrideSettings] = Field(default_factory=dict)
    lapse_rule: UsersOwn | None = None
    withdrawal_rule: UsersOwn | None = None
    excess_withdrawal_rate: Share = 0.0
    first_withdrawal_ages: dict[int, Share] = Field(default_factory=dict)
    age_basis: Literal["last", "nearest"] = "last"
    spouse_age_gap: Annotated[float, Field(ge=-30, le=30)] = 3.0
    spouse_sex: Literal["opposite", "same"] = "opposite"

    @property
    def has_lapses(self) -> bool:
        return any(part.lapse_rates for part in (self, *self.overrides.values()))  # type: ignore[attr-defined]

    @property
    def lapse_rules(self) -> list[Any]:
        return [self.dynamic_lapse, *(own.dynamic_lapse for own in self.overrides.values())]

    @model_validator(mode="after")
    def _lapses_are_on(self) -> Self:
        if self.lapse_rule and self.dynamic_lapse:
            raise ValueError("lapse_rule takes the place of dynamic_lapse. Set env.dynamic_lapse=false")
        if (any(self.lapse_rules) or self.lapse_rule or self.surrender_charges) and not self.has_lapses:
            raise ValueError(
                "dynamic lapses and surrender charges need lapses. Set env.lapse_rates=[0.05], for example"
            )
        if self.lapse_cap is not None and self.lapse_cap < self.lapse_floor:
            raise ValueError("lapse_cap must not be below lapse_floor")
        return self


class Stress(Settings):
    equity: Annotated[float, Field(gt=-1)] = 0.0
    rates: Annotated[float, Field(ge=-0.2, le=0.2)] = 0.0
    mortality: NonNegative = 1.0
    lapse: NonNegative = 1.0
    volatility: Annotated[float, Field(gt=-1, lt=1)] = 0.0


Return = Annotated[float, Field(gt=-1, le=1000)]


class MovementSettings(Settings):
    months: Annotated[int, Field(ge=0, le=1200)] | None = None
    returns: tuple[Return, ...] | dict[Text, Return] | None = None


class BookSettings(RunSettings):
    """What every study of a book has."""

    inputs: ValuationInputs
    read: ValuationReadOptions
    env: BasisSettings
    market: ValuationMarket
    sample_contracts: Annotated[Count, Field(le=10**7)]
    sample: Literal["gan_valdez", "mixed"] = "gan_valdez"
    totals_only: bool = False

    @property
    def own_columns(self) -> list[str]:
        """The book's columns that other settings name."""
        return [*getattr(self, "group_by", ()), *(name for own in self.env.overrides.values() for name in own.where)]

    @model_validator(mode="after")
    def _the_tables_go_together(self) -> Self:
        inputs = self.inputs
        if inputs.product_table is not None and inputs.book is None:
            raise ValueError("inputs.product_table needs inputs.book, whose column spec_id refers to it")
        if inputs.surrender_table is not None and inputs.product_table is None:
            raise ValueError("inputs.surrender_table needs inputs.product_table, which names each product's scale")
        return self

    def taken_from_inputs(self) -> dict[str, Any]:
        return {} if self.inputs.economy is None else settings_of_a_fit(self.inputs.economy)

    def without_effect(self) -> dict[str, str]:
        inputs = self.inputs
        idle: dict[str, str] = {}
        if inputs.improvement is None and inputs.improvement_female is None:
            idle |= dict.fromkeys(
                ["env.improved_years", "env.table_year", "env.valuation_year"], "no inputs.improvement is given"
            )
        if True not in self.env.lapse_rules:
            rule = str(self.env.dynamic_lapse).lower()
            idle |= dict.fromkeys(["env.lapse_floor", "env.lapse_cap"], f"env.dynamic_lapse is {rule}")
        if "vm21" not in self.env.lapse_rules:
            idle["env.vm21"] = "env.dynamic_lapse is not vm21"
        if not self.env.has_lapses:
            idle["inputs.surrender_table"] = "env.lapse_rates is empty"
        idle |= self.market.without_effect()
        for key in ("market.heston", "market.rates.reversion") if inputs.economy is not None else ():
            idle.pop(key, None)  # The fit has set it.
        if inputs.scenarios is None:
            idle |= dict.fromkeys(["market.series", "market.measure"], "no inputs.scenarios is given")
        if inputs.previous is None:
            idle["inputs.exits"] = "no inputs.previous is given"
        if inputs.book is not None:
            idle["sample"] = "inputs.book takes its place"
        replaced = {"curve": "market.rate", "fund_map": "market.fund_map", "book": "sample_contracts"}
        return idle | {key: f"inputs.{name} takes its place" for name, key in replaced.items() if getattr(inputs, name)}


class ValuationSettings(BookSettings):
    policy: None
    scenarios: Annotated[int, Field(ge=4, multiple_of=2)]
    sampling: SamplingName = "antithetic"
    """For a run that was begun before there was a choice. conf/ has the default of a new one."""
    tolerance: Annotated[float, Field(gt=0, le=0.5)] | None = None
    most_scenarios: Annotated[int, Field(ge=4, multiple_of=2)] = 65_536
    precision: Literal["float32", "float64"]
    chunk: Annotated[int, Field(ge=0)]
    greeks: bool
    stress: bool
    stresses: dict[str, Stress]
    group_by: tuple[Text, ...] = ()
    trace: Text | None = None
    trace_scenarios: Annotated[Count, Field(le=1000)] = 5
    export_scenarios: bool = False
    movement: MovementSettings = MovementSettings()
    distributed: Distributed = Distributed()

    NEVER_USED = {"market.risk_premium": "a valuation's scenarios are risk-neutral"}  # noqa: RUF012

    @model_validator(mode="after")
    def _the_parts_go_together(self) -> Self:
        returns, indices = self.movement.returns, self.market.indices
        if isinstance(returns, dict) and (unknown := [name for name in returns if name not in indices]):
            raise ValueError(f"movement.returns has {unknown[0]}, which is not one of the indices {', '.join(indices)}")
        if isinstance(returns, tuple) and len(returns) != len(indices):
            raise ValueError(f"movement.returns needs one for each of the {len(indices)} indices {', '.join(indices)}")
        return self

    @property
    def usable_stresses(self) -> dict[str, Stress]:
        """A file's scenarios have no volatility that could be moved."""
        return {name: own for name, own in self.stresses.items() if self.inputs.scenarios is None or not own.volatility}

    @model_validator(mode="after")
    def _a_stress_is_usable(self) -> Self:
        if self.stress and self.stresses and not self.usable_stresses:
            raise ValueError(
                "every stress moves volatility, which inputs.scenarios fixes. Add another stress, or set stress=false"
            )
        return self

    @model_validator(mode="after")
    def _equity_stresses_move_something(self) -> Self:
        market, stressed = self.market, self.stress and any(stress.equity for stress in self.stresses.values())
        if stressed and market.equities and not set(market.equities) & set(market.indices):
            raise ValueError(
                f"market.equities names none of the indices {', '.join(market.indices)}, so no equity stress would "
                "move anything. Name the equities among them, or set market.equities=[]"
            )
        return self

    def taken_from_inputs(self) -> dict[str, Any]:
        return super().taken_from_inputs() if self.inputs.scenarios is None else {}

    def without_effect(self) -> dict[str, str]:
        idle = super().without_effect()
        if self.inputs.previous is None:
            idle["movement"] = "no inputs.previous is given"
        if self.tolerance is None:
            idle["most_scenarios"] = "no tolerance is set"
        if self.trace is None:
            idle["trace_scenarios"] = "no contract is named in trace"
        if not self.stress:
            idle["stresses"] = "stress is false"
        if self.inputs.scenarios is not None:
            of_the_model = ("model", "heston", "volatilities", "correlation", "rates", "durations")
            keys = [
                "scenarios",
                "sampling",
                "most_scenarios",
                *(f"market.{name}" for name in of_the_model),
                "inputs.economy",
            ]
            idle |= dict.fromkeys(keys, "inputs.scenarios takes its place")
        if self.greeks or self.stress:
            idle.pop("market.durations", None)
        return idle
