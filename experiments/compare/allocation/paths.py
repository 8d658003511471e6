"""Tracing a balance sheet through its scenarios, and the file of those paths."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pyarrow as pa
import pyarrow.parquet
from jax import Array

from alm_jax.compiler import tuned_jit
from alm_jax.episodes import Episode, decide, play
from alm_jax.protocol import Policy
from alm_jax.sharding import across_devices
from experiments.frame.context import Run
from experiments.frame.storage.files import whole_file

Trace = dict[str, Any]
"""Arrays by scenario and step, from step 0 to the last: `assets`, `liabilities`, `weights`, `reward` so far, and
`reached`, which is false after an early end."""
Describe = Callable[[Any, Any, Array], dict[str, Array]]
"""Further columns, or other weights, from the environment, a state and the action taken in it."""


def _nothing_more(env: Any, state: Any, action: Array) -> dict[str, Array]:
    return {}


@tuned_jit("describe")
def trace(env: Any, policy: Policy, keys: Array, starts: Any = None, describe: Describe = _nothing_more) -> Trace:
    """Play each key's scenario in an environment that has a `balance_sheet`."""

    def record(episode: Episode, action: Array) -> Trace:
        assets, liabilities = env.balance_sheet(episode.state)
        row = {"assets": assets, "liabilities": liabilities, "weights": action, "reward": episode.total_reward}
        return row | describe(env, episode.state, action)

    def scenario(key: Array, start: Any) -> Trace:
        end, rows = play(env, policy, key, start, record)
        rows = jax.tree.map(lambda x, last: jnp.concatenate([x, last[None]]), rows, record(end, decide(policy, end)[1]))
        return rows | {"reached": jnp.arange(env.max_steps + 1) <= end.length}

    return across_devices(scenario)(keys, starts)


@tuned_jit("describe")
def _trace_each_scenario(env: Any, policy: Policy, describe: Describe) -> Trace:
    keys, numbers = jax.random.split(jax.random.key(0), env.scenario_count), jnp.arange(env.scenario_count)
    return trace(env, policy, keys, jax.vmap(env.start)(numbers), describe)


def follow(env: Any, policy: Policy, describe: Describe = _nothing_more) -> Trace:
    """`trace`, on the host, for an environment that replays a fixed set: each of its scenarios once."""
    return jax.device_get(_trace_each_scenario(env, policy, describe))


def paths_on_the_test(
    run: Run, assets: Sequence[str], names: Iterable[str], paths_of: Callable[[str], Trace]
) -> dict[str, Trace]:
    """Each strategy's paths on the test scenarios, which also go to paths.parquet."""
    with run.stage("test"), paths_file(run, assets) as write:
        traces = {name: paths_of(name) for name in names}
        for name, paths in traces.items():
            write(name, paths)
    return traces


@contextmanager
def paths_file(run: Run, assets: Sequence[str]) -> Iterator[Callable[..., None]]:
    """Gives `write(strategy, trace, first_scenario=0)`, which adds as many scenarios as the setting `paths` allows."""
    limit = run.folder.config["paths"]
    with ExitStack() as stack:
        stream = stack.enter_context(whole_file(run.folder.path / "paths.parquet"))
        writers: list[Any] = []

        def write(strategy: str, paths: Trace, first_scenario: int = 0) -> None:
            wanted = None if limit is None else max(limit - first_scenario, 0)
            scenario, step = np.nonzero(np.asarray(paths["reached"])[:wanted])
            rows = {name: np.asarray(values)[scenario, step] for name, values in paths.items() if name != "reached"}
            columns = {"strategy": pa.repeat(strategy, len(step)), "scenario": scenario + first_scenario, "step": step}
            columns |= {name: rows[name] for name in ("assets", "liabilities")}
            columns |= {f"weight_{name}": weights for name, weights in zip(assets, rows["weights"].T, strict=True)}
            table = pa.table(columns | {name: values for name, values in rows.items() if values.ndim == 1})
            if not writers:
                # Amounts rarely repeat, and looking for repeats among them takes most of the time.
                writer = pyarrow.parquet.ParquetWriter(stream, table.schema, use_dictionary=["strategy", "step"])
                writers.append(stack.enter_context(writer))
            writers[0].write_table(table)

        yield write
