"""Asset-liability models as pure JAX functions and frozen pytrees."""

import sys

from alm_jax.errors import InputError, InputWarning
from alm_jax.former_names import MOVED, FormerNames

__all__ = ["InputError", "InputWarning"]

sys.meta_path.insert(0, FormerNames(MOVED))
