"""Options of the XLA compiler that make these programs faster on a CPU. Other devices ignore them."""

# xla_cpu_copy_insertion_use_region_analysis is faster still, but in jaxlib 0.10.2 it gives wrong valuations.
CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512}
"""For `jax.jit(..., compiler_options=CPU_OPTIONS)`. Left alone, XLA uses half the width of AVX-512."""
