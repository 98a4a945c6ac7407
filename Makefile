PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs benchmark

demo: .venv/runtime
	$(BIN)/ledtrace decode captures/bd94130-field-return.sr
	@echo
	$(BIN)/ledtrace check captures/bd94130-field-return.sr --fail-on never

test: .venv/development
	$(BIN)/pytest --numprocesses auto

lint: .venv/development
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The example captures, the references, and the output that the docs show.
docs: .venv/development
	$(BIN)/python -m captures.generate
	$(BIN)/python -m docs.generate

benchmark: .venv/runtime
	$(BIN)/python -m benchmarks

.venv/runtime: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/development: .venv/runtime
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
