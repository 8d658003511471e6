import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from alm_jax import InputError
from alm_jax.actuarial import ConstantForce, MortalityTable, UniformLifetime, death_probability, draw_deaths

TABLE = MortalityTable(np.array([np.nan, 0.1, 0.2, 0.3, 1.0]), np.array([[np.nan] * 2, [0.01, 0.02]]))


def test_death_probabilities():
    assert death_probability(ConstantForce(0.02), 3.0, 2.0) == pytest.approx(1 - np.exp(-0.04))
    assert death_probability(UniformLifetime(50.0), 10.0, 4.0) == pytest.approx(4 / 40)
    assert death_probability(UniformLifetime(50.0), 49.0, 4.0) == 1
    assert death_probability(TABLE.lifetime(1, 3), 0.5, 2.0) == pytest.approx(1 - 0.99**0.5 * 0.98 * 0.7**0.5)
    assert death_probability(TABLE.lifetime(4, 1), 0.0, 1.0) == 1


def test_select_rates_give_way_to_ultimate_ones():
    assert list(TABLE.q(1, [1, 2, 3])) == [0.01, 0.02, 0.3]
    assert (TABLE.q(1), TABLE.q(2, duration=2)) == (0.1, 0.3)


@pytest.mark.parametrize("arguments", [(0,), (5,), (-1,), (4, 2), (2, 0)])
def test_an_age_outside_the_table_is_an_error(arguments):
    with pytest.raises(InputError, match="covers ages 1 to 4"):
        TABLE.q(*arguments)


def test_a_time_past_the_table_is_never_clamped():
    assert np.isnan(death_probability(TABLE.lifetime(1, 2), 1.5, 1.0))
    assert np.isnan(TABLE.lifetime(1, 2).force(2.5))


@pytest.mark.parametrize(
    ("lives", "probability"), [(1, 8e-5), (500, 8e-5), (500, 0.05), (10, 0.9), (1e6, 1e-3), (7, 1), (7, 0)]
)
def test_deaths_are_binomial_quantiles(lives, probability):
    levels = np.append(np.linspace(0.0005, 0.9995, 1000), 0.99999)
    draw = jax.jit(jax.vmap(draw_deaths, (None, None, 0)))
    gap = draw(jnp.float32(lives), jnp.float32(probability), stats.norm.ppf(levels)) - stats.binom.ppf(
        levels, lives, probability
    )
    assert np.abs(gap).max() <= 1
    assert np.mean(gap != 0) < (0.02 if lives * probability > 30 else 0.002)
