"""How a run's policies were trained. The record goes with them into every run that evaluates them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from experiments.frame.config.choices import defaults_for
from experiments.frame.config.settings import flatten
from experiments.frame.storage.saved import FORMAT, Content, SavedRun, read_optional_record
from experiments.report.names import listed

RECORD = Path("policy") / "training.json"
_BARELY = 0.1
"""A learner is barely trained on this share of its default updates, or less. Every smoke preset is."""
_NOT_FROM_SCRATCH = ("online.agent.updates", "fine_tuning.updates")
_ADAM_STEPS_IN_A_GAUSS_NEWTON_STEP = 12
"""On the annuity, 100 of the one hedge as well as 1,200 of the other."""


class _Counts(Content):
    updates: int
    default: int


class _Stored(Content):
    env: dict[str, Any]
    barely_trained: dict[str, _Counts]
    known: bool


class Training(NamedTuple):
    env: Mapping[str, Any]
    """The problem that the policies were trained on."""
    barely_trained: Mapping[str, Mapping[str, int]]
    """By the setting of each learner that had too few, its `updates` and their `default`."""
    known: bool = True
    """False if the run that trained the policies has gone, and left no record."""

    def record(self) -> dict[str, Any]:
        return {"format": FORMAT} | self._asdict()

    def banners(self) -> list[str]:
        if not self.known:
            return ["There is no record of how these policies were trained, and the run that trained them has gone."]
        counts = [
            f"{key} was {count['updates']:,} where the default is {count['default']:,}"
            for key, count in self.barely_trained.items()
        ]
        warning = "What was learned here is barely trained. Do not act on it, or judge the method by it."
        return [f"{warning} In training, {listed(counts)}."] if counts else []


def training_under(config: Mapping[str, Any]) -> Training:
    """Of policies that are trained with these settings."""
    settings, short = flatten(config), {}
    learners = [key for key in settings if key.endswith(".updates") and key not in _NOT_FROM_SCRATCH]
    defaults = flatten(defaults_for(config)) if learners else {}
    for key in learners:
        second_order = settings.get(key.removesuffix("updates") + "optimiser") == "gauss_newton"
        steps = settings[key] * (_ADAM_STEPS_IN_A_GAUSS_NEWTON_STEP if second_order else 1)
        if steps <= _BARELY * defaults[key]:
            short[key] = {"updates": settings[key], "default": defaults[key]}
    return Training(config.get("env", {}), short)


def training_in(saved: SavedRun) -> Training:
    """Of a finished run's policies. Where there is no record, its settings tell, or those of its `policy=`."""
    visited: list[Path] = []
    while saved.path.resolve() not in visited:
        visited.append(saved.path.resolve())
        if (record := read_optional_record(saved.path / RECORD, _Stored)) is not None:
            return Training(*(record[field] for field in Training._fields))
        if saved.config.get("policy") is None:
            return training_under(saved.config)
        if (earlier := saved.find_policy()) is not None:
            saved = SavedRun.finished(earlier)
    return Training(saved.config.get("env", {}), {}, known=False)
