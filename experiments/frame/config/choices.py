"""`learner=NAME` and `env._target_` change which settings there are: `agent.*` are then another learner's, and `env.*`
a user's own arguments. Hydra composes the usual ones, and they are exchanged here.
"""

import copy
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from agents.settings import LEARNERS
from alm_jax.settings.environments import ENVIRONMENTS
from experiments.frame.config.composition import experiment_named, preset_values
from experiments.frame.config.settings import Key

_ABSENT = object()


def defaults_for(config: Mapping[str, Any], preset: str = "default") -> Mapping[str, Any]:
    """The preset's values, under the learner and the environment that this `config` chooses."""
    return {**preset_values(config["experiment"], preset), **_chosen_groups(config, preset)}


def with_chosen_groups(composed: dict[str, Any], typed: Collection[Key], choices: Mapping[str, Any]) -> dict[str, Any]:
    """The `composed` settings, with the groups that the config `choices` calls for, and what the user gave in them."""
    preset = composed["preset"]
    usual = defaults_for(composed | {"learner": None, "env": {}}, preset)
    exchanged = dict(composed)
    for group, chosen in _chosen_groups(choices, preset).items():
        if chosen == usual[group] or (group,) in typed:
            continue
        exchanged[group] = copy.deepcopy(chosen)
        for key, value in _given(composed[group], usual[group], (group,), typed) if isinstance(chosen, dict) else ():
            node = exchanged
            for name in key[:-1]:
                node[name] = node[name] if isinstance(node.get(name), dict) else {}
                node = node[name]
            node[key[-1]] = value
    return exchanged


def _chosen_groups(config: Mapping[str, Any], preset: str) -> dict[str, Any]:
    if config["experiment"] == "compare":
        is_own = config["env"].get("_target_") is not None or config.get("problem") not in ENVIRONMENTS
        chosen = preset_values("compare", preset, f"env={'own' if is_own else config['problem']}")
        return {group: chosen[group] for group in ("problem", "env", *LEARNERS)}
    study: Any = experiment_named(config["experiment"]).settings
    learner = str(config.get("learner"))
    if learner not in LEARNERS or not hasattr(study, "PROBLEM") or learner == study.OWN_LEARNER:
        return {}
    return {"agent": preset_values("compare", preset, f"env={study.PROBLEM}")[learner]}


def _given(value: Any, usual: Any, key: Key, typed: Collection[Key]) -> Iterator[tuple[Key, Any]]:
    """What was typed, or what a config of the user's own has changed."""
    if isinstance(value, dict) and value:
        for name, item in value.items():
            yield from _given(
                item, usual.get(name, _ABSENT) if isinstance(usual, dict) else _ABSENT, (*key, name), typed
            )
    elif value != usual or key in typed:
        yield key, value
