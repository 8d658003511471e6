"""The frozen dataclass that every model, state and policy is made of."""

import dataclasses
from collections.abc import Iterable
from typing import Any, Self, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp

Tree = TypeVar("Tree")


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Mark a field as a size or a choice: changing it compiles afresh, and it is never traced."""
    return dataclasses.field(default=default, metadata={"static": True})


def _register(cls: type[Any]) -> None:
    """What `jax.tree_util.register_dataclass` does, but so that two classes never have equal structures.

    In jax 0.10.2 that function's structures compare equal whenever their fields are alike. On a chance collision in its
    cache, `jit` then runs the program of one class on another, such as a constant force for a uniform lifetime.
    """
    fixed = [field.name for field in dataclasses.fields(cls) if field.metadata.get("static")]
    traced = [field.name for field in dataclasses.fields(cls) if field.name not in fixed]
    keys = [jax.tree_util.GetAttrKey(name) for name in traced]

    def flatten(tree: Any) -> tuple[list[Any], tuple[Any, ...]]:
        return [getattr(tree, name) for name in traced], tuple(getattr(tree, name) for name in fixed)

    def flatten_with_keys(tree: Any) -> tuple[list[tuple[Any, Any]], tuple[Any, ...]]:
        children, choices = flatten(tree)
        return list(zip(keys, children, strict=True)), choices

    def unflatten(choices: tuple[Any, ...], children: Iterable[Any]) -> Any:
        return cls(**dict(zip([*fixed, *traced], [*choices, *children], strict=True)))

    jax.tree_util.register_pytree_with_keys(cls, flatten_with_keys, unflatten, flatten)


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
class Pytree:
    """Subclasses are frozen dataclasses that pass through `jit`, `vmap` and `grad`."""

    def __init_subclass__(cls) -> None:
        _register(dataclasses.dataclass(frozen=True)(cls))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


def select(condition: jax.Array, if_true: Tree, if_false: Tree) -> Tree:
    """`where` over two trees of one shape, for a scalar condition."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


def take(tree: Tree, index: Any) -> Tree:
    """Index the leading axis of every leaf."""
    return jax.tree.map(lambda leaf: leaf[index], tree)
