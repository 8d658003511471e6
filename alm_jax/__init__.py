"""Asset-liability models as pure JAX functions and frozen pytrees."""

from alm_jax.errors import InputError, InputWarning

__all__ = ["InputError", "InputWarning"]
