"""Any learner on any environment, and `learner=` in the papers' studies."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from agents.settings import LEARNERS, PPOSettings
from alm_jax import InputWarning
from alm_jax.settings.environments import ENVIRONMENTS
from experiments import Adviser, run_study
from experiments.compare.sections import mean_across_seeds
from experiments.frame.errors import RunStopped
from experiments.frame.storage import checkpoints

pytestmark = pytest.mark.slow
SMOKE = ("+exp=compare", "preset=smoke")
OWN = (*SMOKE, "env._target_=tests.tiny.Regulator", "env.limit=3", "learners=[pathwise,dqn]", "seeds=2")


@pytest.fixture(scope="module")
def own_run(module_command):
    return module_command.tables(*OWN, out="own"), module_command.folder / "own"


def test_the_tables_follow_from_each_scenarios_reward(own_run):
    tables, folder = own_run
    rewards = pd.read_csv(folder / "rewards.csv")
    assert list(tables["evaluation"]) == ["pathwise", "dqn", "best_constant"]
    assert not rewards["dqn"].equals(rewards["dqn_seed_1"])
    of_both = (rewards["dqn"] + rewards["dqn_seed_1"]) / 2
    between_seeds = abs(rewards["dqn"].mean() - rewards["dqn_seed_1"].mean()) / 2
    assert tables["evaluation"]["dqn"]["reward"] == pytest.approx(of_both.mean())
    assert tables["evaluation"]["dqn"]["reward_se"] == pytest.approx(np.hypot(of_both.sem(), between_seeds))
    assert tables["differences"]["dqn"]["value"] == pytest.approx((of_both - rewards["best_constant"]).mean())
    for name in ("pathwise", "dqn_seed_1"):
        assert list(pd.read_csv(folder / f"curve_{name}.csv"))[:5] == [
            "update",
            "steps",
            "loss",
            "reward",
            "validation",
        ]


def test_seeds_that_disagree_widen_the_error_however_many_scenarios_there_are():
    assert mean_across_seeds(np.array([[1.0] * 1000, [3.0] * 1000])) == pytest.approx((2, 1))


def test_saved_policies_give_the_same_figures_and_another_environment_is_refused(own_run, command):
    tables, folder = own_run
    assert command.tables(f"policy={folder}")["evaluation"] == tables["evaluation"]
    assert "Leave env= out" in command.refusal(f"policy={folder}", "env=annuity")


def test_a_stopped_run_ends_as_one_that_never_was(own_run, command, monkeypatch):
    def save_and_stop(*arguments, save=checkpoints.save):
        save(*arguments)
        raise RunStopped("stopped")

    with monkeypatch.context() as patched:
        patched.setattr(checkpoints, "save", save_and_stop)
        assert command(*OWN, "checkpoint_seconds=0", "out=run").returncode == 1
    assert command.tables("resume=true") == own_run[0]


def test_a_sweep_ends_with_its_table(command):
    result = command("-m", *OWN[:-2], "learners=pathwise", "pathwise.learning_rate=0.01,0.1", "out=sweep")
    summary = result.stdout[result.stdout.rindex("Report: ") :]
    assert "pathwise.learning_rate=0.1: Learned, gradient" in summary
    assert summary.splitlines()[-1].startswith("Sweep report")


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ("env._target_=tests.tiny.Recall env.reminds=true learners=[ddpg]", "actions are a list"),
        ("env._target_=tests.tiny.Threshold learners=[pathwise]", "gradient in the actions is zero"),
        ("env._target_=tests.tiny.Leaky", "all alike"),
        ("env._target_=tests.tiny.Recall", "reminds"),
        ("env._target_=tests.tiny.Regulator env.horizon=50", "horizon"),
        ("env._target_=tests.tiny.Nothing", "no function or class"),
        ("env._target_=no_such_module.make", "No module"),
        ("env._target_=decimal.Context", "has no max_steps"),
        ("env=run_off", "not an environment"),
        ("env=valuation_basis", "choose one of annuity"),
        ("env=annuity env.volatility=20", "env.volatility=20"),
        ("learners=[sac]", "'ppo', 'ddpg', 'dqn' or 'pathwise'"),
        ("seeds=100 env._target_=tests.tiny.Regulator ppo.lanes=8000000", "Lower ppo.lanes"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(command, settings, reason):
    assert reason in command.refusal(*SMOKE, *settings.split())


def test_learners_that_cannot_work_are_left_out_unless_they_were_named(tmp_path):
    settings = {"preset": "smoke", "env._target_": "tests.tiny.Recall", "env.reminds": True}
    with pytest.warns(InputWarning, match="cannot learn here"):
        result = run_study("compare", settings=settings, out=tmp_path / "run")
    assert list(result.tables["evaluation"].index) == ["ppo", "dqn", "best_constant"]
    assert result.tables["evaluation"]["reward"].max() <= 1  # The masked action would earn 5.


def test_another_learner_takes_its_settings_from_compare_and_from_what_is_typed(compose, command, write):
    agent = compose("runoff_ddpg", "learner=ppo", "agent.epochs=3", "agent.lanes=512").agent
    assert agent == compose("compare", "ppo.epochs=3", "ppo.lanes=512").ppo
    assert isinstance(agent, PPOSettings)
    assert compose("runoff_ddpg", f"settings={write('{learner: ppo, agent.epochs: 5}', 'own.yaml')}").agent.epochs == 5
    assert compose("runoff_ddpg", "learner=ddpg").agent == compose("runoff_ddpg").agent
    assert "agent.capacity is not a setting" in command.refusal("+exp=runoff_ddpg", "learner=ppo", "agent.capacity=9")
    assert "give learner=ppo" in command.refusal("+exp=runoff_ddpg", "agent=ppo_capital")


def _in(marks, *values):
    return pytest.param(*values, marks=[getattr(pytest.mark, marks)])


@pytest.mark.full
@pytest.mark.parametrize(
    ("study", "learner", "bounded"),
    [
        _in("slow", "runoff_ddpg", "dqn", "IMA_B_5"),
        _in("full", "ldi_dqn", "pathwise", "large_cap"),
        _in("full", "ldi_dqn_limited", "ppo", "large_cap"),
        _in("full", "rbc_ppo", "dqn", "bonds_singapore"),
        _in("full", "rbc_ppo", "ddpg", "bonds_singapore"),
        _in("full", "segfund_dynamic", "ppo", "equity"),
    ],
)
def test_another_learner_has_its_row_keeps_to_the_bounds_and_advises_later(command, study, learner, bounded):
    tables = command.tables(f"+exp={study}", "preset=smoke", f"learner={learner}", f"env.bounds.{bounded}=[0,0.3]")
    main = next(iter(tables))
    assert next(iter(tables[main])) == learner
    paths = pd.read_parquet(command.folder / "run" / "paths.parquet").query("strategy == @learner and step < 5")
    assert (
        paths.rename(columns=lambda name: name.replace("-", "_").replace(" ", "_"))[f"weight_{bounded}"].max() < 0.3001
    )
    assert command.tables("policy=run", out="again")[main][learner] == pytest.approx(tables[main][learner], rel=1e-5)
    with pytest.warns(InputWarning, match="barely trained"):
        assert Adviser(command.folder / "run", learner).mix(120, 100).sum() == pytest.approx(1)
    assert f"trained {learner}" in command.refusal("policy=run", f"learner={'ppo' if learner != 'ppo' else 'dqn'}")


@pytest.mark.full
@pytest.mark.parametrize("learner", ["dqn", "pathwise"])
def test_another_learner_chooses_an_opening_mix(command, learner):
    rows = command.tables("+exp=segfund_three_assets", "preset=smoke", f"learner={learner}")["evaluation"]
    assert list(rows) == list(dict.fromkeys([learner, "pathwise", "grid"]))


@pytest.mark.full
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_every_learner_runs_on_each_of_ours(command, name):
    assert list(command.tables(*SMOKE, f"env={name}")["evaluation"])[:4] == list(LEARNERS)


def best_of_merton():
    normals, weights = np.polynomial.hermite_e.hermegauss(40)

    def loss(share, premium):
        return weights @ (1 / (1 + share * np.expm1(premium - 0.02 + 0.2 * normals)) - 1) / weights.sum()

    return -5 * np.mean([optimize.minimize_scalar(loss, bounds=(0, 1), args=own).fun for own in (0.01, 0.07)])


OPTIMA = {"Regulator": -0.75 / 3, "TwoMixes": 0.0, "Newsvendor": -3 * 0.75e6, "Merton": best_of_merton()}


@pytest.mark.full
@pytest.mark.parametrize("problem", OPTIMA)
def test_untuned_every_learner_gains_95_percent_of_what_is_possible(process, problem):
    sizes = ("test_scenarios=200000", "validation.scenarios=50000")
    tables = process.tables("+exp=compare", f"env._target_=tests.tiny.{problem}", *sizes)
    constant = tables["evaluation"]["best_constant"]
    shares = {
        name: lead["value"] / (OPTIMA[problem] - constant["reward"]) for name, lead in tables["differences"].items()
    }
    assert list(shares) == list(LEARNERS)
    assert min(shares.values()) > 0.95, shares


@pytest.mark.full
def test_on_the_runoff_each_learner_is_within_2_percent_of_backward_induction(process):
    rows = process.tables("+exp=compare", "env=runoff", "learners=[ppo,ddpg,pathwise]", "seed=1")["evaluation"]
    assert min(rows[name]["reward"] for name in ("ppo", "ddpg", "pathwise")) > 0.98 * rows["optimum"]["reward"]
