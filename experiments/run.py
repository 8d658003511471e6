"""The command: `python -m experiments.run +exp=NAME [key=value ...]`, also installed as `alm-jax`."""

import os
import re
import sys
from pathlib import Path
from typing import Any, NoReturn

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from alm_jax import InputError
from experiments import sweep
from experiments.catalogue import EXPERIMENTS, listing
from experiments.errors import RunStopped, Signalled
from experiments.settings import declared_keys, nearest_keys, validate

_TEXT_KEY = re.compile(r"(inputs\.\w+|out|policy|read\.\w+\.(?:column|sheet|date_column))=(.+)", re.DOTALL)
_FLAGS_WITHOUT_A_RUN = {"--hydra-help", "--version", "-sc", "--shell-completion"}
_USAGE = """\
Usage: alm-jax +exp=NAME [key=value ...]       one run
       alm-jax -m +exp=NAME seed=0,1,2         a sweep
       alm-jax +exp=NAME --cfg job             an experiment's settings

{experiments}

seed=N  preset=smoke|default|paper  out=FOLDER  policy=RUN  resume=true
inputs.NAME=FILE  read.NAME.OPTION=VALUE"""


def register_schemas() -> None:
    """Declare to Hydra the keys whose defaults are in code. Call it before composing a config yourself."""
    for name, experiment in EXPERIMENTS.items():
        node = declared_keys(experiment.settings) | {"experiment": name}
        ConfigStore.instance().store(group="schema", name=name, node=node, package="_global_")
    OmegaConf.register_new_resolver("first_given", lambda *values: str(next(filter(None, values))), replace=True)


def compose_settings(experiment: str, *overrides: str) -> Any:
    """An experiment's validated settings, from overrides as on the command line."""
    register_schemas()
    with hydra.initialize_config_module("conf", version_base="1.3"):
        values: Any = OmegaConf.to_container(hydra.compose("config", [f"+exp={experiment}", *overrides]), resolve=True)
    return validate(_experiment(experiment).settings, values)


@hydra.main(config_path="pkg://conf", config_name="config", version_base="1.3")
def _job(config: DictConfig) -> float | None:
    """One run. It returns the validation objective, higher being better, for a sweeper to maximise."""
    context = HydraConfig.get()
    register_schemas()  # A launcher may have started this job in a new process.
    folder = Path(context.runtime.output_dir) if context.mode == RunMode.MULTIRUN else None
    try:
        values: Any = OmegaConf.to_container(config, resolve=True)
        settings = validate(_experiment(values.get("experiment")).settings, values)

        # JAX is imported only once the settings are known to be good.
        from experiments.conduct import conduct

        return conduct(settings, folder)
    except (InputError, RunStopped) as error:
        if folder is None or isinstance(error, Signalled):
            _exit(error)
        # The sweep goes on, and raises its first failure at the end.
        print(f"alm-jax: job {folder.name} failed: {error}", file=sys.stderr)
        raise


def _experiment(name: str | None) -> Any:
    if name not in EXPERIMENTS:
        problem = "Name an experiment" if name is None else f"There is no experiment {name!r}. Choose one"
        raise InputError(f"{problem}:\n{listing()}")
    return EXPERIMENTS[name]


def _keep_text_literal(argument: str, sweeping: bool) -> str:
    """Quote a path or a name, so that Hydra reads no grammar or interpolation into it."""
    match = _TEXT_KEY.fullmatch(argument)
    if not match or match[2] == "null" or (sweeping and "," in match[2]):
        return argument
    text = match[2][1:-1] if re.fullmatch(r"'.*'|\".*\"", match[2]) else match[2]
    text = re.sub(r"(\\*)\$\{", lambda found: found[1] * 2 + r"\${", text)
    return f"{match[1]}={QuotedString(text, Quote.single).with_quotes()}"


def _explain(error: Exception, arguments: list[str]) -> str:
    """Hydra's complaint, as what to change."""
    text = str(error)
    if mistyped := re.search(r"Could not override '([^']+)'", text):
        chosen = [argument for argument in arguments if argument.startswith(("+exp=", "exp="))]
        with hydra.initialize_config_module("conf", version_base="1.3"):
            config: Any = OmegaConf.to_container(hydra.compose("config", ["+" + chosen[0].lstrip("+").split(",")[0]]))
        near = nearest_keys(mistyped[1], config)
        hint = f"Did you mean {' or '.join(near)}? " if near else ""
        return f"{mistyped[1]} is not a setting of this experiment. {hint}`--cfg job` lists them all."
    if plugin := re.search(r"Could not find 'hydra/(?:launcher|sweeper)/([a-z]+)", text):
        return f'This needs alm-jax\'s {plugin[1]} extra. In its folder, run: pip install ".[{plugin[1]}]"'
    if missing := re.search(r"Could not find 'preset/([^']+)'", text):
        return f"preset={missing[1]} is not a preset. Choose smoke, default or paper."
    advice = "\nA value with spaces, commas or brackets needs two pairs of quotes: \"key='a value'\"."
    return text.split("\nSee http")[0].split("\nConfig search path")[0].strip() + advice * ("override" in text.lower())


def main() -> None:
    """Exit with 0 when done, 2 for a bad input or setting, and 1 for anything else."""
    if {"-h", "--help"} & set(sys.argv):  # Hydra's own help spends seconds listing every config group.
        print(_USAGE.format(experiments=listing()))
        return
    sweeping = bool({"-m", "--multirun"} & set(sys.argv))
    arguments = [re.sub("^exp=", "+exp=", _keep_text_literal(argument, sweeping)) for argument in sys.argv[1:]]
    sys.argv[1:] = sorted(arguments, key=lambda argument: argument not in ("-m", "--multirun"))
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hands errors on to the clauses below.
    register_schemas()
    try:
        if not _FLAGS_WITHOUT_A_RUN & set(arguments):
            named = [argument.removeprefix("+exp=") for argument in arguments if argument.startswith("+exp=")]
            for name in named[0].split(",") if named else [None]:
                _experiment(name)
        with sweep.summary_at_exit():
            _job()
    except (InputError, RunStopped) as error:
        _exit(error)
    except (HydraException, OmegaConfBaseException) as error:
        _exit(InputError(_explain(error, arguments)))
    except KeyboardInterrupt:
        _exit(Signalled("Interrupted. The same command with resume=true and this run's out= carries on."))


def _exit(error: Exception) -> NoReturn:
    print(f"alm-jax: {error}", file=sys.stderr)
    sys.exit(2 if isinstance(error, InputError) else 1)


if __name__ == "__main__":
    main()
