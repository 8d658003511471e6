"""Training any learner in compiled chunks, with validation, checkpoints and a saved policy."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from agents.learner import AcrossSeeds, Learner, Metrics
from agents.storage import load_policy, save_policy
from alm_jax.compiler import Tuned, on_a_cpu, short_job_options, tuned_jit
from alm_jax.errors import warn
from alm_jax.protocol import Environment
from alm_jax.pytree import select, take
from experiments.frame.context import Run
from experiments.frame.errors import RunStopped
from experiments.frame.storage.files import whole_file

Curve = dict[str, np.ndarray]
"""By measure, its values by check and by any seed."""
_OF_EVERY_LEARNER = ("loss", "reward", "validation")
_DIVERGED = 1000
"""The factor by which a loss may grow from its lowest so far."""


class Trained(NamedTuple):
    """The best policy by validation. One loaded with `policy=` has no curve."""

    policy: Any
    score: float
    curve: pd.DataFrame | None


@partial(Tuned, options=short_job_options(), static=("learner",), is_slight=True)
def begin(learner: Learner, env: Environment, key: Array) -> Any:
    # Without weak types, a fresh state and a restored one are the same to the compiler.
    return jax.tree.map(
        lambda x: x.astype(x.dtype) if x.weak_type else x, jax.tree.map(jnp.asarray, learner.init(env, key))
    )


@tuned_jit("learner")
def train_chunk(learner: Learner, env: Environment, state: Any, count: int) -> tuple[Any, Metrics]:
    """`count` updates and their mean metrics. The count is traced, so chunks of any length share one program."""
    update = jax.jit(learner.update)

    def step(_: Array, carry: tuple[Any, Metrics]) -> tuple[Any, Metrics]:
        state, metrics = update(env, carry[0])
        return state, jax.tree.map(lambda total, value: total + value / count, carry[1], metrics)

    zeros = jax.tree.map(jnp.zeros_like, update.eval_shape(env, state)[1])
    return jax.lax.fori_loop(0, count, step, (state, zeros))


train_chunk_in_place = jax.jit(train_chunk.__wrapped__, static_argnames="learner", donate_argnames="state")  # type: ignore[attr-defined]
"""For an accelerator, whose memory then holds the state once. The `state` that it is given is lost."""


def compile_training(learner: Learner, env: Environment, key: Array) -> Any:
    """All that `train_policy` will need, without any training. It gives the untrained policy."""
    first = begin(learner, env, key)
    train_chunk(learner, env, first, 0)
    return first.policy


def train_policy(
    run: Run,
    name: str,
    learner: Learner,
    env: Environment,
    score: Callable[[Any], Any],
    checks: int,
    start: Any = None,
    in_use: Callable[[Any], Any] = lambda policy: policy,
) -> Trained:
    """Train `name`, from the `start` policy if any, or load it if the run has `policy=`.

    `score` rates a policy on validation scenarios.

    Args:
        run: The run, which gives the keys and keeps the checkpoints.
        name: The name of the policy's file, and of its stage.
        learner: `PPO`, `DDPG`, `DQN`, `Pathwise`, or any other `Learner`.
        env: The environment.
        score: Gives one number from a policy. Higher is better.
        checks: How many times the policy is scored during training. The best is kept.
        start: A policy to carry on from, or None.
        in_use: Gives the policy as it is scored, saved and used, from the one that was trained or loaded.
    """
    if run.saved_run is not None:
        policy = in_use(load_policy(run.saved_run / "policy" / f"{name}.npz"))
        trained = Trained(policy, float(score(policy)), None)
    else:
        best, curve = _train(run, name, learner, env, lambda policy: score(in_use(policy)), checks, start)
        trained = _as_trained(run, name, learner, env, in_use(best), curve)
    _save(run, name, trained.policy)
    return trained


def train_seeds(
    run: Run,
    name: str,
    learner: Learner,
    env: Environment,
    score: Callable[[Any], Any],
    checks: int,
    seeds: int,
    in_use: Callable[[Any], Any] = lambda policy: policy,
) -> list[Trained]:
    """`train_policy` on so many seeds, in one vmapped program. All but the first add their number to the `name`."""
    names = [name, *(f"{name}_seed_{seed}" for seed in range(1, seeds))]
    if run.saved_run is not None:
        return [train_policy(run, own, learner, env, score, checks, in_use=in_use) for own in names]

    def scores(policies: Any) -> list[Any]:
        return [score(in_use(take(policies, seed))) for seed in range(seeds)]

    best, curve = _train(run, name, AcrossSeeds(learner, seeds), env, scores, checks)
    trained = []
    for seed, own in enumerate(names):
        own_curve = {column: values[:, seed] for column, values in curve.items()}
        trained.append(_as_trained(run, own, learner, env, in_use(take(best, seed)), own_curve))
        _save(run, own, trained[-1].policy)
    return trained


def _save(run: Run, name: str, policy: Any) -> None:
    with whole_file(run.folder.path / "policy" / f"{name}.npz") as stream:
        save_policy(policy, stream)


def _as_trained(run: Run, name: str, learner: Learner, env: Environment, policy: Any, curve: Curve) -> Trained:
    """It writes the curve. The measures that every learner has come first."""
    updates = _updates_by_check(learner, len(curve["validation"]))[1:]
    steps = updates * getattr(learner.settings, "lanes", 1) * getattr(learner.settings, "horizon", env.max_steps)
    order = sorted(curve, key=lambda column: (column not in _OF_EVERY_LEARNER, column))
    table = pd.DataFrame({"update": updates, "steps": steps} | {column: curve[column] for column in order})
    table = table.replace(-np.inf, np.nan)  # A checkpoint of an earlier release lacks the measures that are newer.
    run.write_curve(name, table)
    _warn_if_it_diverged(name, table)
    return Trained(policy, float(table["validation"].max()), table)


def _updates_by_check(learner: Learner, checks: int) -> np.ndarray:
    return np.arange(checks + 1) * learner.settings.updates // checks


def _warn_if_it_diverged(name: str, curve: pd.DataFrame) -> None:
    """A squared error that keeps growing shows that the values run away, though they are still finite."""
    loss = curve.get("value_loss", curve.get("loss"))
    if loss is None or not (loss > 0).all() or (growth := (loss / loss.cummin()).max()) < _DIVERGED:
        return
    kept = int(curve["update"][curve["validation"].idxmax()])
    warn(
        f"training {name} diverged: its loss grew {growth:,.0f} times (curve_{name}.csv). The policy of update {kept} "
        "did best on validation and is kept, but says little of what the method can do. Lower the learning rate or "
        "the discount."
    )


def _train(
    run: Run, name: str, learner: Learner, env: Environment, score: Callable[[Any], Any], checks: int, start: Any = None
) -> tuple[Any, Curve]:
    """The policy that scored best, and the curve. Across seeds, each has its own score and keeps its own best."""
    checks = min(checks, learner.settings.updates)
    ends = _updates_by_check(learner, checks)
    with run.timed(f"train_{name}"):
        first = begin(learner, env, run.key(f"train {name}"))
        first = first if start is None else first.replace(policy=start)
        metrics = train_chunk.program.eval_shape(learner, env, first, 1)[1]
    seeds = (learner.count,) if isinstance(learner, AcrossSeeds) else ()
    curve = {column: np.full((checks, *seeds), -np.inf) for column in ["validation", *metrics]}

    def advance(progress: dict[str, Any], check: int) -> dict[str, Any]:
        state, chunk = progress["learner"], train_chunk if on_a_cpu() else train_chunk_in_place
        if chunk is train_chunk_in_place:  # The host keeps the state that a divergence falls back on.
            progress |= jax.device_get(jax.tree.map(jnp.copy, {name: progress[name] for name in ("learner", "best")}))
            state = jax.tree.map(jnp.copy, state) if check == 0 else state  # A fresh one may hold an array twice.
        state, metrics = chunk(learner, env, state, int(ends[check + 1] - ends[check]))
        row = {
            column: np.asarray(value, float) for column, value in {**metrics, "validation": score(state.policy)}.items()
        }
        if not np.isfinite(list(row.values())).all():
            raise RunStopped(
                f"Training {name} diverged: its loss is not finite by update {ends[check + 1]}. The last good state "
                f"is kept in {run.folder.path / 'checkpoints'}. Lower its learning_rate, and start a new run."
            )
        is_better = row["validation"] > progress["curve"]["validation"].max(axis=0)
        for column, value in row.items():
            progress["curve"][column][check] = value
        if seeds:
            return progress | {"learner": state, "best": _select_each(is_better, state.policy, progress["best"])}
        return progress | {"learner": state, "best": state.policy if is_better else progress["best"]}

    final = run.loop(f"train_{name}", checks, {"learner": first, "best": first.policy, "curve": curve}, advance)
    return final["best"], final["curve"]


_select_each = jax.jit(jax.vmap(select))
