"""From a composed config to a run's checked settings, with the doubts about them."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from alm_jax import InputError
from experiments.frame.composition import experiment_named
from experiments.frame.idle_settings import idle_settings
from experiments.frame.inheritance import Key, inherit
from experiments.frame.settings import RunSettings, validate


def resolve(
    composed: dict[str, Any], typed: Collection[Key], folder: Path | None = None
) -> tuple[RunSettings, list[str]]:
    """`typed` are the keys that the user gave. A sweep gives the job's `folder`."""
    model = experiment_named(composed.get("experiment")).settings
    values, doubts = inherit(composed, set(typed), folder)
    try:
        settings = validate(model, values)
    except InputError as error:  # What was dropped from a saved run may be the cause.
        raise InputError("\n".join([*doubts, str(error)])) from None
    return settings, doubts + idle_settings(settings, {".".join(key) for key in typed})
