"""The Academy's model of real-world returns, fitted to a history by maximum likelihood."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array
from jax.scipy.stats import norm
from numpy.typing import ArrayLike

from alm_jax.compiler import in_float64
from alm_jax.economy.models.academy import ACADEMY_FUNDS, AcademyFund
from alm_jax.errors import InputError, warn

RANGES = {
    "target": (0.01, 1.0),
    "reversion": (0.02, 1.0),
    "volatility_of_log": (0.01, 0.8),
    "correlation": (-0.9, 0.9),
    "base_return": (-0.5, 0.5),
}
"""The mean return's dependence on volatility stays as in the Academy's US fund, since no one history can tell it."""
LEAST_MONTHS, AMPLE_MONTHS = 36, 240
_GRID = np.linspace(-4.5, 4.5, 45)
"""The log volatilities that the filter follows, in long-run standard deviations from their mean."""
_SCALES = np.array([0.1, 0.5, 0.3, 1.0, 0.2])
_SHAPES = [(0.35, 0.3, -0.25), (0.08, 0.15, -0.4)]
"""The starts' reversion, volatility of the log volatility and correlation."""
_WIDE_LIMITS = {"floor": 0.001, "cap_before_shock": 3.0, "cap": 3.0}


class HistoryFit(NamedTuple):
    """What `fit_history` gives.

    Attributes:
        fund: The fitted parameters. Its `start` is the volatility that the last months suggest.
        stderr: Of each fitted parameter, by name. It is NaN where the likelihood gives none.
        log_likelihood: Of the fit.
        lognormal_log_likelihood: That of the best constant mean and volatility, which are three parameters fewer.
        months: The number of returns.
        at_a_bound: The parameters that ended at the edge of their range.
        doubts: A sentence for each reason not to trust the fit.
    """

    fund: AcademyFund
    stderr: dict[str, float]
    log_likelihood: float
    lognormal_log_likelihood: float
    months: int
    at_a_bound: tuple[str, ...]
    doubts: list[str]


def academy_log_likelihood(fund: AcademyFund, log_returns: Array) -> tuple[Array, Array]:
    """The log likelihood of a history, and the volatility that it suggests for its last month.

    The unseen volatility is followed on a grid, from its long-run distribution. Its floor and caps are left out.

    Args:
        fund: The parameters.
        log_returns: Monthly, oldest first, of shape [months].
    """
    long_run_sd = fund.volatility_of_log / (1 - (1 - fund.reversion) ** 2) ** 0.5
    offsets = long_run_sd * _GRID
    volatility = fund.target * jnp.exp(offsets)
    # The rest is by [last month's volatility, this month's].
    shock = (offsets - (1 - fund.reversion) * offsets[:, None]) / fund.volatility_of_log
    transition = jax.nn.softmax(-(shock**2) / 2, axis=1)
    mean = fund.mean_log_return(volatility) + volatility * fund.correlation * shock / 12**0.5
    sd = volatility * ((1 - fund.correlation**2) / 12) ** 0.5

    @jax.checkpoint
    def month(chances: Array, log_return: Array) -> tuple[Array, Array]:
        joint = chances @ (transition * norm.pdf(log_return, mean, sd)) + 1e-30
        return joint / joint.sum(), jnp.log(joint.sum())

    chances, log_densities = jax.lax.scan(month, jax.nn.softmax(jnp.asarray(-(_GRID**2) / 2)), log_returns)
    return log_densities.sum(), fund.target * jnp.exp(chances @ offsets)


def _fund(values: Array | np.ndarray) -> AcademyFund:
    return ACADEMY_FUNDS["US"]._replace(**dict(zip(RANGES, values, strict=True)), **_WIDE_LIMITS)


@jax.jit
def _loss(scaled: Array, log_returns: Array) -> tuple[tuple[Array, Array], Array]:
    """Minus the log likelihood and the last volatility, and then the gradient."""

    def loss(scaled: Array) -> tuple[Array, Array]:
        log_likelihood, last = academy_log_likelihood(_fund(scaled * _SCALES), log_returns)
        return -log_likelihood, last

    return jax.value_and_grad(loss, has_aux=True)(scaled)


def check_returns(returns: np.ndarray) -> None:
    if returns.ndim != 1 or len(returns) < LEAST_MONTHS:
        raise InputError(f"A history of {returns.size} monthly return(s) is too short. Give {LEAST_MONTHS} or more.")
    if not (np.abs(returns) < 1.5).all() or returns.std() < 0.003:
        raise InputError("These are no equity's monthly log returns as fractions: some are huge, or they hardly vary.")


def fit_history(log_returns: ArrayLike) -> HistoryFit:
    """The most likely parameters, in float64. A doubt is an `InputWarning`.

    Args:
        log_returns: Monthly, with dividends, oldest first, of shape [months]. 0.01 is a rise of about 1%.
    """
    returns = np.asarray(log_returns, float)
    check_returns(returns)
    volatility, bounds = returns.std() * 12**0.5, np.array(list(RANGES.values())) / _SCALES[:, None]
    base_return = 12 * (returns.mean() - ACADEMY_FUNDS["US"]._replace(base_return=0).mean_log_return(volatility))

    def loss_and_gradient(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        (loss, _), gradient = _loss(scaled, returns)
        return float(loss), np.asarray(gradient)

    with in_float64():
        starts = [np.array([0.9 * volatility, *shape, base_return]) / _SCALES for shape in _SHAPES]
        results = [
            scipy.optimize.minimize(loss_and_gradient, x, jac=True, bounds=bounds, method="L-BFGS-B") for x in starts
        ]
        if not (converged := [result for result in results if result.success]):
            raise InputError("The fit to the history did not converge. Check the prices for splits and errors.")
        best = min(converged, key=lambda result: result.fun)
        last = float(_loss(best.x, returns)[0][1])
        free = np.abs(best.x[:, None] - bounds).min(axis=1) > 1e-4
        steps = 1e-5 * np.eye(len(RANGES))[free]
        curvature = [(loss_and_gradient(best.x + h)[1] - loss_and_gradient(best.x - h)[1]) / 2e-5 for h in steps]

    stderr = np.full(len(RANGES), np.nan)
    variances = np.diag(np.linalg.pinv(np.reshape(curvature, (-1, len(RANGES)))[:, free]))
    stderr[free] = np.sqrt(np.where(variances > 0, variances, np.nan)) * _SCALES[free]
    lognormal = -len(returns) / 2 * (np.log(2 * np.pi * returns.var()) + 1)
    fund = AcademyFund(*map(float, _fund(best.x * _SCALES)._replace(start=last)))
    at_a_bound = tuple(name for name, is_free in zip(RANGES, free, strict=True) if not is_free)
    doubts = _doubts(returns, at_a_bound)
    for text in doubts:
        warn(text)
    errors = dict(zip(RANGES, stderr.tolist(), strict=True))
    return HistoryFit(fund, errors, -float(best.fun), float(lognormal), len(returns), at_a_bound, doubts)


def _doubts(returns: np.ndarray, at_a_bound: tuple[str, ...]) -> list[str]:
    doubts = []
    if len(returns) < AMPLE_MONTHS:
        error = 12 * returns.std() / len(returns) ** 0.5
        doubts.append(
            f"the history has only {len(returns) / 12:.0f} years. Its mean return has a standard error of {error:.1%} "
            "a year, and it may hold no crash."
        )
    if at_a_bound:
        doubts.append(f"the fit to the history ends at a bound of its search, in {', '.join(at_a_bound)}.")
    return doubts
