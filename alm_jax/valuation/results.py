"""What a valuation gives."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from alm_jax.risk import Sampling
from alm_jax.valuation.economy import Bumps
from alm_jax.valuation.paths import Paths

FIGURES = ("net_liability", "death", "living", "charges", "surrender", "delta")
"""`delta` is the change in net liability for a relative move of 1 in the account."""


class Tally(NamedTuple):
    """Results so far, in float64 on the host."""

    mean: Float[np.ndarray, "figures contracts"]
    stderr: Float[np.ndarray, "figures contracts"]
    by_product: Float[np.ndarray, "figures products scenarios"]
    sensitivity: Paths | None
    """The book's gradient in its paths. It is pulled back to the Greeks once, at the end."""


class GroupedTally(NamedTuple):
    """A `Tally` for a valuation by group. Each group's gradient is pulled back to its Greeks as it goes."""

    mean: Float[np.ndarray, "figures contracts"]
    stderr: Float[np.ndarray, "figures contracts"]
    by_product: Float[np.ndarray, "figures products scenarios"]
    by_group: Float[np.ndarray, "groups figures scenarios"]
    greeks: Bumps | None


class BookValue(NamedTuple):
    """A book's value, in the book's currency. Its figures are `net_liability`, `death`, `living`, `charges`,
    `surrender` and `delta`.

    Attributes:
        contracts: Each figure and its standard error by name, of shape [contracts], in the book's order.
        scenarios: For `book` and each product, each figure by name, of shape [scenarios].
        greeks: The derivatives of the book's net liability in each part of `Bumps`, by scenario, or None.
        antithetic: Whether the scenarios are in pairs, each of which counts as one draw.
    """

    contracts: dict[str, np.ndarray]
    scenarios: dict[str, dict[str, np.ndarray]]
    greeks: Bumps | None
    antithetic: bool

    def estimate(self, by_scenario: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The mean over the last axis, and its standard error.

        Args:
            by_scenario: Any figure, by [..., scenario].
        """
        return self.sampling.mean_and_error(np.asarray(by_scenario, np.float64))

    @property
    def sampling(self) -> Sampling:
        """How the scenarios were drawn."""
        return Sampling.of(self)

    @property
    def net_liability(self) -> float:
        """The whole book's guarantees less its rider charges, as a mean over the scenarios."""
        return float(self.scenarios["book"]["net_liability"].mean())


class SobolValue(BookValue):
    """A value on Sobol points. A further field would break the programs that unpack a `BookValue` into four."""

    sobol = True


def column_of_error(figure: str) -> str:
    return "stderr" if figure == "net_liability" else f"{figure}_stderr"
