import html
import logging
import os
import shutil
import sys
import warnings
from pathlib import Path

import hydra
import jax
import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from hydra.core.global_hydra import GlobalHydra

from alm_jax import InputError, InputWarning
from alm_jax.io import read_scenarios
from experiments import StudyResult, run_study
from experiments.frame.config.python_settings import by_key, compose_values
from experiments.frame.config.resolution import resolve

BOOK = pd.DataFrame(
    {"id": ["007", "=A1"], "product": ["DBMBRP", "WBRP"], "sex": "F", "age": 60, "term": [1, 2], "rider_charge": 0.01}
    | {"account_value": 100.0, "guarantee": [110.0, 100.0], "withdrawal_rate": 0.1}
)
SETTINGS = {"scenarios": np.int64(20), "greeks": False, "env": {"lapse_rates": [0.05]}, "trace": "007"}
TYPED = ("scenarios=20", "greeks=false", "env.lapse_rates=[0.05]", "trace=007")


def global_settings():
    logger = logging.getLogger("alm_jax.io")
    return [
        *(dict(os.environ), dict(jax.config.values), Path.cwd(), list(sys.argv), list(warnings.filters)),
        *(logger.level, list(logger.handlers), dict(mpl.rcParams.copy()), GlobalHydra.instance().hydra),
    ]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run_study(
        "va_valuation", {"book": BOOK}, SETTINGS | {"export_scenarios": True}, tmp_path_factory.mktemp("python") / "run"
    )


def test_a_frame_gives_the_tables_that_the_command_gives_on_its_file(result, command):
    BOOK.to_csv(command.folder / "book.csv", index=False)
    tables = command.tables("+exp=va_valuation", "inputs.book=book.csv", *TYPED)
    assert {name: frame.to_dict("index") for name, frame in result.tables.items()} == tables
    for name in ("contracts", "cashflows", "trace"):
        pd.testing.assert_frame_equal(result.details[name], StudyResult(command.folder / "run").details[name])


def test_the_detail_files_add_up_and_repeat_the_inputs(result):
    totals, flows = result.tables["totals"].loc["book"], result.details["cashflows"]
    for name in ("death", "living", "charges"):
        assert flows[f"pv_{name}"].sum() == pytest.approx(totals[name], rel=1e-5)
    assert (len(flows), flows["in_force"][0]) == (25, 2)
    contracts = result.details["contracts"]
    pd.testing.assert_frame_equal(contracts[BOOK.columns], BOOK, check_dtype=False)
    assert contracts[["withdrawal_balance", "months_to_maturity"]].iloc[1].tolist() == [100, 24]
    today = result.details["trace"].query("month == 0")
    assert today[["scenario", "account", "base"]].to_numpy().tolist() == [[n, 100, 110] for n in range(1, 6)]


def test_it_shows_its_report_with_both_charts(result):
    page = html.unescape(result._repr_html_())
    assert (result.folder / "report.html").read_text() in page
    assert "expected cash flows by year" in page
    assert "Contract 007 is of the product" in page


def test_exported_scenarios_give_the_same_values_errors_and_stresses(result, tmp_path):
    with warnings.catch_warnings(action="error", category=InputWarning):
        inputs = {"book": BOOK, "scenarios": read_scenarios(result.folder / "scenarios.parquet")}
        again = run_study("va_valuation", inputs, {"greeks": False, "env.lapse_rates": [0.05]}, tmp_path / "again")
    assert list(again.tables) == list(result.tables)
    for name, frame in result.tables.items():
        of_fixed_scenarios = frame.drop(["volatility_up_5", "crash"], errors="ignore")
        pd.testing.assert_frame_equal(again.tables[name], of_fixed_scenarios, rtol=1e-4, atol=1e-4)
    with pytest.warns(InputWarning, match="do not average to the yield curve"):
        inputs["curve"] = pd.DataFrame({"term": [1, 30], "spot": [0.05, 0.05]})
        other = run_study(
            "va_valuation", inputs, {"greeks": False, "stress": False, "env.lapse_rates": [0.05]}, tmp_path / "other"
        )
    pd.testing.assert_frame_equal(other.tables["totals"], result.tables["totals"], rtol=1e-4, atol=1e-4)


def test_a_callers_settings_change_no_result_and_are_left_as_they_were(result, tmp_path, monkeypatch):
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR")
    with hydra.initialize_config_dir(str(tmp_path), version_base=None), jax.enable_x64(True):
        before = global_settings()
        again = run_study("va_valuation", {"book": BOOK}, SETTINGS | {"device": "cpu"}, tmp_path / "run")
        assert global_settings() == before
    assert not jax.config.values["jax_enable_x64"]
    pd.testing.assert_frame_equal(again.tables["totals"], result.tables["totals"], check_exact=True)


def test_a_moved_run_resumes_on_the_copy_that_it_kept_and_refuses_another_frame(result, tmp_path):
    moved = shutil.copytree(result.folder, tmp_path / "moved")
    (moved / "results.json").unlink()
    (moved / "manifest.json").write_text((moved / "manifest.json").read_text().replace(str(result.folder), "/gone"))
    with pytest.raises(InputError, match=r"inputs\.book does not have the content"):
        run_study(inputs={"book": BOOK.assign(age=61)}, settings={"resume": True}, out=moved)
    pd.testing.assert_frame_equal(
        run_study(settings={"resume": True}, out=moved).tables["totals"], result.tables["totals"]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("va_value",), "There is no experiment 'va_value'"),
        (("va_valuation", {"book": BOOK.assign(age=[60, "old"])}), "the book DataFrame: row 2, column age"),
        (("va_valuation", {"books": BOOK}), r"inputs\.books is not a setting"),
        (("va_valuation", None, {"scenario": 10}), "Did you mean scenarios"),
        (("va_valuation", None, {"env.lapse_rate": 0.1}), r"env\.lapse_rate is not a setting"),
        (("va_valuation", None, {"preset": "huge"}), "preset/huge"),
        (("va_valuation", {"book": BOOK}, {"trace": 7}), "trace=7: the book has no such id. Its first ids are 007"),
        (("va_valuation", BOOK), "Give inputs and settings as dicts"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        run_study(*arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("experiment", "values", "typed"),
    [
        (
            "runoff_ddpg",
            {"preset": "smoke", "env.bounds": {"Bovespa": (0, 0.2)}},
            ["preset=smoke", "+env.bounds.Bovespa=[0,0.2]"],
        ),
        ("rbc_ppo", {"env.band.0": 1.6, "agent.learning_rate": 1e-5}, ["env.band.0=1.6", "agent.learning_rate=1e-5"]),
        (
            "va_two_phase",
            {"agent@deep_hedging": "gauss_newton_annuity", "online.agent.noise": 0.1},
            ["agent@deep_hedging=gauss_newton_annuity", "online.agent.noise=0.1"],
        ),
        ("va_two_phase", {"market": "falling", "out": Path("a ${b}")}, ["market=falling", r"out='a \${b}'"]),
    ],
)
def test_python_values_mean_what_the_typed_ones_do(compose, experiment, values, typed):
    assert resolve(*compose_values(experiment, by_key(values)))[0] == compose(experiment, *typed)
