"""The run folder and the training loop, on a tiny problem."""

import os
import signal

import chex
import jax
import jax.numpy as jnp
import pandas as pd
import pytest

from agents.ddpg import DDPG
from agents.exploration import ParameterNoise
from agents.pathwise import Pathwise
from agents.ppo import PPO
from agents.settings import DDPGSettings, PathwiseSettings, PPOSettings
from alm_jax import InputError
from experiments.catalogue import EXPERIMENTS
from experiments.context import Run, stream_key
from experiments.errors import RunStopped
from experiments.files import whole_file, write_csv
from experiments.folder import RunFolder
from experiments.settings import RunSettings
from experiments.training import train_policy
from tests.tiny import Regulator

LEARNERS = {
    "ddpg": DDPG(DDPGSettings(updates=12, lanes=8, batch=8, capacity=128, random_steps=32), ParameterNoise()),
    "ppo": PPO(PPOSettings(updates=12, lanes=8, horizon=3, stagger=False)),
    "pathwise": Pathwise(PathwiseSettings(updates=12, lanes=8)),
}


def new_run(out, **changes):
    common = {"experiment": "tiny", "preset": "smoke", "seed": 0, "policy": None, "resume": False, "device": None}
    settings = RunSettings(**common | {"out": str(out), "checkpoint_seconds": 30} | changes)
    return Run(settings, RunFolder(settings))


def train(run, learner, before_scoring=lambda: None):
    def score(policy):
        before_scoring()
        return -policy({"x": 1.0, "step": 0.0})[0]

    with run.folder.occupied():
        return train_policy(run, "agent", learner, Regulator(), score, checks=4)


@pytest.mark.parametrize("experiment", EXPERIMENTS)
@pytest.mark.parametrize("preset", ["smoke", "default", "paper"])
def test_every_preset_is_valid(compose, experiment, preset):
    settings = compose(experiment, f"preset={preset}")
    assert (settings.experiment, settings.preset) == (experiment, preset)


def test_streams_differ_by_purpose_and_by_seed():
    purposes = ["train ppo", "validation", "test"]
    assert len({float(jax.random.uniform(stream_key(seed, purpose))) for seed in (0, 1) for purpose in purposes}) == 6


@pytest.mark.parametrize("learner", LEARNERS.values(), ids=LEARNERS)
def test_a_signalled_run_resumes_to_the_same_bits(tmp_path, learner):
    unbroken = train(new_run(tmp_path / "unbroken"), learner)
    checks = []

    def stop_at_the_second():
        checks.append(None)
        if len(checks) == 2:
            os.kill(os.getpid(), signal.SIGTERM)

    with pytest.raises(RunStopped, match="resume=true"):
        train(new_run(tmp_path / "broken"), learner, stop_at_the_second)
    resumed = train(new_run(tmp_path / "broken", resume=True), learner, stop_at_the_second)
    assert len(checks) == 4
    chex.assert_trees_all_equal(resumed.policy, unbroken.policy)
    pd.testing.assert_frame_equal(resumed.curve, unbroken.curve, check_exact=True)
    assert train(new_run(tmp_path / "other", seed=1), learner).score != unbroken.score


def test_a_nan_loss_stops_the_run_and_keeps_the_last_good_checkpoint(tmp_path):
    class Diverges(Pathwise):
        def update(self, env, state):
            state, metrics = super().update(env, state)
            return state, {"loss": jnp.where(state.updates > 7, jnp.nan, metrics["loss"])}

    with pytest.raises(RunStopped, match=r"diverged.*update 9"):
        train(new_run(tmp_path), Diverges(LEARNERS["pathwise"].settings))
    assert [path.name for path in (tmp_path / "checkpoints" / "train_agent").iterdir()] == ["2"]


def test_two_runs_cannot_share_a_folder(tmp_path):
    with new_run(tmp_path).folder.occupied(), pytest.raises(InputError, match="in use"):
        new_run(tmp_path, resume=True).folder.occupied().__enter__()


def test_a_failed_write_leaves_the_old_file_whole(write):
    path = write("old")
    with pytest.raises(RunStopped, match="No space left"), whole_file(path) as stream:
        stream.write(b"ne")
        raise OSError(28, "No space left on device")
    assert [(item.name, item.read_text()) for item in path.parent.iterdir()] == [("input.csv", "old")]


def test_text_is_never_written_as_a_formula(tmp_path):
    write_csv(tmp_path / "out.csv", pd.DataFrame({"=id": ["=1+1", "@x", "-7", "a"], "value": [-1.5, 2, 3, 4]}))
    assert (tmp_path / "out.csv").read_text() == "'=id,value\n'=1+1,-1.5\n'@x,2.0\n-7,3.0\na,4.0\n"
