"""An experiment's settings from conf/, as plain values."""

import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, get_args

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf
from pydantic import BaseModel

from agents.settings import LEARNERS, LeastSquaresSettings
from alm_jax import InputError
from experiments.catalogue import EXPERIMENTS, Experiment, listing
from experiments.frame.config.settings import declared_keys

_LEARNERS = LEARNERS | {"gauss_newton": LeastSquaresSettings}
"""By how the names of their files begin."""
_OF_A_LEARNER = re.compile(rf"\+*agent(?:@([\w.]+))?=(({'|'.join(_LEARNERS)})_\w+)")


def register_schemas() -> None:
    """Declare to Hydra the keys whose defaults are in code. Call it before composing a config yourself."""
    store = ConfigStore.instance()
    for name, experiment in EXPERIMENTS.items():
        if f"{name}.yaml" not in store.repo.get("schema", {}):
            node = declared_keys(experiment.settings) | {"experiment": name}
            store.store(group="schema", name=name, node=node, package="_global_")
    OmegaConf.register_new_resolver("first_given", _first_given, replace=True)


def _first_given(*paths: Any) -> str:
    return str(Path(str(next(filter(None, paths)))).expanduser())


def compose(experiment: str, *overrides: str, resolve: bool = True) -> Any:
    """With overrides as on the command line. Inside a Hydra job it uses that job's search path."""
    register_schemas()
    check_learners(experiment, overrides)
    in_a_job = GlobalHydra.instance().is_initialized()
    with nullcontext() if in_a_job else hydra.initialize_config_module("conf", version_base="1.3"):
        return OmegaConf.to_container(hydra.compose("config", [f"+exp={experiment}", *overrides]), resolve=resolve)


def check_learners(experiment: str, overrides: Sequence[str]) -> None:
    """Refuse one learner's file from conf/agent in the place of another, where its keys may happen to fit."""
    for choice in filter(None, map(_OF_A_LEARNER.fullmatch, overrides if "resume=true" not in overrides else [])):
        kind: Any = experiment_named(experiment).settings
        can_choose = "learner" in kind.model_fields and choice[1] is None
        for name in (choice[1] or "agent").split("."):
            field = kind.model_fields.get(name) if issubclass(kind, BaseModel) else None
            kind = object if field is None else (get_args(field.annotation) or [field.annotation])[0]
        trained = [name for name, own in _LEARNERS.items() if issubclass(kind, own)]
        if trained and choice[3] not in trained:
            files = [file.name.removesuffix(".yaml") for file in (resources.files("conf") / "agent").iterdir()]
            raise InputError(
                f"{choice[0]}: those are another learner's settings, and {experiment} would still train "
                f"{trained[0]} with them. Choose one of "
                f"{', '.join(sorted(name for name in files if name.startswith(tuple(trained))))}."
                + f" To train {choice[3]} in its place, give learner={choice[3]}."
                * (can_choose and choice[3] in LEARNERS)
            )


@cache
def preset_values(experiment: str, preset: str = "default", *choices: str) -> Mapping[str, Any]:
    """With nothing overridden but `choices` from config groups. Callers share the result, and must not change it."""
    return compose(experiment, f"preset={preset}", *choices)


def experiment_named(name: str | None) -> Experiment:
    if name not in EXPERIMENTS:
        problem = "Name an experiment" if name is None else f"There is no experiment {name!r}. Choose one"
        raise InputError(f"{problem}:\n{listing()}")
    return EXPERIMENTS[name]
