"""XLA's GPU compiler on a description of the card, and what the program that it gives would do."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies

_CARD = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 227 * 1024,
    "shared_memory_per_core": 228 * 1024,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "l2_cache_size": 50 * 2**20,
    "memory_bandwidth": 3_352_320_000_000,
    "device_memory_size": 84_942_979_072,
    "cuda_compute_capability": "{ major: 9 }",
}
_INSTRUCTION = re.compile(r"\s*(?:ROOT )?%(?P<name>\S+) = (?P<result>.*?) (?P<operation>[a-z][a-z-]*)\((?P<rest>.*)")
_NOT_LAUNCHED = {
    "parameter",
    "constant",
    "tuple",
    "get-tuple-element",
    "bitcast",
    "while",
    "conditional",
    "call",
    "copy-done",
}
_BITS = re.compile(r"(?P<kind>pred|[a-z]+\d+)\[(?P<sizes>[\d,]*)\]")


class Loop(NamedTuple):
    """A program's top level, or one turn of a loop in it. Its own kernels leave out those of its inner loops."""

    turns: int | None
    """None where only the data decide them."""
    kernels: int
    bytes_written: int
    inner: list["Loop"]

    def every(self) -> Iterator["Loop"]:
        yield self
        for loop in self.inner:
            yield from loop.every()

    @property
    def kernels_a_turn(self) -> int:
        """With its inner loops. One of unknown length counts once."""
        return self.kernels + sum((loop.turns or 1) * loop.kernels_a_turn for loop in self.inner)

    @property
    def bytes_a_turn(self) -> int:
        return self.bytes_written + sum((loop.turns or 1) * loop.bytes_a_turn for loop in self.inner)


def compile_for_an_h100(program: Any, *arguments: Any, **static: Any) -> tuple[Any, Any]:
    """A jitted program, lowered and then compiled. Its arguments lend only their shapes."""
    facts = " ".join(f"{name}: {value}" for name, value in _CARD.items())
    description = f'gpu_device_info {{ {facts} }} platform_name: "CUDA" device_description_str: "H100"'
    (card,) = topologies.get_topology_desc(platform="cuda", target_config=description, topology="1x1x1").devices

    def on_the_card(leaf: Any) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=jax.sharding.SingleDeviceSharding(card))

    shapes = jax.tree.map(on_the_card, jax.eval_shape(lambda *own: own, *arguments))
    lowered = program.lower(*shapes, **static)
    return lowered, lowered.compile()


def loops_of(text: str) -> Loop:
    """From a compiled program's text. A conditional counts as its longest branch."""
    computations: dict[str, list[re.Match[str]]] = {}
    for line in text.splitlines():
        if heading := re.match(r"(ENTRY )?%(\S+) \(", line):
            instructions = computations.setdefault("" if heading[1] else heading[2], [])
        elif instruction := _INSTRUCTION.match(line):
            instructions.append(instruction)

    def loop(name: str, turns: int | None) -> Loop:
        kernels, written, inner = 0, 0, []
        for own in computations[name]:
            called = re.findall(r"%([\w.-]+)", own["rest"].partition(")")[2])
            if own["operation"] == "while":
                known = re.search(r'"known_trip_count":\{"n":"(\d+)"', own["rest"])
                inner.append(loop(own["rest"].partition("body=%")[2].split(",")[0], int(known[1]) if known else None))
            elif own["operation"] in ("conditional", "call"):
                longest = max(
                    (loop(one, 1) for one in called if one in computations), key=lambda one: one.kernels_a_turn
                )
                kernels, written, inner = (
                    kernels + longest.kernels,
                    written + longest.bytes_written,
                    inner + longest.inner,
                )
            elif own["operation"] not in _NOT_LAUNCHED:
                kernels += 1
                written += (
                    0
                    if re.search("dynamic.update|scatter", own["name"])
                    else _bytes_of(own["result"], own["operation"])
                )
        return Loop(turns, kernels, written, inner)

    return loop("", 1)


def _bytes_of(result: str, operation: str) -> int:
    """A library's call also names a workspace of bytes, which it need not write."""
    arrays = [own for own in _BITS.finditer(result) if not (operation == "custom-call" and own["kind"] == "s8")]
    bits = [
        int(re.sub(r"\D", "", own["kind"]) or 8) * math.prod(map(int, re.findall(r"\d+", own["sizes"])))
        for own in arrays
    ]
    return sum(bits) // 8


def products_at_a_lower_precision(text: str) -> int:
    """In a lowered program's text, the matrix products of float32 that a GPU is free to round to ten bits."""
    products = [line for line in text.splitlines() if "stablehlo.dot_general" in line and "f32>" in line]
    return sum("precision = [HIGHEST, HIGHEST]" not in line for line in products)
