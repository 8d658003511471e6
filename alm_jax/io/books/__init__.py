"""Readers of a book of annuities, and of the files that go with it."""
