"""Each environment's step again, in float32 NumPy and on a leading axis of scenarios.

A step takes the state, the action and the shocks, and gives our own state and timestep. It covers only the settings
that the benchmarks use. Written apart from the JAX steps, these also check them.
"""
