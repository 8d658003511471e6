"""A life insurer's segregated fund."""
