"""The arithmetic of a reserve in the style of the NAIC's VM-21. It is not a statutory reserve."""

from typing import Any

from numpy.typing import ArrayLike

from alm_jax.capital.aggregation import namespace_of


def scenario_reserves(
    assets: ArrayLike, discount: ArrayLike, starting_assets: ArrayLike, surrender_value: ArrayLike
) -> Any:
    """What each scenario needs today, so that the assets never fall below 0. `alm_jax.risk.cte` makes it a reserve.

    Args:
        assets: All the book's assets at each year's end, its accounts included, by [..., year].
        discount: Today's value of 1 then, at what extra assets would earn. It broadcasts against the assets.
        starting_assets: What the projection began with.
        surrender_value: The book's today, which is the floor.

    Examples:
        >>> scenario_reserves([[21, -22.05], [10.5, 22.05]], [1 / 1.05, 1 / 1.05**2], 100, 95).round(6)
        array([120.,  95.])
    """
    xp = namespace_of(assets, discount, starting_assets, surrender_value)
    deficiencies_today = -xp.asarray(assets) * xp.asarray(discount)
    return xp.maximum(starting_assets + deficiencies_today.max(axis=-1), surrender_value)


def hedged_reserve(best_efforts: ArrayLike, adjusted: ArrayLike, error_factor: ArrayLike) -> Any:
    """The reserve with a hedging strategy, which gets credit for only a part of what it saves.

    Args:
        best_efforts: The tail measure with the hedge's future trades.
        adjusted: The same without them.
        error_factor: The share of the saving that is not trusted, from 0.05 to 1.

    Examples:
        >>> float(hedged_reserve(100.0, 110.0, 0.2))
        102.0
    """
    xp = namespace_of(best_efforts, adjusted, error_factor)
    saving = xp.maximum(xp.asarray(adjusted) - xp.asarray(best_efforts), 0)
    return best_efforts + error_factor * saving
