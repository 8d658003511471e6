"""From a market's settings to its generator."""

from alm_jax import InputError
from alm_jax.assets import Curve
from alm_jax.economy import CorrelatedIndices, Heston, RateRisk
from alm_jax.economy.correlation import correlation_factor
from alm_jax.economy.models.shared_variance import substeps_needed
from alm_jax.errors import warn
from experiments.book.valuation.market_settings import RateSettings, ValuationMarket

_SUBSTEPS_THAT_MATTER = 2
"""A variance that needs more is too fast for monthly steps."""


def market_model(market: ValuationMarket, curve: Curve) -> CorrelatedIndices:
    correlation_factor(market.correlation, "market.correlation")
    own_variances = None
    if market.model == "heston" and not market.shares_a_variance:
        own_variances = market.heston.model_dump(include={"reversion", "relative_vol_of_variance", "correlation"})
        if market.volatilities[0] and substeps_needed(Heston(0.0, **market.first_heston)) > _SUBSTEPS_THAT_MATTER:
            warn(
                "market.heston moves too fast for monthly steps, so short guarantees may be mispriced. With "
                "market.heston.shared=true the variance takes as many sub-steps as it needs."
            )
    unplaced = zip(market.indices, market.is_equity, market.duration_of_each, strict=True)
    neither = [name for name, is_equity, duration in unplaced if not is_equity and not duration]
    if neither and market.durations is None and market.rates.volatility:
        warn(
            f"{', '.join(neither)} is not in market.equities and has no duration, so it earns the short rate with its "
            "own noise. Give a bond fund its term in market.durations."
        )
    try:
        return CorrelatedIndices.of(
            curve,
            market.volatilities,
            market.correlation,
            heston=own_variances,
            names=market.indices,
            shared_heston=market.first_heston if market.shares_a_variance else None,
            rates=RateRisk(
                **market.rates.model_dump(include=set(RateSettings.model_fields)), durations=market.duration_of_each
            ),
            equities=market.is_equity,
        )
    except InputError as error:
        raise InputError(f"market: {error}".replace("equity_correlation", "market.rates.equity_correlation")) from None
