# Each target sets up its own virtual environment in .venv. It needs only Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-all lint bench reference

demo: .venv/.base
	$(BIN)/marginflow demo

test: .venv/.test
	$(BIN)/pytest -q -n auto -m "not slow"

# Adds the tests that need Chromium, Dask or Jupyter, and the docs' commands and snippets.
test-all: .venv/.slow
	$(BIN)/pytest -q -n auto

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.bench
	$(BIN)/python -m benchmarks

reference: .venv/.base
	$(BIN)/python -m marginflow.scenario.reference

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.%: .venv/.base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
