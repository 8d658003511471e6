"""Printing to a terminal or a pipe whose encoding lacks some characters."""

import codecs
import io
import sys

_PLAIN = {"−": "-", "–": "-", "“": '"', "”": '"', "±": "+/-", "×": "x", "─": "-", "━": "-"}


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """A minus sign must never become a question mark. Other text keeps its characters, as escapes."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN.get(c) or c.encode("ascii", "backslashreplace").decode() for c in lacking), error.end


def print_in_any_encoding() -> None:
    codecs.register_error("alm_jax", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="alm_jax")
