"""What each allocation study says to hold today, from the command and from Python."""

import numpy as np
import pandas as pd
import pytest

from agents.storage import load_policy
from alm_jax import InputError, InputWarning
from experiments import Adviser
from tests.reports import in_a_browser, visible_text

STUDIES = {
    "runoff_ddpg": ("env.horizon=8", "env.assets=9e5", "agent.updates=40", "present_mix={Bovespa:0.25,IMA_B_5:0.75}"),
    "segfund_dynamic": ("env.years=4", "env.cost=0.01", "+present_mix.equity=0.25", "+present_mix.bond=0.75"),
    "rbc_ppo": ("scenarios=200", "env.months=6", "present_mix={equity_world:0.25,bonds_singapore:0.75}"),
    "ldi_dqn_limited": (
        "env.quarters=8", "env.funding_ratio=0.8", "without_factors=false", "supervised_check=false",
        "present_mix={large_cap:0.25,aa_bonds:0.75}",
    ),
}  # fmt: skip
AMOUNTS = {"runoff_ddpg": 9e5, "segfund_dynamic": 1050, "rbc_ppo": 33_000, "ldi_dqn_limited": 8e6}
LEARNED = {"runoff_ddpg": "ddpg", "segfund_dynamic": "pathwise", "rbc_ppo": "ppo_constrained"}
LEARNED |= {"ldi_dqn_limited": "dqn_robust"}
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:What was learned here is barely trained")]


@pytest.fixture(scope="module")
def runs(module_command):
    made = {}

    def run(study):
        if study not in made:
            made[study] = module_command.tables(f"+exp={study}", "preset=smoke", *STUDIES[study], out=study)
        return made[study], module_command.folder / study

    return run


def paths_of(folder):
    return pd.read_parquet(folder / "paths.parquet")


@pytest.mark.parametrize("study", STUDIES)
def test_the_advice_is_each_strategys_first_move_from_the_present_mix(runs, study):
    folder = runs(study)[1]
    advice, first = pd.read_csv(folder / "advice.csv"), paths_of(folder).query("step == 0 and scenario == 0")
    assert list(advice) == ["strategy", "asset", "weight_now", "weight", "trade"]
    assert set(advice["strategy"]) == set(first["strategy"])
    for name, rows in advice.groupby("strategy"):
        played = first[first["strategy"] == name][[f"weight_{asset}" for asset in rows["asset"]]]
        np.testing.assert_allclose(rows["weight"], played.iloc[0], atol=2e-5)
        np.testing.assert_allclose(np.sort(rows["weight_now"])[-2:], [0.25, 0.75], atol=1e-5)
        np.testing.assert_allclose(rows["trade"], AMOUNTS[study] * (rows["weight"] - rows["weight_now"]), rtol=1e-4)
    text = visible_text(folder)
    assert text.index("What to hold today") < text.index("Main results")
    assert "do not trade on them" in text


@pytest.mark.parametrize("study", STUDIES)
def test_python_gives_the_same_mix_in_any_unit_of_money(runs, study):
    folder, name = runs(study)[1], LEARNED[study]
    today = paths_of(folder).query("step == 0 and scenario == 0 and strategy == @name").iloc[0]
    mix = Adviser(folder, name).mix(assets=7 * today["assets"], liabilities=7 * today["liabilities"])
    np.testing.assert_allclose(mix, today[[f"weight_{asset}" for asset in mix.index]].astype(float), atol=2e-5)


def test_the_run_offs_policy_answers_for_a_later_year_and_refuses_nonsense(runs):
    folder = runs("runoff_ddpg")[1]
    later, adviser = paths_of(folder).query("step == 3 and strategy == 'ddpg'").iloc[0], Adviser(folder)
    mix = adviser.mix(later["assets"], later["liabilities"], year=3)
    np.testing.assert_allclose(mix, later.filter(like="weight_").astype(float), atol=2e-5)
    for arguments, message in [((1, 1, 2027), "from 0 to 7"), ((1, 0), "above 0"), ((1, 1, 0, {"gold": 1}), "gold")]:
        with pytest.raises(InputError, match=message):
            adviser.mix(*arguments)
    with pytest.warns(InputWarning, match="little practice"):
        adviser.mix(100, 1)
    with pytest.raises(InputError, match="dqn, dqn_robust"):
        Adviser(runs("ldi_dqn_limited")[1])


@pytest.mark.parametrize("study", STUDIES)
def test_a_saved_run_gives_its_own_advice_again(runs, module_command, study):
    folder = runs(study)[1]
    module_command.tables(f"policy={study}", out=f"{study}_again")
    before, after = (pd.read_csv(own / "advice.csv") for own in (folder, folder.with_name(f"{study}_again")))
    np.testing.assert_allclose(after["weight"], before["weight"], atol=1e-5)


def test_a_saved_policy_keeps_to_new_bounds_takes_a_new_mix_and_refuses_other_assets(runs, module_command):
    folder = runs("runoff_ddpg")[1]
    module_command.tables("policy=runoff_ddpg", "+env.bounds.IRF_M=[0.5,1]", "present_mix={IPCA:1}", out="new")
    advice = pd.read_csv(folder.with_name("new") / "advice.csv").set_index("asset")
    assert advice.loc["IRF-M", "weight"].min() > 0.5 - 1e-6
    assert (advice.loc["IPCA", "weight_now"] == 1).all()
    renamed = ("env.calibration.names=[a,b,c,d,e,f,g]", "present_mix=null")
    assert "Give the same ones in the same order" in " ".join(
        module_command.refusal("policy=runoff_ddpg", *renamed).split()
    )


def test_an_insurer_of_another_size_gets_the_same_mixes(runs, module_command, tmp_path):
    folder = runs("rbc_ppo")[1]
    module_command.tables("policy=rbc_ppo", "env.wealth=33e9", "env.liabilities=21e9", out="large")
    small, large = (pd.read_csv(own / "advice.csv") for own in (folder, folder.with_name("large")))
    np.testing.assert_allclose(large["weight"], small["weight"], atol=1e-3)
    in_a_browser(folder.with_name("large"), tmp_path)


def test_the_share_of_months_above_the_floor_is_counted_from_the_paths(runs):
    tables, folder = runs("rbc_ppo")
    counted = paths_of(folder).query("step > 0").eval("above = ratio >= 1.75").groupby("strategy")["above"].mean()
    assert counted.to_dict() == pytest.approx({name: row["car_above_floor"] for name, row in tables["test"].items()})


def test_no_strategy_of_the_fund_breaks_a_bound_even_from_its_file(runs):
    tables, folder = runs("segfund_dynamic")
    assert max(row["worst_violation"] for row in tables["evaluation"].values()) == 0
    policy = load_policy(folder / "policy" / "pathwise.npz")
    assert policy.head.action(np.array([0.0, 50, 0]))[1] == pytest.approx(0.17, abs=1e-5)


def test_under_limited_moves_no_strategy_jumps_and_all_three_economies_are_tried(runs):
    tables, folder = runs("ldi_dqn_limited")
    weights = paths_of(folder).pivot(index=["strategy", "scenario"], columns="step", values="weight_large_cap")
    assert np.abs(np.diff(weights, prepend=0.25)).max() == pytest.approx(0.02, abs=1e-5)
    objectives = [tables[name]["half_and_half"]["objective"] for name in ("evaluation", "robustness", "no_timing")]
    assert len(set(objectives)) == 3
    assert all("dqn_robust" in tables[name] for name in ("evaluation", "robustness", "no_timing"))
