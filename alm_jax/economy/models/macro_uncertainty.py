"""Other economies that the same history could have given: a `MacroModel` redrawn within its estimation error."""

from collections.abc import Iterator
from functools import partial

import jax
import numpy as np
from jax import Array

from alm_jax.economy.models.macro import FACTORS, MacroModel, MacroPath
from alm_jax.errors import InputError

_TRIES = 200


def redrawn_economies(model: MacroModel, key: Array, quarters: int = 104) -> Iterator[MacroModel]:
    """Endless economies, each with the errors that fitting its regressions to a history would have left in them.

    A history is simulated, and fresh residuals are regressed on it. What that finds is added to every constant and
    slope, and each residual's deviation becomes that of its sample. A slope that a mapped series lacks stays 0.
    Correlations, recessions, credit migration and today's values stay too. An explosive economy is drawn again.

    Args:
        model: The fitted economy.
        key: A JAX random key.
        quarters: The length of the history that it was fitted to. Shang's runs from 1991 to 2016.
    """
    generator, failures = np.random.default_rng(np.asarray(jax.random.key_data(key))), 0
    while failures < _TRIES:
        key, own = jax.random.split(key)
        other = _redrawn(model, jax.device_get(_history(model, own, quarters + 1)), generator)
        failures = 0 if _is_stable(other) else failures + 1
        if not failures:
            yield other
    raise InputError(f"{_TRIES} redrawn economies in a row were explosive. Give a longer history than {quarters}.")


@partial(jax.jit, static_argnums=2)
def _history(model: MacroModel, key: Array, quarters: int) -> MacroPath:
    return model.simulate(key, quarters)


def _redrawn(model: MacroModel, history: MacroPath, generator: np.random.Generator) -> MacroModel:
    factors, series = np.asarray(history.factors, float), np.asarray(history.series, float)
    quarters, ones = len(factors) - 2, np.ones((len(factors) - 2, 1))

    shocks = generator.standard_normal((quarters, len(FACTORS))) @ np.transpose(model.shock_factor)
    var_errors = np.linalg.lstsq(np.hstack([ones, factors[1:-1]]), shocks)[0].T
    shock_sizes = _size_beside(shocks, np.linalg.norm(model.shock_factor, axis=1))

    regime = np.asarray(history.recession[2:], int)
    normals = np.einsum(
        "qij,qj->qi", np.asarray(model.residual_factor)[regime], generator.standard_normal(series[2:].shape)
    )
    residuals = np.asarray(model.residual_sd)[regime] * normals
    coefficients = np.hstack(
        [np.reshape(model.intercept, (-1, 1)), model.own_lags, model.loadings.reshape(len(model.names), -1)]
    )
    for number, own in enumerate(coefficients):
        own_lags = np.column_stack([series[1:-1, number], series[:-2, number]])
        regressors, fitted = np.hstack([ones, own_lags, factors[2:], factors[1:-1], factors[:-2]]), own != 0
        fitted[0] = True
        own[fitted] += np.linalg.lstsq(regressors[:, fitted], residuals[:, number])[0]
    return model.replace(
        constant=model.constant + var_errors[:, 0],
        transition=model.transition + var_errors[:, 1:],
        shock_factor=model.shock_factor * shock_sizes[:, None],
        intercept=coefficients[:, 0],
        own_lags=coefficients[:, 1:3],
        loadings=coefficients[:, 3:].reshape(model.loadings.shape),
        residual_sd=model.residual_sd * _size_beside(normals, np.ones(len(model.names))),
    )


def _size_beside(sample: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    return np.divide(
        np.sqrt(np.mean(sample**2, axis=0)), deviations, out=np.ones(len(deviations)), where=deviations > 0
    )


def _is_stable(model: MacroModel) -> bool:
    first, second = np.transpose(model.own_lags)
    series_settle = (np.abs(first) + second < 1) & (second > -1)
    return bool(np.abs(np.linalg.eigvals(model.transition)).max() < 1 and series_settle.all())
