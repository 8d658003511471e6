"""Valuing a book of variable annuity guarantees."""
