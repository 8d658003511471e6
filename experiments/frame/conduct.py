"""One run from checked settings to finished folder."""

import importlib
import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

import jax
import numpy as np

from alm_jax import InputError, InputWarning
from alm_jax.compiler import CPU_OPTIONS, usable_cores
from alm_jax.sharding import device_mesh
from experiments.catalogue import EXPERIMENTS
from experiments.frame.console import STDERR, print_report
from experiments.frame.context import Run
from experiments.frame.files import write_json
from experiments.frame.folder import RunFolder
from experiments.frame.provenance import RECORD
from experiments.frame.saved import SavedRun
from experiments.frame.settings import RunSettings
from experiments.report.content import Report

_SMALL_SAMPLES = "The smoke preset only shows that every stage runs. Unless you enlarged them, its samples are small."


def conduct(settings: RunSettings, path: Path | None = None, doubts: Sequence[str] = ()) -> float | None:
    """Run the study, in `path` if a sweep gives one, and return its validation objective.

    `doubts` about the settings are shown as warnings, and kept for the report.
    """
    set_up_jax(settings.device)
    folder = RunFolder(settings, path)
    if folder.is_finished():
        print(f"This run is already finished.\nReport: {folder.path / 'report.html'}")
        return (SavedRun.finished(folder.path).results or {}).get("validation_objective")

    study = importlib.import_module(EXPERIMENTS[settings.experiment].study)
    mesh = device_mesh(settings.device)
    with _gather_notes() as notes, jax.set_mesh(mesh) if mesh.size > 1 else nullcontext():
        for doubt in doubts:
            warnings.warn(doubt, InputWarning, stacklevel=1)
        run = Run(settings, folder)
        with run.timed("inputs"):
            plan = study.prepare(settings)
            run.check_saved_run()
        with folder.occupied():
            report = study.execute(plan, run)
            _check_the_headline(report)
            if (folder.path / RECORD).parent.is_dir():
                write_json(folder.path / RECORD, run.training.record())
            banners = run.training.banners() + [_SMALL_SAMPLES] * (settings.preset == "smoke")
            folder.finish(report, notes, run.seconds, banners)
    print_report(report, folder.path / "report.html", banners)
    return report.objective


def _check_the_headline(report: Report) -> None:
    """A figure may be absent from a table, but not from the first column of the first one that a reader sees."""
    for table in report.short_tables[:1]:
        figures = table.frame[table.short[0]].astype(float)
        if (rows := figures.index[~np.isfinite(figures)]).size:
            raise InputError(
                f"{table.title}: the figure for “{table.names.row(rows[0])}” is not finite, so no result is written. "
                "Check the settings and inputs for a rate in percent, or an amount that is far too large."
            )


def set_up_jax(device: str | None = None) -> None:
    """Compiler options and the persistent cache. Call it before any array is made. A user's own settings stand."""
    # XLA splits each program 32 ways to compile it, which on few cores costs more than it saves.
    options, flags = (
        CPU_OPTIONS | {"xla_cpu_parallel_codegen_split_count": usable_cores()},
        os.environ.get("XLA_FLAGS", ""),
    )
    os.environ["XLA_FLAGS"] = " ".join(
        [*(f"--{name}={value}" for name, value in options.items() if name not in flags), flags]
    ).strip()
    try:
        jax.config.update("jax_default_device", device and jax.local_devices(backend=device)[0])
    except RuntimeError:
        raise InputError(
            f"device={device}: JAX finds no such device. Install alm-jax with its cuda or tpu extra, or set device=cpu."
        ) from None
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "alm-jax"
        jax.config.update("jax_compilation_cache_dir", str(cache))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


@contextmanager
def _gather_notes() -> Iterator[list[str]]:
    """Show how each file was understood and every doubt about it, and keep both for the report."""
    notes: list[str] = []

    def note(text: str) -> None:
        if text not in notes:
            notes.append(text)
            STDERR.print(text, markup=False, highlight=False, soft_wrap=True)

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            note(f"Read {record.getMessage()}")

    logger, handler, show = logging.getLogger("alm_jax.io"), Handler(), warnings.showwarning
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, category, *rest: (
                note(f"Warning: {message}") if issubclass(category, InputWarning) else show(message, category, *rest)
            )
            yield notes
    finally:
        logger.removeHandler(handler)
