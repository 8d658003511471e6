"""A generator's shocks from scrambled Sobol points, which cover the possible paths more evenly than random ones do.

The points are even in only a few coordinates at once. The best go to what matters most: the broad shape of the path
that the indices share. The finest detail is left to antithetic pairs. Every scenario still has exactly the model's
distribution, so no mean is biased. This runs on the host.
"""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.special import ndtri

from alm_jax.economy.bridge import YEARS, bridge, importance, over_the_years
from alm_jax.errors import InputError
from alm_jax.risk.sampling import Sampling

_DIMENSIONS = 128
"""Of each point. More gain nothing that can be measured."""
_CANDIDATES, _MOST_POINTS_COMPARED = 256, 2**13
"""Those dimensions are chosen among so many of Sobol's coordinates, on at most so many points."""
_FINER_DIGIT = 0.35
"""The variance of a normal that a binary digit of its uniform decides, over that of the digit before: roughly."""
_BITS = 30


class Drivers(NamedTuple):
    """A model's shocks, turned so that the first few move it most.

    Attributes:
        directions: An orthogonal matrix, by [shock, driver].
        weights: How much each driver matters beside the others, of shape [drivers].
    """

    directions: np.ndarray
    weights: np.ndarray


def sobol_normals(
    drivers: Drivers, key: Array, scenarios: int, steps: int, steps_a_year: int = 12
) -> Float[np.ndarray, "steps shocks scenarios"]:
    """Standard normals in the groups of `Sampling.SOBOL`. More steps leave the earlier ones as they are."""
    if scenarios % 2:
        raise InputError(f"{scenarios} scenarios cannot form pairs. Ask for an even number.")
    seed, count = np.asarray(jax.random.key_data(key)).ravel().tolist(), len(drivers.weights)
    importances = importance(steps_a_year)[..., None] * drivers.weights
    ranked = np.argsort(-importances.astype(np.float32), axis=None, kind="stable")[:_DIMENSIONS]
    year_of, normal_of, driver_of = np.unravel_index(ranked, importances.shape)
    points = ndtri(_scrambled_points(importances.ravel()[ranked], scenarios, seed))

    def normals_of(year: int, first: int, last: int) -> np.ndarray:
        """These of a year's normals, by [normal, driver, scenario]."""
        random = np.random.default_rng([*seed, 1, year, first]).standard_normal((last - first, count, scenarios // 2))
        normals = np.stack([random, -random], axis=-1).reshape(last - first, count, scenarios)
        own = (year_of == year) & (normal_of >= first) & (normal_of < last)
        normals[normal_of[own] - first, driver_of[own]] = points[own]
        return normals

    totals = np.tensordot(over_the_years(), np.concatenate([normals_of(year, 0, 1) for year in range(YEARS)]), 1)
    shocks = np.empty((steps, count, scenarios), jax.dtypes.canonicalize_dtype(float))
    for year, first in enumerate(range(0, steps, steps_a_year)):
        total = totals[year, None] if year < YEARS else normals_of(year, 0, 1)
        by_step = np.tensordot(bridge(steps_a_year), np.concatenate([total, normals_of(year, 1, steps_a_year)]), 1)
        shocks[first : first + steps_a_year] = drivers.directions @ by_step[: steps - first]
    return shocks


def _scrambled_points(importances: np.ndarray, scenarios: int, seed: list[int]) -> np.ndarray:
    """Uniform between 0 and 1, by [dimension, scenario]. Each is the middle of its cell, so none is at either end."""
    from scipy.stats import qmc  # It takes half a second to import.

    size = Sampling.SOBOL.group_size(scenarios)
    plain = qmc.Sobol(_CANDIDATES, scramble=False).random(min(size, _MOST_POINTS_COMPARED))
    chosen = _most_even_coordinates(plain.T, importances)
    scramblings = [
        qmc.Sobol(_CANDIDATES, bits=_BITS, rng=np.random.default_rng([*seed, 0, number])).random(size)[:, chosen]
        for number in range(Sampling.SOBOL.groups(scenarios))
    ]
    return np.concatenate(scramblings)[:scenarios].T + 0.5**_BITS / 2


def _most_even_coordinates(plain: Float[np.ndarray, "candidates points"], importances: np.ndarray) -> list[int]:
    """For each importance in turn, the coordinate of the `plain` points that is most even beside those chosen before.

    With few points, some pairs of Sobol's coordinates cover their square badly. Two scrambled values share as many
    leading binary digits as a plain point has leading zeros. So the zeros give the covariance of a function's values,
    and the sum of that over the points is the variance of its mean, which each choice makes least.
    """
    digits = np.arange(1, np.log2(plain.shape[1]) + 3)
    shares = (1 - _FINER_DIGIT) * _FINER_DIGIT ** (digits - 1)
    covariance = np.zeros_like(plain)
    for digit, share in zip(digits, shares, strict=True):
        agrees, agrees_before = plain < 0.5**digit, plain < 0.5 ** (digit - 1)
        covariance += share * (2.0 * agrees - agrees_before)

    chosen: list[int] = []
    so_far = np.ones(plain.shape[1])
    for weight in 0.5 * importances / importances.max():
        added_variance = covariance @ so_far
        added_variance[chosen] = np.inf
        # The first of equals, whatever this processor's rounding makes of them.
        chosen.append(int(np.argmax(added_variance <= added_variance.min() + 1e-9)))
        so_far *= 1 + weight * covariance[chosen[-1]]
    return chosen
