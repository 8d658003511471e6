"""What bad or doubtful input raises."""

import warnings
from collections.abc import Sequence

SHOWN = 20


class InputError(ValueError):
    """A file or setting cannot be used. The message says where, and what to change."""


class InputWarning(UserWarning):
    """A file or setting can be used, but may not be what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def refuse(source: str, problems: Sequence[str], count: int | None = None) -> None:
    """Raise one error for all the problems of a source, if it has any.

    `count` is their number, where `problems` holds only the first of them.
    """
    if problems:
        raise refusal(source, problems, len(problems) if count is None else count)


def refusal(source: str, problems: Sequence[str], count: int) -> InputError:
    if count == 1:
        return InputError(f"{source}: {problems[0]}")
    cut = f" (the first {len(problems[:SHOWN])})" if count > len(problems[:SHOWN]) else ""
    return InputError("\n  ".join([f"{source}: {count:,} problems{cut}", *problems[:SHOWN]]))
