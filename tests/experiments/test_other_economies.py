"""The pension plan in redrawn economies, with nothing to time, and under limited moves."""

import itertools

import jax
import numpy as np
import pytest

from alm_jax.economy import printed_calibration, redrawn_economies
from alm_jax.envs.pension_plan import without_timing
from alm_jax.envs.ready.pension_plan import ScenarioMaker
from experiments.papers.ldi.problem import load_problem


def test_redrawn_slopes_scatter_by_their_textbook_standard_errors():
    model, quarters = printed_calibration(), 400
    drawn = list(itertools.islice(redrawn_economies(model, jax.random.key(0), quarters), 150))
    factors = np.asarray(jax.jit(model.simulate, static_argnums=1)(jax.random.key(1), 20_000).factors, float)
    errors = np.outer(np.linalg.norm(model.shock_factor, axis=1), np.diag(np.linalg.inv(np.cov(factors.T))) ** 0.5)
    scaled = (np.array([own.transition for own in drawn]) - model.transition) / (errors / quarters**0.5)
    assert 0.9 < scaled.std() < 1.2
    assert abs(scaled.mean()) < 0.1
    equity = model.names.index("sp500")
    assert ((drawn[0].loadings[equity] != model.loadings[equity]) == (model.loadings[equity] != 0)).all()
    np.testing.assert_array_equal(drawn[0].factor_history, model.factor_history)


def test_without_timing_nothing_predicts_and_the_means_stay(compose):
    settings = compose("ldi_dqn")
    maker = ScenarioMaker(settings.env, load_problem(settings))
    fitted_on, scenarios = maker.scenarios(jax.random.key(1), 2000), maker.scenarios(jax.random.key(2), 1000)
    untimed = without_timing(scenarios, fitted_on)

    def explained(own):
        excess, factors = np.diff(own.returns[:, 1:]).ravel(), own.factors[:, :-1].reshape(-1, 8)
        return np.var(factors @ np.linalg.lstsq(factors - factors.mean(axis=0), excess)[0]) / excess.var()

    assert explained(scenarios) > 0.03
    assert explained(untimed) < 0.001
    np.testing.assert_allclose(untimed.returns.mean(axis=(0, 1)), scenarios.returns.mean(axis=(0, 1)), atol=1e-3)
    np.testing.assert_array_equal(untimed.returns[..., 0], scenarios.returns[..., 0])


@pytest.mark.full
@pytest.mark.parametrize("experiment", ["ldi_dqn", "ldi_dqn_limited"])
def test_the_learners_are_level_with_the_glide_path(process, experiment):
    tables = process.tables(f"+exp={experiment}", "without_factors=false")
    for name in ("differences", "evaluation_robust_lead", "robustness_robust_lead", "no_timing_robust_lead"):
        assert tables[name]["glide_path"]["value"] > -tables[name]["glide_path"]["stderr"]
