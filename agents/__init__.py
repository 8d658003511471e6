"""Learners for any `alm_jax.protocol.Environment`. Import each from its own module."""
