"""What a curve's file says of its rates: their kind, their compounding, and the same curve again in other columns."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from alm_jax.assets.curves import Compounding, Curve
from alm_jax.errors import InputError
from alm_jax.io.tables.table import Table

KINDS = {
    "spot": r"spot|zero|\bsveny|^zc\d",
    "par": r"\bpar\b|\bcmt\b|constant +maturity|\bd?gs\d|\briflgfc",
    "swap": r"swap|day count|\bdswp",
    "forward": r"forward|\bfwd",
    "discount": r"discount ?factor|^df\b|^discount$",
}
USUAL_FREQUENCY = {"par": 2, "swap": 1}
_COMPOUNDINGS = {"continuous": r"continuous|\bsveny|^zc\d", "semiannual": r"semi.?annual|half.?yearly"}
_INSTRUMENTS = {"swap": r"swap|\birs\b|\bois\b|day count", "forward": r"\bfras?\b|\bfutures?\b"}
_FREQUENCIES = {"semi": 2, "half": 2, "quarter": 4, "annual": 1, "year": 1, "month": 12}
_TREASURY_HEADER = re.compile(r"[\d.]+ (Mo|Month|Yr)")
_EVERY_COMPOUNDING: tuple[Compounding, ...] = ("annual", "continuous", "semiannual")
_DAYS_TO_SETTLE = 5
"""A term may be out by so many days, as settlement and holidays make it."""
_SHARE_OF_A_RATE = {"spot": 0.002, "forward": 0.002, "par": 0.02, "swap": 0.02, "discount": 0.002}
"""Two accounts of a rate may differ by so much. A coupon's day count is not known, and moves it by 1.4%."""


def mentioned(marks: Mapping[str, str], text: str) -> list[str]:
    """In the order in which the text has them."""
    found = {name: re.search(mark, text.casefold().replace("_", " ")) for name, mark in marks.items()}
    return [name for _, name in sorted((match.start(), name) for name, match in found.items() if match)]


def _words_beside(table: Table) -> Iterator[str]:
    """Each row's text outside the columns of figures, such as its instrument or a note on conventions."""
    figures = table.numeric_columns()
    for row in table.cells.head(200).drop(columns=figures).to_numpy():
        yield " ".join(row)


def stated_kind(table: Table, column: int, is_across: bool) -> str | None:
    """From the nearest text that names a kind. What stands beside the rates counts last."""
    beside = [*(row[0] for row in table.above.tail(1).to_numpy()), *set(_words_beside(table))] if is_across else []
    for text in [*table.said_of(column), *beside]:
        kinds = mentioned(KINDS, text)
        if "forward" in kinds[:1] and "instantaneous" in " ".join(table.said_of(column)).casefold():
            raise table.source.error("it holds instantaneous forward rates. Give the spot curve that goes with them.")
        if len(kinds) == 1 or kinds[:1] == ["spot"]:  # As in "zero rates from swaps".
            return kinds[0]
        if set(kinds) == {"par", "swap"}:
            return "swap"
        if kinds:
            raise table.source.ask(f"{text[:80]!r} names more than one kind of rate.", "kind", kinds)
    conventions = [name for name in table.header if "day count" in name.casefold().replace("_", " ")]
    instruments = mentioned(_INSTRUMENTS, " ".join([*conventions, *_words_beside(table)]))
    if "forward" in instruments:
        raise table.source.ask("its rows name futures or forward agreements, which no one kind fits.", "kind", KINDS)
    return "swap" if instruments else None


def usual_kind(table: Table, columns: list[int], is_across: bool) -> str:
    if is_across and not all(_TREASURY_HEADER.fullmatch(table.header[column]) for column in columns):
        table.source.warn(
            "nothing says what kind of rates these are. They are taken as par yields, as in the US Treasury's files. "
            "Set read.curve.kind to confirm or change that."
        )
    return "par" if is_across else "spot"


def stated_compounding(table: Table, column: int) -> Any:
    return next((found[0] for text in table.said_of(column) if (found := mentioned(_COMPOUNDINGS, text))), None)


def stated_frequency(table: Table) -> int | None:
    """Of a swap's fixed payments, from a note beside the rates."""
    pattern = rf"fixed.{{0,12}}freq\w*\W+({'|'.join(_FREQUENCIES)})"
    found = next(filter(None, (re.search(pattern, text.casefold()) for text in _words_beside(table))), None)
    return _FREQUENCIES[found[1]] if found else None


class Rates(NamedTuple):
    """A column of a curve's file, at its terms above 0 in rising order."""

    times: np.ndarray
    values: np.ndarray
    kind: str
    compounding: Compounding
    frequency: int | None

    def curve(self) -> Curve:
        if self.kind == "discount":
            return Curve.from_spot_rates(self.times, -np.log(self.values) / self.times, "continuous")
        if self.kind in USUAL_FREQUENCY:
            return Curve.from_par_rates(self.times, self.values, self.frequency or USUAL_FREQUENCY[self.kind])
        curve = Curve.from_spot_rates(self.times, self.values, self.compounding)
        if self.kind == "spot":
            return curve
        continuous = -curve.log_discounts[1:] / self.times
        return Curve(curve.times, np.append(0.0, -np.cumsum(continuous * np.diff(curve.times))))


def reconciled(table: Table, rates: Rates, column: int, terms: np.ndarray, is_open: bool, was_named: bool) -> Rates:
    """The rates, checked against each other column that gives the same curve. `terms` are those of the table's rows.

    If their compounding `is_open`, discount factors settle it. Rates and discount factors that differ are refused,
    unless the user has named one of them. Any other column that differs is left unused, and so draws a warning.
    """
    for other in table.numeric_columns(sorted(table.used)):
        kinds = mentioned(KINDS, table.header[other])[:1]
        if not kinds and (rates.kind != "discount" or not re.search("rate|yield", table.header[other], re.IGNORECASE)):
            continue
        settles_it = is_open and kinds == ["discount"]
        readings = [rates._replace(compounding=each) for each in _EVERY_COMPOUNDING] if settles_it else [rates]
        agreeing = (own for own in readings if _agree(table, own, column, other, kinds or list(KINDS)[:4], terms))
        if (found := next(agreeing, None)) is not None:
            rates = found
            table.used.add(other)
            table.describe([other], "the same curve again")
            table.source.note(f"column {table.label(other)} agrees")
            continue
        if not was_named and (kinds == ["discount"]) != (rates.kind == "discount") and kinds != ["forward"]:
            labels = [table.label(column), table.label(other)]
            cause = (
                f"its discount factors and its rates, in columns {' and '.join(labels)}, do not give the same curve. "
                "Check read.curve.kind and read.curve.compounding, or say which is right."
            )
            raise table.source.ask(cause, "column", labels)
    return rates


def _agree(table: Table, rates: Rates, column: int, other: int, kinds: list[str], terms: np.ndarray) -> bool:
    """Whether the other column gives the same discount factors in any unit and compounding, to within rounding."""
    values = table.peek(other)
    rows = [i for i in np.argsort(terms) if terms[i] > 0 and not np.isnan(values[i])]
    times, logs = terms[rows], np.log(rates.curve().discount(terms[rows]))

    def rounding(own: int, kind: str) -> np.ndarray:
        """In the log of a discount factor. A column's last zeros may have been dropped."""
        written = np.abs(table.peek(own))
        of_a_rate = np.nanmax(np.abs(logs / times)) / max(np.nanmax(written), 1e-12)
        return table.rounding(own).min() * (
            1 / (np.nanmax(written) * np.exp(logs)) if kind == "discount" else of_a_rate * times
        )

    for kind, size, compounding in product(kinds if rows else [], (1, 0.01), _EVERY_COMPOUNDING):
        share = max(_SHARE_OF_A_RATE[kind], _SHARE_OF_A_RATE[rates.kind]) + _DAYS_TO_SETTLE / 365 / times
        tolerance = share * np.abs(logs) + rounding(column, rates.kind) + rounding(other, kind) + 1e-9
        with suppress(InputError), np.errstate(all="ignore"):
            curve = Rates(times, size * values[rows], kind, compounding, rates.frequency).curve()
            if (np.abs(curve.log_discounts[1:] - logs) <= tolerance).all():
                return True
    return False
