"""One run in several processes. Each does the same but for its share of the book, and only the first writes `out`."""

import io
import json
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import jax
import numpy as np

from alm_jax import InputError
from alm_jax.errors import refuse
from alm_jax.processes import ProcessLost, exchange, process_count, sharing_blocks
from experiments.frame.config.settings import Distributed, RunSettings
from experiments.frame.console import STDERR
from experiments.frame.errors import RunStopped
from experiments.frame.jax_settings import set_cpu_flags
from experiments.frame.storage.folder import RunFolder
from experiments.report.content import Report

_LOOPBACK = ("127.0.0.1", "localhost")
_AGREEMENT = 1e-4
"""Two processes' figures may differ by this share of their table's largest, as rounding does between processors."""


def is_spread(settings: RunSettings) -> bool:
    return getattr(settings, "distributed", Distributed()).is_asked_for


@contextmanager
def joined(settings: RunSettings) -> Iterator[Path | None]:
    """Join the other processes. Any but the first is given a scratch folder to work in, and shows no progress."""
    set_cpu_flags(settings.device)
    _connect(vars(settings)["distributed"])
    is_first, was_quiet = jax.process_index() == 0, STDERR.quiet
    STDERR.quiet = not is_first
    try:
        with tempfile.TemporaryDirectory(prefix="alm-jax-") as scratch, sharing_blocks():
            yield None if is_first else Path(scratch)
    except ProcessLost as error:
        raise RunStopped(f"{error} To carry on, start them all again with resume=true.") from None
    except RunStopped as error:
        raise error if is_first else RunStopped("Stopped with the others. Process 0 says how to carry on.") from None
    finally:
        STDERR.quiet = was_quiet


def _connect(cluster: Distributed) -> None:
    is_on_loopback = cluster.coordinator is not None and cluster.coordinator.rpartition(":")[0] in _LOOPBACK
    jax.config.update("jax_enable_preemption_service", False)  # It would swallow a SIGTERM that comes early.
    try:
        jax.distributed.initialize(
            cluster.coordinator,
            cluster.processes,
            cluster.rank,
            None if cluster.local_device_ids is None else list(cluster.local_device_ids),
            cluster_detection_method=None if cluster.detect else "deactivate",
            initialization_timeout=cluster.wait_seconds,
            coordinator_bind_address=cluster.coordinator if is_on_loopback else None,
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"distributed: the processes cannot be joined ({str(error).splitlines()[0][:200]}). Start the command "
            "under srun or mpirun, or give distributed.coordinator, distributed.processes and distributed.rank."
        ) from None
    if is_on_loopback:
        from jaxlib import _jax

        # JAX has no setting for it, and would listen for the others' sums on the host's own address.
        on_loopback = partial(_jax.make_gloo_tcp_collectives, hostname="127.0.0.1")
        with mock.patch.object(_jax, "make_gloo_tcp_collectives", on_loopback):
            jax.devices()


def check_they_have_the_same_work(folder: RunFolder) -> None:
    """Sums of different books or bases would be added up without a sign, so the first process's must be everyone's."""
    if process_count() == 1:
        return
    first, *others = map(json.loads, exchange(json.dumps(folder.identity()).encode(), "settings"))
    problems = [
        f"{key} is {first.get(key)} in process 0, and {own.get(key)} in process {rank}"
        for rank, own in enumerate(others, 1)
        for key in sorted({*first, *own})
        if first.get(key) != own.get(key)
    ]
    refuse("The processes of one run need the same settings, files and versions", problems)


def as_the_first_says(fact: bool) -> bool:
    return exchange(bytes([fact]), "a decision")[0] == bytes([True])


def share_what_was_saved(folder: RunFolder) -> None:
    """On a resume, the others get a copy of what the first had saved. So no disk need be shared."""
    if process_count() == 1:
        return
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", strict_timestamps=False) as archive:
        for path in folder.path.glob("*/**/*") if jax.process_index() == 0 else []:
            archive.write(path, path.relative_to(folder.path))
    of_the_first = exchange(packed.getvalue(), "checkpoints")[0]
    if jax.process_index() > 0:
        zipfile.ZipFile(io.BytesIO(of_the_first)).extractall(folder.path)


def check_they_agree(report: Report) -> None:
    """Each works out for itself what is not shared. If they came to differ, they have added up unlike things."""
    for table in report.tables if process_count() > 1 else []:
        own = np.array([x for row in table.numbers().values() for x in row.values()], float)
        first, *others = map(np.frombuffer, exchange(own.tobytes(), f"{own.size} figures of {table.name}"))
        if any(np.abs(other - first).max(initial=0) > _AGREEMENT * np.abs(first).max(initial=0) for other in others):
            raise RunStopped(
                f"The processes disagree on the table {table.name}, so no result is written. Give them the same kind "
                "of processor, and start a new run."
            )
