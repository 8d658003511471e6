"""Dealing the scenarios out among a large book's contracts.

A book's totals err mostly through the scenarios that all its contracts share. So each contract may take only one
**hand** of them: the book still meets every scenario, for a fraction of the work. A **round** is one scenario from each
hand, and gives one draw of the whole book's totals. Rounds fall into independent groups just as the scenarios do, so
the usual standard error over the rounds includes all that the dealing adds.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from alm_jax.errors import InputError
from alm_jax.risk import Sampling
from alm_jax.valuation.book.contracts import Contracts

_FEWEST_ROUNDS = 16
_EVENNESS = 500
"""The dealing adds no more variance than a book of so many equal contracts for each hand would have."""
_WORTH_DEALING = 0.8
"""A book is dealt only if that leaves no more than this share of the work."""


@dataclass(frozen=True)
class Dealing:
    """Which scenarios each contract meets. Its hand follows from its `id`, so it keeps it from run to run.

    Attributes:
        hands: The number of hands. With 1, every contract meets every scenario.
        large: The ids, as text, of contracts that are too large to deal, and meet every scenario all the same.
    """

    hands: int = 1
    large: frozenset[str] = field(default_factory=frozenset)

    @classmethod
    def choose(cls, contracts: Contracts, scenarios: int, sampling: Sampling) -> "Dealing":
        """The one of least work that adds little to the error of the book's totals.

        Args:
            contracts: The book.
            scenarios: Their number. A power of two has the most ways of being dealt.
            sampling: How they are drawn.
        """
        sizes = sizes_of(contracts)
        order = np.argsort(-sizes, kind="stable")
        squares_from = np.append(np.cumsum(sizes[order][::-1] ** 2)[::-1], 0)
        options = []
        for hands in (hands for hands in range(1, scenarios + 1) if _can_deal(hands, scenarios, sampling)):
            large = 0 if hands == 1 else int(np.argmax(hands * squares_from <= sizes.sum() ** 2 / _EVENNESS))
            work = large + (len(sizes) - large) / hands
            if hands == 1 or work <= _WORTH_DEALING * len(sizes):
                options.append((work, hands, large))
        _, hands, large = min(options)
        return cls(hands, frozenset(contracts.ids[order[:large]].astype(str).tolist()))

    def deal(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Lines to project: each one's row, its hand, and its weight. A large contract has one in every hand.

        Args:
            ids: Each row's.
        """
        rows = np.arange(len(ids))
        if self.hands == 1:
            return rows, np.zeros(len(ids), int), np.ones(len(ids))
        texts = np.asarray(ids).astype(str)
        is_large, own_hand = np.isin(texts, list(self.large)), (uniform_of(texts) * self.hands).astype(int)
        copies = np.repeat(rows[is_large], self.hands)
        hands = np.concatenate([own_hand[~is_large], np.arange(len(copies)) % self.hands])
        rows = np.concatenate([rows[~is_large], copies])
        return rows, hands, np.where(is_large[rows], 1 / self.hands, 1.0)

    def order(self, scenarios: int, sampling: Sampling) -> np.ndarray:
        """The scenarios, hand after hand. Each hand has an equal part of each scrambling, and both of a pair.

        Args:
            scenarios: Their number.
            sampling: How they are drawn.
        """
        if self.hands == 1:
            return np.arange(scenarios)
        if not _can_deal(self.hands, scenarios, sampling):
            raise InputError(
                f"{scenarios} scenarios cannot be dealt into {self.hands} hands. Take powers of two, "
                f"with {_FEWEST_ROUNDS} or more to a hand."
            )
        together = sampling.group_size(scenarios // self.hands)
        return np.arange(scenarios).reshape(-1, self.hands, together).swapaxes(0, 1).ravel()

    def by_round(self, by_scenario: Any) -> Any:
        """The sum over the hands.

        Args:
            by_scenario: Any figure whose last axis is in the dealt `order`.
        """
        return by_scenario.reshape(*by_scenario.shape[:-1], self.hands, -1).sum(axis=-2)


def _can_deal(hands: int, scenarios: int, sampling: Sampling) -> bool:
    rounds, rest = divmod(scenarios, hands)
    if hands == 1 or rest or rounds < _FEWEST_ROUNDS:
        return hands == 1
    together = sampling.group_size(rounds)
    return not rounds % together and (
        sampling is not Sampling.SOBOL or together * hands == sampling.group_size(scenarios)
    )


def sizes_of(contracts: Contracts) -> np.ndarray:
    """What is at stake in each row: its policies times their largest amount. A premium counts ten times."""
    account = contracts["account_value"] + 10 * contracts["premium"] * contracts.pays_premiums
    return contracts["count"] * np.maximum(account, contracts["guarantee"])


def uniform_of(texts: np.ndarray) -> np.ndarray:
    """A number from 0 to 1 for each text, which is evenly spread and is the same in every run and release."""
    state = np.zeros(len(texts), np.uint64)
    for letters in np.ascontiguousarray(texts).view(np.uint32).reshape(len(texts), -1).T:
        # Each letter goes through the mixing function of SplitMix64. A shorter text is padded with zeros.
        mixed = state + letters + np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        state = np.where(letters > 0, mixed ^ (mixed >> np.uint64(31)), state)
    return (state >> np.uint64(11)) / 2.0**53
