# Each target makes its own virtual environment, and none needs root.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint validate bench bench-quick install-check umfpack

demo: .venv/has-fdkit
	$(BIN)/fdkit solve problems/electrode.toml

test: .venv/has-dev
	$(BIN)/python -m pytest -n 2

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: .venv/has-dev
	$(BIN)/python -m validation

bench: .venv/has-bench
	$(BIN)/python -m bench

bench-quick: .venv/has-bench
	$(BIN)/python -m bench --quick

install-check: .venv/has-fdkit
	scripts/check-install $(BIN)/python

umfpack: .venv/has-fdkit
	scripts/install-umfpack $(BIN)/python

.venv/has-fdkit: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-dev .venv/has-bench: .venv/has-%: .venv/has-fdkit
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
