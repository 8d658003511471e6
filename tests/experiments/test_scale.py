"""Devices, hosts, launchers and other libraries' learners."""

import json
import socket
import subprocess
import sys
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest

from agents.learner import run_updates
from alm_jax.envs.wrappers.gymnasium import GymnasiumEnv
from tests import on_devices
from tests.commands import ROOT
from tests.reports import visible_text
from tests.tiny import Regulator
from tests.tiny_runs import LEARNERS, environment

QUICK = ("-m", "+exp=runoff_ddpg", "preset=smoke", "env.horizon=5", "agent.updates=30", "out=sweep")


@pytest.mark.parametrize("learner", LEARNERS.values(), ids=LEARNERS)
def test_training_stays_on_the_device_and_lowers_for_accelerators(learner):
    env = jax.device_put(environment(learner))
    state = jax.jit(learner.init)(env, jax.random.key(0))
    updates = jax.jit(partial(run_updates, learner, count=2))
    with jax.transfer_guard("disallow"):
        metrics = updates(env, state)[1]
    assert np.isfinite(metrics["loss"]).all()
    exported = jax.export.export(updates, platforms=["cuda", "tpu"])(env, state)
    assert "callback" not in exported.mlir_module()


@pytest.mark.slow
@pytest.mark.parametrize("hosts", [1, 2])
def test_several_devices_agree_with_one(hosts):
    with socket.socket() as spare:
        spare.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{spare.getsockname()[1]}"
    ranks = [[address, "0"], [address, "1"]] if hosts == 2 else [[]]
    program = [sys.executable, "-m", "tests.on_devices"]
    processes = [subprocess.Popen(program + rank, cwd=ROOT, stdout=subprocess.PIPE, text=True) for rank in ranks]
    try:
        printed = [process.communicate(timeout=400)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()
    alone = on_devices.results()
    for text in printed:
        found = json.loads(text.splitlines()[-1])
        assert found.pop("share_of_8") == 4 / hosts
        for name, values in alone.items():
            np.testing.assert_allclose(found[name], values, atol=1e-4 * np.abs(values).max(), err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", pytest.param("submitit_local", marks=pytest.mark.full)])
def test_a_launched_sweep_ends_in_one_table(process, launcher):
    result = process(*QUICK, f"+launch={launcher}", "seed=0,1")
    assert result.returncode == 0, result.stderr
    jobs = [json.loads((process.folder / "sweep" / job / "results.json").read_text()) for job in "01"]
    assert [job["seed"] for job in jobs] == [0, 1]
    mean = np.mean([job["tables"]["evaluation"]["ddpg"]["mean_years"] for job in jobs])
    assert np.isclose(pd.read_csv(process.folder / "sweep" / "sweep.csv")["mean"], mean).any()
    assert "Learned, DDPG" in visible_text(process.folder / "sweep")


@pytest.mark.full
def test_optuna_picks_the_best_validation_objective(process):
    # A trial with the larger batch is refused. The sampler's seed draws both sizes.
    search = ("hydra.sweeper.n_trials=4", "hydra.sweeper.params=null", "agent.batch=1000000000,32")
    result = process(*QUICK, "+launch=optuna", *search, "hydra.sweeper.storage=sqlite:///s.db")
    assert result.returncode == 0, result.stderr
    assert "failed" in result.stderr
    assert "Best validation objective" in result.stdout
    best = max(
        json.loads(job.read_text())["validation_objective"] for job in process.folder.glob("sweep/*/results.json")
    )
    assert f"best_value: {best}" in (process.folder / "sweep" / "optimization_results.yaml").read_text()


@pytest.mark.slow
def test_stable_baselines_learns_through_the_gymnasium_wrapper():
    baselines = pytest.importorskip("stable_baselines3", reason="it needs PyTorch, which is no dependency")
    model = baselines.PPO("MlpPolicy", GymnasiumEnv(Regulator()), n_steps=512, learning_rate=0.002, seed=0).learn(6000)
    at_step_0_with_x_1 = np.array([-1.0, 1.0])
    assert model.predict(at_step_0_with_x_1, deterministic=True)[0] == pytest.approx(-1 / 3, abs=0.15)
