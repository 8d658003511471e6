import jax
import numpy as np
import pytest

from alm_jax.numerics import short_sum, squash, twelfth_root


def test_the_twelfth_root_is_right_to_rounding_for_every_size_of_chance():
    chances = np.concatenate([np.linspace(0.001, 1, 50_000), 2 ** np.linspace(-24, 0, 5000)]).astype(np.float32)
    exact = chances.astype(float) ** (1 / 12)
    np.testing.assert_allclose(jax.jit(twelfth_root)(chances), exact, rtol=3 * np.finfo(np.float32).eps)
    np.testing.assert_allclose(jax.vmap(jax.grad(twelfth_root))(chances), exact / chances / 12, rtol=1e-6)


def test_the_twelfth_root_at_the_ends():
    values, slopes = jax.vmap(jax.value_and_grad(twelfth_root))(np.array([-3, 0, 1], np.float32))
    assert values.tolist() == [0, 0, 1]
    assert slopes[:2].tolist() == [0, 0]


def test_squash_is_arcsinh_and_has_its_slope_also_at_zero():
    x = np.array([-1e6, -3, -1e-4, 0, 0.5, 40, 1e15], np.float32)
    np.testing.assert_allclose(squash(x), np.arcsinh(x), rtol=1e-6, atol=2e-7)
    np.testing.assert_allclose(jax.vmap(jax.grad(squash))(x), 1 / np.hypot(1, x), rtol=1e-5)


@pytest.mark.parametrize("count", [0, 1, 8, 9])
def test_short_sum_of_any_length(count):
    assert short_sum(jax.numpy.arange(1, count + 1)[None]).tolist() == [count * (count + 1) // 2]
