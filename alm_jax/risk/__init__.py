"""Risk measures, summaries and confidence intervals."""

from alm_jax.risk.intervals import Estimate, mean_estimate, resample_moments
from alm_jax.risk.measures import entropic_value, root_mean_square, summarise, tail_value_at_risk, value_at_risk

__all__ = [
    "Estimate",
    "entropic_value",
    "mean_estimate",
    "resample_moments",
    "root_mean_square",
    "summarise",
    "tail_value_at_risk",
    "value_at_risk",
]
