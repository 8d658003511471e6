import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alm_jax import InputError, InputWarning
from alm_jax.capital import capital_adequacy
from alm_jax.capital.risk_based import CORRELATION, SHOCKS
from alm_jax.envs import CapitalAllocation

MIX = np.array([7, 2, 9, 11, 4, 1, 29, 1, 10, 10, 8, 8]) / 100


def test_reference_figures(float64, strict):
    result = capital_adequacy(33_000 * MIX, 21_000.0)
    figures = [*result.by_risk.values(), result.market, result.operational, result.requirement, result.ratio]
    np.testing.assert_allclose(
        figures, [3894, 1742.4, 246.345, 495, 910.8, 5734.3203, 105, 5863.3031, 2.046628], rtol=1e-6
    )


@pytest.mark.parametrize("wealth", [33_000.0, 1000.0], ids=["operational_uncapped", "operational_capped"])
def test_euler_contributions_are_holdings_times_slopes_and_add_up(float64, wealth):
    result = capital_adequacy(wealth * MIX, 21_000.0)
    slopes = jax.grad(lambda holdings: capital_adequacy(holdings, 21_000.0).requirement)(wealth * MIX)
    np.testing.assert_allclose(result.contributions, wealth * MIX * slopes)
    np.testing.assert_allclose(result.contributions.sum() + result.liability_contribution, result.requirement)
    np.testing.assert_allclose(result.market_contributions.sum(), result.market)


def test_batches_directions_billions_and_zeros():
    more_equity = MIX + 0.1 * (np.eye(12)[0] - np.eye(12)[6])
    result = jax.jit(capital_adequacy)(33e9 * np.stack([MIX, more_equity]), 21e9)
    assert result.ratio[0] == pytest.approx(2.046628, rel=1e-5)
    assert result.requirement[1] > result.requirement[0]
    assert np.isfinite(jax.grad(lambda holdings: capital_adequacy(holdings, 0.0).ratio)(jnp.zeros(12))).all()


def test_another_regime():
    rules = {
        "shocks": {"a": [0.3, 0], "b": [0, 0.2]},
        "correlation": np.eye(2),
        "insurance_charge": 0,
        "operational_charge": 0,
    }
    assert capital_adequacy([100, 200], 200.0, **rules).ratio == pytest.approx(100 / 50)
    with pytest.raises(InputError, match="12 assets"):
        capital_adequacy([100, 200], 200.0)


THESIS_MIX = 330 * np.array([7, 2, 9, 11, 4, 1, 29, 1, 10, 10, 8, 8.0])
BY_NAME = {one: dict(zip(SHOCKS, row, strict=True)) for one, row in zip(SHOCKS, CORRELATION, strict=True)}


@pytest.mark.filterwarnings("error::alm_jax.InputWarning")
@pytest.mark.parametrize("rules", [{}, {"correlation": BY_NAME}])
@pytest.mark.parametrize("shocks", [SHOCKS, dict(SHOCKS), dict(reversed(SHOCKS.items()))])
def test_shocks_and_correlations_are_paired_by_name(shocks, rules):
    for function in (capital_adequacy, jax.jit(capital_adequacy)):
        assert function(THESIS_MIX, 21_000.0, shocks=shocks, **rules).ratio == pytest.approx(2.046628, abs=1e-5)


def test_the_risks_keep_their_order_through_jit_and_a_sorted_dict_draws_a_warning():
    assert list(jax.jit(capital_adequacy)(THESIS_MIX, 21_000.0).by_risk) == list(SHOCKS)
    with pytest.warns(InputWarning, match="sorted"):
        result = jax.jit(capital_adequacy)(THESIS_MIX, 21_000.0, shocks=dict(SHOCKS), correlation=np.array(CORRELATION))
    assert result.ratio == pytest.approx(2.046628, abs=1e-5)


@pytest.mark.parametrize(
    "rules", [{}, {"shocks": SHOCKS}, {"shocks": dict(SHOCKS)}, {"shocks": SHOCKS, "correlation": CORRELATION}]
)
def test_the_environments_rules_in_any_form(rules):
    env = CapitalAllocation(None, None, None, rules)
    for ratio in (CapitalAllocation.ratio, jax.jit(CapitalAllocation.ratio)):
        assert ratio(env, THESIS_MIX, 21_000.0) == pytest.approx(2.046628, abs=1e-5)
