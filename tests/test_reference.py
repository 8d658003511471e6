"""Every public name is in the reference, with a docstring."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
OURS = ("alm_jax", "agents", "experiments")
ENTRIES = [
    name for page in (ROOT / "docs" / "reference").glob("*.md") for name in re.findall(r"::: (\S+)", page.read_text())
]


def public_things(entry):
    try:
        module = importlib.import_module(entry)
    except ModuleNotFoundError:
        parent, name = entry.rsplit(".", 1)
        return [getattr(importlib.import_module(parent), name)]
    own = [name for name, thing in vars(module).items() if getattr(thing, "__module__", None) == entry]
    things = [getattr(module, name) for name in getattr(module, "__all__", own) if not name.startswith("_")]
    return [thing for thing in things if callable(thing) and thing.__module__.startswith(OURS)]


@pytest.mark.parametrize("entry", sorted(ENTRIES))
def test_every_public_name_has_a_docstring(entry):
    # A dataclass without a docstring is given its signature as one.
    docs = {thing.__name__: thing.__doc__ for thing in public_things(entry)}
    assert [name for name, doc in docs.items() if not doc or doc.startswith(f"{name}(")] == []


def test_every_package_of_the_library_and_every_learner_is_in_the_reference():
    packages = {f"alm_jax.{path.parent.name}" for path in ROOT.glob("alm_jax/*/__init__.py")}
    learners = {f"agents.{path.stem}" for path in ROOT.glob("agents/[a-z]*.py")}
    assert packages | learners <= set(ENTRIES)
