"""From a composed config to a run's checked settings, with the warnings about them."""

import copy
from collections.abc import Collection
from pathlib import Path
from typing import Any

from alm_jax import InputError
from alm_jax.settings import validate
from experiments.frame.config.composition import experiment_named, preset_values
from experiments.frame.config.idle_settings import idle_settings
from experiments.frame.config.inheritance import inherit
from experiments.frame.config.settings import Key, RunSettings, flatten


def resolve(
    composed: dict[str, Any], typed: Collection[Key], folder: Path | None = None
) -> tuple[RunSettings, list[str]]:
    """`typed` are the keys that the user gave. A sweep gives the job's `folder`."""
    model = experiment_named(composed.get("experiment")).settings
    values, warning_texts, has_a_source = inherit(composed, set(typed), folder)
    try:
        settings = validate(model, values)
        is_fresh = not has_a_source or (not settings.resume and any(key[0] == "inputs" for key in typed))
        if is_fresh and (taken := settings.taken_from_inputs()):
            settings = validate(model, _with(taken, values, composed, typed))
    except InputError as error:  # What was dropped from a saved run may be the cause.
        raise InputError("\n".join([*warning_texts, str(error)])) from None
    return settings, warning_texts + idle_settings(settings, {".".join(key) for key in typed})


def _with(taken: dict[str, Any], values: dict[str, Any], composed: dict[str, Any], typed: Collection[Key]) -> Any:
    """The values with those `taken` from an input, but for any that was typed or that a user's config has changed."""
    defaults, given = flatten(preset_values(composed["experiment"], composed["preset"])), flatten(composed)
    values = copy.deepcopy(values)
    for name, value in taken.items():
        *groups, last = key = tuple(name.split("."))
        if key not in typed and given.get(name) == defaults.get(name):
            node = values
            for group in groups:
                node[group] = node = node.get(group) or {}
            node[last] = value
    return values
