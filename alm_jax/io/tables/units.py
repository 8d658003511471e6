"""The one place where the unit of a rate is decided.

In order, the evidence is a sign in the cell, the `unit` option, the column's header, the rows over the header, and the
title. Only then do the values count, and only if they suit exactly one unit.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from alm_jax.io.tables.source import Source

UNITS = {"fraction": 1.0, "percent": 0.01, "permille": 0.001, "bp": 0.0001, "per_100000": 0.00001}
_IN_A_HEADER = {
    "per_100000": r"(?<![\w.,])100[, ]?000|per ?100[, ]?000|per 100k",
    "bp": r"\bbps?\b|basis points|(?:(?<![\w.,])|per)10[, ]?000(?!\d)",
    "permille": r"‰|mille|(?:(?<![\w.,])|per|\bq?x)1[, ]?000(?!\d)|thousand",
    "percent": r"(?<![\d.,])(?<!\d )%|per ?cent(?!ile)|\bpct\b",
}
_IN_A_TITLE = {
    "per_100000": r"per 100[, ]?000",
    "bp": r"\bin (bps?|basis points)\b|\((bps?|basis points)\)|per 10[, ]?000",
    "permille": r"(?<![\d.,])‰|per ?mille|per (1[, ]?000(?![\d,])|thousand)",
    "percent": r"(\bin |\(|^|: )%|(?<![\d.,])(?<!\d )per ?cent(?!ile|age)",
}
_PERCENT_OR_NOT = {"unit": ["percent", "fraction"], "kind": ["percent", "simple"]}
_ALIKE = 8
"""Rates of one table that are written in one unit have medians within this factor of each other."""


class Written(NamedTuple):
    """One column of rates."""

    label: str
    values: np.ndarray
    signed: np.ndarray
    """Which cells have a percent or per-mille sign. Their values are fractions already."""
    said: Sequence[str]
    """What the file says of the column, from its header outwards."""


def as_fractions(source: Source, columns: Sequence[Written], unit: str | None, option: str) -> np.ndarray | None:
    """By row and column, or None if nothing states a unit. In a doubt, the user is asked to set `option`."""
    stated = [unit or _unit_of(source, column, option) for column in columns]
    if any(column.signed.any() for column in columns):
        source.note("units from the signs in the cells")
    elif not any(stated):
        return None

    def in_unit(column: Written, size: float) -> np.ndarray:
        return np.where(column.signed, column.values, size * column.values)

    sizes = [np.nan if own is None else size_of(source, own) for own in stated]
    known = np.stack([in_unit(column, size) for column, size in zip(columns, sizes, strict=True)], axis=1)
    fractions = known.copy()
    # Any others are judged by the rates whose unit is known: those of their own column, if it has some.
    for position, column in enumerate(columns):
        if stated[position] is None:
            beside = known[:, position] if column.signed.any() else known.ravel()
            if (own := _unit_beside(beside, column.values[~column.signed])) is None:
                cause = f"column {column.label} has numbers without the percent sign that others have."
                raise source.ask(cause, option, _PERCENT_OR_NOT[option])
            fractions[:, position] = in_unit(column, UNITS[own])
    return fractions


def _unit_of(source: Source, column: Written, option: str) -> str | None:
    unit = stated_unit(*column.said)
    if unit == "percent" and source.formats_are_hidden and np.nan_to_num(np.abs(column.values)).max() < 0.2:
        cause = f"column {column.label} is said to be in percent, but may hold fractions in a percent format."
        raise source.ask(cause, option, _PERCENT_OR_NOT[option])
    return unit


def stated_unit(header: str, *further: str) -> str | None:
    """The unit that a column's header states, or else the first of the texts further from it.

    Examples:
        >>> stated_unit("Deaths per 1,000"), stated_unit("qx", "Rates in percent"), stated_unit("qx", "At 4% interest")
        ('permille', 'percent', None)
    """
    for marks, text in [(_IN_A_HEADER, header), *((_IN_A_TITLE, text) for text in further)]:
        words = re.sub("(?<=[a-z])(?=Bps?\\b|Pct\\b)", " ", text).casefold().replace("_", " ")
        if unit := next((unit for unit, mark in marks.items() if re.search(mark, words)), None):
            return unit
    return None


def stated_multiple(text: str) -> str | None:
    """The words by which a text says that amounts are in thousands or more.

    Examples:
        >>> stated_multiple("Account (000s)"), stated_multiple("Benefits, in millions"), stated_multiple("Account")
        ('000s', 'millions', None)
    """
    match = re.search(r"thousands|millions|billions|\b000s\b|['$€£]000", text, re.IGNORECASE)
    return match[0] if match else None


def size_of(source: Source, unit: str) -> float:
    if unit not in UNITS:
        raise source.ask(f"{unit!r} is not a unit.", "unit", UNITS)
    source.note(f"unit: {unit}")
    return UNITS[unit]


def _unit_beside(signed: np.ndarray, bare: np.ndarray) -> str | None:
    """The unit of bare numbers among others that have a percent sign, if their sizes leave no doubt."""
    signed, bare = (np.abs(values[np.nan_to_num(values) != 0]) for values in (signed, bare))
    if not bare.size:
        return "fraction"
    if not signed.size:
        return None
    ratio = np.median(bare) / np.median(signed)
    return next((unit for unit in ("fraction", "percent") if 1 / _ALIKE < ratio * UNITS[unit] < _ALIKE), None)


def unit_that_suits(source: Source, values: np.ndarray, suits: Mapping[str, Callable[[np.ndarray], bool]]) -> str:
    """The only unit whose test the numbers pass, as they are written. Otherwise the user is asked."""
    known = values[~np.isnan(values)]
    suited = [unit for unit, test in suits.items() if test(known)]
    if len(suited) == 1:
        return suited[0]
    raise source.ask(f"rates from {known.min():g} to {known.max():g} do not show their unit.", "unit", suited or suits)
