"""The first draft of a settings file. A file that exists only gains lines, so nothing in it is lost."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from alm_jax import InputError
from experiments.frame.config.settings import Key
from experiments.frame.config.settings_file import read_settings_file

_NOT_TAKEN_AS_READ = ("date", "valuation_date", "assume.")
"""A guessed date would pin next quarter's run to this quarter, and an assumption has no evidence in the file."""
_MOST_CHOICES = 40


def write_draft(
    path: Path, name: str, given: Mapping[Key, Any], guesses: Mapping[str, Any], questions: Mapping[str, Sequence[str]]
) -> None:
    """`given` were typed. `guesses` and `questions` are the reader's, by its options."""
    known = read_settings_file(path) if path.exists() else {}
    present = path.read_text("utf-8-sig") if path.exists() else ""

    def key_of(option: str) -> Key:
        return ("read", name, *option.split(".", 1))

    typed = {key: _from(path, value) if key[0] == "inputs" and value else value for key, value in given.items()}
    guessed = {key_of(option): value for option, value in guesses.items() if not option.startswith(_NOT_TAKEN_AS_READ)}
    asked = {key_of(option): list(choices) for option, choices in questions.items()}
    parts = {
        f"inputs.{name}, as it was inspected. Paths are relative to this file.": [
            _line(key, value) for key, value in typed.items() if key not in known
        ],
        "The reader guessed these. Check each, since it is now taken as your word.": [
            _line(key, value) for key, value in guessed.items() if key not in known
        ],
        "Only you can settle these. Complete a line, and take away its first #.": [
            _question(key, choices)
            for key, choices in asked.items()
            if key not in known and f"# {_word('.'.join(key))}:" not in present
        ],
    }
    text = "".join(f"# {title}\n" + "".join(f"{line}\n" for line in lines) for title, lines in parts.items() if lines)
    try:
        with path.open("a", encoding="utf-8") as stream:
            stream.write("\n" * bool(stream.tell() and text) + text)
    except OSError as error:
        raise InputError(f"write={path} cannot be written: {error.strerror}. Name another place.") from None
    print(f"\n{path} has gained {sum(map(len, parts.values()))} line(s). Give it to any study as settings={path}")
    for key in (key for key, value in typed.items() if key in known and known[key] != value):
        print(f"It keeps its own {_line(key, known[key])}")


def _from(draft: Path, file: str) -> str:
    """A file's path, relative to the draft unless it was typed in full."""
    path = Path(file).expanduser()
    return file if path.is_absolute() else os.path.relpath(path.parent.resolve() / path.name, draft.parent.resolve())


def _line(key: Key, value: Any) -> str:
    return f"{_word('.'.join(key))}: {_word(value)}"


def _question(key: Key, choices: Sequence[str]) -> str:
    if key[-1] == "ignore":
        return f"# {_line(key, choices)}"
    offered = f"   # one of {', '.join(map(_word, choices[:_MOST_CHOICES]))}" if choices else ""
    return f"# {_word('.'.join(key))}:{offered}"


def _word(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_word, value))}]"
    is_plain = isinstance(value, str) and value != "null" and re.fullmatch(r"[\w./][\w./-]*", value)
    return value if is_plain else json.dumps(value, ensure_ascii=False)
