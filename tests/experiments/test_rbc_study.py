import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from agents.heads import LogitHead, WeightHead
from alm_jax import InputError, InputWarning
from alm_jax.actuarial.cashflows import monthly_liabilities
from alm_jax.allocation import Calendar, RatioRule, tangency
from alm_jax.capital import capital_adequacy
from alm_jax.envs.ready.insurer import DISCOUNT
from alm_jax.io import scenario_table
from alm_jax.protocol import Simplex
from experiments.compare.allocation.adviser import Adviser
from experiments.papers.rbc.measures import follow, monthly_measures
from experiments.papers.rbc.problem import load_problem

KEY = jax.random.key(0)
BRIEF = ("scenarios=40", "env.months=3")


@pytest.fixture(scope="module")
def insurer(compose):
    return load_problem(compose("rbc_ppo")).insurers["training"]


def strategic(env):
    return Calendar(np.tile(env.strategic_mix, (env.max_steps, 1)))


def test_the_generator_is_calibrated_to_table_5(insurer):
    final = monthly_measures(follow(insurer, strategic(insurer)), (1.75, 2.5)).iloc[-1]
    assert final["mean_wealth"] == pytest.approx(38_413, rel=0.02)
    assert final["variance"] == pytest.approx(4.4e7, rel=0.2)
    assert (final["car_in_band"], 5 * final["car_above_1"]) == pytest.approx((0.4, 5 * 0.98), abs=0.06)
    np.testing.assert_allclose(insurer.scenarios.liabilities.mean(axis=0), 21_000, rtol=0.03)


def test_two_months_worked_by_hand(insurer):
    env = insurer.replace(paid_from_wealth=1.0)
    state, first = env.start(3)
    assert (sum(x.size for x in first.observation.values()), state.ratio) == pytest.approx((34, 2.046628), rel=1e-5)
    held, target = 33_000 * env.strategic_mix, 0.9 * env.strategic_mix + 0.1 / 12
    for month in (1, 2):
        growth = np.asarray((1 + env.scenarios.returns[3, month]) / (1 + env.scenarios.inflation[3, month]), float)
        net_return = target @ growth - 1 - 0.0015 * np.abs(target - held / held.sum()).sum()
        held = target * growth / (target @ growth) * (held.sum() * (1 + net_return) - env.payments[month - 1])
        ratio = float(capital_adequacy(held, env.scenarios.liabilities[3, month]).ratio)
        state, timestep = env.step(state, target, KEY)
        assert (state.wealth, state.ratio) == pytest.approx((held.sum(), ratio), rel=1e-5)
        assert timestep.reward == pytest.approx(net_return * (1.75 <= ratio <= 2.5), abs=1e-6)


def test_insolvency_is_a_result(insurer):
    paths = follow(insurer.replace(wealth=100.0, paid_from_wealth=1.0), strategic(insurer))
    assert all(np.isfinite(values).all() for values in paths.values())
    np.testing.assert_allclose(paths["reward"][:, -1], -0.2 * 60, rtol=1e-5)


def test_the_rule_puts_the_ratio_mid_band_outside_its_zone(insurer):
    observation = insurer.replace(wealth=38_000.0).start(0)[1].observation
    risky = (np.arange(12) < 6) * 1.0
    assert capital_adequacy(38_000 * RatioRule(insurer, risky, 0.1)(observation), 21_000.0).ratio == pytest.approx(
        2.125, abs=2e-3
    )
    np.testing.assert_array_equal(RatioRule(insurer, risky, 1.0)(observation), observation["weights"])


def test_tangency_agrees_with_a_general_solver():
    draws = np.random.default_rng(0).normal(0.1, 1, (12, 5))
    covariance = np.cov(draws.T)
    for gain in (draws.mean(axis=0), np.ones(5)):
        whole = optimize.LinearConstraint(np.ones(5), 1, 1)
        best = optimize.minimize(
            lambda w, gain=gain: -w @ gain / (w @ covariance @ w) ** 0.5,
            np.full(5, 0.2),
            bounds=[(0, 1)] * 5,
            constraints=whole,
            tol=1e-12,
        )
        np.testing.assert_allclose(tangency(gain, covariance), best.x, atol=1e-4)


def test_measures_and_their_errors_on_a_normal_sample():
    wealth = np.random.default_rng(0).normal(100, 10, (400, 300))
    measures = monthly_measures(
        {"assets": wealth, "ratio": wealth / 50, "reward": wealth, "turnover": wealth}, (1.8, 2.2)
    )
    expected = {
        "variance": 100,
        "variance_down": 100,
        "variance_up": 100,
        "var05": 83.55,
        "cvar05": 79.37,
        "car_in_band": 0.6827,
    }
    for name, value in expected.items():
        assert measures[name].mean() == pytest.approx(value, rel=0.015)
        assert measures[f"{name}_se"].mean() == pytest.approx(measures[name].std(), rel=0.15)


def test_heads_start_at_the_anchor_and_give_weights_for_any_sample():
    anchor = np.array([0.2, 0.3, 0.5])
    for head in (LogitHead(Simplex(3), anchor), WeightHead(Simplex(3), anchor)):
        np.testing.assert_allclose(head.action(head.centre(jnp.zeros(3))), anchor, atol=1e-5)
        assert head.action(jnp.array([-1.0, -2, -3])).sum() == pytest.approx(1)
    np.testing.assert_allclose(head.action(jnp.array([-0.2, 0.2, 0.6])), [0, 0.25, 0.75], atol=1e-6)


def test_liabilities_are_a_direct_sum():
    values = monthly_liabilities(np.array([10.0, 20.0]), np.array([[0.05, 0.1, 0.1]]))
    np.testing.assert_allclose(values, [[10 * 1.05 ** (-1 / 12) + 20 * 1.05 ** (-2 / 12), 20 * 1.1 ** (-1 / 12), 0]])


@pytest.mark.full
def test_exported_scenarios_give_the_same_results_when_read_back(command):
    job = ("+exp=rbc_ppo", "preset=smoke", "head=weights", "scenarios=100", "env.months=12")
    first = command.tables(*job, "export_scenarios=true")
    assert command.tables(*job, "inputs.scenarios=run/scenarios.parquet", out="again") == first
    rows = {"ppo", "saa", "dmv_sharpe", "dmv_min_vol", "car_rule", "ppo_constrained", "capital_optimal"}
    assert set(first["test"]) == set(first["robustness"]) == rows


@pytest.mark.parametrize(
    ("change", "overrides", "message"),
    [
        (lambda frame: frame.drop(columns="equity_asia"), [], "no series equity_asia"),
        (lambda frame: frame.assign(gold=0.01), [], "gold has no shock"),
        (lambda frame: frame.query("step < 3"), [], "month 3 is missing"),
        (None, ["env.assets.equity_asia.weight=0.5"], "add up to 1.41"),
        (None, ["+env.assets.gold={weight:0,risky:true}"], "gold has no shock"),
        (None, ["env.correlation.0.1=0.9"], "env.correlation must be square and symmetric"),
    ],
)
def test_bad_input_is_refused_by_name(compose, write, change, overrides, message):
    settings = compose("rbc_ppo", *BRIEF)
    if change:
        frame = change(scenario_table(load_problem(settings).series["scenarios"]))
        overrides = [f"inputs.scenarios={write(frame.to_csv(index=False))}"]
    with pytest.raises(InputError, match=message):
        load_problem(compose("rbc_ppo", *BRIEF, *overrides))


@pytest.mark.full
def test_ppo_reaches_its_targets(process):
    table = process.tables("+exp=rbc_ppo", "constraint=null")["test"]
    ppo = table.pop("ppo")
    assert ppo["objective"] > max(row["objective"] for row in table.values())
    assert ppo["car_in_band"] > max(row["car_in_band"] for name, row in table.items() if name != "car_rule")
    assert ppo["mean_wealth"] >= table["saa"]["mean_wealth"]
    assert ppo["car_above_1"] >= table["saa"]["car_above_1"]


@pytest.mark.filterwarnings("ignore::alm_jax.InputWarning")
def test_inflation_leaves_the_ratio_of_a_riskless_and_matched_insurer_as_it_is(compose, write):
    held = list(compose("rbc_ppo").env.held)
    row = ",".join([f"{1.03 ** (1 / 12) - 1:.9f}"] * len(held) + ["0.02", "0.03"])
    rows = [f"{scenario},{month},{row}" for scenario in range(1, 21) for month in range(1, 61)]
    files = (
        "inputs.scenarios="
        + str(write("\n".join([f"scenario,month,{','.join(held)},inflation_sg,{DISCOUNT}", *rows]))),
        "inputs.cashflows=" + str(write("year,payment\n" + "".join(f"{n},1000\n" for n in range(1, 31)), "out.csv")),
    )
    ratios = []
    for inflation in ("inflation_sg", "null"):
        settings = compose("rbc_ppo", *files, "env.macro=[inflation_sg]", f"env.inflation={inflation}", "env.cost=0")
        env = load_problem(settings).insurers["training"]
        ratios.append(follow(env, strategic(env))["ratio"][0])
    np.testing.assert_allclose(*ratios, rtol=1e-4)
    assert ratios[0][-1] > ratios[0][0]


@pytest.mark.parametrize("seed", range(4))
def test_the_best_mix_within_bounds_agrees_with_a_general_solver(seed):
    random = np.random.default_rng(seed)
    covariance, gain = np.cov(random.normal(size=(6, 20))), random.normal(0.5, 0.5, 6)
    low, high = np.array([0.1, 0, 0, 0.05, 0.15, 0]), np.array([1, 0.2, 0.25, 0.3, 0.15, 0.2 * (seed > 0)])
    whole = {"type": "eq", "fun": lambda mix: mix.sum() - 1}
    best = optimize.minimize(
        lambda mix: -(gain @ mix) / (mix @ covariance @ mix) ** 0.5,
        np.full(6, 1 / 6),
        bounds=np.transpose([low, high]),
        constraints=whole,
        tol=1e-12,
    )
    np.testing.assert_allclose(tangency(gain, covariance, low, high), best.x, atol=1e-4)
    assert tangency(-np.arange(1.0, 7), np.eye(6), low, np.full(6, 0.5)) == pytest.approx([0.5, 0.3, 0, 0.05, 0.15, 0])


def test_bounds_that_cannot_be_met_are_refused_and_the_strategic_mix_is_moved_inside_others(compose):
    with pytest.raises(InputError, match="no mix can meet equity_asia and real_estate"):
        load_problem(compose("rbc_ppo", *BRIEF, "+env.bounds.equity_asia=[0.6,1]", "+env.bounds.real_estate=[0.5,1]"))
    with pytest.warns(InputWarning, match="outside env.bounds in equity singapore"):
        env = load_problem(compose("rbc_ppo", *BRIEF, "+env.bounds.equity_singapore=[0,0.05]")).insurers["test"]
    assert (env.strategic_mix[3], env.start(0)[0].weights[3]) == pytest.approx((0.05, 0.11))


@pytest.mark.slow
def test_every_strategy_keeps_to_the_bounds_and_costs_only_lower_wealth(command):
    bounds = {"equity_singapore": (0, 0.05), "bonds_singapore": (0.2, 0.35), "credit_asia_a": (0.05, 0.12)}
    typed = [f"+env.bounds.{name}=[{low},{high}]" for name, (low, high) in bounds.items()]
    tables = command.tables("+exp=rbc_ppo", "preset=smoke", "env.months=12", "second_penalty=0.001", *typed)
    paths = pd.read_parquet(command.folder / "run" / "paths.parquet")
    assert paths["strategy"].nunique() == 8
    for name, (low, high) in bounds.items():
        assert paths[f"weight_{name}"].between(low - 1e-4, high + 1e-4).all(), name
    np.testing.assert_allclose(paths.filter(like="weight_").sum(axis=1), 1, atol=1e-4)
    # Twelve months of this turnover, at 0.15% of each trade.
    saa, free = tables["test"]["saa"], tables["test_no_costs"]["saa"]
    assert free["mean_wealth"] / saa["mean_wealth"] - 1 == pytest.approx(12 * 0.0015 * saa["turnover"], rel=0.05)
    same = [row["mean_wealth"] for name, row in tables["look_aheads"].items() if name.startswith("dmv_sharpe")]
    assert tables["test"]["dmv_sharpe"]["mean_wealth"] in same
    refitted, as_fitted = tables["robustness_refitted"], tables["robustness"]
    assert refitted["ppo"]["mean_wealth"] == as_fitted["ppo"]["mean_wealth"]
    assert refitted["dmv_sharpe"]["mean_wealth"] != as_fitted["dmv_sharpe"]["mean_wealth"]
    advised = Adviser(command.folder / "run", "ppo_second").mix(33_000, 21_000)
    assert advised["equity_singapore"] <= 0.0501
