"""Select rates, which tables key in several ways, as `MortalityTable` holds them: by issue age and policy year."""

import re

import numpy as np

from alm_jax.io.tables.source import Source

Rates = tuple[np.ndarray, np.ndarray | None]
"""The ultimate rates by attained age, and any select rates by issue age and policy year."""
_DURATION = re.compile(
    r"(?:(?:dur(?:ation)?|d|year|yr|policy year|select)\.? ?)?(\d{1,2})(?:\.0+)? ?(?:\+|(?:and|or) \w+)?"
)
_IN_NOTATION = re.compile(r"q ?\[x(?:-\d+)?\](?:\+(\d{1,2}))?")
BY_ATTAINED_AGE = re.compile(r"q ?\[x ?- ?\w+\] ?\+")
"""As in q[x-t]+t: each row holds the rates of lives who are now aged x."""


def duration_in(header: str) -> int | None:
    """As the header counts it, from 0 or from 1.

    Examples:
        >>> duration_in("5+"), duration_in("Dur. 2"), duration_in("q[x]"), duration_in("q[x]+1"), duration_in("qx")
        (5, 2, 0, 1, None)
    """
    words = header.casefold().replace("_", " ").strip()
    match = _DURATION.fullmatch(words) or _IN_NOTATION.fullmatch(words)
    return int(match[1] or 0) if match else None


def from_attained_ages(rates: np.ndarray) -> np.ndarray:
    years = rates.shape[1]
    padded = np.pad(rates, [(0, years), (0, 0)], constant_values=np.nan)
    return np.stack([padded[year : year + len(rates), year] for year in range(years)], axis=1)


def from_issue_ages(rates: np.ndarray, years_on: int) -> np.ndarray:
    """One rate for each issue age, which applies so many years later, moved to attained ages."""
    return np.concatenate([np.full(years_on, np.nan), rates])


def starts_as_a_triangle(rates: np.ndarray) -> bool:
    """Whether the youngest row has one policy year and the next two, as only rows by attained age do."""
    filled = ~np.isnan(rates)
    youngest = filled[filled.any(axis=1)][:2]
    return len(youngest) == 2 and youngest.sum(axis=1).tolist() == [1, 2] and bool(youngest[:, 0].all())


def could_be_by_issue_age(rates: np.ndarray) -> bool:
    """Read so, a life is rarely healthier than one of the same age who was selected later."""
    longer_selected, newly_selected = rates[:-1, 1:], rates[1:, :-1]
    comparable = ~np.isnan(longer_selected + newly_selected)
    return bool((longer_selected < 0.99 * newly_selected).sum() <= 0.1 * comparable.sum())


def ending_in_ultimate(source: Source, rates: np.ndarray, kind: str | None) -> Rates:
    """From one table whose last column is the ultimate rate."""
    if kind not in ("attained", "issue"):
        raise source.ask("the rows of this select table may be attained or issue ages.", "kind", ["issue", "attained"])
    source.note(f"rows are {kind} ages, and the last column is ultimate")
    source.guess("kind", kind)
    if np.isnan(rates[:, -1]).all():
        raise source.error("the last duration holds no rates. Remove its column.")
    if kind == "issue":
        return from_issue_ages(rates[:, -1], rates.shape[1] - 1), rates
    return rates[:, -1], from_attained_ages(rates)


def step_to_ultimate(ultimate: np.ndarray, select: np.ndarray, years_on: int) -> float:
    """The typical ratio of the ultimate rate `years_on` from issue to the last select rate, at issue ages 35 to 65."""
    ages = np.arange(35, min(66, len(select), len(ultimate) - years_on))
    after, before = ultimate[ages + years_on], select[ages, -1]
    known = (after > 0) & (before > 0)
    return float(np.median(after[known] / before[known])) if known.any() else np.nan
