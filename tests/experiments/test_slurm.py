"""The command under a real SLURM."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.slurm import one_node, wait_for

pytestmark = pytest.mark.full
COMMAND = (sys.executable, "-m", "experiments.run")
TRAINING = ("+exp=runoff_ddpg", "preset=smoke", "env.horizon=10", "agent.updates=1500", "validation.checks=50")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with one_node(tmp_path_factory.mktemp("slurm")) as running:
        yield running


def tables(folder):
    return json.loads((folder / "results.json").read_text())["tables"]


def test_a_sweep_whose_jobs_are_requeued_in_mid_training_ends_with_the_same_tables(cluster, process):
    folder = process.folder
    sweep = cluster.start(
        *COMMAND, "-m", *TRAINING, "+launch=slurm", "seed=0,1", "checkpoint_seconds=0.5", "out=sweep", cwd=folder
    )
    try:
        # An administrator requeues the first job, and the second gets the warning that its time is nearly up.
        interruptions = {0: ("scontrol", "requeue"), 1: ("scancel", "--signal=USR2")}
        while interruptions:
            number = wait_for(
                lambda: [job for job in interruptions if any(folder.glob(f"sweep/{job}/checkpoints/train_ddpg/[0-9]*"))]
            )[0]
            array = cluster.ask("squeue", "--noheader", "--format=%F").split()[0]
            cluster.ask(*interruptions.pop(number), f"{array}_{number}")
        assert sweep.wait(900) == 0
    finally:
        sweep.kill()
    for seed in (0, 1):
        assert "Restarts=1" in cluster.ask("scontrol", "show", "job", f"{array}_{seed}")
        printed = next(folder.glob(f"sweep/.submitit/*_{seed}/*.out")).read_text()
        assert printed.count("Starting with JobEnvironment") == 2
        assert printed.count("Report:") == 1  # The first attempt did not reach the end.
        assert tables(folder / "sweep" / str(seed)) == process.tables(*TRAINING, f"seed={seed}", out=f"unbroken_{seed}")
    assert len(pd.read_csv(folder / "sweep" / "sweep.csv"))


def test_srun_tells_the_processes_of_a_valuation_how_to_find_each_other(cluster, process):
    job = ("+exp=va_valuation", "preset=smoke", "greeks=false", "stress=false")
    spread = cluster.start(
        "srun",
        "--ntasks=2",
        *COMMAND,
        *job,
        "distributed.detect=true",
        "out=two",
        cwd=process.folder,
        stdout=subprocess.PIPE,
    )
    assert spread.communicate(timeout=400)[0].count("Report:") == 1
    assert spread.returncode == 0
    assert tables(process.folder / "two")["totals"]["book"] == pytest.approx(
        process.tables(*job)["totals"]["book"], rel=1e-4
    )
