PYTHON ?= python3
BIN := .venv/bin
# pip names each package as it goes, so that a long installation is never silent.
INSTALL := $(BIN)/pip install --disable-pip-version-check --only-binary heyoka --editable
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-all lint docs benchmarks

demo: .venv/runtime
	$(BIN)/lagrange compare --example lageos2

# Unoptimised code compiles a third faster. test-all runs the code that users get.
test: .venv/dev
	JAX_DISABLE_MOST_OPTIMIZATIONS=1 JAX_TRACEBACK_IN_LOCATIONS_LIMIT=0 $(PYTEST)

test-all: .venv/dev
	$(PYTEST) -m ""

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

benchmarks: .venv/benchmarks
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: run make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml | $(BIN)/python
	@echo "Installing lagrange and its dependencies into .venv. This is done once, needs about 1.2 GB, and can take minutes."
	$(INSTALL) .
	@touch $@

.venv/dev .venv/docs .venv/benchmarks: pyproject.toml | $(BIN)/python
	@echo "Installing lagrange with its $(@F) dependencies into .venv. This is done once, and can take minutes."
	$(INSTALL) ".[$(@F)]"
	@touch $@
