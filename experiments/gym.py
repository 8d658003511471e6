"""Where earlier releases had the Gymnasium wrapper."""

from alm_jax.envs.wrappers.flat import LOGIT_REACH, own_action
from alm_jax.envs.wrappers.gymnasium import GymnasiumEnv

__all__ = ["LOGIT_REACH", "GymnasiumEnv", "own_action"]
