"""`alm-jax reproduce PAPER`: the runs that a paper needs, and its claims beside our figures."""
