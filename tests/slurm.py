"""A real SLURM of one node, in a network namespace of its own that has nothing but loopback."""

import os
import secrets
import shutil
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

from tests.commands import ROOT

_SETTINGS = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
KillWait=3
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=all Nodes=localhost Default=YES State=UP
"""


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return found


class Cluster:
    def __init__(self, folder, namespace_holder):
        self._inside = ["nsenter", "--net", "--uts", f"--target={namespace_holder}"]
        self._environment = os.environ | {
            "SLURM_CONF": f"{folder}/slurm.conf",
            "PYTHONPATH": str(ROOT),
            "XLA_FLAGS": "",
        }

    def start(self, *command, **options):
        return subprocess.Popen([*self._inside, *map(str, command)], env=self._environment, text=True, **options)

    def ask(self, *command):
        return self.start(*command, stdout=subprocess.PIPE).communicate()[0]


@contextmanager
def one_node(folder):
    programs = ("munged", "slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip")
    if not all(map(shutil.which, programs)) or os.geteuid() != 0:
        pytest.skip("it needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2")
    (folder / "slurm.conf").write_text(_SETTINGS.format(folder=folder))
    (folder / "munge.key").write_bytes(secrets.token_bytes(128))
    (folder / "munge.key").chmod(0o600)

    with ExitStack() as stack:

        def until_the_end(process):
            stack.callback(process.wait)
            stack.callback(process.terminate)
            return process

        # SLURM resolves no address at all on a host that has only 127.0.0.1.
        network = "ip link set lo up && ip address add 127.0.0.2/8 dev lo"
        set_up = f"hostname localhost && {network} && echo ready && exec sleep infinity"
        holder = until_the_end(
            subprocess.Popen(["unshare", "--net", "--uts", "sh", "-c", set_up], stdout=subprocess.PIPE)
        )
        assert holder.stdout.readline() == b"ready\n"
        cluster, quiet = Cluster(folder, holder.pid), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed", "log")]
        until_the_end(
            cluster.start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files, **quiet)
        )
        wait_for((folder / "munge.socket").exists, 20)
        for daemon in ("slurmctld", "slurmd"):
            until_the_end(cluster.start(daemon, "-D", **quiet))
        wait_for(lambda: "idle" in cluster.ask("sinfo", "--noheader"), 30)
        stack.callback(wait_for, lambda: not cluster.ask("squeue", "--noheader"), 60)
        stack.callback(cluster.ask, "scancel", "--partition=all")
        yield cluster
