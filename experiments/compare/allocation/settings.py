"""What the settings of every allocation study have."""

from typing import Annotated

from pydantic import Field

from experiments.frame.config.settings import RunSettings, Text


class AllocationSettings(RunSettings):
    paths: Annotated[int, Field(ge=0)] | None
    present_mix: dict[Text, float] | None = None
