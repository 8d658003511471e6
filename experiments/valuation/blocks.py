"""Taking a projection through a book's blocks, with progress and checkpoints."""

from collections.abc import Callable
from typing import Any

from alm_jax import InputError
from alm_jax.valuation import CashFlowProjector, Valuer
from alm_jax.valuation.partition import BLOCKS_A_STEP
from experiments.frame.context import Run


def in_blocks(run: Run, stage: str, begin: Callable[[], Valuer | CashFlowProjector]) -> Any:
    """The result of the projection that `begin` gives."""
    with run.timed(stage):
        projection = begin()
    tally = add_blocks(run, stage, projection)
    with run.timed(stage):
        return projection.result(tally)


def add_blocks(run: Run, stage: str, projection: Valuer | CashFlowProjector) -> Any:
    """Its tally, with every block added."""
    steps = [projection.blocks[i : i + BLOCKS_A_STEP] for i in projection.blocks[::BLOCKS_A_STEP]]

    def checked(chunk: int, tally: Any) -> Any:
        if chunk != projection.chunk:
            raise InputError(
                f"This valuation was begun in blocks of {chunk} contracts, and these devices take {projection.chunk}. "
                f"Resume it on devices like the first, or remove {run.folder.path / 'checkpoints' / stage}."
            )
        return tally

    def advance(state: tuple[int, Any], step: int) -> tuple[int, Any]:
        return projection.chunk, projection.add(checked(*state), steps[step])

    return checked(*run.loop(stage, len(steps), (projection.chunk, projection.empty()), advance))
