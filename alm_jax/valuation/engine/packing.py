"""A block's contracts, packed into strips and tiles."""

from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import jax
import numpy as np

from alm_jax.valuation.book.contracts import Contracts
from alm_jax.valuation.book.layout import Layout
from alm_jax.valuation.engine.strips import Strips

_ROWS_A_STRIP_COSTS = 3
"""A strip reads its own part of the market, which costs about as much as so many more contracts."""


class Lines(NamedTuple):
    """What is projected. A contract has several if it is split into cohorts, or is in every hand."""

    cohort: np.ndarray
    hand: np.ndarray
    weight: np.ndarray


def acts_monthly(contracts: Contracts) -> np.ndarray:
    """Whether each contract needs every month's close, and not only its anniversaries."""
    monthly = [kind for kind in contracts.clauses if kind.overrides("each_month") or kind.overrides("on_return")]
    return np.any([renews_between_anniversaries(contracts), *map(contracts.hold, monthly)], axis=0)


def renews_between_anniversaries(contracts: Contracts) -> np.ndarray:
    first_is_off = (contracts.elapsed + contracts.maturity) % 12 > 0
    next_is_off = (contracts.renewal % 12 > 0) & (contracts.maturity + contracts.renewal < contracts.horizon)
    return (contracts.maturity < contracts.horizon) & (first_is_off | next_is_off)


class Packing:
    """Of the lines that share one compiled program.

    Args:
        contracts: The book, in its cohorts.
        lines: All that is projected.
        blocks: The numbers of these lines in each block, which may have none.
        hands: How many the scenarios are dealt into.
        rows_in_a_tile: At most.
        devices: A tile's strips are shared out over so many.
    """

    def __init__(
        self,
        contracts: Contracts,
        lines: Lines,
        blocks: list[np.ndarray],
        hands: int,
        rows_in_a_tile: int,
        devices: int,
    ) -> None:
        self._contracts, self._lines, self._blocks, self._hands = contracts, lines, blocks, hands
        members = lines.cohort[np.concatenate(blocks)]
        self.kinds = [kind for kind in contracts.clauses if contracts.hold(kind, members).any()]
        renewing = members[contracts.horizon[members] > contracts.maturity[members]]
        self._renewing = tuple(bool(contracts.hold(kind, renewing).any()) for kind in self.kinds)
        self._renews_between_anniversaries = bool(renews_between_anniversaries(contracts)[members].any())

        alike = [np.unique(self._kind_of_strip(block), return_counts=True)[1] for block in blocks]
        widths = [2**power for power in range(max(rows_in_a_tile // devices, 1).bit_length())]
        every = np.concatenate(alike)
        self.rows = min(widths, key=lambda rows: np.sum(-(-every // rows)) * (rows + _ROWS_A_STRIP_COSTS))
        most_strips = _rounded_up(max(int(np.sum(-(-counts // self.rows))) for counts in alike))
        self.strips = devices * -(-min(max(rows_in_a_tile // self.rows, 1), most_strips) // devices)
        self.tiles = -(-most_strips // self.strips)

    def _kind_of_strip(self, lines: np.ndarray) -> np.ndarray:
        return 12 * self._lines.hand[lines] + self._contracts.elapsed[self._lines.cohort[lines]] % 12

    def places(self, block: int) -> np.ndarray:
        """The line in each place of a block, by [strip, row], and −1 where there is none. Long strips come first."""
        lines = self._blocks[block]
        kind, horizon = self._kind_of_strip(lines), self._contracts.horizon[self._lines.cohort[lines]]
        order = np.lexsort((-horizon, kind))
        _, firsts, counts = np.unique(kind[order], return_index=True, return_counts=True)
        strips = -(-counts // self.rows)
        places = np.full(strips.sum() * self.rows, -1)
        places[np.repeat(self.rows * (strips.cumsum() - strips) - firsts, counts) + np.arange(len(lines))] = order
        places = places.reshape(-1, self.rows)
        places = places[np.argsort(-horizon[places[:, 0]], kind="stable")]
        return np.where(places < 0, -1, lines[places])

    def pack(self, places: np.ndarray, layout: Layout, labels: np.ndarray, months: int) -> tuple[Strips, int]:
        """The block in this layout, and how many of its tiles have anything. An empty place has no policies."""
        filled = -(-len(places) // self.strips)
        spare = np.broadcast_to(places[-1], (filled * self.strips - len(places), self.rows))
        is_taken = np.concatenate([places >= 0, np.zeros_like(spare, bool)]).ravel()
        places = np.concatenate([places, spare])
        lines = np.where(places < 0, places[:, :1], places).ravel()
        rows = self._lines.cohort[lines]
        book, timetable, _ = self._arrays(layout, rows, months)
        book = book.replace(count=book.count * (is_taken * self._lines.weight[lines])[:, None])
        leaves, structure = jax.tree.flatten((book, timetable, labels[rows, None]))

        def stacked(values: Any, *each: int) -> Any:
            whole = np.zeros((self.tiles, self.strips, *each), jax.dtypes.canonicalize_dtype(values.dtype))
            whole[:filled] = np.reshape(values, (filled, self.strips, *each))
            return whole

        is_own, first = self._goes_by_contract, lines[:: self.rows]
        own = [stacked(leaf, self.rows, *leaf.shape[1:]) for leaf in compress(leaves, is_own)]
        shared = list(compress(leaves, np.logical_not(is_own)))
        hand = stacked(self._lines.hand[first].astype(np.int32))
        months_gone = stacked((self._contracts.elapsed[self._lines.cohort[first]] % 12).astype(np.int32))
        renewals = self._renewing, self._renews_between_anniversaries
        return Strips(own, shared, hand, months_gone, structure, is_own, self._hands, *renewals), filled

    @staticmethod
    def _arrays(layout: Layout, rows: np.ndarray, months: int) -> tuple[Any, Any, np.ndarray]:
        return layout.terms(rows), layout.timetable(rows, months), rows

    @cached_property
    def _goes_by_contract(self) -> tuple[bool, ...]:
        """A user's clause may hold a table of its own, so each array is asked whether it grows with the rows."""
        layout = Layout(self._contracts, self.kinds)
        one, two = (jax.tree.leaves(self._arrays(layout, np.zeros(count, int), 1)) for count in (1, 2))
        return tuple(np.shape(first) != np.shape(second) for first, second in zip(one, two, strict=True))


def _rounded_up(count: int) -> int:
    """To one of few sizes, so that like books share a compiled program."""
    step = 2 ** max(count.bit_length() - 2, 0)
    return step * -(-count // step)
