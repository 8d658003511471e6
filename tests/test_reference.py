"""Every public name is in the reference, and says what each of its arguments is."""

import enum
import importlib
import inspect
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


def gaps(thing, doc):
    if not doc:
        return ["a docstring"]
    is_class = inspect.isclass(thing)
    if isinstance(thing, property) or (
        is_class and (issubclass(thing, enum.Enum | Exception) or getattr(thing, "_is_protocol", False))
    ):
        return []
    # Flax adds `parent` and `name` to every network.
    given = {"self", "cls", *(["parent", "name"] if hasattr(thing, "apply") else [])}
    names = [name for name in inspect.signature(thing).parameters if name not in given]
    return [name for name in names if not re.search(rf"(?m)^ +\**{name}:|`{name}`", doc)]


def parts(thing):
    """The thing with its docstring, and then its own methods and properties with theirs."""
    if not inspect.isclass(thing):
        return [(thing.__name__, thing, thing.__doc__)]
    # A dataclass without a docstring is given its signature as one.
    own_doc = None if (thing.__doc__ or "").startswith(f"{thing.__name__}(") else thing.__doc__
    found = [(thing.__name__, thing, own_doc and "\n".join(base.__doc__ or "" for base in thing.__mro__))]
    fields = getattr(thing, "__dataclass_fields__", {})
    for name, member in vars(thing).items():
        if isinstance(member, property | classmethod | staticmethod) or inspect.isfunction(member):
            bound = getattr(thing, name)
            found += [(f"{thing.__name__}.{name}", bound, inspect.getdoc(bound))] * (
                name[0] != "_" and name not in fields
            )
    return found


@pytest.mark.parametrize("entry", sorted(ENTRIES))
def test_every_argument_is_explained(entry):
    found = [part for thing in public_things(entry) for part in parts(thing)]
    assert {name: lacking for name, thing, doc in found if (lacking := gaps(thing, doc))} == {}


def test_every_package_of_the_library_and_every_learner_is_in_the_reference():
    packages = {f"alm_jax.{path.parent.name}" for path in ROOT.glob("alm_jax/*/__init__.py")}
    learners = {f"agents.{path.stem}" for path in ROOT.glob("agents/[a-z]*.py")}
    assert packages | learners <= set(ENTRIES)


def test_an_unexplained_argument_is_found():
    assert gaps(lambda rate, term: None, "At this `rate`.") == ["term"]
