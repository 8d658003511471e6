"""Readers of mortality, members, payments and capital rules."""
