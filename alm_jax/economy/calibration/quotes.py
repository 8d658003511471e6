"""A market's quotes, checked. Each is a volatility, as a fraction."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from alm_jax.errors import SHOWN, InputError, refuse

BLACK_VOLATILITIES = (0.005, 3.0)
NORMAL_VOLATILITIES = (0.00001, 0.05)
"""What a quote may be. Beyond these, it is in another unit or of the other kind."""
LONGEST = 100
"""Of a term, an expiry or a tenor, in years."""


class LeftOut(NamedTuple):
    """Quotes of a file that are not fitted.

    Attributes:
        reason: Why, as in `have expired`.
        rows: Their rows in the file.
    """

    reason: str
    rows: np.ndarray


@dataclass(frozen=True)
class OptionQuotes:
    """European options on one index. Every array is of shape [quotes].

    Attributes:
        term: Years to expiry.
        strike: In the index's money.
        volatility: Black's implied volatility: 0.2 is 20%.
        forward: The index's forward price for that expiry.
        rows: Each one's row in its file, for messages. By default they are numbered from 1.
        rate: The continuous zero rate to each expiry, if the file gives or implies one. No fit uses it.
        left_out: The file's other quotes.
    """

    term: np.ndarray
    strike: np.ndarray
    volatility: np.ndarray
    forward: np.ndarray
    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    rate: np.ndarray | None = None
    left_out: tuple[LeftOut, ...] = ()

    def __post_init__(self) -> None:
        limits = {"term": (0, LONGEST), "strike": (0, np.inf), "forward": (0, np.inf), "volatility": BLACK_VOLATILITIES}
        _check(self, "the options", limits)

    def __len__(self) -> int:
        return len(self.term)

    @property
    def moneyness(self) -> np.ndarray:
        """Each strike as a share of its forward."""
        return self.strike / self.forward


@dataclass(frozen=True)
class SwaptionQuotes:
    """European swaptions, struck at their forward swap rates. Every array is of shape [quotes].

    Attributes:
        expiry: Years until the swap may be entered.
        tenor: The swap's length, in years.
        volatility: The normal implied volatility of the swap rate: 0.007 is 70 basis points a year.
        frequency: The swaps' fixed payments in a year.
        rows: Each one's row in its file, for messages. By default they are numbered from 1.
        left_out: The file's other quotes.
    """

    expiry: np.ndarray
    tenor: np.ndarray
    volatility: np.ndarray
    frequency: int = 1
    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    left_out: tuple[LeftOut, ...] = ()

    def __post_init__(self) -> None:
        if self.frequency not in range(1, 13):
            raise InputError("A swap's frequency must be from 1 to 12 payments a year.")
        limits = {"expiry": (0, LONGEST), "tenor": (0, LONGEST), "volatility": NORMAL_VOLATILITIES}
        _check(self, "the swaptions", limits)

    def __len__(self) -> int:
        return len(self.expiry)


def _check(quotes: Any, source: str, limits: dict[str, tuple[float, float]]) -> None:
    """Make the named fields arrays of one length, and refuse any value outside its limits."""
    try:
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(getattr(quotes, name), float)) for name in limits))
        rows = np.asarray(quotes.rows) if len(quotes.rows) else np.arange(1, arrays[0].size + 1)
        rows = rows.reshape(arrays[0].shape)
    except (ValueError, TypeError):
        raise InputError(f"{source}: {', '.join(limits)} must be numbers, with one of each for every quote.") from None
    object.__setattr__(quotes, "rows", rows.ravel())
    problems: list[str] = []
    for (name, (low, high)), values in zip(limits.items(), arrays, strict=True):
        object.__setattr__(quotes, name, values.flatten())
        wrong = ~((low < values) & (values < high))
        advice = f"It must be above {low:g}" + f" and below {high:g}" * (high < np.inf)
        problems += [
            f"row {row}: the {name} is {value:g}. {advice}."
            for row, value in zip(rows[wrong][:SHOWN], values[wrong], strict=False)
        ]
    refuse(source, problems)


def listed_rows(rows: np.ndarray, most: int = 10) -> str:
    """For a message.

    Examples:
        >>> listed_rows(np.array([3, 3, 7])), listed_rows(np.arange(1, 6), most=2)
        ('rows 3, 7', 'rows 1, 2 and 3 more')
    """
    distinct = list(dict.fromkeys(rows.tolist()))
    more = f" and {len(distinct) - most:,} more" * (len(distinct) > most)
    return f"row{'s' * (len(distinct) > 1)} {', '.join(map(str, distinct[:most]))}{more}"
