"""Taking a projection through a book's blocks, with progress and checkpoints."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from alm_jax import InputError
from alm_jax.processes import own_share, process_count, sum_over_processes
from alm_jax.valuation import CashFlowProjector, Valuer
from alm_jax.valuation.engine.partition import BLOCKS_A_STEP
from experiments.frame.context import Run
from experiments.frame.memory import give_memory_back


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
                f"Resume it on devices and processes like the first, or remove "
                f"{run.checkpoints(stage)}."
            )
        return tally

    def advance(state: tuple[int, Any], step: int) -> tuple[int, Any]:
        so_far = checked(*state)
        give_memory_back()
        if process_count() == 1:
            return projection.chunk, projection.add(so_far, steps[step])
        nothing: Any = projection.empty()
        own_part = projection.add(nothing, own_share(steps[step]))
        return projection.chunk, jax.tree.map(np.add, so_far, sum_over_processes(own_part))

    tally = checked(*run.loop(stage, len(steps), (projection.chunk, projection.empty()), advance))
    give_memory_back()
    return tally
