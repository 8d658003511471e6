import jax
import numpy as np

from alm_jax.numerics import twelfth_root


def test_the_twelfth_root_is_right_to_rounding_for_every_size_of_chance():
    chances = np.concatenate([np.linspace(0.001, 1, 50_000), 2 ** np.linspace(-24, 0, 5000)]).astype(np.float32)
    exact = chances.astype(float) ** (1 / 12)
    np.testing.assert_allclose(jax.jit(twelfth_root)(chances), exact, rtol=3 * np.finfo(np.float32).eps)
    np.testing.assert_allclose(jax.vmap(jax.grad(twelfth_root))(chances), exact / chances / 12, rtol=1e-6)


def test_the_twelfth_root_at_the_ends():
    values, slopes = jax.vmap(jax.value_and_grad(twelfth_root))(np.array([-3, 0, 1], np.float32))
    assert values.tolist() == [0, 0, 1]
    assert slopes[:2].tolist() == [0, 0]
