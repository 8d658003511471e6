"""`alm-jax inspect`: what a reader understands of a file."""
