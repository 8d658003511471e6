"""The studies of a book of annuities."""
