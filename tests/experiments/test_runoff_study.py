import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_jax import InputError
from alm_jax.allocation import backward_induction, frontier_mixes, years_paid
from alm_jax.economy import NormalReturns
from alm_jax.envs import RunOff
from alm_jax.episodes import Constant
from experiments.papers.runoff.problem import load_problem
from experiments.papers.runoff.study import assets_needed
from tests.commands import OPTIMISED

KEYS = jax.random.split(jax.random.key(0), 50_000)


@pytest.mark.parametrize(("horizon", "rate", "reference"), [(30, 0.07, 29.44), (80, 0.08, 71.74)])
def test_backward_induction_reaches_the_reference_and_predicts_itself(compose, horizon, rate, reference):
    env = load_problem(compose("runoff_ddpg", f"env.horizon={horizon}", f"env.discount_rate={rate}")).env
    solve = jax.jit(backward_induction, static_argnums=2, compiler_options=OPTIMISED)
    policy, lost = solve(env, frontier_mixes(env, 48), 701)
    years = np.asarray(jax.jit(years_paid, compiler_options=OPTIMISED)(env, policy, KEYS))
    assert abs(years.mean() - reference) < 3 * years.std() / len(years) ** 0.5
    assert horizon - lost[0, 500] == pytest.approx(reference, abs=0.05)


def test_assets_needed_for_one_payment_have_a_closed_form():
    env = RunOff(
        NormalReturns(np.array([1.1, 1.0]), np.array([[0.2], [0.0]])),
        np.array([100.0]),
        1.0,
        0.0,
        np.zeros(1),
        np.ones(1),
    )
    assert assets_needed(env, Constant(np.ones(1)), KEYS, 0.95) == pytest.approx(
        100 / stats.norm.ppf(0.05, 1.1, 0.2), rel=0.01
    )


@pytest.mark.slow
def test_a_users_own_fund(command, write):
    returns = np.random.default_rng(0).normal([0.08, 0.03, 0.02], [0.15, 0.04, 0.01], (25, 3))
    write(
        pd.DataFrame(returns, range(2000, 2025), ["World stocks", "Bonds", "CPI"]).to_csv(index_label="year"),
        "returns.csv",
    )
    write("year,benefits\n" + "".join(f"{2030 + year},100\n" for year in range(12)), "benefits.csv")
    fund = ("inputs.returns=returns.csv", "inputs.cashflows=benefits.csv", "env.assets=1000", "env.scenarios=bootstrap")
    fund += ("read.cashflows.valuation_date=2029-12-31",)
    bounds = ("+env.bounds.World_stocks=[0.1,0.4]", "+env.bounds.CPI=[0,0]")
    table = command.tables("+exp=runoff_ddpg", "preset=smoke", *fund, *bounds)["evaluation"]
    paths = pd.read_parquet(command.folder / "run" / "paths.parquet")
    assert paths["weight_World stocks"].between(0.1 - 1e-5, 0.4 + 1e-5).all()
    assert paths["weight_CPI"].abs().max() < 1e-6
    assert (paths.query("step == 0")["assets"] == 1000).all()
    years = (
        paths.assign(paid=(paths["assets"] > 0) & (paths["step"] > 0)).groupby(["strategy", "scenario"])["paid"].sum()
    )
    assert years.groupby("strategy").mean().to_dict() == pytest.approx(
        {name: row["mean_years"] for name, row in table.items()}
    )
    assert 0 < table["static"]["all_paid"] < 1


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["+env.bounds.IPCA=[0.6,1]", "+env.bounds.IMA_S=[0.6,1]"], "no mix can meet"),
        (["+env.bounds.gold=[0,1]"], "gold is not an asset"),
        (["env.index=RPI"], "not a series"),
        (["inputs.returns=input.csv"], r"singular \(a, b.*env.scenarios=bootstrap"),
    ],
)
def test_bad_settings(compose, write, monkeypatch, overrides, message):
    monkeypatch.chdir(write("year,a,b\n2001,0.1,0.2\n2002,-0.1,-0.2\n2003,0.05,0.1\n2004,0.02,0.04\n").parent)
    with pytest.raises(InputError, match=message):
        load_problem(compose("runoff_ddpg", *overrides))


@pytest.mark.full
def test_ddpg_is_within_two_percent_of_the_optimum_in_the_hardest_case(process):
    table = process.tables("+exp=runoff_ddpg", "env.horizon=80", "env.discount_rate=0.08", "paths=0")["evaluation"]
    assert table["ddpg"]["mean_years"] >= 0.98 * table["optimum"]["mean_years"]


@pytest.mark.parametrize("study", ["runoff_ddpg", "segfund_three_assets", "segfund_dynamic", "rbc_ppo", "ldi_dqn"])
@pytest.mark.parametrize(
    ("mix", "message"),
    [("{gold:1}", "present_mix.gold is not an asset"), ("{1:60,2:40}", "adds up to 100"), ("{1:2,2:-1}", "below 0")],
)
def test_a_present_mix_that_is_none_is_refused_by_every_allocation_study(command, study, mix, message):
    assert message in " ".join(command.refusal(f"+exp={study}", "preset=smoke", f"present_mix={mix}").split())
