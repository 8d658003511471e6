"""The main job as a user runs it, on a made-up price file with an awkward name."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from experiments.frame.launch.sweep_summary import summarise_sweep
from tests.commands import ROOT
from tests.reports import in_a_browser, visible_text

JOB = ("+exp=va_two_phase", "preset=smoke")
SMALL = ("agent.updates=4", "agent.lanes=64", "deep_hedging.updates=4", "online.agent.updates=5", "test_scenarios=200")
PRICES = "<b>^idx [1]=é ${seed}.csv"
INPUTS = (f"inputs.prices={PRICES}", "inputs.mortality=table.csv")
COLUMNS = {"mean", "median", "sd", "var90", "var95", "tvar90", "tvar95", "rmse", "worst", "count"}


def price_file(days, frequency="B", seed=0):
    closes = 50 * np.exp(np.random.default_rng(seed).normal(-0.001, 0.015, days).cumsum())
    return pd.DataFrame({"Date": pd.date_range("2020", periods=days, freq=frequency), "Close": closes}).to_csv(
        index=False
    )


@pytest.fixture(scope="module")
def run(module_command):
    (module_command.folder / PRICES).write_text(price_file(300))
    (module_command.folder / "table.csv").write_text("age,qx\n59,0.5\n60,0.1\n")
    module_command.tables(*JOB, *SMALL, *INPUTS)
    return module_command.folder / "run"


def test_the_run_folder(run):
    results = json.loads((run / "results.json").read_text(), parse_constant=pytest.fail)
    assert (results["format"], results["experiment"], results["seed"]) == (1, "va_two_phase", 0)
    deltas = {f"delta_{life}_{index}" for life in ("cfm", "ifm") for index in ("bs", "heston")}
    market = {"ppo_online", "ppo_frozen", "delta_correct", "delta_incorrect", "delta_recalibrated"}
    replayed = {
        "ppo_rehearsed",
        "ppo_online",
        "ppo_frozen",
        "deep_hedging",
        "delta_fixed",
        "delta_recalibrated",
        "unhedged",
    }
    expected = {"training": {"ppo", "deep_hedging", "unhedged"} | deltas, "history": replayed}
    for name, rows in (expected | {"market_start": market, "market_end": market | {"ppo_rehearsed"}}).items():
        table = results["tables"][name]
        assert set(table) == rows
        assert all(set(row) >= COLUMNS for row in table.values())
        sheet = pd.read_csv(run / f"{name}.csv", index_col=0)
        assert sheet["rmse"].to_dict() == pytest.approx({key: row["rmse"] for key, row in table.items()})
    digest = json.loads((run / "manifest.json").read_text())["inputs"]["prices"]["sha256"]
    assert digest == hashlib.sha256((run.parent / PRICES).read_bytes()).hexdigest()


def test_the_ledger_lets_anyone_redo_the_profits(run):
    ledger, pnl = pd.read_csv(run / "history_ledger.csv"), pd.read_csv(run / "history_pnl.csv", index_col=0)
    assert list(ledger.columns[:7]) == ["strategy", "inception", "day", "date", "price", "shares", "portfolio"]
    assert pnl.shape == (3, 7)
    for (strategy, inception), days in ledger.groupby(["strategy", "inception"]):
        price, shares = days["price"].to_numpy(), days["shares"].to_numpy()
        alive, account = 0.9 ** (np.arange(253) / 252), 1.19 * price * np.exp(-0.02 * np.arange(253) / 252)
        portfolio = 0
        for day in range(252):
            units = shares[day] * alive[day]
            portfolio = (portfolio - units * price[day]) * np.exp(0.02 / 252) + units * price[day + 1]
            portfolio += 0.019 / 252 * account[day] * alive[day]
            portfolio -= (alive[day] - alive[day + 1]) * max(100 - account[day + 1], 0)
        assert days["portfolio"].iloc[-1] == pytest.approx(portfolio, abs=1e-8)
        assert pnl.loc[inception, strategy] == pytest.approx(portfolio - 0.9 * max(100 - account[-1], 0), abs=1e-8)


def test_saved_policies_give_the_same_tables_without_training(run, module_command):
    again = module_command.tables("policy=run", out="again")
    assert again == json.loads((run / "results.json").read_text())["tables"]
    assert "train_ppo" not in json.loads((run.parent / "again" / "results.json").read_text())["seconds"]


def test_a_finished_run_is_never_overwritten(run, module_command):
    assert "never overwritten" in module_command.refusal(*JOB, "out=run")
    assert "seed was 0 and is now 1" in module_command.refusal("out=run", "resume=true", "seed=1")
    assert "already finished" in module_command("resume=true", "out=run").stdout


def test_the_adaptation_table_ends_in_market_end_and_only_learners_move(run):
    tables = json.loads((run / "results.json").read_text())["tables"]
    adaptation = pd.DataFrame(tables["adaptation"]).T
    assert adaptation["sd_end"].to_dict() == {name: row["sd"] for name, row in tables["market_end"].items()}
    assert adaptation.loc["ppo_frozen", "sd_day_30"] == adaptation.loc["ppo_frozen", "sd_end"]
    assert adaptation.loc["ppo_rehearsed", "sd_day_120"] < 0.5 * adaptation.loc["ppo_frozen", "sd_day_120"]


def test_a_run_of_the_first_release_gives_its_own_tables_again_in_another_place(run, module_command):
    shutil.unpack_archive(ROOT / "tests" / "saved" / "format_1_two_phase.zip", module_command.folder / "moved")
    stored = json.loads((module_command.folder / "moved" / "run" / "results.json").read_text())["tables"]
    again = module_command.tables("policy=moved/run", out="upgraded")
    for name in ("training", "market_start", "history", "surpassing_time"):
        for row, figures in stored[name].items():
            expected = {column: figure for column, figure in figures.items() if column in ("mean", "sd", "rmse")}
            assert {column: again[name][row][column] for column in expected} == pytest.approx(expected, abs=0.01)
    assert "barely trained" in visible_text(module_command.folder / "upgraded")


@pytest.mark.slow
def test_a_folder_of_histories_is_replayed_pooled_and_apart(run, module_command):
    folder = module_command.folder / "indices"
    folder.mkdir()
    (folder / "a.csv").write_text(price_file(300))
    (folder / "b.csv").write_text(price_file(300, seed=1))
    tables = module_command.tables("policy=run", "inputs.prices=indices", "online.rolling_trajectories=2", out="pooled")
    pnl = pd.read_csv(module_command.folder / "pooled" / "history_pnl.csv")
    assert pnl["file"].tolist() == ["a.csv"] * 3 + ["b.csv"] * 3
    assert tables["history"]["ppo_rehearsed"]["rmse"] == pytest.approx(np.mean(pnl["ppo_rehearsed"] ** 2) ** 0.5)
    earlier = json.loads((run / "results.json").read_text())["tables"]
    # Fewer rolling trajectories change the paper's tables, and no other.
    assert (tables["adaptation"], tables["snapshots"] != earlier["snapshots"]) == (earlier["adaptation"], True)
    alone = earlier["history"]
    assert {name: tables["history_by_file"][f"a.csv: {name}"] for name in alone} == alone
    assert (module_command.folder / "pooled" / "ledgers" / "a.csv.csv").read_text() == (
        run / "history_ledger.csv"
    ).read_text()


def test_the_report_in_a_browser(run, tmp_path):
    for width, seen in in_a_browser(run, tmp_path).items():
        assert seen["drawn"] == [True] * 12, width
        assert seen["order"][:3] == ["finding", "picture", "results"]
    finding = visible_text(run).split("Finding")[1].split("Main results")[0]
    shown = re.search(r"([\d.]+) with no hedge", finding)[1]
    rmse = pd.read_csv(run / "training.csv", index_col=0).loc["unhedged", "rmse"]
    assert float(shown) == round(rmse, len(shown.partition(".")[2]))
    assert "&lt;b&gt;^idx" in (run / "report.html").read_text()


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("env.volatility=-0.2", "env.volatility=-0.2: it must be greater than or equal to 0"),
        ("env.volatilty=0.2", "Did you mean env.volatility"),
        ("+env.colour=red", "env.colour is not a setting"),
        ("preset=fast", "Choose smoke, default"),
        ("inputs.prices=absent.csv", "absent.csv: there is no such file"),
        ("inputs.prices=short.csv", "short.csv: the history has 252 prices, and one contract needs 253"),
        ("inputs.prices=weekly.csv", "are weekly (7 days apart)"),
        ("inputs.mortality=table.csv", "env.age=60"),
        ("inputs.prices=empty", "the folder is empty"),
        ("rehearsal.contracts=100000000", "rehearsal.contracts"),
        ("policy=.", "is not a finished run"),
        ("device=gpu", "no such device"),
    ],
)
def test_bad_input_stops_the_run_before_it_begins(command, write, argument, message):
    write(price_file(252), "short.csv")
    write(price_file(300, "W"), "weekly.csv")
    write("age,qx\n70,0.1\n71,0.2\n", "table.csv")
    (command.folder / "empty").mkdir()
    assert message in command.refusal("+exp=va_two_phase", argument)


def test_a_sweeps_summary_is_the_mean_over_its_seeds(run, tmp_path):
    for job, rmse in enumerate([0.4, 0.6]):
        results = shutil.copytree(run, tmp_path / str(job)) / "results.json"
        content = json.loads(results.read_text())
        content["tables"]["training"]["ppo"]["rmse"] = rmse
        results.write_text(json.dumps(content))
    summarise_sweep(tmp_path)
    row = pd.read_csv(tmp_path / "sweep.csv").set_index(["table", "row", "column"]).loc["training", "ppo", "rmse"]
    # The standard error is 0.1, and Student's t with one degree of freedom has its 97.5% point at 12.706.
    assert [row["mean"], row["high"]] == pytest.approx([0.5, 0.5 + 1.2706], rel=1e-4)
    assert row["low"] == 0  # No root mean square is negative.
    assert "they differ in the seed" in visible_text(tmp_path)
    assert "results.json changed after the run had finished" in visible_text(tmp_path)


@pytest.mark.parametrize("arguments", [(), ("+exp=nonesuch",)])
def test_the_experiments_are_listed(process, arguments):
    assert "+exp=va_two_phase  " in re.sub(" +", "  ", process.refusal(*arguments))


@pytest.mark.full
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_default_preset_reaches_its_targets(process, seed):
    tables = process.tables("+exp=va_two_phase", f"seed={seed}")
    rmse = {name: row["rmse"] for name, row in tables["training"].items()}
    assert rmse["ppo"] <= 1.10 * rmse["delta_cfm_bs"]
    assert rmse["deep_hedging"] <= 1.05 * rmse["delta_cfm_bs"]
    spreads = tables["adaptation"]
    assert spreads["ppo_rehearsed"]["sd_end"] <= 1.10 * spreads["delta_correct"]["sd_end"]
    assert spreads["ppo_rehearsed"]["sd_day_120"] <= spreads["ppo_frozen"]["sd_day_120"] / 2


@pytest.mark.full
def test_rehearsal_holds_up_in_other_markets_and_on_the_long_histories(process, long_histories):
    right = ("market.volatility=0.2", "market.drift=0.08", "market.force_of_mortality=0.02")
    tables = process.tables("+exp=va_two_phase", *right, f"inputs.prices={long_histories}")
    rmse = {name: row["rmse"] for name, row in tables["history"].items()}
    assert rmse["ppo_rehearsed"] <= min(rmse["delta_fixed"], rmse["delta_recalibrated"])
    for day in ("sd_day_30", "sd_day_120", "sd_end"):
        assert tables["adaptation"]["ppo_rehearsed"][day] <= 1.15 * tables["adaptation"]["ppo_frozen"][day]
    for volatility, drift in [(0.25, 0.2), (0.5, -0.3)]:
        market = (f"market.volatility={volatility}", f"market.drift={drift}", "market.force_of_mortality=0.03")
        end = process.tables("policy=run", "inputs.prices=null", *market, out=f"at_{volatility}")["market_end"]
        assert end["ppo_rehearsed"]["sd"] <= 1.12 * end["delta_correct"]["sd"]


@pytest.mark.full
def test_deep_hedging_by_gauss_newton_comes_near_delta_in_twenty_updates(command):
    quick = ["agent@deep_hedging=gauss_newton_annuity", "deep_hedging.updates=20", "deep_hedging.lanes=256"]
    table = command.tables(*JOB, *quick)["training"]
    assert table["deep_hedging"]["rmse"] <= 1.1 * table["delta_cfm_bs"]["rmse"]


@pytest.mark.full
def test_a_run_compiles_nothing_twice_and_a_second_run_finds_it_all_in_the_cache(tmp_path):
    # In an empty cache, a hit can only be a program that this run has compiled already.
    program = f"""
import collections, sys, jax
from experiments.frame.launch.conduct import conduct
from experiments.run import compose_settings
events = collections.Counter()
jax.monitoring.register_event_listener(lambda event, **_: events.update([event.rsplit("/", 1)[1]]))
conduct(compose_settings("va_two_phase", "preset=smoke", "out={tmp_path}/" + sys.argv[1]))
print(events["cache_hits"], events["cache_misses"])
"""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "cache")}
    (hits, stored), (later_hits, _) = (
        map(int, subprocess.check_output([sys.executable, "-c", program, name], env=environment).split()[-2:])
        for name in ("first", "second")
    )
    assert hits == 0
    assert later_hits == stored > 5
