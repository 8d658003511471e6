"""Matching the names that people give to columns."""

import re
import unicodedata


def simplify(name: object) -> str:
    """A name without case, accents, spacing, punctuation or a unit in brackets. The x of `l(x)` is no unit.

    Examples:
        >>> simplify("Rider Fee (%)"), simplify("l(x)")
        ('riderfee', 'lx')
    """
    text = re.sub(r"(?<=\S)\s*[(\[](?![xy][)\]])[^)\]]*[)\]]\s*$", "", str(name)[:200]).casefold()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if c.isalnum())
