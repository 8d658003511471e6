"""Risk measures, summaries and confidence intervals."""

from alm_jax.risk.intervals import (
    Estimate,
    cte_estimate,
    mean_estimate,
    quantile_estimate,
    resample_moments,
    resample_statistics,
    sd_estimate,
)
from alm_jax.risk.measures import cte, entropic_value, root_mean_square, summarise, tail_value_at_risk, value_at_risk
from alm_jax.risk.sampling import Sampling

__all__ = [
    "Estimate",
    "Sampling",
    "cte",
    "cte_estimate",
    "entropic_value",
    "mean_estimate",
    "quantile_estimate",
    "resample_moments",
    "resample_statistics",
    "root_mean_square",
    "sd_estimate",
    "summarise",
    "tail_value_at_risk",
    "value_at_risk",
]
