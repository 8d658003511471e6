"""`policy=RUN` and `resume=true out=RUN` take their settings and inputs from that run. What is typed overrides them."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import UnionType
from typing import Any, NamedTuple, get_args
from warnings import catch_warnings

from hydra.core.override_parser.overrides_parser import OverridesParser
from pydantic import BaseModel

from alm_jax import InputError
from experiments.frame.config.choices import defaults_for, with_chosen_groups
from experiments.frame.config.composition import experiment_named
from experiments.frame.config.settings import TYPED_WHOLE, Key, flatten
from experiments.frame.storage.saved import SavedRun, digest

_ABSENT: Any = object()
_NEVER_INHERITED = ("out", "resume", "device", "distributed", "settings")
_NOT_WITH_A_POLICY = ("policy", "tensorboard", "inception")
"""They say what that run was asked to do, and nothing of its policies."""
_OF_ONE_DAY = ("date", "valuation_date")
"""The options of a file that never pass to its successor."""


class Inherited(NamedTuple):
    values: dict[str, Any]
    warnings: list[str]
    has_a_source: bool = True


def source_run(policy: Any, resumed: Any) -> SavedRun | None:
    """The run in the folder to be `resumed` if one has begun there, or else the one that `policy` names."""
    if resumed is not None and (Path(str(resumed)).expanduser() / "config.yaml").exists():
        return SavedRun.begun(Path(str(resumed)).expanduser())
    if policy is None:
        return None
    saved = SavedRun.finished(Path(str(policy)).expanduser())
    if not any((saved.path / "policy").glob("*.npz")):
        raise InputError(f"policy={policy} holds no trained policy. Name a run that has one in its policy folder.")
    return saved


def inherit(composed: dict[str, Any], typed: set[Key], folder: Path | None = None) -> Inherited:
    """The settings of a run that Hydra `composed` with these keys `typed`. A sweep gives the job's `folder`."""
    resumed = (folder or composed.get("out")) if composed.get("resume") is True else None
    saved = source_run(composed.get("policy"), resumed)
    if saved is None:
        return Inherited(with_chosen_groups(composed, typed, composed), [], has_a_source=False)
    resuming = saved.results is None
    if saved.experiment != composed.get("experiment"):
        setting = "out" if resuming else "policy"
        raise InputError(
            f"{setting}={saved.path} is a run of another experiment. Use +exp={saved.experiment}, or leave +exp out."
        )
    _refuse_another_choice(saved, composed, typed)

    # Against this, `composed` differs by what was typed, and by what a newly typed preset changes.
    composed = with_chosen_groups(composed, typed, saved.config)
    untouched = defaults_for(saved.config, saved.config["preset"] if ("preset",) in typed else "default")
    typed = {key[:1] if key[0] in TYPED_WHOLE else key for key in typed}
    values = _merge(copy.deepcopy(saved.config), untouched, composed, typed)
    _add_newer_settings(experiment_named(saved.experiment).settings, values, composed)
    values |= {key: composed[key] for key in _NEVER_INHERITED + _NOT_WITH_A_POLICY * (not resuming) if key in composed}
    if resuming and ("policy",) not in typed and (policy := saved.find_policy()) is not None:
        values["policy"] = str(policy)

    warnings = []
    for name in [name for name, path in saved.config["inputs"].items() if path is not None]:
        if ("inputs", name) in typed or values["inputs"].get(name) != saved.config["inputs"][name]:
            warnings += [] if resuming else _options_of_replaced_input(saved, name, values, composed)
        else:
            warnings += _follow_input(saved, name, values, composed)
    if values.get("fit_before") and values["inputs"]["prices"] is None and ("fit_before",) not in typed:
        values["fit_before"] = None  # It is a date in the prices.
    return Inherited(values, warnings)


def _refuse_another_choice(saved: SavedRun, composed: Mapping[str, Any], typed: set[Key]) -> None:
    own = getattr(experiment_named(saved.experiment).settings, "OWN_LEARNER", None)
    then, now = saved.config.get("learner") or own, composed.get("learner") or own
    if ("learner",) in typed and then != now:
        raise InputError(f"{saved.path} trained {then}, and not {now}. Leave learner= out, or start a new run.")
    if ("env",) in typed and (then := saved.config.get("problem")) != composed.get("problem"):
        raise InputError(
            f"{saved.path} is a run on {then or 'your own'} environment. Leave env= out, or start a new run."
        )


def typed_keys(overrides: Sequence[str]) -> Iterator[Key]:
    """The settings that these overrides name. A choice from a config group, as in `market=falling`, names it whole."""

    def leaves(key: Key, value: Any) -> Iterator[Key]:
        if isinstance(value, Mapping) and value:
            for name, item in value.items():
                yield from leaves((*key, str(name)), item)
        else:
            yield key

    for override in OverridesParser.create().parse_overrides(list(overrides)):
        yield from leaves(tuple((override.package or override.key_or_group).split(".")), override.value())


def _merge(saved: Any, untouched: Any, composed: Any, typed: set[Key], key: Key = ()) -> Any:
    """The composed value wherever it was typed or has changed, and elsewhere the saved one."""
    if key in typed:
        return composed
    typed_within = any(other[: len(key)] == key for other in typed)
    if isinstance(saved, dict) and isinstance(composed, dict):
        plain = untouched if isinstance(untouched, dict) else {}
        merged = {
            name: _merge(
                saved.get(name, _ABSENT), plain.get(name, _ABSENT), composed.get(name, _ABSENT), typed, (*key, name)
            )
            for name in {**saved, **composed}
        }
        return {name: value for name, value in merged.items() if value is not _ABSENT}
    if typed_within and isinstance(saved, list) and isinstance(composed, list) and len(saved) == len(composed):
        return [
            _merge(old, new, new, typed, (*key, str(i)))
            for i, (old, new) in enumerate(zip(saved, composed, strict=True))
        ]
    return composed if typed_within or composed != untouched else saved


def _add_newer_settings(model: type[BaseModel], values: dict[str, Any], composed: Mapping[str, Any]) -> None:
    """Those that the run's release did not have. One with a default in code keeps it, as that release's behaviour."""
    for name, field in model.model_fields.items():
        kind = get_args(field.annotation)[0] if isinstance(field.annotation, UnionType) else field.annotation
        both = values.get(name), composed.get(name)
        if name not in values and name in composed and field.is_required():
            values[name] = composed[name]
        elif isinstance(kind, type) and issubclass(kind, BaseModel) and all(isinstance(part, dict) for part in both):
            _add_newer_settings(kind, values[name], composed[name])


def _follow_input(saved: SavedRun, name: str, values: dict[str, Any], composed: Mapping[str, Any]) -> list[str]:
    """Point an inherited input at where it is now. A resumed run checks its content later."""
    found, resuming = saved.find_input(name), saved.results is None
    used = f"{saved.path} used inputs.{name}={saved.config['inputs'][name]}"
    if found is not None:
        if found != Path(values["inputs"][name]).expanduser():
            values["inputs"][name] = str(found)
        changed = not resuming and saved.digest_of(name) not in (None, digest(found))
        return [f"{used}, whose content has changed since. It is read as it is now."] * changed
    if name != "prices" or resuming:
        otherwise = "" if resuming else f", or inputs.{name}=null to do without it"
        raise InputError(f"{used}, which is no longer there. Give inputs.{name} its new place{otherwise}.")
    values["inputs"][name] = None
    values["read"][name] = composed["read"][name]
    return [f"{used}, which is no longer there, so no history is replayed. Give inputs.prices to replay one."]


def _options_of_replaced_input(
    saved: SavedRun, name: str, values: dict[str, Any], composed: Mapping[str, Any]
) -> list[str]:
    """A file in the same layout is read in the same way. On any other, a unit or column would give a wrong number."""
    path = values["inputs"].get(name)
    if path is None or name not in values["read"]:
        return []
    given, found = Path(str(path)).expanduser(), saved.find_input(name)
    if digest(given) == saved.digest_of(name) or (found is not None and found.resolve() == given.resolve()):
        return []
    inherited, fresh = values["read"][name], composed["read"][name]
    if not _settings_beyond(name, inherited, fresh):
        return []
    is_alike = _has_the_layout(given, found, name, inherited)
    kept = {
        key: value for key, value in inherited.items() if key not in _OF_ONE_DAY and (is_alike or key == "products")
    }
    values["read"][name] = fresh | kept
    warnings = []
    if carried := _settings_beyond(name, values["read"][name], fresh):
        warnings.append(f"inputs.{name} is not the file of {saved.path}, and is read with that run's {carried}.")
    if dropped := _settings_beyond(name, inherited, values["read"][name]):
        warnings.append(
            f"inputs.{name} is not the file of {saved.path}, so it is not read with that run's {dropped}. Type any "
            "that still hold."
        )
    return warnings


def _settings_beyond(name: str, options: Mapping[str, Any], others: Mapping[str, Any]) -> str:
    beyond = {key: value for key, value in flatten(options).items() if value not in (flatten(others).get(key), {})}
    return ", ".join(f"read.{name}.{key}={value}" for key, value in beyond.items())


def _has_the_layout(given: Path, earlier: Path | None, name: str, options: Mapping[str, Any]) -> bool:
    """Whether a file has all the headers that these options map, or else the very headers of the `earlier` file."""
    from alm_jax.io.tables.source import Source
    from alm_jax.io.tables.table import Table
    from alm_jax.names import simplify

    def headers(path: Path) -> set[str]:
        source = Source(path, name, options.get("sheet"), options.get("encoding"), options.get("delimiter"))
        with catch_warnings(action="ignore"):
            return set(map(simplify, Table(source).header))

    columns = options.get("columns")
    mapped = {simplify(header) for header in columns.values() if header} if isinstance(columns, dict) else set()
    try:
        return mapped <= headers(given) if mapped else earlier is not None and headers(given) == headers(earlier)
    except InputError:
        return False
