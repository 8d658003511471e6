"""A run's fitted value of its book: fitted with checkpoints, stored, and used again where nothing has changed."""

import shutil
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np

from alm_jax import io
from alm_jax.economy import MarketPaths
from alm_jax.hedging import BookOnPaths, LiabilityFunction, Projected, Regression
from alm_jax.hedging.regression import LiabilityFitter, Sample
from experiments.book.hedge.settings import FittedBookSettings
from experiments.book.valuation.market_settings import RateSettings
from experiments.book.valuation.problem import had_other_conversion_rates
from experiments.book.valuation.settings import ValuationInputs
from experiments.frame.context import Run
from experiments.frame.errors import RunStopped
from experiments.frame.storage import checkpoints
from experiments.frame.storage.files import whole_file, write_json
from experiments.frame.storage.saved import FORMAT, SavedRun, read_optional_record

_FUNCTION, _RECORD = Path("liability") / "function.npz", Path("liability") / "record.json"
_ADDED_TO_THE_BASIS = {"excess_withdrawal_rate": 0, "age_basis": "last", "spouse_age_gap": 3, "spouse_sex": "opposite"}
"""At these values a setting is left out of the record, so that a fit from before it existed still serves."""
_WORTH_KEEPING = 0.3
"""A batch of the fit's paths is large, so it is checkpointed only if it took this share of `checkpoint_seconds`."""


def fitted_function(settings: FittedBookSettings, book: BookOnPaths, run: Run) -> LiabilityFunction:
    folder, record = run.folder.path, {"format": FORMAT, "fitted_to": _fitted_to(settings, run)}
    if had_other_conversion_rates(book.contracts):
        record["conversion_rates"] = "on the table"
        run.supersede()
    kept = {path: read_optional_record(path / _RECORD) or {} for path in (folder, run.saved_run) if path}
    earlier = [path for path, own in kept.items() if _as_stated(own) == _as_stated(record)]
    if settings.env.products or settings.env.lapse_rule or settings.env.withdrawal_rule:
        earlier = [path for path in earlier if path == folder]  # A user's code may have changed since another run.
    stored = [path / _FUNCTION for path in earlier if (path / _FUNCTION).exists()]
    function = io.load_liability(stored[0]) if stored else _fit(settings, book, run)
    with whole_file(folder / _FUNCTION) as stream:
        io.save_liability(function, stream)
    write_json(folder / _RECORD, record)
    shutil.rmtree(run.checkpoints("fitting_batches"), ignore_errors=True)
    return function


def _fitted_to(settings: FittedBookSettings, run: Run) -> dict[str, Any]:
    """All that decides the fit, with files by their content."""
    config, begun = settings.model_dump(mode="json"), SavedRun.begun(run.folder.path)
    names = [
        name for name in ValuationInputs.model_fields if name != "scenarios" and config["inputs"][name] is not None
    ]
    inputs = {name: [begun.digest_of(name), config["read"].get(name)] for name in names}
    del config["market"]["risk_premium"]
    keys = ("seed", "env", "market", "sample_contracts", "batch", "regression")
    if not (rates := config["market"]["rates"]).get("second_volatility"):
        config["market"]["rates"] = {name: rates[name] for name in RateSettings.model_fields}
    for name, usual in _ADDED_TO_THE_BASIS.items():
        config["env"][name] = None if config["env"][name] == usual else config["env"][name]
    of_the_book = {
        "sample": "mixed" if settings.sample == "mixed" else None,
        "representatives": settings.representatives if settings.totals_only else None,
    }
    return {"inputs": inputs} | {key: config[key] for key in keys} | of_the_book


def _as_stated(part: Any) -> Any:
    """Without the settings that are not set, of which a later release may have more."""
    if isinstance(part, dict):
        return {key: _as_stated(value) for key, value in part.items() if value not in (None, {})}
    return [_as_stated(item) for item in part] if isinstance(part, list) else part


def _fit(settings: FittedBookSettings, book: BookOnPaths, run: Run) -> LiabilityFunction:
    fitter = LiabilityFitter(book, run.key("liability"), Regression(**dict(settings.regression)))
    samples = _samples(fitter, run)
    with run.timed("fit_value"):
        first = fitter.first(samples)
    rounds = settings.regression.rounds
    function = run.loop(
        "fit_value", rounds, first, lambda state, number: fitter.advance(samples, state, number)
    ).function
    if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(function)):
        raise RunStopped(
            "The fit of the book's value diverged. Check the rates and the book's amounts, or lower "
            "regression.learning_rate, and start a new run."
        )
    return function


def _samples(fitter: LiabilityFitter, run: Run) -> list[Sample]:
    folder, samples = run.checkpoints("fitting_batches"), []
    array = np.ones(1)
    layout = Sample(Projected(MarketPaths(array, array), array, array), array)  # type: ignore[arg-type]
    # Every batch is needed again, so the loop starts from the first.
    shutil.rmtree(run.checkpoints("project_for_the_fit"), ignore_errors=True)

    def advance(nothing: tuple[()], batch: int) -> tuple[()]:
        started = time.monotonic()
        is_kept, sample = checkpoints.restore(folder / str(batch), layout)
        samples.append(jax.block_until_ready(jax.device_put(sample) if is_kept else fitter.sample(batch)))
        if not is_kept and time.monotonic() - started > _WORTH_KEEPING * run.settings.checkpoint_seconds:
            checkpoints.save(folder / str(batch), 1, samples[-1])
        return nothing

    run.loop("project_for_the_fit", len(fitter.batches), (), advance)
    return samples
