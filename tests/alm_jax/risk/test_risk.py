import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from alm_jax.risk import (
    cte_estimate,
    mean_estimate,
    quantile_estimate,
    resample_moments,
    resample_statistics,
    sd_estimate,
    summarise,
    tail_value_at_risk,
    value_at_risk,
)

samples = arrays(float, 37, elements=st.floats(-100, 100))
NORMAL = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)


def test_summary_of_a_normal():
    summary = summarise(1 + 2 * NORMAL)
    expected = {"mean": 1, "median": 1, "sd": 2, "rmse": 5**0.5, "var90": 1 - 2 * 1.28155, "var95": 1 - 2 * 1.64485}
    expected |= {"tvar90": 1 - 2 * 1.75498, "tvar95": 1 - 2 * 2.06271, "count": 100_000, "worst": 1 + 2 * NORMAL[0]}
    assert summary == pytest.approx(expected, abs=1e-3)


@given(samples, samples, st.floats(0.05, 0.99))
def test_tvar_is_coherent(x, y, level):
    def measure(sample):
        return tail_value_at_risk(sample, level)

    assert measure(3 * x + 5) == pytest.approx(3 * measure(x) + 5, abs=1e-9)
    assert measure(x + y) >= measure(x) + measure(y) - 1e-9
    assert measure(x + np.abs(y)) >= measure(x) - 1e-9


def test_measures_work_under_jit_and_grad():
    x = np.array([3.0, -4.0, 1.0, -2.0])
    assert jax.jit(value_at_risk, static_argnums=1)(x, 0.5) == -0.5
    np.testing.assert_allclose(jax.grad(tail_value_at_risk)(x, 0.625), [0, 2 / 3, 0, 1 / 3], rtol=1e-6)


def test_bootstrap_errors_match_theory_and_blocks_respect_dependence():
    draws = np.random.default_rng(0).standard_normal(400)
    assert mean_estimate(draws).stderr == pytest.approx(0.05, rel=0.1)
    assert resample_moments(draws, 0)["mean"].std() == pytest.approx(0.05, rel=0.1)
    repeated = draws.repeat(9)
    assert resample_moments(repeated, 0)["mean"].std() == pytest.approx(0.05 / 3, rel=0.1)
    assert resample_moments(repeated, 0, block=60)["mean"].std() == pytest.approx(0.05, rel=0.2)
    assert resample_moments(repeated.reshape(400, 9), 0)["mean"].std() == pytest.approx(0.05, rel=0.1)


def test_errors_of_a_normals_quantiles_and_tail_match_their_closed_forms():
    sample = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(4000) + 0.5) / 4000))
    z = stats.norm.ppf(0.95)
    excess = stats.norm.pdf(z) - 0.05 * z
    excess_squared = 0.05 * (1 + z**2) - z * stats.norm.pdf(z)
    expected = {
        "sd": 0.5**0.5,
        "median": (np.pi / 2) ** 0.5,
        "var95": (0.05 * 0.95) ** 0.5 / stats.norm.pdf(z),
        "tvar95": (excess_squared - excess**2) ** 0.5 / 0.05,
    }
    draws = resample_statistics({"normal": sample}, 0)["normal"]
    assert {name: draws[name].std() * 4000**0.5 for name in expected} == pytest.approx(expected, rel=0.08)
    assert (draws["var95"].mean(), draws["tvar95"].mean()) == pytest.approx((-z, -2.0627), abs=0.01)
    tail = cte_estimate(sample, 0.95)
    assert (tail.value, tail.stderr * 4000**0.5) == pytest.approx((2.0627, expected["tvar95"]), rel=0.02)
    assert sd_estimate(sample).stderr * 4000**0.5 == pytest.approx(expected["sd"], rel=0.02)
    assert quantile_estimate(sample, 0.05).stderr * 4000**0.5 == pytest.approx(expected["var95"], rel=0.02)


def test_a_padded_row_counts_only_its_values():
    rows = np.tile([[1.0, np.nan], [4.0, 4.0]], (50, 1))
    assert resample_statistics({"rows": rows}, 0, block=2)["rows"]["mean"] == pytest.approx(3)
