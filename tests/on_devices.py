"""Values a book and trains each learner over all devices, and prints the results as JSON.

With an address and a rank as arguments, it is one of two processes.
"""

import json
import sys
from functools import partial

import jax
import numpy as np
from jaxlib import _jax


def results():
    from agents.learner import train
    from alm_jax.assets import Curve
    from alm_jax.economy import RiskNeutralIndices
    from alm_jax.valuation import Basis, Economy, sample_book, sample_mortality, value_book
    from tests.tiny_runs import LEARNERS, environment

    indices = RiskNeutralIndices.draw(jax.random.key(0), [0.2] * 5, np.eye(5), months=24, scenarios=16)
    economy = Economy(Curve.from_spot_rates([1, 20], [0.01, 0.02]), indices, np.eye(5))
    book = sample_book(19) | {"term": np.linspace(1, 2, 19), "duration": np.zeros(19)}
    value = value_book(book, Basis(sample_mortality(), projection_years=2), economy, greeks=False)
    found = {"value": value.contracts["net_liability"].tolist()}
    for name, learner in LEARNERS.items():
        metrics = jax.jit(train, static_argnums=0)(learner, environment(learner), jax.random.key(0))[1]
        found[name] = np.asarray(metrics["loss"]).tolist()
    return found


if __name__ == "__main__":
    # No array may be made before this, so the project is imported after it.
    jax.config.update("jax_num_cpu_devices", 2)
    if sys.argv[1:]:
        address, rank = sys.argv[1:]
        # JAX has no setting that keeps the collectives on loopback.
        _jax.make_gloo_tcp_collectives = partial(_jax.make_gloo_tcp_collectives, hostname="127.0.0.1")
        jax.distributed.initialize(
            address, 2, int(rank), cluster_detection_method="deactivate", coordinator_bind_address=address
        )
    from alm_jax.sharding import AXIS, device_mesh, spread

    with jax.set_mesh(device_mesh()):
        share = jax.jit(spread)(np.zeros(8)).addressable_shards[0].data.size
    # One process has a mesh with explicit axes, which is what jax.make_mesh gives.
    with jax.set_mesh(device_mesh() if sys.argv[1:] else jax.make_mesh((2,), (AXIS,))):
        print(json.dumps(results() | {"share_of_8": share}))
