"""A user's own rules for the standard formula."""

from alm_jax.capital.rule_sets import SolvencyRules, parse_rules
from alm_jax.io.tables.source import FilePath, Source


def read_rules(path: FilePath) -> SolvencyRules:
    """Rules in the layout of those that ship.

    Args:
        path: A TOML file, such as an edited copy of a run's rules.toml.
    """
    return parse_rules(rules_file_text(path), str(path))


def rules_file_text(path: FilePath) -> str:
    source = Source(path, "rules")
    if source.frame is not None or source.is_a_folder:
        raise source.error("give a TOML file, such as an edited copy of a run's rules.toml.")
    return source.text
