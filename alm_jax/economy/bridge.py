"""Brownian paths built coarsest first, so that a few normals decide most of each. This runs on the host.

A construction is an orthogonal matrix, by [step, normal]. It turns independent standard normals into steps that are
independent standard normals too, so it changes no distribution.
"""

from functools import cache

import numpy as np

YEARS = 40
"""So many are built together. Any later year has a normal of its own."""
_COMPONENTS = 8


@cache
def bridge(steps: int) -> np.ndarray:
    """The Brownian bridge. Its first normal sets the end, the next the middle, the next two the quarters, and so on."""
    columns, spans = [np.ones(steps)], [(0, steps)]
    for start, end in spans:
        if end - start > 1:
            middle, column = (start + end) // 2, np.zeros(steps)
            # What the first part gains, the second gives back, so both ends stay where they are.
            column[start:middle], column[middle:end] = 1 / (middle - start), -1 / (end - middle)
            columns.append(column)
            spans += [(start, middle), (middle, end)]
    matrix = np.transpose(columns)
    return matrix / np.linalg.norm(matrix, axis=0)


def weight_of_date(years: np.ndarray) -> np.ndarray:
    """How much a path's level after so many years matters to a usual book, in any unit.

    It is the same for every book, so that no contract's scenarios depend on its neighbours.
    """
    long_contracts = years * np.exp(-years / 6)
    short_contracts = 4 / (years + 0.25) ** 2
    return long_contracts + short_contracts


@cache
def over_the_years() -> np.ndarray:
    """For yearly steps: the path's first principal components, and then a bridge for what they leave."""
    levels = np.tril(np.ones((YEARS, YEARS)))
    weighted = levels * np.sqrt(weight_of_date(np.arange(1.0, YEARS + 1)))[:, None]
    components = np.linalg.svd(weighted)[2][:_COMPONENTS].T
    # The bridge's own first normals set much the same as the components do, so these take their place.
    return orthonormal(np.hstack([components * np.sign(components[0]), bridge(YEARS)[:, _COMPONENTS:]]))


def orthonormal(columns: np.ndarray) -> np.ndarray:
    """Gram and Schmidt's process: each column less its parts along the earlier ones, at a length of 1."""
    basis, parts = np.linalg.qr(columns)
    return basis * np.where(np.diag(parts) < 0, -1, 1)


def importance(steps_a_year: int) -> np.ndarray:
    """The weighted variance of the path that each normal decides, by [year, normal of that year's bridge].

    The first of a year's normals would set its total. `over_the_years` does that, and its normals stand there instead.
    """
    dates = np.arange(1, YEARS * steps_a_year + 1).reshape(YEARS, steps_a_year) / steps_a_year
    weights, yearly = weight_of_date(dates) / steps_a_year, over_the_years()
    within_a_year = np.cumsum(bridge(steps_a_year), axis=0) / steps_a_year**0.5
    found = weights @ within_a_year**2
    at_the_start = np.cumsum(yearly, axis=0) - yearly
    levels = at_the_start[:, None] + within_a_year[None, :, :1] * yearly[:, None]
    found[:, 0] = np.einsum("ys,ysn->n", weights, levels**2)
    return found
