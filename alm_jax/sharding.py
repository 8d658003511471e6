"""Spreading scenarios and contracts over devices, on one host or many.

Inside `with jax.set_mesh(device_mesh()):`, learners share out their lanes and `value_book` its contracts. Outside it,
these functions do nothing. After `jax.distributed.initialize`, the mesh spans every host, and each must run the same
code. A mesh from `jax.make_mesh` serves too, if its axis is named `AXIS`.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import jax
import numpy as np
from jax.sharding import AxisType, Mesh, PartitionSpec

from alm_jax.processes import process_count

AXIS = "scenarios"
Tree = TypeVar("Tree")


def device_mesh(platform: str | None = None) -> Mesh:
    """All devices along one axis. Where processes share a book's blocks, it has this one's devices only.

    Args:
        platform: `cpu`, `gpu` or `tpu`. By default the best that JAX finds.
    """
    devices = jax.local_devices(backend=platform) if process_count() > 1 else jax.devices(platform)
    return Mesh(np.array(devices), (AXIS,))


def device_count() -> int:
    """Of the mesh in force."""
    return jax.sharding.get_abstract_mesh().shape.get(AXIS, 1)


def _is_explicit() -> bool:
    """Whether arrays' types carry their sharding, as they do under `jax.make_mesh`."""
    mesh = jax.sharding.get_abstract_mesh()
    return dict(zip(mesh.axis_names, mesh.axis_types, strict=True)).get(AXIS) == AxisType.Explicit


def leaving_layout_to_the_compiler(function: Callable[..., Tree]) -> Callable[..., Tree]:
    """A function of arrays in which `spread` works under an explicit mesh too. Every device gets its whole result."""

    @wraps(function)
    def automatic(*arguments: Any) -> Tree:
        if not _is_explicit():
            return function(*arguments)
        return jax.sharding.auto_axes(function, axes=AXIS, out_sharding=PartitionSpec())(*arguments)

    return automatic


def spread(tree: Tree, axis: int = 0) -> Tree:
    """Under `jit`, share each array out along an axis. One that does not divide evenly is left to the compiler."""
    count = 1 if _is_explicit() else device_count()

    def share(x: Any) -> Any:
        divides = count > 1 and np.ndim(x) > axis and x.shape[axis] % count == 0
        return jax.lax.with_sharding_constraint(x, PartitionSpec(*[None] * axis, AXIS)) if divides else x

    return jax.tree.map(share, tree)


def gather(tree: Tree) -> Tree:
    """Under `jit`, give every device the whole of each array, so that any host can read it."""
    return (
        jax.lax.with_sharding_constraint(tree, PartitionSpec()) if device_count() > 1 and not _is_explicit() else tree
    )


def across_devices(function: Callable[..., Tree]) -> Callable[..., Tree]:
    """`vmap` over the arguments' leading axis, shared out over the devices and gathered again."""
    return leaving_layout_to_the_compiler(lambda *arguments: gather(jax.vmap(function)(*spread(arguments))))
