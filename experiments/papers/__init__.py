"""The studies of the five papers."""
