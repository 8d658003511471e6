import numpy as np
import pytest

from alm_jax.economy import Experience, Memory
from alm_jax.economy.experience import persistence

NOISE = 0.01 * np.random.default_rng(0).standard_normal(3000)
CLUSTERED = NOISE * np.exp(np.sin(np.arange(3000) / 100))


def test_a_pool_holds_each_return_by_its_weight_and_grows_at_the_interest_rate():
    pool = Experience(np.array([-0.02, 0.0, 0.05]), np.array([0.2, 0.5, 0.3])).pool(100, log_growth=0.001)
    values, counts = np.unique(pool, return_counts=True)
    assert counts.tolist() == [20, 50, 30]
    assert np.diff(values) == pytest.approx([0.02, 0.05])
    assert np.exp(pool).mean() == pytest.approx(np.exp(0.001))


def test_credibility_grows_with_the_evidence_against_the_expected_variance():
    seen = Experience(np.tile([-0.02, 0.02], 16), np.full(32, 1 / 32))
    assert seen.credibility(0.01**2, evidence=3) == pytest.approx(1 - 3 / (np.log(4) ** 2 * 31 / 2))
    assert seen.credibility(0.018**2, evidence=3) == 0
    assert Experience(np.array([0.5]), np.ones(1)).credibility(0.01**2, evidence=3) == 0


def test_weights_halve_with_the_half_life_and_lean_to_the_present_only_where_volatility_clusters():
    memory = Memory(half_life=1000, recent_half_life=10, recent_share=0.5, period=30)
    steady = memory._replace(recent_share=0).recall(NOISE).weights
    assert (steady.sum(), steady[-1001] / steady[-1]) == pytest.approx((1, 0.5))
    assert persistence(NOISE, 30) < 0.15 < 0.8 < persistence(CLUSTERED, 30)
    assert memory.recall(NOISE).weights[-30:].sum() < 0.1 < 0.35 < memory.recall(CLUSTERED).weights[-30:].sum()


@pytest.mark.parametrize("days", [1, 89, 90, 1234])
def test_the_size_on_a_day_is_that_of_the_returns_up_to_it(days):
    memory = Memory(1000, 10, 0.5, 30)
    seen = memory.recall(CLUSTERED[:days])
    assert memory.sizes(CLUSTERED)[days - 1] == pytest.approx((seen.weights @ seen.log_returns**2) ** 0.5)
