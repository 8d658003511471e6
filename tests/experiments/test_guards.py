"""The command refuses or warns of what would otherwise give a wrong number, lose work or exhaust the machine."""

import io
import json
import os
import shutil
import signal
import sys

import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, InputWarning
from alm_jax.compiler import usable_cores
from alm_jax.envs.ready.pension_plan import opening_obligation
from experiments.book.valuation import problem as valuation
from experiments.frame import training
from experiments.frame.config.arguments import flags_and_overrides, keep_text_literal
from experiments.frame.encoding import print_in_any_encoding
from experiments.frame.errors import RunStopped
from experiments.papers.ldi import problem as ldi
from experiments.papers.runoff import problem as runoff
from experiments.papers.segfund.problem import load_funds
from tests.commands import ROOT
from tests.tiny_runs import LEARNERS, new_run, train

BOOK = "id,product,sex,age,term,account_value,guarantee\nA1,MBRP,M,65,2,100,100\n"


@pytest.mark.parametrize(
    ("experiment", "setting"),
    [
        *(("va_two_phase", f"{key}=1e9") for key in ("validation.scenarios", "agent.lanes", "online.agent.horizon")),
        ("va_adaptive", "seasoning=1e9"),
        ("va_adaptive", "agent.hidden=[1000000,1000000]"),
        ("runoff_ddpg", "agent.batch=1e9"),
        ("segfund_dynamic", "pathwise.lanes=1e9"),
        ("segfund_three_assets", "agent.capacity=1e10"),
        ("rbc_ppo", "agent.lanes=1e9"),
        ("ldi_dqn", "agent.batch=1e9"),
    ],
)
def test_a_run_that_cannot_fit_is_refused_by_the_setting_at_fault(command, experiment, setting):
    assert f"Lower {setting.split('=')[0]}:" in command.refusal(f"+exp={experiment}", "preset=smoke", setting)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["+exp=va_valuation", "market.equities=[XX]"], "XX, which is not one of the indices"),
        (["+exp=va_valuation", "market.rate=-1"], "write 3% as 0.03"),
        (["+exp=runoff_ddpg", "env.calibration.mean.1=13.2"], "write 3% as 0.03"),
        (["-m", "+exp=runoff_ddpg", "+launch=optuna", "seed=0,1"], "luckiest"),
        (["-m", "+exp=runoff_ddpg", "+launch=optuna", "+hydra.sweeper.params.x=range(1,3)"], "Type each range"),
        (["-m", "+exp=va_valuation", "seed=0,1", "out=input.csv"], "is a file"),
        (
            ["+exp=va_valuation", "inputs.book=input.csv", "read.book.columns.guarantee=${oc.env:HOME}"],
            "'${oc.env:HOME}'",
        ),
        (["+exp=runoff_ddpg", "inputs.returns=input.csv", "read.returns.columns=[${seed},b]"], "a table by age"),
    ],
)
def test_refusals(command, write, arguments, message):
    write(BOOK)
    assert message in command.refusal(*arguments)


@pytest.mark.parametrize(
    ("experiment", "settings"),
    [
        ("va_valuation", ["env.improved_years=5"]),
        ("va_valuation", ["market.heston.reversion=2"]),
        ("va_valuation", ["env.lapse_cap=2"]),
        ("va_valuation", ["market.rate=0.02", "inputs.curve=curve.csv"]),
        ("va_valuation", ["read.curve.unit=percent"]),
        ("va_two_phase", ["env.age=70"]),
    ],
)
def test_a_setting_without_effect_draws_a_warning(compose, experiment, settings):
    with pytest.warns(InputWarning, match=f"{settings[0].split('=')[0]} has no effect"):
        compose(experiment, *settings)


def test_read_options_are_literal_text(compose):
    typed = ["read.returns.columns=[${seed},'a b']", "read.returns.delimiter=,", "read.returns.dayfirst=true"]
    read = compose("runoff_ddpg", "inputs.returns=x", *(keep_text_literal(text, False) for text in typed)).read.returns
    assert (read.columns, read.delimiter, read.dayfirst) == (("${seed}", "a b"), ",", True)


def test_flags_may_stand_anywhere(command):
    assert flags_and_overrides(["a=1", "--config-dir", "x=y", "b=2", "-m"]) == (
        ["--config-dir", "x=y", "-m"],
        ["a=1", "b=2"],
    )
    assert "seed: 7\n" in command("+exp=rbc_ppo", "--cfg", "job", "seed=7").stdout


def test_a_narrow_encoding_keeps_the_minus_sign(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    print_in_any_encoding()
    print("Łódź −3", end="")
    assert sys.stdout.buffer.getvalue() == b"\\u0141\xf3d\\u017a -3"


def test_cores_follow_the_affinity(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5, 6, 7}, raising=False)
    assert usable_cores() == 3


@pytest.fixture
def saved(command):
    shutil.unpack_archive(ROOT / "tests" / "saved" / "format_1_two_phase.zip", command.folder)
    return (command.folder / "run").rename(command.folder / "saved")


@pytest.mark.parametrize(("file", "size"), [("results.json", 100), ("config.yaml", 0), ("policy/ppo.npz", 500)])
def test_a_damaged_run_is_refused_by_file(command, saved, file, size):
    (saved / file).write_bytes((saved / file).read_bytes()[:size])
    assert file in command.refusal("policy=saved", "out=new")
    if "policy" not in file:
        assert file in command.refusal("resume=true", "out=saved")


def test_a_run_of_a_later_format_is_not_resumed_and_a_sweep_overwrites_no_run(command, saved):
    assert "never overwritten" in command.refusal("-m", "+exp=va_two_phase", "seed=0", "out=saved")
    (saved / "results.json").write_text(json.dumps(json.loads((saved / "results.json").read_text()) | {"format": 99}))
    assert "format 99" in command.refusal("resume=true", "out=saved")


def stopped_at_the_second_check(folder):
    checks = []

    def send():
        checks.append(None)
        if len(checks) == 2:
            os.kill(os.getpid(), signal.SIGTERM)

    return train(new_run(folder), LEARNERS["pathwise"], send)


def test_a_checkpoint_resumes_from_any_path_unless_it_is_damaged(tmp_path):
    with pytest.raises(RunStopped):
        stopped_at_the_second_check(tmp_path / "run[1]")
    damaged = shutil.copytree(tmp_path / "run[1]", tmp_path / "damaged") / "checkpoints/train_agent/2/state.npz"
    content = damaged.read_bytes()
    damaged.write_bytes(content[:900] + bytes(byte ^ 1 for byte in content[900:904]) + content[904:])
    with pytest.raises(InputError, match="checksum"):
        train(new_run(tmp_path / "damaged", resume=True), LEARNERS["pathwise"])
    checks = []
    train(new_run(tmp_path / "run[1]", resume=True), LEARNERS["pathwise"], lambda: checks.append(None))
    assert len(checks) == 2


def test_under_submitit_sigterm_writes_a_checkpoint_and_the_run_goes_on(tmp_path, monkeypatch):
    monkeypatch.setenv("SUBMITIT_EXECUTOR", "slurm")
    assert len(stopped_at_the_second_check(tmp_path).curve) == 4
    assert [path.name for path in (tmp_path / "checkpoints" / "train_agent").iterdir()] == ["2"]


def scenarios(step, extra=""):
    rows = [(scenario, t, 0.01 * scenario, 0.99**t) for scenario in (1, 2) for t in range(1, 25)]
    return (
        pd.DataFrame(rows, columns=["scenario", step, "US", "deflator"]).iloc[:, : 3 + bool(extra)].to_csv(index=False)
    )


def test_a_valuations_scenarios(compose, write):
    def load(content):
        files = [f"inputs.book={write(BOOK, 'book.csv')}", f"inputs.scenarios={write(content)}"]
        return valuation.load_problem(compose("va_valuation", *files))

    for step in ("year", "quarter"):
        with pytest.raises(InputError, match=f"each step is a {step}"):
            load(scenarios(step))
    problem = load(scenarios("month", "deflator"))
    assert problem.risk_neutral
    assert np.asarray(problem.economy.paths().discount)[1:4, 0] == pytest.approx([0.99, 0.99**2, 0.99**3])


def test_a_segregated_fund_compounds_months_into_years(compose, write):
    rows = [(scenario, t, 1.01**t, 0.0001 * t, 0.01) for scenario in range(1, 5) for t in range(37)]
    path = write(pd.DataFrame(rows, columns=["scenario", "month", "equity", "core", "non_core"]).to_csv(index=False))
    settings = compose("segfund_three_assets", f"inputs.scenarios={path}", "env.years=3")
    market = load_funds(settings, {"all": 1})["all"].scenarios
    assert np.asarray(market.factors[0, :, 0]) == pytest.approx([0, 0.0012, 0.0024, 0.0036])
    assert np.asarray(market.equity_growth[0]) == pytest.approx([1.01**12] * 3)


def test_level_premiums_draw_a_warning(compose, write):
    book = "age,term,duration,premium_type,premium,account_value,guarantee\n40,10,0,LEVEL,500,0,60000\n"
    with pytest.warns(InputWarning, match="'LEVEL' has no premium_frequency beside it"):
        valuation.load_problem(compose("va_valuation", f"inputs.book={write(book)}"))


def test_a_valuation_takes_a_scale_by_calendar_year(compose, write):
    deaths, scale = write("age,qx\n65,0.01\n66,0.02\n67,1\n", "q.csv"), write("age,2015,2016\n65,0.1,0.2\n66,0.1,0.1\n")
    files = [f"inputs.book={write(BOOK, 'book.csv')}", f"inputs.mortality={deaths}", f"inputs.improvement={scale}"]
    with pytest.raises(InputError, match=r"env\.table_year"):
        valuation.load_problem(compose("va_valuation", *files))
    with pytest.warns(InputWarning, match="at a typical age"):
        problem = valuation.load_problem(
            compose("va_valuation", *files, "env.table_year=2014", "env.valuation_year=2016")
        )
    assert problem.contracts.death_rates(np.arange(1), 2)[0] == pytest.approx([0.01 * 0.9 * 0.8, 0.02 * 0.9**3])


def test_the_run_off_warns_of_the_papers_defaults_beside_a_users_returns(compose, write):
    path = write("year,stocks,CPI\n2020,0.18,0.01\n2021,0.28,0.07\n2022,-0.18,0.06\n2023,0.26,0.03\n")
    with pytest.warns(InputWarning, match="Nobody can buy"), pytest.warns(InputWarning, match="real rate of 7%"):
        runoff.load_problem(compose("runoff_ddpg", f"inputs.returns={path}"))


def test_a_plans_own_obligation(compose, write):
    # With no deaths before 70 and none surviving it, a retiree of 65 is paid 20 quarters of 1% × 20 years × 1,000.
    census = write("sex,dob,hired,dor,salary\nM,1951-12-31,1996-12-31,2016-12-31,1000\n")
    table = write("age,qx\n" + "".join(f"{age},{int(age == 70)}\n" for age in range(60, 71)), "q.csv")
    files = [f"inputs.census={census}", f"inputs.mortality={table}"]
    with pytest.warns(InputWarning) as caught:
        problem = ldi.load_problem(compose("ldi_dqn", *files, "env.quarters=2", "env.rules.cola_share=0"))
    assert all(any(text in str(item.message) for item in caught) for text in ("2016-12-31", "rescaled"))
    facts, times = opening_obligation(problem), np.arange(1, 21) / 4
    values = 50 * (1 + facts["discount_rate"]) ** -times
    assert facts["liability"] == pytest.approx(values.sum())
    assert facts["duration"] == pytest.approx(times @ values / values.sum() / (1 + facts["discount_rate"]))


def test_one_learners_settings_are_not_given_to_another(command):
    assert "another learner's settings" in command.refusal("+exp=runoff_ddpg", "agent=pathwise_opening_mix")


def test_two_classes_that_would_be_one_asset_are_refused(command):
    refusal = command.refusal("+exp=segfund_three_assets", "+env.assets.abroad={kind: equity}")
    assert "equity and abroad would earn the very same return" in refusal


def test_payments_of_later_years_are_not_moved_to_today_unasked(command, write):
    write("year,payment\n" + "".join(f"{year},10000000\n" for year in range(2141, 2161)))
    assert "read.cashflows.valuation_date" in command.refusal("+exp=runoff_ddpg", "inputs.cashflows=input.csv")


def test_a_gap_between_the_users_bond_prices_and_the_models_is_shown(compose, data):
    settings = compose("segfund_dynamic", f"inputs.holdings={data / 'more_cases' / 'lots_at_market.csv'}")
    with pytest.warns(InputWarning, match=r"taken as 900,1\d\d,\d{3} in place of 874,500,000"):
        load_funds(settings, {"test": 2})


@pytest.mark.parametrize(("last_loss", "warnings"), [(1e5, 1), (5.0, 0)])
def test_a_loss_that_runs_away_draws_a_warning(recwarn, last_loss, warnings):
    curve = pd.DataFrame({"update": [1, 2, 3], "loss": [2.0, 0.1, last_loss], "validation": [0.0, 1.0, 0.5]})
    training._warn_if_it_diverged("dqn", curve)
    assert ["grew 1,000,000 times" in str(own.message) for own in recwarn] == [True] * warnings
