"""A made-up market, for a fit with no inputs. Its parameters are illustrative."""

import jax
import numpy as np
import pandas as pd

from alm_jax.assets import Curve
from alm_jax.economy import AcademyEquities, HullWhite, RateRisk, generate
from alm_jax.economy.calibration import heston_volatilities, price_swaptions
from experiments.frame.context import stream_key

RATES = {"volatility": 0.008, "reversion": 0.04}
HESTON = {"variance": 0.025, "long_run_variance": 0.045, "reversion": 1.2, "vol_of_variance": 0.55, "correlation": -0.7}
SWAPTION_NOISE, OPTION_NOISE = 0.0001, 0.002
"""The standard deviation of what is added to each volatility."""
HISTORY_YEARS = 50
_DIVIDEND_YIELD = 0.015


def sample_tables(seed: int) -> dict[str, pd.DataFrame]:
    """By input, in the plain layouts."""
    noise = np.random.default_rng(np.asarray(jax.random.key_data(stream_key(seed, "sample_quotes"))))
    terms = np.arange(1.0, 61)
    spots = (0.032 - 0.012 * np.exp(-terms / 6)).round(6)
    curve = Curve.from_spot_rates(terms, spots)

    expiry, tenor = (x.ravel() for x in np.meshgrid([1.0, 2, 3, 5, 7, 10, 15, 20], [1.0, 2, 5, 10, 20], indexing="ij"))
    normal = np.asarray(jax.jit(lambda: price_swaptions(HullWhite(curve, **RATES), expiry, tenor).volatility)(), float)
    normal = normal + SWAPTION_NOISE * noise.standard_normal(len(normal))

    term, deviations = (x.ravel() for x in np.meshgrid([0.25, 0.5, 1, 2, 3, 5], np.arange(-2, 1.1, 0.5), indexing="ij"))
    forward = (100 * np.exp(-_DIVIDEND_YIELD * term) / curve.discount(term)).round(4)
    strike = (forward * np.exp(0.16 * term**0.5 * deviations)).round()
    black = heston_volatilities(HESTON, term, strike / forward, RateRisk(**RATES))
    black = black + OPTION_NOISE * noise.standard_normal(len(black))

    history = generate(
        AcademyEquities.published(["US"]), stream_key(seed, "sample_history"), scenarios=1, steps=12 * HISTORY_YEARS
    )
    closes = 100 * np.append(1, history.growth.ravel().cumprod(dtype=float))
    dates = pd.date_range("1970-12-31", periods=len(closes), freq="ME").strftime("%Y-%m-%d")
    return {
        "curve": pd.DataFrame({"term": terms, "spot": spots}),
        "swaptions": pd.DataFrame({"expiry": expiry, "tenor": tenor, "normal_volatility": normal.round(6)}),
        "options": pd.DataFrame({"term": term, "strike": strike, "volatility": black.round(4), "forward": forward}),
        "prices": pd.DataFrame({"date": dates, "close": closes.round(3)}),
    }
