"""What a study is given to run with: keys, timing, resumable loops and its folder's detail files."""

import importlib.util
import os
import re
import signal
import threading
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import jax
import pandas as pd
from jax import Array

from agents.storage import load_policy
from alm_jax import InputError, InputWarning, io
from alm_jax.compiler import tuned_jit
from alm_jax.economy import ScenarioSet
from alm_jax.errors import warn
from alm_jax.processes import exchange, process_count
from experiments.frame.config.settings import RunSettings, differences
from experiments.frame.console import STDERR, progress_bar
from experiments.frame.errors import RunStopped, Signalled
from experiments.frame.storage import checkpoints
from experiments.frame.storage.checksums import warn_of_changes
from experiments.frame.storage.files import whole_file, write_csv
from experiments.frame.storage.folder import RunFolder
from experiments.frame.storage.provenance import Training, training_in, training_under
from experiments.frame.storage.saved import SavedRun

State = TypeVar("State")
_CORRECTED = "_corrected"
_split = tuned_jit("num", is_slight=True)(jax.random.split)


def stream_key(seed: int, purpose: str) -> Array:
    """The key of one named stream. Streams never overlap, and a new one disturbs no other."""
    return jax.random.fold_in(jax.random.key(seed), zlib.crc32(purpose.encode()))


class Run:
    def __init__(self, settings: RunSettings, folder: RunFolder) -> None:
        if settings.tensorboard and importlib.util.find_spec("tensorboardX") is None:
            raise InputError(
                "tensorboard=true needs alm-jax's tensorboard extra. Install it, or read the curve_*.csv files."
            )
        self.settings = settings
        self.folder = folder
        self.seconds: dict[str, float] = {}
        self._superseded: list[str] = []
        self.saved_run = None if settings.policy is None else Path(settings.policy).expanduser()

    def supersede(self, stages: str = "") -> None:
        """Keep apart the checkpoints of the stages that begin so. An earlier release's would hold other figures."""
        self._superseded.append(stages)
        earlier = (self.folder.path / "checkpoints").glob(f"{stages}*")
        if names := sorted(path.name for path in earlier if not path.name.endswith(_CORRECTED)):
            warn(f"this run was begun before a correction to {', '.join(names)}, so that work is done again.")

    def checkpoints(self, stage: str) -> Path:
        return self.folder.path / "checkpoints" / (stage + _CORRECTED * stage.startswith(tuple(self._superseded)))

    def key(self, purpose: str) -> Array:
        return stream_key(self.settings.seed, purpose)

    def keys(self, purpose: str, count: int) -> Array:
        return _split(self.key(purpose), count)

    def write_curve(self, name: str, curve: pd.DataFrame) -> None:
        self.write_csv(f"curve_{name}", curve)
        if self.settings.tensorboard:
            from tensorboardX import SummaryWriter

            with SummaryWriter(str(self.folder.path / "tensorboard" / name)) as writer:
                for (update, column), value in curve.set_index("update").stack().items():
                    writer.add_scalar(column, value, update)

    @cached_property
    def training(self) -> Training:
        """How this run's policies are trained, or with `policy=` how they were."""
        if self.saved_run is None:
            return training_under(self.folder.config)
        return training_in(SavedRun.finished(self.saved_run))

    def check_saved_run(self) -> None:
        """Refuse a `policy=` that is damaged, and warn of one that was trained on another problem."""
        if self.saved_run is None:
            return
        for path in sorted((self.saved_run / "policy").glob("*.npz")):
            load_policy(path)
        warn_of_changes(self.saved_run)
        if changes := differences({"env": self.training.env}, self.folder.config):
            message = f"the policies in {self.saved_run} were trained with other settings: {'; '.join(changes)}."
            warnings.warn(message, InputWarning, stacklevel=1)

    def write_csv(self, name: str, frame: pd.DataFrame) -> None:
        write_csv(self.folder.path / f"{name}.csv", frame)

    def write_scenarios(self, scenarios: ScenarioSet, name: str = "scenarios") -> None:
        with whole_file(self.folder.path / f"{name}.parquet") as stream:
            io.write_scenarios(scenarios, stream)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] = self.seconds.get(stage, 0) + time.perf_counter() - start

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """A short stage: timed and announced, and simply redone on a resume."""
        with self.timed(name), STDERR.status(_title(name)):
            yield
        STDERR.print(f"{_title(name):<28} done in {self.seconds[name]:.1f} s", highlight=False)

    def loop(self, stage: str, steps: int, state: State, advance: Callable[[State, int], State]) -> State:
        """A long stage: `state = advance(state, step)` with progress, checkpoints and a clean stop on a signal.

        The state is a tree of arrays of fixed shapes, and `advance` must depend on nothing else that changes.
        If it raises `RunStopped`, the state before that step is saved.
        """
        folder = self.checkpoints(stage)
        done, state = checkpoints.restore(folder, state)
        saved_step, saved_at = done, time.monotonic()
        with (
            self.timed(stage),
            progress_bar(_title(stage), steps, done) as show_progress,
            _deferred_signals() as signals,
        ):
            for step in range(done, steps):
                try:
                    state = jax.block_until_ready(advance(state, step))
                except RunStopped:
                    if step > saved_step:
                        checkpoints.save(folder, step, state)
                    raise
                show_progress()
                if process_count() > 1:  # A signal to any one stops them all, after the same step.
                    received_by_any = b"".join(exchange(bytes(signals), stage))
                    signals[:] = signals or received_by_any[:1]
                interval = self.settings.checkpoint_seconds
                if signals or time.monotonic() - saved_at >= (min(interval, 5) if step + 1 == steps else interval):
                    checkpoints.save(folder, step + 1, state)
                    saved_step, saved_at = step + 1, time.monotonic()
                if signals == [signal.SIGTERM] and _is_requeued_later():
                    signals.clear()
                elif signals:
                    raise Signalled(f"Stopped, with a checkpoint. To carry on, add resume=true out={self.folder.path}")
        return state


def _is_requeued_later() -> bool:
    """Under submitit, SIGTERM only announces preemption. A job that has exited misses the signal that requeues it."""
    return "SUBMITIT_EXECUTOR" in os.environ


def _title(stage: str) -> str:
    """For the terminal. The stage's key names its checkpoints and its seconds."""
    words = re.sub(r"\b(ppo|ddpg|dqn)\b", lambda found: found[1].upper(), stage.replace("_", " "))
    return words[0].upper() + words[1:]


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Note a first Ctrl-C or SIGTERM for the loop to act on. A second one interrupts at once."""
    received: list[int] = []

    def note(number: int, frame: object) -> None:
        if received and not (number == signal.SIGTERM and _is_requeued_later()):
            raise KeyboardInterrupt
        received[:] = received or [number]

    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM) if in_main}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
