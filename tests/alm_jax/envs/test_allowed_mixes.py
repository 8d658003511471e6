"""The map onto the mixes that a fund's bounds allow."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alm_jax.envs.segregated_fund import GroupBounds

CASES = {
    "one": ([[0, 1, 0, 0, 0]], [0], [0.17]),
    "nested": ([[0, 1, 0, 0, 0], [0, 1, 1, 0, 0], [1, 0, 0, 0, 0]], [0, 0.1, 0.02], [0.17, 0.4, 0.1]),
    "overlapping": ([[1, 1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 1, 1, 0]], [0.3, 0, 0.5], [0.35, 0.1, 0.6]),
    "fixed": ([[1, 1, 0, 0, 0], [0, 0, 0, 0, 1]], [0.3, 0], [0.3, 0]),
    "none": (np.zeros((0, 5)), [], []),
}


def bounds_of(name):
    return GroupBounds(*(np.array(part, float) for part in CASES[name]))


@pytest.mark.parametrize("name", CASES)
def test_every_output_gives_an_allowed_mix_with_a_finite_gradient(name):
    bounds, outputs = (
        bounds_of(name),
        np.geomspace(0.1, 100, 2000)[:, None] * np.random.default_rng(0).normal(size=(2000, 5)),
    )
    space = bounds.allowed_mixes()
    mixes = np.asarray(jax.jit(jax.vmap(space.from_unbounded))(outputs), float)
    held = mixes @ bounds.groups.T
    assert mixes.min() >= 0
    np.testing.assert_allclose(mixes.sum(axis=1), 1, atol=2e-6)
    assert ((held > bounds.low - 1e-6) & (held < bounds.high + 1e-6)).all()
    assert np.isfinite(jax.jit(jax.vmap(jax.jacobian(space.from_unbounded)))(outputs)).all()


@pytest.mark.parametrize("name", ["one", "nested", "overlapping"])
def test_an_allowed_mix_stays_as_it_is(name):
    bounds, mixes = bounds_of(name), np.random.default_rng(0).dirichlet(np.ones(5), 100_000)
    held = mixes @ bounds.groups.T
    allowed = mixes[((held >= bounds.low) & (held <= bounds.high)).all(axis=1)]
    assert len(allowed) > 20
    np.testing.assert_allclose(jax.vmap(bounds.allowed_mixes().confine)(allowed), allowed, atol=1e-5)


def test_the_others_make_room_in_proportion():
    confined = bounds_of("one").allowed_mixes().confine(jnp.array([0, 0.5, 0.1, 0.4, 0]))
    np.testing.assert_allclose(confined, [0, 0.17, 0.166, 0.664, 0], atol=1e-5)
