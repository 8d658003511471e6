PYTHON ?= python3
BIN := .venv/bin

.PHONY: run reproduce test test-slow test-full test-wheel lint docs examples bench bench-device gpu-check

run: .venv/installed
	$(BIN)/python -m experiments.run +exp=va_two_phase $(ARGS)

reproduce: .venv/installed
	$(BIN)/python -m experiments.run reproduce $(PAPER) $(ARGS)

test: .venv/installed
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not slow and not full" $(ARGS)

test-slow: .venv/installed
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "slow and not full" $(ARGS)

test-full: .venv/installed
	XLA_FLAGS= $(BIN)/python -m pytest -n 2 -m full $(ARGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/mkdocs build --strict

examples: .venv/installed
	.ci/examples

test-wheel:
	.ci/wheel $(PYTHON)

bench: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[bench]"
	$(BIN)/python -m experiments.benchmarks $(ARGS)

bench-device: .venv/installed
	$(BIN)/python -m experiments.benchmarks device

# The CUDA plugin and NVIDIA's assembler go beside the environment, so that no other command finds them.
GPU := .venv/gpu-compiler
gpu-check: .venv/installed
	test -d $(GPU) || $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --target $(GPU) \
		$$($(BIN)/python -c 'import jaxlib; print(*(f"jax-cuda13-{part}=={jaxlib.__version__}" for part in ("plugin", "pjrt")))') \
		"nvidia-cuda-nvcc==13.*" "nvidia-nvvm==13.*"
	PYTHONPATH=$(GPU) JAX_PLATFORMS=cpu $(BIN)/python -m experiments.benchmarks.gpu $(ARGS)

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "alm-jax needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[test,lint,docs]"
	touch $@
