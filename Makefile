PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
# The replay's script and style are checked with Node. Nothing else needs it.
BIOME := npx --yes @biomejs/biome@2.6.11
TSC := npx --yes --package typescript@7.1.2 tsc

# Without cached bytecode, each process that a test starts compiles the libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow fuzz lint bench reference

demo: .venv/has-base
	$(BIN)/ccde-sim run scenarios/street-lights.toml

test: .venv/has-dev
	$(PYTEST) -m "not slow"

test-slow: .venv/has-dev
	$(PYTEST) -m slow

fuzz: .venv/has-dev
	$(BIN)/python -m tests.fuzz

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIOME) check --error-on-warnings
	$(TSC) --project ccde_sim/output/replay/web

bench: .venv/has-bench
	$(BIN)/python -m benchmarks

reference: .venv/has-base
	$(BIN)/python -m experiments

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e '.[$*]'
	@touch $@ .venv/has-base
