"""What an allocation's policies were trained for, and fitting a saved one to the present problem."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import pyarrow
import pyarrow.parquet
from pydantic import Field, model_validator

from alm_jax import InputError
from alm_jax.errors import warn
from experiments.compare.allocation.settings import AllocationSettings
from experiments.frame.context import Run
from experiments.frame.storage.files import write_json
from experiments.frame.storage.saved import FORMAT, Content, read_optional_record

_RECORD = Path("policy") / "allocation.json"


class _Stored(Content):
    assets: list[str]
    steps: Annotated[int, Field(gt=0)]
    choices: dict[str, float | list[Annotated[float, Field(ge=-1e-6, le=1 + 1e-6)]]] = Field(default_factory=dict)
    """A tuned figure, or a mix."""

    @model_validator(mode="after")
    def _each_mix_is_whole(self) -> Self:
        for name, mix in self.choices.items():
            if isinstance(mix, list) and (len(mix) != len(self.assets) or abs(sum(mix) - 1) > 1e-3):
                raise ValueError(f"{name} needs a weight for each asset, and they must add up to 1")
        return self


def saved_record(folder: Path) -> dict[str, Any]:
    """The `assets`, the `steps` and the `choices`, as far as they are known. An older run's paths name its assets."""
    if (record := read_optional_record(folder / _RECORD, _Stored)) is not None:
        return record
    try:
        columns = pyarrow.parquet.read_schema(folder / "paths.parquet").names
    except (OSError, pyarrow.ArrowException):
        return {}
    return {"assets": [name.removeprefix("weight_") for name in columns if name.startswith("weight_")]}


def check_saved_policies(
    settings: AllocationSettings, assets: Sequence[str], steps: int, sees_every_step: bool = False
) -> None:
    """A policy knows its assets by their places, so any others would silently get the wrong weights."""
    saved = {} if settings.policy is None else saved_record(Path(settings.policy).expanduser())
    if saved.get("assets", list(assets)) != list(assets):
        raise InputError(
            f"The policies in {settings.policy} choose among {', '.join(saved['assets'])}, and here the assets are "
            f"{', '.join(assets)}. Give the same ones in the same order, or train anew without policy=."
        )
    if saved.get("steps", steps) != steps:
        problem = f"the policies were trained for {saved['steps']} steps, and there are now {steps}. Train them anew."
        if sees_every_step:
            raise InputError(f"policy={settings.policy}: {problem}")
        warn(problem)


def saved_choices(run: Run) -> dict[str, Any]:
    """What the run of `policy=` chose by a long search, if it recorded that. Using it again keeps advice quick."""
    return {} if run.saved_run is None else saved_record(run.saved_run).get("choices", {})


def record_policies(run: Run, assets: Sequence[str], steps: int, choices: Mapping[str, Any] | None = None) -> None:
    steps = steps if run.saved_run is None else saved_record(run.saved_run).get("steps", steps)
    record = {"format": FORMAT, "assets": list(assets), "steps": steps, "choices": dict(choices or {})}
    write_json(run.folder.path / _RECORD, record)
