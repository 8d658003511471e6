"""The settings that every run has, and the check of a composed config against a study's types."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, Field, model_validator

from alm_jax.settings import Count, NonNegative, Settings, Text

Key = tuple[str, ...]
"""A setting's name, part by part."""
TYPED_WHOLE = ("present_mix",)
"""Typing any entry of one replaces all the entries that a saved run or a file has."""
Unit = Literal["fraction", "percent", "permille", "bp", "per_100000"]
TimeUnit = Literal["days", "weeks", "months", "quarters", "years"]


class ReadOptions(Settings):
    """What any file may need said about it. docs/inputs.md explains each."""

    sheet: Text | None = None
    encoding: Text | None = None
    delimiter: Text | None = None
    decimal: Text | None = None
    dayfirst: bool | None = None
    ignore: tuple[Text, ...] | Text | None = None


class PriceOptions(ReadOptions):
    column: Text | None = None
    date_column: Text | None = None


class MortalityOptions(ReadOptions):
    column: Text | None = None
    year: int | None = None
    unit: Unit | None = None
    kind: Literal["attained", "issue"] | None = None


class ImprovementOptions(ReadOptions):
    column: Text | None = None
    unit: Unit | None = None
    falls: Literal["positive", "negative"] | None = None


class ScenarioOptions(ReadOptions):
    kind: Literal["returns", "growth", "cumulative", "log_returns"] | None = None
    unit: Unit | None = None
    step: Literal["day", "week", "month", "quarter", "year"] | None = None


class CashflowOptions(ReadOptions):
    column: Text | None = None
    date_column: Text | None = None
    group: Text | None = None
    valuation_date: Text | None = None


class Validation(Settings):
    """Training is scored on these scenarios `checks` times, and the best policy is kept."""

    scenarios: Count = 4000
    checks: Count = 20


class Distributed(Settings):
    """How the processes of one run find each other. With `detect`, the scheduler that started them says it."""

    coordinator: Annotated[str, Field(pattern=r"^\S+:\d{1,5}$")] | None = None
    processes: Count | None = None
    rank: Annotated[int, Field(ge=0)] | None = None
    local_device_ids: tuple[Annotated[int, Field(ge=0)], ...] | None = None
    detect: bool = False
    wait_seconds: Count = 300

    @property
    def is_asked_for(self) -> bool:
        return self.detect or self.coordinator is not None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.detect and 0 < [self.coordinator, self.processes, self.rank].count(None) < 3:
            raise ValueError("give coordinator (as host:port), processes and rank together, or set detect=true")
        if self.rank is not None and self.processes is not None and self.rank >= self.processes:
            raise ValueError(f"rank counts from 0, so it must be below the {self.processes} processes")
        return self


class RunSettings(Settings):
    experiment: str
    preset: Literal["smoke", "default", "paper", "gpu"]
    seed: Annotated[int, Field(ge=0, lt=2**31)]
    out: Text | None
    policy: Text | None
    resume: bool
    checkpoint_seconds: NonNegative
    device: Literal["cpu", "gpu", "tpu"] | None
    tensorboard: bool = False
    settings: Text | None = None
    inputs: Settings = Settings()

    NEVER_USED: ClassVar[Mapping[str, str]] = {}
    """By key, why this study has no use for a setting that it shares with others."""

    def without_effect(self) -> dict[str, str]:
        """By key or group of keys, the reason why it has no effect beside the other settings."""
        return {}

    def taken_from_inputs(self) -> dict[str, Any]:
        """By dotted key, the values that an input gives to settings. What the user gives overrides them."""
        return {}


def declared_keys(model: type[BaseModel]) -> dict[str, Any]:
    """Every setting that has a default in code, so that Hydra knows it and it needs no `+`."""
    keys: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            keys[name] = declared_keys(field.annotation)
        elif not field.is_required():
            keys[name] = field.get_default(call_default_factory=True)
    return keys


def flatten(config: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by their dotted keys."""
    flat: dict[str, Any] = {}
    for name, value in config.items():
        nested = isinstance(value, Mapping) and value
        flat |= flatten(value, f"{prefix}{name}.") if nested else {f"{prefix}{name}": value}
    return flat


def differences(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """The settings that changed. One that the earlier release did not have is no change."""
    old, new = flatten(before), flatten(now)

    def value_now(key: str) -> Any:
        """A setting that was empty may have gained entries."""
        entries = {name.removeprefix(f"{key}."): value for name, value in new.items() if name.startswith(f"{key}.")}
        return new.get(key, entries or None)

    return [f"{key} was {old[key]} and is now {value_now(key)}" for key in old if old[key] != value_now(key)]


def nearest_keys(key: str, config: Mapping[str, Any]) -> list[str]:
    keys = list(flatten(config))
    same_name = [known for known in keys if known.split(".")[-1] == key.split(".")[-1]]
    return list(dict.fromkeys([*difflib.get_close_matches(key, keys, cutoff=0.7), *same_name]))[:3]
