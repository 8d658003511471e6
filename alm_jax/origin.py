"""Where some data came from, so that every message about it can name the place and the setting to change."""

import logging
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from alm_jax.errors import InputError, InputWarning

_LOG = logging.getLogger("alm_jax.io")


@dataclass
class Origin:
    path: Any
    """A file's path, or what messages call data that is in no file."""
    name: str
    """The NAME of `inputs.NAME` and `read.NAME.OPTION`, for messages."""
    notes: list[str] = field(default_factory=list, kw_only=True)

    def setting(self, option: str) -> str:
        return f"read.{self.name}.{option}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def ask(self, cause: str, option: str, choices: Iterable[object]) -> InputError:
        """The error for something that only the user can settle."""
        names = [str(choice) for choice in choices]
        listed = ", ".join(names[:60]) + (f" and {len(names) - 60} more" if len(names) > 60 else "")
        example = names[0] if names else "..."
        setting = f"read.{self.name}.{option}={example}"
        if not example.replace("_", "").replace(".", "").isalnum():
            setting = f"\"read.{self.name}.{option}='{example}'\""
        return self.error(f"{cause} The choices are: {listed}. Set one, as in {setting}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", InputWarning, stacklevel=3)

    def note(self, fact: str) -> None:
        if fact not in self.notes:
            self.notes.append(fact)

    def understood(self, summary: str) -> None:
        """Log what was read, with the notes gathered on the way."""
        _LOG.info("%s (%s): %s.", self.name, Path(self.path).name, "; ".join([summary, *self.notes]))
