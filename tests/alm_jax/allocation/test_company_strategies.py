"""The classical strategies' own optima, and what must hold of any strategy."""

import jax
import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, io
from alm_jax.allocation import dedicate, surplus_optimum
from alm_jax.allocation.company.classical import FirstStep, current_mix, loosened
from alm_jax.company.mandate.mandate import Decision, follow
from alm_jax.company.mandate.strategy import Strategy
from alm_jax.envs.ready.company.mandate import expected_payments, make_mandate
from alm_jax.pytree import Pytree
from alm_jax.settings.environments import environment_settings
from tests.companies import CURVE, EVERY_KIND, build, keys

PRICES = [102, 99, 101, 98, 98, 104, 100, 101, 102, 94]
COUPONS, MATURITIES = [5, 3.5, 5, 3.5, 4, 9, 6, 8, 9, 7], [1, 2, 2, 3, 4, 5, 5, 6, 7, 8]
DUE = [12_000, 18_000, 20_000, 20_000, 16_000, 15_000, 12_000, 10_000]
_follow = jax.jit(jax.vmap(follow, (None, None, None, 0, 0)))


def test_the_dedication_has_its_published_cost_and_marginal_costs():
    year = np.arange(1, 9)[:, None]
    found = dedicate(PRICES, (year <= MATURITIES) * COUPONS + 100 * (year == MATURITIES), DUE)
    assert found.cost == pytest.approx(93_944.5035, abs=5e-5)
    np.testing.assert_allclose(
        found.marginal_costs, [0.97143, 0.91565, 0.88305, 0.83576, 0.65639, 0.61946, 0.53270, 0.52429], atol=6e-6
    )
    with pytest.raises(InputError, match="pays anything by year 1, 2,"):
        dedicate([90], [[0], [0], [100]], [5, 5, 5])


def test_sharpe_and_tints_weights(data):
    names = ["U.S. Cash", "U.S. Long Treasuries", "U.S. Aggregate Bonds", "U.S. Large Cap", "U.S. Long Corporate Bonds"]
    table = io.read_assumptions(data / "company/cma_2024_returns.csv").set_index("class").loc[names]
    correlation = io.read_correlation(data / "company/cma_2024_correlation.csv").loc[names, names].to_numpy()
    covariance, means = correlation * np.outer(table["volatility"], table["volatility"]), table["mean"][:4]
    np.testing.assert_allclose(
        surplus_optimum(means, covariance[:4, :4], covariance[4, :4], aversion=2), [0, 0.51532, 0, 0.48468], atol=2e-5
    )
    np.testing.assert_allclose(
        surplus_optimum(means, covariance[:4, :4], aversion=2), [0, 0.16521, 0.48175, 0.35304], atol=2e-5
    )


def test_loosening_lifts_only_a_score_that_no_slope_brings_into_play():
    """The scaled time is −1.5 in the only step, so stocks score −30 + 1.5 × 18 = −3 and the contribution −20 + 18."""
    base = np.array([[0.0, -30, -30, 0, -20, -20]])
    directions = np.array([[0, 1, 0, 0, 2 / 3, 0]])
    slopes, signals = np.array([[-18.0], [0], [0], [0]]), np.zeros((1, 1, 3))
    rule = Strategy(("cash", "stocks", "gold"), base, slopes, directions, 0.0, 1.0, None, [], 0, 0, 0, [0, 1, 2])
    np.testing.assert_allclose(loosened(rule, signals=signals).base, [[0, -30, -8, 0, -20, -20]])
    np.testing.assert_allclose(
        loosened(rule.replace(slopes=0 * slopes), signals=signals).base, [[0, -8, -8, 0, -5, -20]]
    )


class Fixed(Pytree):
    decision: Decision

    def __call__(self, view):
        return self.decision


def mandate_of(assets=EVERY_KIND, market=None, files=None, offer=(), dedicated=None, **env):
    built = build(assets, market, offer, files, **env)
    return make_mandate(
        environment_settings("company", {"years": 4, "management": None} | env), built, dedicated
    ), built


def run(mandate, strategy, count=16):
    return jax.device_get(_follow(mandate, strategy, 0.0, keys(count), np.arange(count)))


@pytest.mark.parametrize(("most_bought", "reached"), [(0.3, {2: 0.3}), (5, {0: 3, 1: 4.5})])
def test_every_limit_holds_whatever_is_asked_for(most_bought, reached):
    limits = {
        "risky": {"classes": ["equity", "illiquid"], "high": 0.25},
        "low_grade": {"ratings": ["BBB", "BB"], "high": 0.2},
    }
    mandate, _ = mandate_of(
        limits=limits, cost=0, turnover=most_bought, duration={"low": 3.0, "high": 4.5}, swap={"largest": 0.4}
    )
    classes = mandate.company.assets.classes

    @jax.jit
    def after_trading(wanted):
        today = mandate.start()
        view = mandate.view(today)
        decision = mandate.allowed(Decision(wanted, 3.0), view)
        state = today.company
        held, trades = mandate.company.assets.rebalance(state.held, state.class_values, decision.weights, state.market)
        later = mandate.view(
            today._replace(
                company=state.replace(held=held, class_values=mandate.company.assets.class_values(held, state.market))
            )
        )
        return (
            later.weights,
            later.weights @ later.exposures.held.sum(axis=1),
            trades.purchases.sum() / state.class_values.sum(),
            decision.swap,
        )

    wishes = np.vstack([np.eye(len(classes)), np.random.default_rng(0).dirichlet(np.full(len(classes), 0.2), 30)])
    weights, durations, turnover, swaps = map(np.array, zip(*map(after_trading, wishes), strict=True))
    for is_in, most in [
        ([own.kind in ("equity", "property") for own in classes], 0.25),
        ([own.rating in ("BBB", "BB") for own in classes], 0.2),
    ]:
        assert most - 0.02 < (weights @ is_in).max() < most + 1e-3
    extremes = durations.min(), durations.max(), turnover.max()
    assert 2.99 < extremes[0] < extremes[1] < 4.51
    assert extremes[2] < most_bought + 1e-3
    assert {place: extremes[place] for place in reached} == pytest.approx(reached, rel=0.01)
    assert (swaps <= np.minimum(0.4, weights[:, 0] / 0.05) + 0.01).all()


def test_limits_that_clash_are_named_and_no_others():
    limits = {
        "a": {"classes": ["equity"], "low": 0.6},
        "b": {"classes": ["fund"], "high": 0.5},
        "c": {"classes": ["government"], "low": 0.5},
    }
    with pytest.raises(InputError, match=r"meet env\.limits\.a and env\.limits\.c together"):
        mandate_of(limits=limits)


def test_a_swap_is_settled_in_cash_for_what_its_bond_gains_over_cash(float64):
    rows = [(1, 0, 0.0, 0.03), (1, 1, 0.0, 0.05)]
    scenarios = io.read_scenarios(pd.DataFrame(rows, columns=["scenario", "year", "stocks", "zero_5y"]), kind="returns")
    files = {"scenarios": scenarios, "curve": type(CURVE).flat(0.03, "annual")}
    mandate, _ = mandate_of(EVERY_KIND[-1:], files=files, swap={"largest": 2, "years": 3, "cost": 0.001})
    surplus = run(mandate, Fixed(Decision(np.ones(1), 2.0)), 1)[0].surplus
    assert surplus == pytest.approx((20 - 0.04) * 1.03 + 40 * (0.03 + 0.03 / 1.05 + 1.03 / 1.05**2 - 1.03))


def test_matching_and_dedication_take_most_of_the_risk_out_of_the_surplus():
    owed = {"cashflows": {"time": np.arange(1.0, 21), "benefits": np.full(20, 1.0)}}
    terms = {"files": owed, "offer": ("government",), "cost": 0, "years": 1}
    due = expected_payments(build(EVERY_KIND[-1:], **terms))
    np.testing.assert_allclose(due[:22], [0, *[1] * 20, 0], atol=1e-9)
    mandate, _ = mandate_of(EVERY_KIND[-1:], dedicated=due, **terms)
    in_cash = current_mix(mandate, FirstStep(np.zeros((2, 5)), None, np.eye(5)))
    changes = {}, {"matches": np.float32(1)}, {"dedicated": np.float32(1)}
    unhedged, matched, dedicated = (run(mandate, in_cash.replace(**own), 64)[0].surplus.std() for own in changes)
    assert matched < 0.05 * unhedged
    assert dedicated < 0.001 * unhedged


def test_changing_the_future_of_a_path_changes_no_earlier_trade():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"scenario": np.repeat([1, 2], 4), "year": [1, 2, 3, 4] * 2})
    table["equity"], table["zero_10y"] = (
        [0.2, -0.1, 0.3, 0.1, 0.2, -0.1, -0.4, 0.0],
        [0.03, 0.04, 0.06, 0.05, 0.03, 0.04, 0.01, 0.02],
    )
    files = {
        "scenarios": io.read_scenarios(table, kind="returns"),
        "cashflows": {"time": [2.0, 9.0], "benefits": [50.0, 300]},
    }
    mandate, _ = mandate_of(EVERY_KIND.iloc[[0, 7, 10]], files=files, turnover=0.5)
    size = len(mandate.company.assets.classes)
    strategy = current_mix(mandate, FirstStep(random.normal(size=(9, size)), None, np.full((1, size), 1 / size)))
    strategy = strategy.replace(
        slopes=random.normal(size=strategy.slopes.shape), spread=0.1 * strategy.spread, matches=0.5
    )
    decisions = run(mandate, strategy, 2)[1].decision
    for own in (decisions.weights, decisions.swap):
        np.testing.assert_array_equal(own[0, :3], own[1, :3])
        assert np.abs(own[0, 3] - own[1, 3]).max() > 1e-3
