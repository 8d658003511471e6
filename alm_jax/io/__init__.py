"""Readers of users' files. Each takes its `read.` options as keywords, and raises `InputError` on bad input.

How a file was understood is logged to the `alm_jax.io` logger at level INFO, and anything doubtful is an
`InputWarning`.
"""

from alm_jax.io.mortality import read_improvement, read_mortality
from alm_jax.io.prices import read_prices

__all__ = ["read_improvement", "read_mortality", "read_prices"]
