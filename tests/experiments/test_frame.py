"""The run folder and the training loop, on a tiny problem."""

import os
import shutil
import signal
import subprocess
import sys

import chex
import jax
import jax.numpy as jnp
import pandas as pd
import pytest

from agents.pathwise import Pathwise
from agents.storage import load_policy
from alm_jax import InputError
from experiments.catalogue import EXPERIMENTS
from experiments.frame.context import stream_key
from experiments.frame.errors import RunStopped
from experiments.frame.storage.files import whole_file, write_csv
from tests.commands import ROOT
from tests.tiny_runs import LEARNERS, new_run, score, train


@pytest.mark.parametrize("experiment", EXPERIMENTS)
@pytest.mark.parametrize("preset", ["smoke", "default", "paper", "gpu"])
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
    assert not train(new_run(tmp_path / "other", seed=1), learner).curve.equals(unbroken.curve)


@pytest.mark.parametrize(("name", "moment"), [*((name, "scoring") for name in LEARNERS), ("ddpg", "writing")])
@pytest.mark.slow
def test_a_killed_process_resumes_to_the_same_bits(tmp_path, name, moment):
    killed = subprocess.run([sys.executable, "-m", "tests.tiny_runs", name, tmp_path / "killed", moment], cwd=ROOT)
    assert killed.returncode == -signal.SIGKILL
    checks = []
    resumed = train(new_run(tmp_path / "killed", resume=True), LEARNERS[name], lambda: checks.append(None))
    assert 0 < len(checks) < 4
    chex.assert_trees_all_equal(resumed.policy, train(new_run(tmp_path / "unbroken"), LEARNERS[name]).policy)


@pytest.mark.parametrize("name", LEARNERS)
def test_a_checkpoint_and_a_policy_of_format_1_still_open(tmp_path, name):
    shutil.unpack_archive(ROOT / "tests" / "saved" / "format_1.zip", tmp_path)
    checks = []
    resumed = train(new_run(tmp_path / name / "killed", resume=True), LEARNERS[name], lambda: checks.append(None))
    assert len(checks) < 4
    stored = load_policy(tmp_path / name / "finished" / "policy" / "agent.npz")
    chex.assert_trees_all_close(stored.params, resumed.policy.params, atol=1e-3)
    assert score(stored) == pytest.approx(resumed.score, abs=1e-3)


def test_curves_are_written_for_tensorboard(tmp_path):
    trained = train(new_run(tmp_path, tensorboard=True), LEARNERS["pathwise"])
    (events,) = tmp_path.rglob("events.out.tfevents.*")
    assert events.read_bytes().count(b"loss") == len(trained.curve)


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
