"""`settings=FILE.yaml`: a company's inputs, readings and basis, kept once for every study."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import yaml
from omegaconf import OmegaConf
from pydantic import BaseModel

from alm_jax import InputError
from alm_jax.errors import refuse
from alm_jax.settings.bounds import Bound
from experiments.catalogue import EXPERIMENTS
from experiments.frame.config.arguments import without_interpolation
from experiments.frame.config.composition import preset_values
from experiments.frame.config.settings import TYPED_WHOLE, Key, nearest_keys

_OF_ONE_RUN = ("experiment", "preset", "out", "policy", "resume", "settings")
_AS_TEXT = ("inputs", "read", "trace")
"""Under these, `NO`, `007` and `2026-12-31` are what they say."""
_DEEPEST = 12


def with_settings_file(config: dict[str, Any], typed: Collection[Key]) -> tuple[dict[str, Any], set[Key]]:
    """The resolved config, from one that is not yet resolved. Then the keys that were `typed` or are in its file."""
    given = set(typed)
    if config.get("settings") is not None and config.get("experiment") in EXPERIMENTS:
        path = Path(str(_resolved(config)["settings"])).expanduser()
        as_typed = {key: value_at(config, key) for key in typed if key[0] in config}
        whole = {key[0] for key in typed if key[0] in TYPED_WHOLE}
        values = {key: value for key, value in _values_for(config, path).items() if key[0] not in whole}
        for key, value in values.items():
            _put(config, key, without_interpolation(value) if isinstance(value, str) else value)
        for key, value in as_typed.items():
            if any(key[: len(other)] == other[: len(key)] for other in values):
                _put(config, key, value)
        given |= values.keys()
    return _resolved(config), given


def _resolved(config: dict[str, Any]) -> Any:
    return OmegaConf.to_container(OmegaConf.create(config), resolve=True)


def _values_for(config: dict[str, Any], path: Path) -> dict[Key, Any]:
    """The file's settings that this study has. Those in a section of its own name override the others."""
    general: dict[Key, Any] = {}
    own: dict[Key, Any] = {}
    experiment, in_the_file, problems = config["experiment"], read_settings_file(path), []
    keys = {key[1:] if key[0] == experiment else key for key in in_the_file}
    has_a_learner = "learner" in config and (config["learner"] is not None or ("learner",) in keys)
    has_a_target = experiment == "compare" and ("_target_" in config["env"] or ("env", "_target_") in keys)
    for written, value in in_the_file.items():
        section, key = (written[0], written[1:]) if written[0] in EXPERIMENTS else (None, written)
        if not key:
            continue
        studies = [name for name in ([section] if section else EXPERIMENTS) if _has(name, key, value)]
        if key[0] == "env" and section is None:  # There `compare` takes any key, and would hide a mistyped one.
            is_taken = experiment == "compare" and (has_a_target or key[1:2] in [(name,) for name in config["env"]])
            studies = [name for name in studies if name != "compare"] + ["compare"] * is_taken
        studies += [experiment] * (key[0] == "agent" and has_a_learner and section in (None, experiment))
        if key[0] in _OF_ONE_RUN:
            problems.append(f"{'.'.join(written)} belongs to one run. Type it on the command line.")
        elif not studies:
            problems.append(_not_a_setting(key, value, section, experiment))
        elif experiment in studies and (section or not _is_never_used(experiment, key)):
            is_a_path = key[0] == "inputs" and isinstance(value, str)
            (own if section else general)[key] = str(path.parent / Path(value).expanduser()) if is_a_path else value
    refuse(str(path), problems)
    return general | own


def _not_a_setting(key: Key, value: Any, section: str | None, experiment: str) -> str:
    name, config = ".".join(key), preset_values(section or experiment)
    if isinstance(value_at(config, key), dict):
        return f"{name} is a group of settings. Give its keys, or type {name}={value} on the command line."
    hint = f" Did you mean {' or '.join(near)}?" if (near := nearest_keys(name, config)) else ""
    return f"{name} is not a setting of {section or 'any study'}.{hint}"


def _is_never_used(experiment: str, key: Key) -> bool:
    return any(f"{'.'.join(key)}.".startswith(f"{own}.") for own in EXPERIMENTS[experiment].settings.NEVER_USED)


def _has(experiment: str, key: Key, value: Any) -> bool:
    """Whether a study has this key, as a group or not as the value is."""
    kinds = list(_alternatives(EXPERIMENTS[experiment].settings))
    for name in key:
        inner = [
            kind.model_fields[name].annotation for kind in kinds if _is_a_model(kind) and name in kind.model_fields
        ]
        inner += [get_args(kind)[1] for kind in kinds if get_origin(kind) is dict]
        kinds = [own for kind in inner for own in _alternatives(kind)]
        if Any in kinds:
            return True
    if Bound in kinds and isinstance(value, list):
        return True
    is_a_group = [_is_a_model(kind) or get_origin(kind) is dict for kind in kinds if kind is not type(None)]
    return bool(kinds) if value is None else isinstance(value, dict) in is_a_group


def _alternatives(kind: Any) -> Iterator[Any]:
    if get_origin(kind) is Annotated:
        yield from _alternatives(get_args(kind)[0])
    elif get_origin(kind) in (Union, UnionType):
        for own in get_args(kind):
            yield from _alternatives(own)
    else:
        yield kind


def _is_a_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def value_at(config: Any, key: Key) -> Any:
    for name in key:
        if isinstance(config, list) and name.isdecimal() and int(name) < len(config):
            config = config[int(name)]
        else:
            config = config.get(name) if isinstance(config, dict) else None
    return config


def _put(node: Any, key: Key, value: Any) -> None:
    for name in key[:-1]:
        if isinstance(node, dict) and not isinstance(node.get(name), dict | list):
            node[name] = {}
        node = value_at(node, (name,))
    if isinstance(node, list) and value_at(node, key[-1:]) is not None:
        node[int(key[-1])] = value
    elif isinstance(node, dict):
        node[key[-1]] = node.get(key[-1], {}) if value == {} else value
    else:
        raise InputError(f"{'.'.join(key)} is not in the list that the settings file gives. Type the whole list.")


def read_settings_file(path: Path) -> dict[Key, Any]:
    """Its values by key, as they are written. A key may be nested or dotted, but a user's own name is never split."""
    try:
        root = yaml.compose(path.read_text("utf-8-sig"), Loader=yaml.SafeLoader)
    except OSError as error:
        raise InputError(f"settings={path} cannot be read: {error.strerror}. Give a YAML file's path.") from None
    except (yaml.YAMLError, UnicodeError, RecursionError) as error:
        raise InputError(f"settings={path} is not YAML in UTF-8. Correct it.\n{error}") from None
    if root is not None and not isinstance(root, yaml.MappingNode):
        raise InputError(f"settings={path} must hold keys and values, as in `inputs.book: extract.csv`.")
    values: dict[Key, Any] = {}
    problems = []
    for key, node in [] if root is None else _leaves(root, (), path):
        if key in values:
            problems.append(f"line {node.start_mark.line + 1}: {'.'.join(key)} is given twice. Keep one.")
        values[key] = _value(node, _within_its_section(key)[:1] in [(name,) for name in _AS_TEXT], path)
    refuse(str(path), problems)
    return values


def _within_its_section(key: Key) -> Key:
    return key[1:] if key and key[0] in EXPERIMENTS else key


def _leaves(mapping: yaml.MappingNode, above: Key, path: Path) -> Iterator[tuple[Key, yaml.Node]]:
    for name, node in mapping.value:
        if not isinstance(name, yaml.ScalarNode) or len(above) > _DEEPEST:
            raise InputError(f"{path}: line {name.start_mark.line + 1} is no setting's name. Correct it.")
        key = (*above, name.value) if _within_its_section(above) else (*above, *_split(name.value))
        if isinstance(node, yaml.MappingNode) and node.value:
            yield from _leaves(node, key, path)
        elif len(_within_its_section(key)) > 1 or key[-1] not in ("inputs", "read") or node.value:
            yield key, node


def _split(dotted: str) -> list[str]:
    before, mark, product = dotted.lstrip("+").partition("read.book.products.")
    return [*f"{before}{mark}"[:-1].split("."), product] if mark else before.split(".")


def _value(node: yaml.Node, as_text: bool, path: Path, depth: int = 0) -> Any:
    if depth > _DEEPEST:
        raise InputError(f"{path}: line {node.start_mark.line + 1} is nested too deeply. Write its value out.")
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, as_text, path, depth + 1) for item in node.value]
    if isinstance(node, yaml.MappingNode):
        return {str(name.value): _value(item, as_text, path, depth + 1) for name, item in node.value}
    text, is_quoted = node.value, getattr(node, "style", None) is not None
    if not is_quoted and text in ("", "~", "null"):
        return None
    if as_text or is_quoted:
        return text
    if re.fullmatch(r"[-+]?(0|[1-9][0-9_]*)", text):
        return int(text.replace("_", ""))
    if re.fullmatch(r"[-+]?(\d[\d_]*\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?", text):
        return float(text.replace("_", ""))
    return {"true": True, "false": False}.get(text.lower(), text)
