"""An experiment's settings from conf/, as plain values."""

from collections.abc import Mapping
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf

from alm_jax import InputError
from experiments.catalogue import EXPERIMENTS, Experiment, listing
from experiments.frame.settings import declared_keys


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
    in_a_job = GlobalHydra.instance().is_initialized()
    with nullcontext() if in_a_job else hydra.initialize_config_module("conf", version_base="1.3"):
        return OmegaConf.to_container(hydra.compose("config", [f"+exp={experiment}", *overrides]), resolve=resolve)


@cache
def preset_values(experiment: str, preset: str = "default") -> Mapping[str, Any]:
    """With nothing overridden. Callers share the result, and must not change it."""
    return compose(experiment, f"preset={preset}")


def experiment_named(name: str | None) -> Experiment:
    if name not in EXPERIMENTS:
        problem = "Name an experiment" if name is None else f"There is no experiment {name!r}. Choose one"
        raise InputError(f"{problem}:\n{listing()}")
    return EXPERIMENTS[name]
