# Each target first sets up .venv. It needs Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint benchmark gpu-cost

demo: .venv/product
	$(BIN)/jaxlarva run quickstart -o results/quickstart.zarr
	$(BIN)/jaxlarva report results/quickstart.zarr -o results/quickstart.html

test: .venv/tools
	$(BIN)/pytest -n auto --maxprocesses 4 -m "not slow"

test-all: .venv/tools .venv/cuda/ready
	$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/tools
	$(BIN)/python benchmarks/compare.py $(BENCHMARK_FLAGS)
	$(BIN)/python benchmarks/breakdown.py $(BENCHMARK_FLAGS)
	$(BIN)/python benchmarks/corners.py $(BENCHMARK_FLAGS)
	$(BIN)/python benchmarks/host.py $(BENCHMARK_FLAGS)
	$(BIN)/python benchmarks/sensitivity.py $(BENCHMARK_FLAGS)
	$(BIN)/python benchmarks/tracks.py $(BENCHMARK_FLAGS)
	$(BIN)/python benchmarks/scaling.py $(BENCHMARK_FLAGS)

gpu-cost: .venv/cuda/ready
	$(BIN)/python benchmarks/gpu/cost.py $(GPU_COST_FLAGS)

# XLA's GPU back end and ptxas, for Linux. They are kept off the path, as they need no device.
.venv/cuda/ready: constraints.txt | .venv/product
	$(BIN)/pip install --quiet --upgrade --no-deps --target .venv/cuda -c constraints.txt \
		jax-cuda13-plugin jax-cuda13-pjrt nvidia-cuda-nvcc nvidia-nvvm
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet $(PIP_FLAGS) -c constraints.txt -e .
	touch $@

.venv/tools: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet $(PIP_FLAGS) -c constraints.txt -e '.[dev]'
	touch $@ .venv/product
