"""Fits to swaptions and options against QuantLib's, and the scenarios that follow against the formulas."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from alm_jax import InputError, InputWarning, io
from alm_jax.assets import Curve, implied_volatility
from alm_jax.economy import CorrelatedIndices, HullWhite, RateRisk
from alm_jax.economy.calibration import (
    OptionQuotes,
    SwaptionQuotes,
    fit_heston,
    fit_hull_white,
    heston_volatilities,
    price_swaptions,
    reprice,
    solver,
)

NAMES = ("variance", "long_run_variance", "reversion", "vol_of_variance", "correlation")
DAX = dict(zip(NAMES, (0.19566, 0.074591, 15.662, 3.3619, -0.51149), strict=True))
SPX = dict(zip(NAMES, (0.01464, 0.055118, 1.3955, 0.66271, -0.7426), strict=True))
FAR_FROM_FELLER = dict(zip(NAMES, (0.04, 0.04, 0.5, 1.0, -0.9), strict=True))
NEGATIVE = Curve.from_spot_rates([1, 10, 30], [-0.008, -0.005, 0.0])


@pytest.fixture(scope="module")
def euro(data):
    curve = io.read_curve(data / "curves" / "eur_20160205_tidy.csv")
    return curve, io.read_swaptions(data / "options" / "eur_swaptions_20160205_tidy.csv")


def smiles(parameters, rates=None, terms=(0.25, 0.5, 1, 2)):
    term, deviations = (x.ravel() for x in np.meshgrid(terms, [-2.5, -1.5, 0, 0.75, 1.5]))
    strike = np.exp(heston_volatilities(parameters, term, 1, rates) * term**0.5 * deviations)
    return OptionQuotes(term, strike, heston_volatilities(parameters, term, strike, rates), 1)


def test_a_swaption_has_quantlibs_price(euro, float64):
    prices = price_swaptions(HullWhite(euro[0], 0.01, 0.03), 10, 10)
    np.testing.assert_allclose(np.ravel(prices), [0.01617687, 0.0821728, 0.00763788], rtol=1e-6)


def test_a_swaption_with_a_negative_strike_and_no_reversion_is_its_integral(float64):
    terms = np.array([0.25, 0.75, 1.25])
    forwards, periods, sd = NEGATIVE.discount(4 + terms) / NEGATIVE.discount(4.0), [0.25, 0.5, 0.5], 0.01 * 2 * terms
    strike = (1 - forwards[-1]) / (forwards @ periods)

    def payoff(z):
        bonds = forwards * np.exp(-sd * z - sd**2 / 2)
        return max(1 - bonds[-1] - strike * bonds @ periods, 0) * norm.pdf(z)

    prices = price_swaptions(HullWhite(NEGATIVE, 0.01, 0.0), 4, 1.25, frequency=2)
    assert prices.strike[0] == pytest.approx(strike)
    assert strike < 0
    assert prices.price[0] == pytest.approx(NEGATIVE.discount(4.0) * quad(payoff, -1, 9)[0], rel=1e-6)


def test_hull_white_has_the_reference_fits_and_a_reversion_below_zero(euro):
    curve, quotes = euro
    with pytest.warns(InputWarning, match="fit is poor.* rows 2, 3"):
        fit = fit_hull_white(curve, quotes)
    assert (*fit.parameters.values(), fit.rmse) == pytest.approx((0.006949, 0.00216, 9.006e-4), rel=1e-3)
    short = quotes.expiry <= 10
    with pytest.warns(InputWarning, match="fit is poor"):
        fit = fit_hull_white(curve, SwaptionQuotes(quotes.expiry[short], quotes.tenor[short], quotes.volatility[short]))
    assert (*fit.parameters.values(), fit.rmse) == pytest.approx((0.006276, -0.013, 8.608e-4), rel=2e-3)


@pytest.mark.parametrize(
    ("file", "parameters", "rmse"), [("dax_20020705", DAX, 1.3054), ("cboe_spx_20240105", SPX, 0.3456)]
)
def test_heston_has_the_reference_fits(data, file, parameters, rmse, recwarn):
    quotes = io.read_options(data / "options" / f"{file}_tidy.csv")
    fit = fit_heston(quotes)
    assert (fit.parameters, 100 * fit.rmse) == (pytest.approx(parameters, rel=1e-3), pytest.approx(rmse, rel=2e-4))
    with_rates = fit_heston(quotes, RateRisk(0.006949, 0.00216))
    assert with_rates.rmse < 1.05 * fit.rmse
    assert with_rates.parameters["long_run_variance"] < fit.parameters["long_run_variance"]
    assert not [warning for warning in recwarn if warning.category is InputWarning]


@pytest.mark.parametrize(
    "values",
    [FAR_FROM_FELLER.values(), (0.5, 0.09, 4, 1.5, -0.8), (0.006, 0.02, 0.6, 0.15, -0.3), (0.09, 0.06, 2, 0.8, 0.4)],
)
def test_heston_finds_other_markets_with_no_start_given(values):
    parameters, rates = dict(zip(NAMES, values, strict=True)), RateRisk(0.012, -0.01, 0.2)
    assert fit_heston(smiles(parameters, rates), rates).parameters == pytest.approx(parameters, rel=5e-3)


def test_implied_volatility_inverts_blacks_formula_far_into_the_wings(float64):
    strike, volatility, term = (
        np.array([0.5, 0.9, 1, 1.3, 4]),
        np.array([0.4, 0.05, 2.5, 0.1, 0.3]),
        np.array([0.1, 1, 3, 0.3, 30]),
    )
    sd = volatility * term**0.5
    put = strike * norm.cdf(np.log(strike) / sd + sd / 2) - norm.cdf(np.log(strike) / sd - sd / 2)
    np.testing.assert_allclose(implied_volatility(put, strike, term), volatility, rtol=1e-7)


def test_with_a_still_variance_rates_add_their_closed_form():
    still = dict(zip(NAMES, (0.04, 0.04, 1, 1e-4, 0), strict=True))
    variance = 0.04 + 2 * 0.3 * 0.2 * 0.01 * 15 / 2 + 0.01**2 * 15**2 / 3
    np.testing.assert_allclose(
        heston_volatilities(still, 15, [0.5, 1.5], RateRisk(0.01, 0.0, 0.3)), variance**0.5, 1e-6
    )


def gaps(parameters, scenarios, rates=None, terms=(0.25, 0.5, 1, 2), **changes):
    quotes = smiles(parameters, rates, terms)
    model = CorrelatedIndices.of(NEGATIVE, [0.2], [[1]], shared_heston=parameters, rates=rates)
    model = model.replace(shared_variance=model.shared_variance.replace(**changes))
    simulated, errors = reprice(model, jax.random.key(0), scenarios=scenarios, years=1, options=quotes).options
    return np.abs(simulated - quotes.volatility), errors


@pytest.mark.slow
def test_a_fast_variance_needs_its_sub_steps():
    gap, error = gaps(DAX, 100_000, terms=(0.25, 0.3))
    assert (gap < 0.001 + 3 * error).all()
    assert gaps(DAX, 100_000, terms=(0.25, 0.3), substeps=1)[0].max() > 0.006


@pytest.mark.full
@pytest.mark.parametrize("parameters", [DAX, SPX, FAR_FROM_FELLER])
@pytest.mark.parametrize("rates", [None, RateRisk(0.007, 0.002), RateRisk(0.007, 0.002, -0.2)])
def test_simulated_heston_is_within_three_tenths_of_a_point(parameters, rates):
    assert gaps(parameters, 1_000_000, rates)[0].max() < 0.003


def test_simulated_swaptions_have_their_formulas_prices():
    expiry, tenor = np.array([0.3, 2, 5, 5]), np.array([1, 10, 2.5, 20])
    model = CorrelatedIndices.of(NEGATIVE, [0.2], [[1]], rates=RateRisk(0.01, -0.02))
    quotes = SwaptionQuotes(expiry, tenor, price_swaptions(model.rate_model, expiry, tenor).volatility)
    repriced = reprice(model, jax.random.key(0), scenarios=20_000, years=5, swaptions=quotes)
    simulated, errors = repriced.swaptions
    assert (np.abs(simulated - quotes.volatility) < 3.5 * errors).all()
    assert (errors < 0.01 * quotes.volatility).all()
    assert repriced.curve.passed
    assert repriced.martingales.passed


def test_what_the_quotes_cannot_settle_is_said():
    quotes = smiles(SPX)
    with pytest.warns(InputWarning) as caught:
        fit_heston(replace(quotes, volatility=0.2 + 0 * quotes.term))
    assert "hardly determine" in " ".join(str(warning.message) for warning in caught)
    with pytest.warns(InputWarning, match="at a bound of its search: reversion at 2"):
        fit_hull_white(NEGATIVE, SwaptionQuotes([1, 1, 9, 9], [1, 2, 1, 2], [0.008, 0.0041, 0.0025, 0.0013]))
    with pytest.raises(InputError, match="5 parameters, and there are only 2 different"):
        fit_heston(OptionQuotes([1, 1, 1, 2, 2, 2], 100, 0.2, 100))
    with pytest.raises(InputError, match=r"row 2: the volatility is 20\. It must be above"):
        OptionQuotes([1, 2], 100, [0.2, 20], 100)


def test_a_search_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(solver, "MOST_EVALUATIONS", 2)
    with pytest.raises(InputError, match="did not converge from its 4 start"):
        fit_heston(smiles(SPX))


def test_quotes_at_the_money_give_no_skew_of_their_own(data):
    quotes = io.read_options(data / "more_cases" / "options_atm_only.csv")
    with pytest.warns(InputWarning, match="hardly determine.*correlation"):
        fit = fit_heston(quotes)
    assert (fit.held, fit.parameters["correlation"]) == (("vol_of_variance", "correlation"), -0.7)
    np.testing.assert_allclose(heston_volatilities(fit.parameters, quotes.term, 1), quotes.volatility, atol=0.003)


def test_flat_quotes_give_black_and_scholes_model(data):
    with pytest.warns(InputWarning, match="hardly determine"):
        fit = fit_heston(io.read_options(data / "more_cases" / "options_flat.csv"))
    np.testing.assert_allclose(heston_volatilities(fit.parameters, [[1], [10]], [0.75, 1, 1.3]), 0.2, atol=1e-4)
