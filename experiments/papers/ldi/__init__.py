"""Liability-driven investment for a defined-benefit plan."""
