"""A standard-formula capital requirement, after van Vuuren's simplification of Singapore's RBC 2.

It is that thesis's formula and no regulatory return. Every rule is an argument.
"""

from collections import OrderedDict
from collections.abc import Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.errors import InputError, warn
from alm_jax.numerics import Number, as_floats, safe_divide, safe_sqrt, short_sum
from alm_jax.pytree import Pytree

# JAX sorts the keys of a plain dict, and keeps those of an OrderedDict as they are.
SHOCKS: Mapping[str, tuple[float, ...]] = OrderedDict(
    {
        "equity": (0.35, 0.35, 0.35, 0.5, 0, 0, 0, 0, 0, 0, 0, 0),
        "interest": (0, 0, 0, 0, 0, 0, 0.08, 0.08, 0.08, 0.08, 0.08, 0.08),
        "spread": (0, 0, 0, 0, 0, 0, 0, 0.0245, 0.0165, 0.0165, 0.0245, 0.0245),
        "property": (0, 0, 0, 0, 0.3, 0.3, 0, 0, 0, 0, 0, 0),
        "currency": (0.12, 0.12, 0.12, 0, 0.12, 0.12, 0, 0, 0, 0, 0, 0),
    }
)
"""By risk, for: world, private, Asian and Singapore equity; real estate and infrastructure; Singapore government bonds
and emerging debt; Singapore and Asian A credit; Singapore and Asian BBB credit."""

CORRELATION = (
    (1, 0.5, 0.8, 0.8, 0.1),
    (0.5, 1, 0.5, 0.25, 0.1),
    (0.8, 0.5, 1, 0.5, 0.1),
    (0.8, 0.25, 0.5, 1, 0.1),
    (0.1, 0.1, 0.1, 0.1, 1),
)
"""Between the risks of `SHOCKS`, in their order."""
_INSURANCE_CHARGE, _OPERATIONAL_CHARGE, _OPERATIONAL_CAP = 0.025, 0.005, 0.1


class CapitalAdequacy(Pytree):
    """An insurer's capital and what it requires. Each field is money, with the leading axes of the holdings.

    Attributes:
        resources: Assets less liabilities.
        by_risk: The loss under each risk's shocks, by the risk's name.
        market: C2: the risks above, diversified.
        insurance: C1: the charge on the liabilities.
        operational: The charge for operational risk.
        requirement: The capital that is required in all.
        market_contributions: Each asset's Euler contribution to `market`. They add up to it.
        contributions: Each asset's Euler contribution to `requirement`. With `liability_contribution` they add up to
            it.
        liability_contribution: The liabilities' Euler contribution to `requirement`.
    """

    resources: Array
    by_risk: dict[str, Array]
    market: Array
    insurance: Array
    operational: Array
    requirement: Array
    market_contributions: Float[Array, "... assets"]
    contributions: Float[Array, "... assets"]
    liability_contribution: Array

    @property
    def ratio(self) -> Array:
        """Resources over the requirement, and 0 where nothing is held or owed."""
        return safe_divide(self.resources, self.requirement)


def _is_traced(tree: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def _check_amounts(holdings: Array, liabilities: Array) -> None:
    if not _is_traced((holdings, liabilities)) and not (np.isfinite(holdings).all() and np.isfinite(liabilities).all()):
        raise InputError("The holdings and the liabilities must be finite numbers, with none missing.")


def in_one_order(shocks: Mapping[str, Any], correlation: Any) -> tuple[OrderedDict[str, Any], Any]:
    """The shocks in an order that `jit` keeps, and the correlations as a matrix in that order."""
    names, standard = list(shocks), list(SHOCKS)
    if isinstance(correlation, Mapping):
        return OrderedDict(shocks), [[_between(correlation, one, other) for other in names] for one in names]
    traced = _is_traced(correlation)
    matrix = jnp.asarray(correlation) if traced else np.asarray(correlation, float)
    if set(names) <= set(standard) and matrix.shape == np.shape(CORRELATION):
        if not traced and np.allclose(matrix, CORRELATION):
            places = [place for place, name in enumerate(standard) if name in shocks]
            return OrderedDict((standard[i], shocks[standard[i]]) for i in places), matrix[np.ix_(places, places)]
        if traced and len(names) == len(standard) and names != standard:
            places = [standard.index(name) for name in names]
            matrix = jnp.where(jnp.allclose(matrix, np.array(CORRELATION)), matrix[np.ix_(places, places)], matrix)
    if matrix.shape != (len(names), len(names)):
        raise InputError(f"The {len(names)} risks {', '.join(names)} need a correlation matrix of that size.")
    if not traced and not (np.allclose(matrix, matrix.T) and (np.abs(matrix) <= 1).all()):
        raise InputError("The correlation matrix must be symmetric, with entries from −1 to 1.")
    if type(shocks) is dict and len(names) > 2 and names == sorted(names) and _is_traced(shocks):
        warn(
            f"JAX has sorted the shocks' dict to {', '.join(names)}, and a correlation matrix other than the standard "
            "one is taken in that order. Give the shocks as an OrderedDict, or the correlations by name."
        )
    return OrderedDict(shocks), matrix


def _between(correlation: Mapping[str, Mapping[str, Any]], one: str, other: str) -> Any:
    for first, second in [(one, other), (other, one)]:
        if second in correlation.get(first, {}):
            return correlation[first][second]
    if one != other:
        raise InputError(f"The correlations have none between {one} and {other}. Add it.")
    return 1.0


def capital_adequacy(
    holdings: Any,
    liabilities: Number,
    *,
    shocks: Mapping[str, Any] = SHOCKS,
    correlation: Any = CORRELATION,
    insurance_charge: Number = _INSURANCE_CHARGE,
    operational_charge: Number = _OPERATIONAL_CHARGE,
    operational_cap: Number = _OPERATIONAL_CAP,
) -> CapitalAdequacy:
    """The requirement on amounts by [..., asset].

    As in van Vuuren's thesis, no shock moves the liabilities. So bonds that match them need more capital than cash.

    Shocks and correlations are paired by name: `correlation` is the standard matrix, or a mapping such as
    `{"equity": {"interest": 0.5}}` with each pair in either order. Any other matrix follows the order of `shocks`.
    `jit` sorts a plain dict that it is passed, so give such shocks as an `OrderedDict`.

        C1 = insurance_charge × liabilities,  C2 = √(riskᵀ correlation risk),  risk = shocks × holdings
        requirement = √(C1² + C2²) + min(operational_charge × liabilities, operational_cap × (C1 + C2))

    Args:
        holdings: Money, by [..., asset]. The standard shocks are for 12 assets.
        liabilities: Their value, in money, of shape [...].
        shocks: For each risk by its name, the fraction of each asset that is lost.
        correlation: Between the risks.
        insurance_charge: As a fraction of the liabilities.
        operational_charge: As a fraction of the liabilities.
        operational_cap: The most for operational risk, as a fraction of C1 + C2.

    Examples:
        >>> mix = jnp.array([7, 2, 9, 11, 4, 1, 29, 1, 10, 10, 8, 8]) / 100
        >>> round(float(capital_adequacy(33_000 * mix, 21_000.0).ratio), 4)
        2.0466
    """
    holdings, liabilities = as_floats(jnp.asarray(holdings), liabilities)
    _check_amounts(holdings, liabilities)
    shocks, correlation = in_one_order(shocks, correlation)
    matrix = jnp.stack([jnp.asarray(row, holdings.dtype) for row in shocks.values()])
    if holdings.shape[-1:] != matrix.shape[1:]:
        raise InputError(
            f"The shocks are for {matrix.shape[1]} assets, but the holdings have the shape {holdings.shape}."
        )
    product = partial(jnp.matmul, precision="highest")
    covariance = product(matrix.T, product(jnp.asarray(correlation, holdings.dtype), matrix))
    risks, variances = product(holdings, matrix.T), holdings * product(holdings, covariance)
    market, insurance = safe_sqrt(short_sum(variances, 16)), insurance_charge * liabilities
    diversified = safe_sqrt(insurance**2 + market**2)
    uncapped, cap = operational_charge * liabilities, operational_cap * (insurance + market)
    operational, capped = jnp.minimum(uncapped, cap), cap < uncapped

    parts = safe_divide(variances, market[..., None])
    slope = safe_divide(market, diversified) + jnp.where(capped, operational_cap, 0)
    return CapitalAdequacy(
        resources=short_sum(holdings, 16) - liabilities,
        by_risk=OrderedDict((name, risks[..., position]) for position, name in enumerate(shocks)),
        market=market,
        insurance=insurance,
        operational=operational,
        requirement=diversified + operational,
        market_contributions=parts,
        contributions=parts * slope[..., None],
        liability_contribution=safe_divide(insurance**2, diversified)
        + jnp.where(capped, operational_cap * insurance, uncapped),
    )


def market_risk_within(
    requirement: Number,
    liabilities: Number,
    *,
    insurance_charge: Number = _INSURANCE_CHARGE,
    operational_charge: Number = _OPERATIONAL_CHARGE,
    operational_cap: Number = _OPERATIONAL_CAP,
) -> Array:
    """The largest C2 with which `capital_adequacy` requires no more than this. It is 0 if even that is too much."""
    insurance, cap = insurance_charge * liabilities, operational_cap
    # Each root is written in what is spare above C1, since a difference of two equal squares can round to below 0.
    spare = jnp.maximum(requirement - operational_charge * liabilities - insurance, 0)
    if_uncapped = safe_sqrt(spare * (spare + 2 * insurance))
    # With the cap, √(C1² + C2²) + cap × C2 = C1 + spare is a quadratic in C2.
    spare = jnp.maximum(requirement - cap * insurance - insurance, 0)
    squared = spare * (spare + 2 * insurance)
    if_capped = safe_divide(squared, cap * (insurance + spare) + safe_sqrt(squared + (cap * insurance) ** 2))
    return jnp.maximum(if_uncapped, if_capped)
