"""Settings that are given as Python values, and so never pass through the command line's grammar."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from hydra.version import VersionBase
from omegaconf.errors import OmegaConfBaseException

from alm_jax import InputError
from experiments.frame.config.arguments import without_interpolation
from experiments.frame.config.composition import compose
from experiments.frame.config.settings import Key, nearest_keys
from experiments.frame.config.settings_file import value_at, with_settings_file


@contextmanager
def borrowing_hydra() -> Iterator[None]:
    """Our own conf/, also inside a caller's Hydra program, whose state is put back afterwards."""
    callers, version = GlobalHydra.instance().hydra, VersionBase.instance().version_base
    GlobalHydra.instance().clear()
    try:
        with hydra.initialize_config_module("conf", version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra, VersionBase.instance().version_base = callers, version


def by_key(settings: Mapping[Any, Any], above: Key = ()) -> dict[Key, Any]:
    """Nested and dotted settings as plain values. Only an outermost key is split: a user's name may hold a dot."""
    flat: dict[Key, Any] = {}
    for name, value in settings.items():
        key = (*above, str(name)) if above else tuple(str(name).lstrip("+").split("."))
        flat |= by_key(value, key) if isinstance(value, Mapping) and value else {key: _plain(value)}
    return flat


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.isoformat()[:10] if hasattr(value, "isoformat") else value


def compose_values(experiment: str, values: Mapping[Key, Any]) -> tuple[dict[str, Any], set[Key]]:
    """The config with these values, and the keys that they name. A name in place of a group of settings chooses one."""
    defaults = compose(experiment)
    choices = {
        key: value
        for key, value in values.items()
        if key == ("preset",)
        or "@" in ".".join(key)
        or (isinstance(value, str) and isinstance(value_at(defaults, key), dict))
    }
    try:
        config = compose(experiment, *(f"{'.'.join(key)}={value}" for key, value in choices.items()), resolve=False)
        for key, value in values.items():
            if key not in choices:
                _set(config, key, without_interpolation(value) if isinstance(value, str) else value)
        typed = {tuple(".".join(key).split("@")[-1].split(".")) if key in choices else key for key in values}
        return with_settings_file(config, typed)
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(f"settings: {str(error).split('Config search path')[0].strip()}") from None


def _set(config: dict[str, Any], key: Key, value: Any) -> None:
    """A new key is let in, as one of a user's own assets may be. Where none is allowed, validation refuses it."""
    node: Any = config
    try:
        if key[0] not in config:
            raise KeyError(key[0])
        for name in key[:-1]:
            node = node[int(name)] if isinstance(node, list) else node.setdefault(name, {})
        node[int(key[-1]) if isinstance(node, list) else key[-1]] = value
    except (LookupError, ValueError, TypeError, AttributeError):
        near = nearest_keys(".".join(key), config)
        hint = f" Did you mean {' or '.join(near)}?" if near else ""
        raise InputError(f"{'.'.join(key)} is not a setting of this experiment.{hint}") from None
