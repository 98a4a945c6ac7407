PYTHON ?= python3
BIN := .venv/bin
ON_WINDOWS := tests/cli tests/analysis/test_batch.py tests/analysis/watch/test_command.py \
	tests/sigrok/test_bridge.py tests/sigrok/test_install.py
# A Dask cluster did not finish under wine.
ON_WINDOWS += --deselect tests/analysis/test_batch.py::test_a_dask_cluster

.PHONY: demo test test-windows lint docs benchmark

demo: .venv/runtime
	$(BIN)/ledtrace decode captures/bd94130-field-return.sr
	@echo
	$(BIN)/ledtrace check captures/bd94130-field-return.sr --fail-on never

test: .venv/development
	$(BIN)/pytest --numprocesses auto

# Needs wine and micromamba.
test-windows: .wine/development
	tests/wine-python -m pytest --numprocesses auto $(ON_WINDOWS)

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

.wine/runtime:
	rm -rf .wine
	micromamba create --quiet --yes --prefix ./.wine/python --platform win-64 \
		--override-channels --channel conda-forge python=3.11
	rm -rf .wine/python/lib  # micromamba makes it beside Lib, and Windows sees one name
	tests/wine-python -m ensurepip
	touch $@

# This is the README's command, so that it is known to install on Windows.
.wine/development: .wine/runtime pyproject.toml
	tests/wine-python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@
