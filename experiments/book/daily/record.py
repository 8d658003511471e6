"""What a day leaves for the next, beside the book and the market that any valuation keeps."""

import datetime
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ConfigDict

from alm_jax import InputError, io
from alm_jax.hedging.desk.risks import SPANS
from experiments.book.daily.settings import DailySettings
from experiments.book.valuation.names import stress_names
from experiments.book.valuation.settings import Stress
from experiments.book.valuation.stored import Stored, open_stored
from experiments.frame.inputs import quietly
from experiments.frame.storage.checksums import check_unchanged, warn_of_changes
from experiments.frame.storage.files import write_json
from experiments.frame.storage.saved import Content, SavedRun, read_optional_record

FORMAT = 1
_FILE = "daily.json"
Tables = dict[str, dict[str, dict[str, float]]]


class Closing(Content):
    """The liability's `Risks`, and the random numbers that gave them."""

    drawn_with: dict[str, Any]
    hands: int
    large: list[str]
    risks: dict[str, Any]


class Record(Content):
    model_config = ConfigDict(strict=False)  # Its dates are stored as text.

    date: datetime.date | None
    levels: dict[str, float] = {}  # noqa: RUF012
    volatility_shifts: list[list[float]]
    """From the model's, by [span, index]."""
    fund_names: list[str]
    positions: dict[str, list[Any]] | None = None
    """Those that were held, by column. With None, no file has given any."""
    closing: Closing | None = None
    ledger: list[dict[str, Any]] = []  # noqa: RUF012
    valuation: Tables
    """The tables of the valuation that the days go on from."""
    stress_names: dict[str, str]
    valuation_date: datetime.date | None
    capital: Tables | None = None
    capital_origin: str = ""
    """A sentence on the run that those tables are from."""

    def write(self, folder: Path) -> None:
        write_json(folder / _FILE, {"format": FORMAT} | self.model_dump(mode="json"))


def finished_run(path: str, setting: str, studies: tuple[str, ...]) -> SavedRun:
    try:
        saved = SavedRun.finished(Path(path).expanduser())
    except InputError as error:
        raise InputError(f"{setting}: {error}") from None
    if saved.experiment not in studies:
        raise InputError(f"{setting}={path} is a run of {saved.experiment}. Name one of {' or '.join(studies)}.")
    check_unchanged(saved.path / "results.json")
    return saved


def open_previous(settings: DailySettings) -> tuple[Stored, Record]:
    if settings.inputs.previous is None:
        raise InputError("Name yesterday's run, or a finished valuation, as in inputs.previous=outputs/december.")
    saved = finished_run(settings.inputs.previous, "inputs.previous", ("va_valuation", "va_daily"))
    stored = open_stored(saved)
    warn_of_changes(saved.path)
    if stored.given is not None:
        raise InputError(
            f"inputs.previous={settings.inputs.previous} was valued on scenarios from a file, "
            "which no volatility moves. "
            "Value the book with market.volatilities or inputs.economy, and go on from that."
        )
    if stored.market.indices != settings.market.indices:
        raise InputError(f"market.indices must stay {', '.join(stored.market.indices)}, as in inputs.previous.")
    if saved.experiment == "va_valuation":
        return stored, _of_a_valuation(saved, stored)
    if (record := read_optional_record(saved.path / _FILE, Record)) is None:
        raise InputError(f"{saved.path / _FILE} is missing. Restore it from a copy, or go on from the day before.")
    return stored, Record.model_validate(record)


def with_capital(record: Record, path: str) -> Record:
    saved = finished_run(path, "inputs.capital", ("va_capital",))
    tables, totals = (saved.results or {})["tables"], saved.path / "control_totals.csv"
    read = pd.read_csv(totals, dtype=str) if totals.exists() else pd.DataFrame(columns=["input", "date"])
    dates = read.loc[read["input"] == "book", "date"].dropna()
    origin = f"From the run {saved.path.name}" + (f", of the book at {dates.iloc[0]}." if len(dates) else ".")
    if saved.config["preset"] == "smoke":
        origin += " That run had the smoke preset, so these figures are not fit for use."
    capital = {name: tables[name] for name in ("capital", "reserve")}
    return record.model_copy(update={"capital": capital, "capital_origin": origin})


def _of_a_valuation(saved: SavedRun, stored: Stored) -> Record:
    fund_names = []
    if saved.config["inputs"].get("fund_map") and (path := saved.find_input("fund_map")):
        with quietly():
            fund_names = io.read_fund_map(path, **saved.config["read"]["fund_map"]).attrs.get("funds", [])
    date, tables = stored.book.attrs.get("valuation_date"), (saved.results or {})["tables"]
    return Record(
        date=date,
        volatility_shifts=[[0.0] * len(stored.market.indices)] * len(SPANS),
        fund_names=list(fund_names),
        valuation={name: tables[name] for name in ("totals", "stresses", "movement") if name in tables},
        stress_names=stress_names({name: Stress(**own) for name, own in saved.config.get("stresses", {}).items()}),
        valuation_date=date,
    )
