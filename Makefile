PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs lowest

demo: .venv/installed
	$(BIN)/haulout run north-sea --overwrite

test: .venv/installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs outputs/manual

# The demo and every example of the manual, with each dependency at the lowest version declared.
lowest:
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet -c .venv-lowest/constraints.txt -e . pytest pytest-xdist hypothesis xarray h5netcdf
	.venv-lowest/bin/haulout run north-sea --out .venv-lowest/north-sea --overwrite
	.venv-lowest/bin/python -m pytest -n auto --maxprocesses 4 tests/cli tests/shared

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	$(BIN)/python -m compileall -q simulator analysis
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[test]"
	$(BIN)/python -m compileall -q simulator analysis
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[docs]"
	touch $@ .venv/installed
