"""Wrappers that fit any environment. Those for other libraries need their extras, so each has its own module."""
