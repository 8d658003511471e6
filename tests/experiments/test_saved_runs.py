"""What `policy=` and `resume=true` take from a run's folder."""

import json
import shutil
from pathlib import Path

import pytest
import yaml

from alm_jax import InputError, InputWarning
from experiments.catalogue import EXPERIMENTS
from experiments.frame.context import Run
from experiments.frame.storage.folder import RunFolder
from experiments.frame.storage.provenance import RECORD, training_under

TWO = "va_two_phase"
WEEKLY = ("preset=smoke", "seed=7", "env.steps_per_year=52", "agent.updates=33")
pytestmark = pytest.mark.filterwarnings("error::alm_jax.InputWarning")


@pytest.fixture
def save(compose, tmp_path, monkeypatch):
    """Leaves a run's folder as the command does, but for its results and the content of its policies."""
    monkeypatch.chdir(tmp_path)

    def leave(experiment, *overrides, out="run", finished=True):
        settings = compose(experiment, *overrides, f"out={out}")
        with RunFolder(settings).occupied():
            if finished:
                Path(out, "policy").mkdir()
                Path(out, "policy", "agent.npz").touch()
                Path(out, "results.json").write_text('{"format": 1}')
        return settings

    return leave


def banners(settings):
    return " ".join(Run(settings, RunFolder(settings)).training.banners())


def test_a_policy_brings_its_settings_and_seed_but_not_its_folder(save, compose):
    saved = save(TWO, *WEEKLY)
    assert compose(TWO, "policy=run") == saved.model_copy(update={"policy": "run", "out": None})


def test_what_is_typed_wins_even_where_it_is_the_default(save, compose):
    save(TWO, *WEEKLY, "market.drift=0.1", "market.volatility=0.3", "env.fee=0.03")
    typed = compose(TWO, "policy=run", "seed=0", "market.volatility=0.4", "env={fee:0.02}", "online.agent.noise=0.1")
    assert (typed.seed, typed.market.volatility, typed.market.drift) == (0, 0.4, 0.1)
    assert (typed.env.fee, typed.env.steps_per_year, typed.online.agent.final_noise) == (0.02, 52, 0.1)
    assert compose(TWO, "policy=run", "market=falling").market.drift == -0.2


def test_another_preset_changes_its_own_sizes_and_the_same_one_resets_nothing(save, compose):
    save(TWO, *WEEKLY, "test_scenarios=77")
    assert compose(TWO, "policy=run", "preset=smoke").test_scenarios == 77
    larger = compose(TWO, "policy=run", "preset=default")
    assert (larger.test_scenarios, larger.online.trajectories, larger.env.steps_per_year) == (20000, 100, 52)


def test_added_and_removed_keys_stay_so_and_one_entry_of_a_list_can_be_typed(save, compose, command):
    save("runoff_ddpg", "+env.bounds.Bovespa=[0,0.2]", out="bounded")
    shown = yaml.safe_load(command("policy=bounded", "env.bounds.Bovespa=[0,0.3]", "--cfg", "job").stdout)
    assert (shown["experiment"], shown["env"]["bounds"]) == ("runoff_ddpg", {"Bovespa": [0, 0.3]})
    save("rbc_ppo", "env.band=[1.5,3]", "~market.outlooks.second.start.inflation_sg")
    again = compose("rbc_ppo", "policy=run", "env.band.0=1.6")
    assert again.env.band == (1.6, 3)
    assert "inflation_sg" not in again.market.outlooks["second"].start


def test_a_bare_resume_is_the_run_as_it_was_begun_from_any_directory(save, compose, write, monkeypatch):
    write("some prices", "prices.csv")
    save(TWO, *WEEKLY, out="trained")
    saved = save(TWO, "policy=trained", "inputs.prices=prices.csv", finished=False)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    write("other prices", "elsewhere/prices.csv")
    resumed = compose(TWO, "resume=true", "out=../run")
    assert (resumed.env, resumed.seed) == (saved.env, 7)
    assert Path(resumed.inputs.prices).read_text() == "some prices"
    assert not RunFolder(resumed).is_finished()
    with pytest.raises(InputError, match=r"agent\.updates was 33 and is now 34"):
        RunFolder(compose(TWO, "resume=true", "out=../run", "agent.updates=34")).is_finished()


def test_prices_that_have_gone_are_dropped_for_a_policy_and_refused_on_a_resume(save, compose, write):
    prices = write("some prices", "prices.csv")
    given = ("inputs.prices=prices.csv", "read.prices.column=Last", "fit_before=2020-01-01")
    save("va_adaptive", *given)
    prices.write_text("newer prices")
    with pytest.warns(InputWarning, match="content has changed"):
        assert compose("va_adaptive", "policy=run").read.prices.column == "Last"
    prices.unlink()
    with pytest.warns(InputWarning, match="no longer there, so no history is replayed"):
        without = compose("va_adaptive", "policy=run")
    assert (without.inputs.prices, without.fit_before) == (None, None)
    with pytest.raises(InputError, match=r"Give inputs\.prices its new place"):
        compose("va_adaptive", "resume=true", "out=run")


def test_a_table_that_has_gone_is_refused_and_another_is_not_read_in_its_unit(save, compose, write):
    table = write("a table", "table.csv")
    save(TWO, "inputs.mortality=table.csv", "read.mortality.unit=permille")
    table.rename("renamed.csv")
    with pytest.raises(InputError, match=r"inputs\.mortality=null to do without it"):
        compose(TWO, "policy=run")
    assert compose(TWO, "policy=run", "inputs.mortality=renamed.csv").read.mortality.unit == "permille"
    write("another table", "other.csv")
    with pytest.warns(InputWarning, match=r"read\.mortality\.unit=permille"):
        assert compose(TWO, "policy=run", "inputs.mortality=other.csv").read.mortality.unit is None


@pytest.mark.parametrize("arguments", [("policy=run",), ("resume=true", "out=run")])
def test_a_run_of_another_experiment_is_one_problem(save, command, arguments):
    save(TWO)
    (line,) = command.refusal("+exp=rbc_ppo", *arguments).splitlines()
    assert "Use +exp=va_two_phase, or leave +exp out" in line


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("config.yaml", "- a list", "config.yaml is missing or damaged"),
        ("manifest.json", "{", "manifest.json is missing or damaged"),
        ("results.json", '{"format": 2}', "Upgrade alm-jax"),
        ("policy/training.json", '{"format": 1}', "is damaged"),
    ],
)
def test_a_damaged_or_later_run_is_refused(save, command, file, content, message):
    save(TWO)
    Path("run", file).write_text(content)
    assert message in command.refusal("policy=run")


def test_the_banner_follows_the_training_and_not_the_preset_that_evaluates(save, compose):
    save(TWO, "preset=smoke", out="smoke")
    save(TWO, out="trained")
    assert "barely trained" in banners(compose(TWO, "policy=smoke", "preset=default"))
    assert not banners(compose(TWO, "policy=trained", "preset=smoke"))
    assert "agent.updates was 5 " in banners(compose(TWO, "agent.updates=5"))
    assert not banners(compose(TWO, "agent@deep_hedging=gauss_newton_annuity"))


def test_the_banner_survives_a_chain_of_evaluations(save, compose):
    record = training_under(save(TWO, "preset=smoke", out="first").model_dump(mode="json")).record()
    save(TWO, "policy=first", "preset=default", out="second")
    assert "barely trained" in banners(compose(TWO, "policy=second"))
    shutil.rmtree("first")
    assert "no record of how" in banners(compose(TWO, "policy=second"))
    Path("second", RECORD).write_text(json.dumps(record))
    assert "barely trained" in banners(compose(TWO, "policy=second"))


@pytest.mark.parametrize(
    "experiment",
    [
        name
        for name in EXPERIMENTS
        if name not in ("va_valuation", "va_daily", "va_capital", "economy_fit", "alm_projection")
    ],
)
def test_every_smoke_preset_is_barely_trained_and_no_paper_preset_is(compose, experiment):
    assert banners(compose(experiment, "preset=smoke"))
    assert not banners(compose(experiment, "preset=paper"))
