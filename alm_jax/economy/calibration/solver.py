"""Least squares from several starts, and what there is to doubt in the result."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from alm_jax.economy.calibration.quotes import listed_rows
from alm_jax.errors import InputError

Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From the parameters to the model's volatilities, and their Jacobian by [quote, parameter]."""
MOST_EVALUATIONS = 300
_POOR_RMSE, _POOR_QUOTE = 0.05, 0.25
"""As shares of the mean quote, and of one quote."""
_EXACT = 1e-4
"""A root-mean-square error, as a share of the mean quote, that is below any quote's rounding."""


class Parameter(NamedTuple):
    """The range in which one is sought. One that is never below 0 is searched by its logarithm."""

    low: float
    high: float
    size: float = 0.0
    """A value that would count as large, for one that may well be 0."""


class Fit(NamedTuple):
    """A model fitted to quotes with equal weights. Volatilities are fractions.

    Attributes:
        name: The model's, for messages.
        parameters: By name.
        stderr: Of each, if the misfits were independent noise. They rarely are, so take it as a rough guide.
        at_a_bound: The parameters that ended at the edge of their range.
        undetermined: Those that these quotes hardly decide.
        quoted: The market's volatilities, of shape [quotes].
        modelled: The model's.
        rows: The quotes' rows in their file.
        starts: The number of starts.
        agreeing: How many of them reached this fit's error, within 0.1%.
        held: The parameters that were not fitted, since these quotes say nothing of them.
    """

    name: str
    parameters: dict[str, float]
    stderr: dict[str, float]
    at_a_bound: tuple[str, ...]
    undetermined: tuple[str, ...]
    quoted: np.ndarray
    modelled: np.ndarray
    rows: np.ndarray
    starts: int
    agreeing: int
    held: tuple[str, ...] = ()

    @property
    def errors(self) -> np.ndarray:
        """The model's volatility less each quote."""
        return self.modelled - self.quoted

    @property
    def rmse(self) -> float:
        """The root mean square of the errors."""
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def worst(self) -> float:
        """The size of the largest error."""
        return float(np.abs(self.errors).max())

    @property
    def doubts(self) -> list[str]:
        """A sentence for each reason not to trust the fit."""
        doubts, shares = [], np.abs(self.errors) / self.quoted
        if (share := self.rmse / self.quoted.mean()) > _POOR_RMSE or shares.max() > _POOR_QUOTE:
            far = np.argsort(-shares)[: max((shares > _POOR_QUOTE).sum(), 1)]
            doubts.append(
                f"the {self.name} fit is poor. Its root-mean-square error is {share:.0%} of the mean quote, and it "
                f"misses one quote by {shares.max():.0%} of itself. The worst are in {listed_rows(self.rows[far])}. "
                "Check them, or fit only the terms that matter to your book."
            )
        if self.at_a_bound:
            values = ", ".join(f"{name} at {self.parameters[name]:.4g}" for name in self.at_a_bound)
            doubts.append(f"the {self.name} fit ends at a bound of its search: {values}. The quotes ask for more.")
        if self.held:
            values = ", ".join(f"{name} at {self.parameters[name]:.4g}" for name in self.held)
            doubts.append(
                f"the quotes hardly determine the {self.name} model's {', '.join(self.held)}, so the fit holds "
                f"{values}. Prices at other strikes and terms rest on that. Give quotes over a wider range of both."
            )
        if self.undetermined:
            doubts.append(
                f"the quotes hardly determine the {self.name} model's {', '.join(self.undetermined)}, so its prices "
                "beyond them are arbitrary. Give quotes over a wider range of terms and strikes."
            )
        return doubts


def check_count(name: str, distinct: int, parameters: int) -> None:
    if distinct < parameters:
        raise InputError(
            f"The {name} model has {parameters} parameters, and there are only {distinct} different quote(s) to fit "
            f"them to. Fewer quotes than parameters fit in countless ways: give {parameters} or more."
        )


def solve_holding(
    held: Mapping[str, float],
    name: str,
    evaluate: Evaluate,
    ranges: Mapping[str, Parameter],
    starts: Sequence[Mapping[str, float]],
    quoted: np.ndarray,
    rows: np.ndarray,
) -> Fit:
    """`solve`, for the parameters that are not `held` at these values."""
    free, is_free = {key: own for key, own in ranges.items() if key not in held}, [key not in held for key in ranges]

    def with_the_held(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        every = dict(zip(free, values, strict=True)) | dict(held)
        modelled, jacobian = evaluate(np.array([every[key] for key in ranges]))
        return modelled, np.asarray(jacobian)[:, is_free]

    fit = solve(name, with_the_held, free, starts, quoted, rows)
    parameters = {key: float((fit.parameters | dict(held))[key]) for key in ranges}
    return fit._replace(parameters=parameters, stderr=dict.fromkeys(ranges, np.nan) | fit.stderr, held=tuple(held))


def solve(
    name: str,
    evaluate: Evaluate,
    ranges: Mapping[str, Parameter],
    starts: Sequence[Mapping[str, float]],
    quoted: np.ndarray,
    rows: np.ndarray,
) -> Fit:
    """The best of the starts that converge. If none does, or one that has not is better, it refuses."""
    low, high, size = np.transpose(list(ranges.values()))
    by_log, scale = low > 0, quoted.mean()

    def searched(values: np.ndarray) -> np.ndarray:
        return np.log(values, out=values.astype(float), where=by_log)

    def natural(point: np.ndarray) -> np.ndarray:
        return np.exp(point, out=point.copy(), where=by_log)

    @lru_cache(maxsize=1)
    def misfit(*point: float) -> tuple[np.ndarray, np.ndarray]:
        values = natural(np.array(point))
        modelled, jacobian = map(np.asarray, evaluate(values))
        is_sound = np.isfinite(jacobian).all()
        return (modelled - quoted) / scale * (1 if is_sound else np.nan), jacobian * np.where(by_log, values, 1) / scale

    results: list[scipy.optimize.OptimizeResult] = []
    for start in starts:
        point = searched(np.clip([start[key] for key in ranges], low, high))
        if np.isfinite(misfit(*point)[0]).all():
            bounds, limits = (
                (searched(low), searched(high)),
                {"max_nfev": MOST_EVALUATIONS, "ftol": 1e-7, "gtol": 1e-10},
            )
            results.append(
                scipy.optimize.least_squares(lambda x: misfit(*x)[0], point, lambda x: misfit(*x)[1], bounds, **limits)
            )
    lowest = min((result.cost for result in results), default=np.inf)
    agreeing = [result for result in results if result.cost <= 1.002 * lowest + 1e-12 * len(quoted)]
    # A fit that is already exact may still be drifting along parameters that no longer matter.
    exact = len(quoted) * _EXACT**2 / 2
    if not (converged := [result for result in agreeing if result.success or result.cost < exact]):
        cause = f"The best was still moving after {MOST_EVALUATIONS} steps" if results else "None gave finite prices"
        raise InputError(
            f"The {name} fit did not converge from its {len(starts)} start(s). {cause}. Check the quotes' units and "
            "terms, and remove any that conflict with their neighbours."
        )

    best = min(converged, key=lambda result: result.cost)
    values, unit = natural(best.x), np.where(by_log, 1, size)
    spreads = _spreads(best.jac * unit)
    noise = np.sqrt(2 * best.cost / (len(quoted) - len(ranges))) if len(quoted) > len(ranges) else np.nan
    reach = searched(high) - searched(low)
    at_a_bound = np.minimum(best.x - searched(low), searched(high) - best.x) < 1e-3 * reach
    # Quotes are rarely good to better than 1% of themselves, however closely a model passes through them.
    undetermined = (np.fmax(noise, 0.01) * spreads > 1) & ~at_a_bound
    names = np.array(list(ranges))
    return Fit(
        name,
        dict(zip(ranges, values.tolist(), strict=True)),
        dict(zip(ranges, (noise * spreads * np.where(by_log, values, size)).tolist(), strict=True)),
        tuple(names[at_a_bound].tolist()),
        tuple(names[undetermined].tolist()),
        quoted,
        quoted + scale * best.fun,
        rows,
        len(starts),
        len(agreeing),
    )


def _spreads(jacobian: np.ndarray) -> np.ndarray:
    """Each parameter's standard error, for misfits of standard deviation 1."""
    _, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
    return np.sqrt(((directions / np.maximum(strengths, 1e-12)[:, None]) ** 2).sum(axis=0))
