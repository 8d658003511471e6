import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from agents.ppo import PPO
from agents.settings import PPOSettings
from alm_jax.actuarial import ConstantForce, Contract
from alm_jax.economy import GBM
from alm_jax.envs import AnnuityHedge, HedgeReward
from alm_jax.hedging import Delta, HestonDelta, Unhedged
from alm_jax.io import read_prices
from experiments.papers.annuity import history
from experiments.papers.annuity.comparison import Comparison
from experiments.papers.annuity.evaluation import Panel, final_profits
from experiments.papers.annuity.online import Rolling, live_through
from experiments.papers.annuity.online_tables import first_times, welch_p_values
from experiments.papers.annuity.rehearsal import Rehearsal
from tests.commands import OPTIMISED

MODEL = AnnuityHedge(reward=HedgeReward.TERMINAL)
KEYS = jax.random.split(jax.random.key(0), 20_000)
ONLINE = PPOSettings(
    updates=4, lanes=1, minibatches=1, epochs=1, horizon=10, stagger=False, learning_rate=0.01,
    final_learning_rate=1, noise=0.05, final_noise=0.05,
)  # fmt: skip


def test_deltas_match_the_reference_figures():
    profits = jax.jit(final_profits, compiler_options=OPTIMISED)
    delta, unhedged = np.asarray(profits(MODEL, Panel.of({"a": Delta(MODEL, 0.2), "b": Unhedged()}), KEYS))
    assert np.mean(delta**2) ** 0.5 == pytest.approx(0.38, abs=0.02)
    assert np.mean(unhedged**2) ** 0.5 == pytest.approx(4.57, abs=0.15)
    env = MODEL.replace(market=GBM(-0.2, 0.4), lifetime=ConstantForce(0.03))
    correct, incorrect = np.asarray(profits(env, Panel.of({"a": Delta(env, 0.4), "b": Delta(MODEL, 0.2)}), KEYS))
    assert (correct.mean(), correct.std()) == pytest.approx((-7.06, 1.25), abs=0.06)
    assert (incorrect.mean(), incorrect.std()) == pytest.approx((-7.44, 4.03), abs=0.1)


def test_tabulated_heston_delta_matches_quantlib():
    # With no deaths and no charges the liability is one put, whose Delta QuantLib gives.
    env = MODEL.replace(lifetime=ConstantForce(0.0), contract=MODEL.contract.replace(rider_charge=0.0))
    heston = {
        "variance": 0.04,
        "long_run_variance": 0.04,
        "reversion": 0.2,
        "vol_of_variance": 0.1,
        "correlation": -0.5,
    }
    units = HestonDelta.tabulate(env, heston)(env.reset(KEYS[0])[1].observation)
    assert units[0] == pytest.approx(-0.154191 * 1.19, abs=1e-4)


def test_replay_of_the_sp500_matches_the_reference(data):
    policies = {"unhedged": Unhedged(), "fixed": Delta(MODEL, 0.2), "recalibrated": Delta(MODEL, None)}
    pnl = history.replay(MODEL, policies, read_prices(data / "market" / "sp500.csv.gz")).pnl
    assert len(pnl) == 228
    np.testing.assert_allclose((pnl**2).mean() ** 0.5, [6.137, 2.187, 2.698], atol=1e-3)
    np.testing.assert_allclose(pnl.min(), [-30.71, -11.85, -11.40], atol=1e-2)


def test_cutting_a_history_short_changes_no_earlier_decision(compose):
    env, learner = MODEL.replace(max_steps=15, contract=Contract(100.0)), PPO(ONLINE, restart=AnnuityHedge.renew)
    agent = jax.jit(learner.init)(env, KEYS[0]).policy
    prices = pd.Series(
        np.exp(np.random.default_rng(0).normal(0, 0.02, 100).cumsum()), pd.bdate_range("2020", periods=100)
    )

    rehearsal = Rehearsal(compose("va_two_phase", "preset=smoke").rehearsal, env, agent, ONLINE.horizon)

    def ledger(prices):
        online = history.learn_along(learner, env, agent, prices, KEYS[1])
        rehearsed = history.rehearse_along(rehearsal, prices, KEYS[2])
        policies = {"online": online, "rehearsed": rehearsed, "frozen": agent, "recalibrated": Delta(env, None)}
        return history.replay(env, policies, prices).ledger.set_index(["strategy", "inception", "date"])["shares"]

    whole, cut = ledger(prices), ledger(prices[:58])
    np.testing.assert_allclose(cut, whole[cut.index], atol=1e-6)
    assert np.abs(whole["online"] - whole["frozen"]).max() > 1e-3
    assert np.abs(whole["rehearsed"] - whole["frozen"]).max() > 0.1
    # Nor does a decision see the very next price, on a day of an update or any other.
    bumped = ledger(prices * np.where(np.arange(100) > 49, 1.2, 1))
    before = whole.index.get_level_values("date").astype(str) <= f"{prices.index[49]:%Y-%m-%d}"
    np.testing.assert_array_equal(bumped[before], whole[before])


@pytest.mark.slow
def test_each_trajectory_has_its_own_weights_and_all_strategies_share_its_future():
    env, learner = (
        MODEL.replace(max_steps=15),
        PPO(
            ONLINE.model_copy(update={"noise": 1e-6, "final_noise": 1e-6, "learning_rate": 1e-5}),
            restart=AnnuityHedge.renew,
        ),
    )
    agent = jax.jit(learner.init)(env, KEYS[0]).policy
    agent = agent.replace(params=jax.tree.map(lambda x: x + 0.02, agent.params))
    params, states, *_ = live_through(learner, env, Panel.of({"online": agent, "frozen": agent}), KEYS[:3])
    assert len(np.unique(params["params"]["actor"]["Dense_0"]["bias"][:, -1])) == 3
    np.testing.assert_array_equal(states.step[0], [10, 5, 0, 10])
    # An agent that barely explores or learns keeps the same books as its frozen self only on the same prices.
    assert np.ptp(states.portfolio[:, 0, 1]) > 0.1
    np.testing.assert_allclose(states.portfolio[..., 0], states.portfolio[..., 1], atol=0.02)


def test_welch_and_first_times():
    a, b = np.random.default_rng(0).normal([[0.3], [0]], [[1], [2]], (2, 50))
    rolling = [Rolling(x.mean(), x.std(ddof=1), None, None) for x in (a, b)]
    expected = stats.ttest_ind(a, b, equal_var=False, alternative="greater").pvalue
    assert welch_p_values(*rolling, 50) == pytest.approx(expected)
    correct, incorrect = np.array([[0, 1, 1], [0, 0, 0], [0, 0, 1]], bool), np.ones((3, 3), bool)
    times = first_times({"delta_correct": correct, "delta_incorrect": incorrect}, 0.5)
    assert [(row["mean"], row["count"]) for row in times.values()] == [(1.25, 2), (0.5, 2)]


def test_a_change_is_called_only_beyond_its_noise():
    base = np.random.default_rng(0).normal(size=4000)
    test = Comparison("", {"base": base, "bold": 0.5 + 2 * base, "same": np.random.default_rng(1).permutation(base)}, 0)
    assert [test.change(statistic, "bold", "base") for statistic in ("mean", "sd", "tvar95")] == [1, -1, -1]
    assert [test.change(statistic, "same", "base") for statistic in ("mean", "sd", "tvar95")] == [0, 0, 0]
