"""Following a strategy through the insurer's scenarios."""

import jax
from jax import Array

from alm_jax.envs import CapitalAllocation, InsurerState
from alm_jax.protocol import Policy
from experiments.compare.allocation.paths import Trace, trace_each_scenario


def _describe(env: CapitalAllocation, state: InsurerState, action: Array) -> dict[str, Array]:
    return {"ratio": state.ratio, "turnover": state.turnover}


def follow(env: CapitalAllocation, policy: Policy) -> Trace:
    return jax.device_get(trace_each_scenario(env, policy, len(env.scenarios.liabilities), _describe))
