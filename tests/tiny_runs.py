"""Each learner on a tiny problem, in a run folder. As a program, it trains one and is killed half way.

`saved/format_1.zip` holds a killed and a finished run of each, so these settings must not change.
"""

import os
import signal
import sys
from pathlib import Path

import jax

from agents.ddpg import DDPG
from agents.dqn import DQN
from agents.exploration import ParameterNoise
from agents.pathwise import Pathwise
from agents.policy import QPolicy
from agents.ppo import PPO
from agents.settings import DDPGSettings, DQNSettings, PathwiseSettings, PPOSettings
from alm_jax.episodes import finish
from experiments.frame.config.settings import RunSettings
from experiments.frame.context import Run
from experiments.frame.storage.folder import RunFolder
from experiments.frame.training import train_policy
from tests.tiny import Recall, Regulator

SMALL = {"updates": 12, "lanes": 8, "hidden": (8,)}
LEARNERS = {
    "ddpg": DDPG(DDPGSettings(**SMALL, batch=8, capacity=128, random_steps=32), ParameterNoise()),
    "dqn": DQN(DQNSettings(**SMALL, batch=8, capacity=128)),
    "ppo": PPO(PPOSettings(**SMALL, horizon=3, stagger=False)),
    "pathwise": Pathwise(PathwiseSettings(**SMALL)),
}


def environment(learner):
    return Recall(True) if isinstance(learner, DQN) else Regulator()


def new_run(out, **changes):
    common = {"experiment": "tiny", "preset": "smoke", "seed": 0, "policy": None, "resume": False, "device": None}
    settings = RunSettings(**common | {"out": str(out), "checkpoint_seconds": 30} | changes)
    return Run(settings, RunFolder(settings))


@jax.jit
def score(policy):
    env = Recall(True) if isinstance(policy, QPolicy) else Regulator()
    return jax.vmap(lambda key: finish(env, policy, key).total_reward)(jax.random.split(jax.random.key(1), 64)).mean()


def train(run, learner, before_scoring=lambda: None):
    def scored(policy):
        before_scoring()
        return score(policy)

    with run.folder.occupied():
        return train_policy(run, "agent", learner, environment(learner), scored, checks=4)


def train_until_killed(name, out, moment):
    """Dies at the third score, or just before the third checkpoint gets its name."""
    checks = []

    def die(due):
        if due and len(checks) == 3:
            os.kill(os.getpid(), signal.SIGKILL)

    def scoring():
        checks.append(None)
        die(moment == "scoring")

    sys.addaudithook(lambda event, paths: die(event == "os.rename" and Path(str(paths[1])).name == "3"))
    train(new_run(out, checkpoint_seconds=1e-9), LEARNERS[name], scoring)


if __name__ == "__main__":
    train_until_killed(*sys.argv[1:])
