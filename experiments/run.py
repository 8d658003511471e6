"""The command: `python -m experiments.run +exp=NAME [key=value ...]`, also installed as `alm-jax`."""

import gc
import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any, NoReturn

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import QuotedString
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from alm_jax import InputError, InputWarning
from alm_jax.settings.environments import ENVIRONMENTS
from experiments.catalogue import listing
from experiments.frame.config.arguments import flags_and_overrides, keep_text_literal, with_leave_to_add
from experiments.frame.config.composition import check_learners, compose, experiment_named, register_schemas
from experiments.frame.config.inheritance import source_run, typed_keys
from experiments.frame.config.resolution import resolve
from experiments.frame.config.settings import flatten, nearest_keys
from experiments.frame.config.settings_file import with_settings_file
from experiments.frame.encoding import print_in_any_encoding
from experiments.frame.errors import RunStopped, Signalled
from experiments.frame.launch import sweep
from experiments.frame.storage.saved import SavedRun

__all__ = ["compose_settings", "main", "register_schemas"]

_RUN_KEY = re.compile(r"\+*(policy|resume|out)=")
_FLAGS_WITHOUT_A_RUN = {"--hydra-help", "--version", "-sc", "--shell-completion"}
_USAGE = """\
Usage: alm-jax +exp=NAME [key=value ...]       one run
       alm-jax -m +exp=NAME seed=0,1,2         a sweep
       alm-jax +exp=NAME --cfg job             an experiment's settings
       alm-jax policy=RUN [key=value ...]      evaluate a finished run's policies
       alm-jax resume=true out=RUN             carry on a run that was stopped
       alm-jax inspect INPUT FILE [write=S]    what is understood of a file, and a draft of its settings
       alm-jax reproduce PAPER [out=FOLDER]    a paper's own runs, and its claims beside our figures

{experiments}

seed=N  preset=smoke|default|paper|gpu  out=FOLDER  policy=RUN  resume=true
settings=FILE.yaml  inputs.NAME=FILE  read.NAME.OPTION=VALUE"""


def compose_settings(experiment: str, *overrides: str) -> Any:
    """An experiment's checked settings, without running it.

    Args:
        experiment: Its name, such as `va_valuation`.
        *overrides: Settings as on the command line, such as `"seed=1"`.
    """
    experiment_named(experiment)
    arguments = with_leave_to_add(overrides)
    config = compose(experiment, *arguments, resolve=False)
    settings, warning_texts = resolve(*with_settings_file(config, set(typed_keys(arguments))))
    for text in warning_texts:
        warnings.warn(text, InputWarning, stacklevel=2)
    return settings


@hydra.main(config_path="pkg://conf", config_name="config", version_base="1.3")
def _job(config: DictConfig) -> float | None:
    """One run. It returns the validation objective, higher being better, for a sweeper to maximise."""
    context = HydraConfig.get()
    register_schemas()  # A launcher may have started this job in a new process.
    folder = Path(context.runtime.output_dir) if context.mode == RunMode.MULTIRUN else None
    try:
        composed: Any = OmegaConf.to_container(config)
        overrides: Any = OmegaConf.to_container(context.overrides.task)
        check_learners(composed.get("experiment"), overrides)
        settings, warning_texts = resolve(*with_settings_file(composed, set(typed_keys(overrides))), folder)
        if folder is None and "launch" in context.runtime.choices:
            warning_texts.append("+launch= has no effect without -m, so this one run is on this machine.")

        # JAX is imported only once the settings are known to be good.
        from experiments.frame.console import print_report
        from experiments.frame.jax_settings import claim_only_what_is_needed
        from experiments.frame.launch.cluster import is_spread
        from experiments.frame.launch.conduct import conduct

        claim_only_what_is_needed(settings.device, shares_the_machine=folder is not None or is_spread(settings))
        outcome = conduct(settings, folder, warning_texts)
        if not outcome.is_written_here:
            print("This process has done its share. Process 0 has the run folder.", file=sys.stderr)
        elif outcome.report is None:
            print(f"This run is already finished.\nReport: {outcome.folder / 'report.html'}")
        else:
            print_report(outcome.report, outcome.folder / "report.html", outcome.banners)
        return outcome.objective
    except (InputError, RunStopped) as error:
        if folder is None or isinstance(error, Signalled):
            _exit(error)
        # The sweep goes on, and raises its first failure at the end.
        print(f"alm-jax: job {folder.name} failed: {error}", file=sys.stderr)
        raise


def _named_run(arguments: list[str], sweeping: bool) -> SavedRun | None:
    """The saved run that the command names. In a sweep, that of its first job."""
    named: dict[str, Any] = {}
    for override in OverridesParser.create().parse_overrides(list(filter(_RUN_KEY.match, arguments))):
        first = next(iter(override.sweep_iterator())) if override.is_sweep_override() else override.value()
        text = first.text if isinstance(first, QuotedString) else first
        named[override.key_or_group] = OmegaConf.create([text])[0]
    resumed = named.get("out") if named.get("resume") is True else None
    return source_run(named.get("policy"), Path(str(resumed)) / "0" if sweeping and resumed else resumed)


def _as_in_the_saved_run(overrides: list[str], saved: SavedRun) -> list[str]:
    """With that run's experiment, and with leave to override the keys that it added, such as a bound."""
    known = flatten(saved.config)
    overrides = ["++" * ("." in (key := override.split("=")[0]) and key in known) + override for override in overrides]
    return (
        overrides if any(item.startswith("+exp=") for item in overrides) else [f"+exp={saved.experiment}", *overrides]
    )


def _print_inherited_settings(experiment: str, overrides: list[str]) -> None:
    """Hydra's own `--cfg job` would show the settings without those of the saved run, or of the settings file."""
    settings = compose_settings(experiment, *(item for item in overrides if not item.startswith("+exp=")))
    print(yaml.safe_dump(settings.model_dump(mode="json"), sort_keys=False, allow_unicode=True), end="")


def _explain(error: Exception, arguments: list[str]) -> str:
    """Hydra's complaint, as what to change."""
    text = str(error)
    if any(re.match(r"\+*hydra\.sweeper\.params(\.|=(?!null$))", argument) for argument in arguments):
        return (
            f"Hydra cannot take hydra.sweeper.params in this form ({text.splitlines()[0]}). Type each range as a "
            'setting, as in "agent.noise=interval(0.1,0.3)". hydra.sweeper.params=null drops the default range.'
        )
    if mistyped := re.search(r"Could not override '([^']+)'", text):
        chosen = [argument for argument in arguments if argument.startswith(("+exp=", "exp="))]
        near = nearest_keys(mistyped[1], compose(chosen[0].split("=")[1].split(",")[0])) if chosen else []
        hint = f"Did you mean {' or '.join(near)}? " if near else ""
        return f"{mistyped[1]} is not a setting of this experiment. {hint}`--cfg job` lists them all."
    if plugin := re.search(r"Could not find 'hydra/(?:launcher|sweeper)/([a-z]+)", text):
        return f'This needs alm-jax\'s {plugin[1]} extra. In its folder, run: pip install ".[{plugin[1]}]"'
    if missing := re.search(r"Could not find 'env/([^']+)'", text):
        return f"env={missing[1]} is not an environment. Choose from {', '.join(ENVIRONMENTS)}, or give env._target_."
    if missing := re.search(r"Could not find 'preset/([^']+)'", text):
        return f"preset={missing[1]} is not a preset. Choose smoke, default, paper or gpu."
    advice = "\nA value with spaces, commas or brackets needs two pairs of quotes: \"key='a value'\"."
    return text.split("\nSee http")[0].split("\nConfig search path")[0].strip() + advice * ("override" in text.lower())


def main() -> None:
    """Exit with 0 when done, 2 for a bad input or setting, and 1 for anything else."""
    if {"-h", "--help"} & set(sys.argv):  # Hydra's own help spends seconds listing every config group.
        print(_USAGE.format(experiments=listing()))
        return
    print_in_any_encoding()
    # Importing and tracing make millions of lasting objects, which the collector would walk again and again.
    gc.set_threshold(100_000, 20, 20)
    flags, typed = flags_and_overrides(sys.argv[1:])
    sweeping = bool({"-m", "--multirun"} & set(flags))
    arguments = with_leave_to_add([re.sub("^exp=", "+exp=", keep_text_literal(item, sweeping)) for item in typed])
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hands errors on to the clauses below.
    register_schemas()
    try:
        if typed[:1] == ["inspect"]:
            from experiments.inspection.command import inspect

            arguments = arguments[3:]
            return inspect(typed[1:3], arguments)
        if typed[:1] == ["reproduce"]:
            from experiments.papers.reproduce.command import reproduce

            return reproduce(typed[1:])
        if not _FLAGS_WITHOUT_A_RUN & set(flags):
            if sweeping:
                sweep.check_sweep(arguments)
            saved = _named_run(arguments, sweeping)
            arguments = arguments if saved is None else _as_in_the_saved_run(arguments, saved)
            named = [argument.removeprefix("+exp=") for argument in arguments if argument.startswith("+exp=")]
            for name in named[0].split(",") if named else [None]:
                experiment_named(name)
            has_a_file = any(argument.startswith("settings=") for argument in arguments)
            if (saved is not None or has_a_file) and re.search(r"(^| )(--cfg|-c)[ =]job( |$)", " ".join(flags)):
                return _print_inherited_settings(named[0], arguments)
        sys.argv[1:] = [*arguments, *flags]
        with sweep.summary_at_exit():
            _job()
    except (InputError, RunStopped) as error:
        _exit(error)
    except (HydraException, OmegaConfBaseException) as error:
        _exit(InputError(_explain(error, arguments)))
    except KeyboardInterrupt:
        _exit(Signalled("Interrupted. To carry on, give resume=true and this run's out=."))


def _exit(error: Exception) -> NoReturn:
    print(f"alm-jax: {error}", file=sys.stderr)
    sys.exit(2 if isinstance(error, InputError) else 1)


if __name__ == "__main__":
    main()
