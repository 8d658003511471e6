"""One run from checked settings to finished folder."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

from alm_jax import InputError, InputWarning
from alm_jax.compiler import short_jobs
from alm_jax.sharding import device_mesh
from experiments.catalogue import EXPERIMENTS
from experiments.frame.config.settings import RunSettings
from experiments.frame.context import Run
from experiments.frame.inputs import refusing_every_input
from experiments.frame.jax_settings import set_up_jax
from experiments.frame.launch import cluster
from experiments.frame.notes import Notes
from experiments.frame.storage.files import write_json
from experiments.frame.storage.folder import RunFolder
from experiments.frame.storage.provenance import RECORD
from experiments.frame.storage.saved import SavedRun
from experiments.report.content import Report

_SLIGHT_WHEN_SMOKE = ("alm_projection", "alm_strategy", "segfund_dynamic")
"""Their programs are so long that a smoke run is sooner done if none is optimised."""
_SMALL_SAMPLES = "The smoke preset only shows that every stage runs. Unless you enlarged them, its samples are small."


class Outcome(NamedTuple):
    folder: Path
    report: Report | None
    """None if the run was already finished."""
    banners: Sequence[str]
    objective: float | None
    """The main learner's score on validation scenarios. Higher is better."""
    is_written_here: bool = True
    """False in all but the first of a run's processes."""


def conduct(
    settings: RunSettings, path: Path | None = None, warning_texts: Sequence[str] = (), notes: Notes | None = None
) -> Outcome:
    """Run the study, in `path` if a sweep gives one. `warning_texts` about the settings join those in the `notes`."""
    if not cluster.is_spread(settings):
        return _conduct(settings, path, warning_texts, notes or Notes())
    with cluster.joined(settings) as scratch:
        outcome = _conduct(settings, scratch or path, warning_texts, notes or Notes())
    return outcome._replace(is_written_here=scratch is None)


def _conduct(settings: RunSettings, path: Path | None, warning_texts: Sequence[str], notes: Notes) -> Outcome:
    set_up_jax(settings.device)
    folder = RunFolder(settings, path)
    if cluster.as_the_first_says(is_finished := folder.is_finished()):
        results = SavedRun.finished(folder.path).results if is_finished else None
        return Outcome(folder.path, None, (), (results or {}).get("validation_objective"))

    if settings.preset == "default" and jax.local_devices(backend=settings.device)[0].platform == "gpu":
        print(
            "This run has found a GPU. Its default sizes suit a CPU, and preset=gpu would fill the card.",
            file=sys.stderr,
        )
    study = importlib.import_module(EXPERIMENTS[settings.experiment].study)
    mesh, compiling = (
        device_mesh(settings.device),
        short_jobs(settings.experiment in _SLIGHT_WHEN_SMOKE) if settings.preset == "smoke" else nullcontext(),
    )
    with jax.set_mesh(mesh) if mesh.size > 1 else nullcontext(), compiling:
        with notes.gathering():
            for text in warning_texts:
                warnings.warn(text, InputWarning, stacklevel=1)
            folder.warn_of_other_devices()
            run = Run(settings, folder)
            with run.timed("inputs"):
                with refusing_every_input(settings, notes.readings):
                    plan = study.prepare(settings)
                run.check_saved_run()
                cluster.check_they_have_the_same_work(folder)
        with notes.gathering(), folder.occupied():
            cluster.share_what_was_saved(folder)
            report = study.execute(plan, run)
            cluster.check_they_agree(report)
            _check_the_headline(report)
            if (folder.path / RECORD).parent.is_dir():
                write_json(folder.path / RECORD, run.training.record())
            banners = run.training.banners() + [_SMALL_SAMPLES] * (settings.preset == "smoke")
            folder.finish(report, notes.texts, run.seconds, banners, notes.readings)
    return Outcome(folder.path, report, banners, report.objective)


def _check_the_headline(report: Report) -> None:
    """A figure may be absent from a table, but not from the first column of the first one that a reader sees."""
    for table in report.short_tables[:1]:
        figures = table.frame[table.short[0]].astype(float)
        if (rows := figures.index[~np.isfinite(figures)]).size:
            raise InputError(
                f"{table.title}: the figure for “{table.names.row(rows[0])}” is not finite, so no result is written. "
                "Check the settings and inputs for a rate in percent, or an amount that is far too large."
            )
