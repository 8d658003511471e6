"""Sizes past which an input or a run is refused before its memory is taken."""

from alm_jax.errors import InputError

FILE_BYTES = 2 * 2**30
"""Of a file, both as stored and unpacked."""
ROWS = 50_000_000
COLUMNS = 20_000
CELLS = 250_000_000
XML_BYTES = 32 * 2**20
XML_DEPTH = 32
ARRAY_BYTES = 8 * 2**30
"""Of any one learner, evaluation or set of scenarios that a run's settings call for."""


def check_limit(source: str, what: str, size: float, limit: int, advice: str = "Split it, or cut it down.") -> None:
    if size > limit:
        raise InputError(f"{source}: {what} is over the limit of {limit:,}. {advice}")
