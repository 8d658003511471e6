"""The Academy's equity model against its published figures, and its fit to a history."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from alm_jax import InputError, InputWarning, io
from alm_jax.economy import ACADEMY_FUNDS, GBM, AcademyEquities, calibration_table, generate
from alm_jax.economy.calibration import academy_log_likelihood, fit_history

KEY = jax.random.key(0)


def test_it_has_the_published_means_and_volatilities():
    growth = generate(AcademyEquities.published(), KEY, scenarios=20_000, steps=120).growth
    wealth = growth.prod(axis=1, dtype=float)
    # The Academy's own figures are from 10,000 scenarios.
    error = wealth.std(axis=0) * (1 / 20_000 + 1 / 10_000) ** 0.5
    assert (np.abs(wealth.mean(axis=0) - [2.321, 2.445, 2.634, 2.958]) < 3 * error).all()
    np.testing.assert_allclose(np.log(growth).std(axis=(0, 1), dtype=float), [0.0436, 0.0492, 0.059, 0.0724], rtol=0.01)


def test_its_shocks_have_the_published_correlations(data):
    published = pd.read_csv(data / "economy" / "airg_correlation.csv", index_col=0).to_numpy()
    for names, shocks in [(list(ACADEMY_FUNDS), range(8)), (["SMALL", "US"], [4, 5, 0, 1])]:
        factor = np.asarray(AcademyEquities.published(names).factor)
        np.testing.assert_allclose(factor @ factor.T, published[np.ix_(shocks, shocks)], atol=6e-4)


def test_it_meets_its_calibration_points_with_the_reference_quantiles():
    table = calibration_table(generate(AcademyEquities.published(["US"]), KEY, scenarios=40_000, steps=240), "US")
    reference = [0.774, 0.826, 0.887, 1.292, 1.36, 1.425, 0.715, 0.811, 0.93, 2.2, 2.47, 2.725, 0.785, 0.928, 1.12,
                 3.79, 4.47, 5.15, 1.38, 1.79, 10.15, 12.87]  # fmt: skip
    assert (np.abs(table["wealth"] - reference) < 3.5 * table["stderr"] + 0.005 * (table["years"] > 1)).all()
    assert not table["missed"].any()


def test_a_narrow_set_misses_the_points_by_its_closed_form():
    table = calibration_table(generate(GBM(0.08, 0.1), KEY, scenarios=20_000, steps=7, step="year"), "index")
    years, level = table["years"], table["quantile"]
    assert set(years) == {1, 5}
    np.testing.assert_allclose(table["wealth"], np.exp(0.075 * years + 0.1 * years**0.5 * norm.ppf(level)), rtol=0.012)
    assert table["missed"].all()


def test_the_academys_own_file_is_tabled(data):
    table = calibration_table(io.read_scenarios(data / "scenarios" / "US.csv"), "US")
    wealth = np.loadtxt(data / "scenarios" / "US.csv", delimiter=",")[:, 120]
    assert table["wealth"][(table["years"] == 10) & (table["quantile"] == 0.9)] == pytest.approx(
        np.quantile(wealth, 0.9)
    )


def test_the_likelihood_of_two_months_is_their_density_by_simulation(float64):
    fund, returns = ACADEMY_FUNDS["US"], np.array([-0.09, 0.05])
    shocks = np.random.default_rng(0).standard_normal((3, 1_000_000))
    gap, density = shocks[0] * 0.32645 / (1 - 0.64771**2) ** 0.5, 1
    for shock, observed in zip(shocks[1:], returns, strict=True):
        sigma = 0.12515 * np.exp(gap := 0.64771 * gap + 0.32645 * shock)
        mean = (0.055 + 0.56 * sigma - 0.9 * sigma**2) / 12 - 0.2488 * shock * sigma / 12**0.5
        density = density * norm.pdf(observed, mean, sigma * ((1 - 0.2488**2) / 12) ** 0.5)
    assert academy_log_likelihood(fund, returns)[0] == pytest.approx(np.log(density.mean()), abs=0.006)


@pytest.mark.slow
def test_a_fit_to_its_own_history_finds_its_parameters():
    returns = np.log(generate(AcademyEquities.published(["US"]), KEY, scenarios=1, steps=1500).growth.ravel())
    fit = fit_history(returns)
    for name, error in fit.stderr.items():
        assert abs(getattr(fit.fund, name) - getattr(ACADEMY_FUNDS["US"], name)) < 3 * error < 0.3
    assert fit.lognormal_log_likelihood == pytest.approx(norm.logpdf(returns, returns.mean(), returns.std()).sum())
    assert fit.log_likelihood > fit.lognormal_log_likelihood + 30
    with pytest.warns(InputWarning) as caught:
        fit_history(returns[:60])
    assert "only 5 years" in str(caught[0].message)


def test_a_history_that_is_short_or_in_percent_is_refused():
    returns = np.random.default_rng(0).normal(0.005, 0.04, 100)
    with pytest.raises(InputError, match="too short"):
        fit_history(returns[:20])
    with pytest.raises(InputError, match="as fractions"):
        fit_history(100 * returns)
