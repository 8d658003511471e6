from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.stats import kstest, norm

from alm_jax import InputError, io
from alm_jax.economy import GBM, CorrelatedIndices, HullWhite, RateRisk, RiskNeutralIndices, generate
from alm_jax.economy.bridge import bridge, over_the_years
from alm_jax.economy.sobol import sobol_normals
from alm_jax.risk import Sampling
from tests.small_books import CURVE, KEY, black_scholes, rich_model

OWN_VARIANCES = {"reversion": 1.5, "relative_vol_of_variance": 2.0, "correlation": -0.7}


def two_indices(volatility=(0.2, 0.1), correlation=-0.4, **options):
    return CorrelatedIndices.of(CURVE, volatility, [[1, correlation], [correlation, 1]], **options)


@pytest.mark.parametrize(
    "model",
    [two_indices, lambda: two_indices(heston=OWN_VARIANCES, rates=RateRisk(0.01, 0.03)), rich_model],
    ids=["lognormal", "own_variances", "shared_variance"],
)
def test_the_shocks_are_independent_standard_normals(model):
    drivers = model().drivers()
    for matrix in (drivers.directions, over_the_years(), bridge(12), bridge(5)):
        np.testing.assert_allclose(matrix @ matrix.T, np.eye(len(matrix)), atol=1e-9)
    # Months within a year, across a year's end, and past the years that are built together.
    normals = sobol_normals(drivers, KEY, 2048, 495)[[0, 1, 11, 12, 200, 479, 480, 494]].reshape(-1, 2048)
    np.testing.assert_allclose(normals @ normals.T / 2048, np.eye(len(normals)), atol=5 * (2 / 1024) ** 0.5 * 0.7)
    assert kstest(normals.ravel(), norm.cdf).statistic < 0.01


def test_the_bridge_sets_the_end_and_then_the_middle():
    path = np.cumsum(bridge(4), axis=0)
    np.testing.assert_allclose(path[3], [2, 0, 0, 0], atol=1e-12)
    np.testing.assert_allclose(path[1], [1, 1, 0, 0], atol=1e-12)


def test_neither_the_horizon_nor_a_volatility_changes_the_random_numbers_and_the_key_does():
    long = sobol_normals(two_indices().drivers(), KEY, 30, 500)
    np.testing.assert_array_equal(sobol_normals(two_indices((0.05, 0.4)).drivers(), KEY, 30, 17), long[:17])
    assert (sobol_normals(two_indices().drivers(), jax.random.key(1), 30, 500) != long).all()


@pytest.mark.parametrize(("scenarios", "years", "gain"), [(1024, 10, 2), (1000, 1, 1.3), (330, 25, 2)])
def test_a_put_is_unbiased_more_accurate_than_by_pairs_and_its_error_is_honest(scenarios, years, gain):
    def payoffs(normals):
        spot = 100 * np.exp(0.2 * normals.sum(axis=0) / 12**0.5)  # The rate is half the variance.
        return np.exp(-0.02 * years) * np.maximum(105 - spot, 0)

    drivers = GBM(0.02, 0.2).drivers()
    sets = [sobol_normals(drivers, jax.random.key(seed), scenarios, 12 * years)[:, 0] for seed in range(20)]
    prices, stated = Sampling.SOBOL.mean_and_error(np.array([payoffs(normals) for normals in sets]))
    true_error = np.sqrt(np.mean((prices - black_scholes(100, years)[0]) ** 2))
    assert 0.7 < true_error / np.sqrt(np.mean(stated**2)) < 1.4
    random = np.random.default_rng(0).standard_normal((12 * years, 5000))
    assert true_error < np.std((payoffs(random) + payoffs(-random)) / 2) / (scenarios / 2) ** 0.5 / gain


def test_the_error_is_that_of_the_scramblings_means_for_any_even_number():
    sizes = {4: (2, 2), 30: (4, 8), 1000: (128, 8), 1024: (128, 8), 1500: (128, 12), 1918: (128, 15), 1920: (256, 8)}
    assert {count: (Sampling.SOBOL.group_size(count), Sampling.SOBOL.groups(count)) for count in sizes} == sizes
    values = np.random.default_rng(0).standard_normal((20_000, 64))
    assert Sampling.SOBOL.mean_and_error(values[0])[1] == pytest.approx(
        values[0].reshape(8, 8).mean(1).std(ddof=1) / 8**0.5
    )
    # Independent values have a known error, also where the last group is short.
    for count in (6, 34, 60):
        assert np.mean(Sampling.SOBOL.mean_and_error(values[:, :count])[1] ** 2) == pytest.approx(1 / count, rel=0.03)
    assert Sampling.SOBOL.reach(1024) == pytest.approx(2.365, abs=0.001)


def test_any_generator_takes_them_and_a_file_keeps_their_groups_while_it_is_whole(tmp_path):
    made = generate(HullWhite(CURVE, 0.01, 0.03), KEY, scenarios=256, steps=40, step="quarter", sampling="sobol")
    mean, error = Sampling.of(made).mean_and_error(made.deflators[:, -1])
    assert abs(mean - CURVE.discount(10.0)) < 4 * error < made.deflators[:, -1].std() / 16 * 2
    io.write_scenarios(made, tmp_path / "set.parquet")
    assert Sampling.of(io.read_scenarios(tmp_path / "set.parquet")) is Sampling.SOBOL
    table = io.scenario_table(made)
    assert Sampling.of(io.read_scenarios(table[table["scenario"] > 2])) is Sampling.INDEPENDENT
    earlier = io.scenario_table(replace(made, sobol=False, antithetic=True))
    [stated] = earlier.attrs.values()
    del stated["sobol"]
    stated["format"] = 1
    assert Sampling.of(io.read_scenarios(earlier)) is Sampling.ANTITHETIC


def test_an_odd_number_and_an_unknown_sampling_are_refused():
    for options, message in [
        ({"scenarios": 5, "sampling": "sobol"}, "even"),
        ({"scenarios": 4, "sampling": "x"}, "sobol"),
    ]:
        with pytest.raises(InputError, match=message):
            RiskNeutralIndices.draw(KEY, [0.2], [[1]], months=3, **options)
        with pytest.raises(InputError, match=message):
            generate(GBM(0.0, 0.2), KEY, steps=3, step="month", **options)
