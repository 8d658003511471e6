"""The funds that a pension plan can hold, and what each earns in a scenario of the economy."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.assets.bond_funds import bond_fund_returns
from alm_jax.economy.models.macro import RATINGS, MacroModel, MacroPath

BOND_FUNDS = ("government_bonds", *(f"{rating}_bonds" for rating in RATINGS))
EQUITY_FUNDS = {
    "large_cap": ("sp500", "sp500d", 4),
    "mid_cap": ("spmid", "spmidd", 4),
    "small_cap": ("spsmall", "spsmalld", 4),
    "high_dividend": ("spdiv", "spdivd", 4),
    "reits": ("ereit", "ereitinc", 1),
    "mortgage_reits": ("mreitret", "mreitinc", 1),
}
"""Each one's series of capital returns and of income, and the quarters that the income is quoted for."""


def asset_returns(model: MacroModel, path: MacroPath, name: str) -> Array:
    """A fund's total return by quarter, with 0 for quarter 0. The model's term mix must not be traced."""
    if name in EQUITY_FUNDS:
        capital, income, quarters = EQUITY_FUNDS[name]
        returns = jnp.maximum(path[capital] + jnp.maximum(path[income], 0) / quarters, -99)[1:] / 100
    else:
        grade, zero = BOND_FUNDS.index(name), jnp.zeros_like(path["cpi"])
        held = np.flatnonzero(model.term_mix[grade])
        returns = bond_fund_returns(
            path.treasury_yields((held + 1) / 4),
            path.treasury_yields(held / 4),
            jnp.stack([zero, *map(path.spread, RATINGS)], axis=1),
            path.default_rate(RATINGS[grade - 1]) if grade else zero,
            grade=grade,
            terms=jnp.asarray((held + 1) / 4),
            weights=model.term_mix[grade, held],
            migration=jnp.asarray(model.migration[grade]),
            recovery=model.recovery[grade],
        )
    return jnp.concatenate([jnp.zeros_like(returns[:1]), returns])
