"""From settings to one of our environments or a user's own, on each of three sets of scenarios."""

import importlib
import inspect
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
from jax import Array

from alm_jax import InputError, envs
from alm_jax.errors import warn
from alm_jax.protocol import Box, Discrete, GroupedSimplex, Simplex, TimeStep
from experiments.compare.settings import CompareSettings, scenario_counts
from experiments.frame.context import stream_key

_PARTS = ("max_steps", "action_space", "observation_scales", "reset", "step")


class Trial(NamedTuple):
    """An environment, and a key for each scenario to play in it."""

    env: Any
    keys: Array


def load_trials(settings: CompareSettings) -> dict[str, Trial]:
    """By `training`, `validation` and `test`."""
    arguments = {key: value for key, value in settings.env.items() if key != "_target_"}
    make = partial(envs.make, settings.problem) if settings.problem else _target(settings.env["_target_"])
    offered = inspect.signature(make).parameters.keys() - arguments.keys()
    trials = {}
    for name, size in scenario_counts(settings).items():
        of_the_set = {"key": stream_key(settings.seed, f"{name} scenarios"), "scenario_count": size}
        given = arguments | {key: value for key, value in of_the_set.items() if key in offered}
        try:
            inspect.signature(make).bind(**given)
        except TypeError as error:
            raise InputError(
                f"env._target_={settings.env['_target_']}: {error}. Give arguments as env.NAME=VALUE."
            ) from None
        env = make(**given)
        count = getattr(env, "scenario_count", None) or size
        trials[name] = Trial(env, jax.random.split(stream_key(settings.seed, name), min(size, count)))
    if settings.problem is None:
        _check_environment(env, settings.env["_target_"])
        if getattr(env, "scenario_count", None) and "key" not in offered:
            warn(
                "your environment replays one fixed set of scenarios, so the test scenarios are not unseen and flatter "
                "the learners. Let its function take a `key`, and draw its scenarios from that."
            )
    return trials


def _target(name: str) -> Callable[..., Any]:
    """A module is also looked for where the command was typed."""
    module, _, function = name.rpartition(".")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        target = getattr(importlib.import_module(module), function, None) if module.strip(".") else None
    except ImportError as error:
        raise InputError(f"env._target_={name}: {error}. Run from its folder, or add that to PYTHONPATH.") from None
    if not callable(target):
        raise InputError(f"env._target_={name} is no function or class. Name one as module.function.")
    return target


def _check_environment(env: Any, name: str) -> None:
    def refusal(reason: str) -> InputError:
        return InputError(f"env._target_={name} gives no environment: {reason} See docs/compare.md.")

    needed = [*_PARTS, *["start"] * bool(getattr(env, "scenario_count", None))]
    if missing := [part for part in needed if not hasattr(env, part)]:
        raise refusal(f"{type(env).__name__} has no {', '.join(missing)}.")
    if not isinstance(env.action_space, Box | Simplex | GroupedSimplex | Discrete):
        raise refusal("its action_space must be a Box, a Simplex, a GroupedSimplex or a Discrete of alm_jax.protocol.")

    def first_step(env: Any, key: Array) -> tuple[Any, Any]:
        first, space = env.reset(key), env.action_space
        return first, env.step(first[0], jax.numpy.int32(0) if isinstance(space, Discrete) else space.sample(key), key)

    try:
        results = jax.eval_shape(first_step, env, jax.random.key(0))
    except TypeError as error:
        cause = str(error).splitlines()[0]
        raise refusal(
            f"it cannot be compiled ({cause}). It must be a Pytree, with its sizes and choices static."
        ) from None
    first, second = (jax.tree.map(lambda leaf: f"{leaf.dtype}{list(leaf.shape)}", own) for own in results)
    if not isinstance(first[1], TimeStep) or first != second:
        raise refusal(
            f"reset and step must each give a state and a TimeStep, all alike. They give {first} and {second}."
        )
    if unseen := sorted(env.observation_scales.keys() - first[1].observation.keys()):
        raise refusal(f"observation_scales names {unseen[0]}, which is not in its observation.")
