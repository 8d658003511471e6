"""Hydra's config groups. This is a package so that they install with the rest."""
