"""Training an allocation study's learner, which is the paper's own or the one that `learner=` names."""

from collections.abc import Callable
from functools import partial
from typing import Any

from alm_jax.protocol import Environment
from experiments.compare.learners import Pair, pair
from experiments.frame.context import Run
from experiments.frame.training import Trained, train_policy


def chosen_pair(run: Run, env: Environment, of_the_paper: Callable[[], Pair]) -> Pair:
    """Another learner than the paper's meets the environment as it does in `compare`."""
    settings: Any = run.settings
    return pair(settings.agent, env, run.key("fitting the learner")) if settings.has_another_learner else of_the_paper()


def train_allocation(run: Run, name: str, own: Pair, score: Callable[[Any], Any], checks: int, space: Any) -> Trained:
    """`train_policy`, with the policy held to the bounds of the action `space`, in use and in its file."""
    return train_policy(run, name, own.learner, own.env, score, checks, in_use=partial(own.in_use, space))
