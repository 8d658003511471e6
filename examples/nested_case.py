"""Case I of Feng, Cui and Li, "Nested Stochastic Modeling for Insurance Companies", beside its exact answer.

A fund of 100 is guaranteed 110 at year 5. What is the 95th percentile of today's value of that guarantee at year 1?
Their regression has a mean squared error of 0.0244 on 1,010,000 paths. Give the number of runs as an argument.
"""

import sys

import jax
import numpy as np

from alm_jax.assets import Curve
from alm_jax.capital import CheckedLosses, percentile
from alm_jax.economy import CorrelatedIndices, MonthlyMarket
from alm_jax.hedging import BookOnPaths, Regression, fit_liability, revalue
from alm_jax.valuation import Basis, Contracts

EXACT, PUBLISHED_ERROR, BUDGET, LEVEL = 25.4792, 0.0244, 1_010_000, 0.95
BATCH, FIT_PATHS, OUTER_PATHS, INNER_PATHS = 16_384, 131_072, 393_216, 64
PUT = {"product": ["MBRP"], "sex": ["M"], "age": [50], "term": [5], "account_value": [100], "guarantee": [110]}

# The first year has a volatility of 20% and a drift of 9%, and the valuation after it a volatility of 30%.
real_world, risk_neutral = (MonthlyMarket.of(CorrelatedIndices.of(Curve.flat(0.05), [sd], [[1]])) for sd in (0.2, 0.3))
book = BookOnPaths(Contracts(PUT | {"rider_charge": [0]}, Basis()), risk_neutral, fund_map=[[1]], batch=BATCH)


def estimate(seed):
    """The percentile by the fitted value alone and by revaluation around it, and the paths that both took."""
    fit_key, outer_key, inner_key = jax.random.split(jax.random.key(seed), 3)
    function = fit_liability(book, fit_key, Regression(FIT_PATHS, steps=6000, rounds=3, hidden=(32, 32)))
    years = jax.device_get(real_world.paths(real_world.origin(outer_key, 12, OUTER_PATHS, risk_premium=0.04)))
    batches = np.arange(OUTER_PATHS).reshape(-1, BATCH)
    fitted = np.concatenate([function.along(book.project(years.of(batch))).value[12] for batch in batches])

    discount, spent = np.exp(-0.05), FIT_PATHS + OUTER_PATHS
    values = CheckedLosses(discount * fitted, np.full(OUTER_PATHS, np.nan), np.zeros(OUTER_PATHS))
    while spent + BATCH <= BUDGET and (chosen := values.undecided(LEVEL)[: BATCH // INNER_PATHS]).size:
        inner = BATCH // len(chosen)
        revalued = revalue(book, function, years.of(chosen), 12, jax.random.fold_in(inner_key, spent), inner)
        values.gaps[chosen] = discount * (revalued.value - fitted[chosen])
        values.errors[chosen] = discount * revalued.value_error
        spent += BATCH
    return percentile(values.proxy, LEVEL).value, percentile(values.best, LEVEL).value, spent


runs = int(sys.argv[1]) if len(sys.argv) > 1 else 2
proxy, nested, spent = np.transpose([estimate(seed) for seed in range(runs)])
for name, found in {"The fitted value alone": proxy, "With revaluation": nested}.items():
    error = np.mean((found - EXACT) ** 2)
    print(f"{name}: {found.mean():.4f} on average beside {EXACT}, and a mean squared error of {error:.4f}")
    assert error < PUBLISHED_ERROR
print(f"Each of the {runs} runs took at most {spent.max():,.0f} paths.")
