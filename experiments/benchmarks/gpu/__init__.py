"""Compiling the hot programs for an H100 on a machine that has no GPU. Nothing is run, so nothing is timed."""
