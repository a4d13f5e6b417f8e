PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile
# The tests start `lims` many times.
unexport PYTHONDONTWRITEBYTECODE
SLOW := slow or processes or browser
ACCEPTANCE := ../shared/acceptance/run

.PHONY: demo test test-slow test-postgresql lint reference acceptance calibrate surface

demo: $(VENV)/installed
	$(BIN)/lims demo

test: $(VENV)/installed-dev
	$(PYTEST) -m "not ($(SLOW))"

# The rest: longer scenarios, real servers and browsers, faults, the real exchange files, and a first day by the manual.
test-slow: $(VENV)/installed-dev
	$(PYTEST) -m "$(SLOW)"

# The tests of what differs between databases, on PostgreSQL in place of SQLite.
test-postgresql: $(VENV)/installed-dev
	LIMS_TEST_ON_POSTGRESQL=1 $(PYTEST) -m "not processes and not browser" tests/core tests/signoff tests/transfer \
		tests/surveys tests/deck tests/explore tests/workplan tests/atlas \
		tests/exchange/test_importing.py tests/analysis/test_loaders.py tests/analysis/test_staleness.py

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/oxlint --deny-warnings lims
	LIMS_HOME=build/home $(BIN)/mypy
	$(BIN)/lint-imports
	LIMS_HOME=build/home $(BIN)/lims makemigrations --check --dry-run

reference: $(VENV)/installed
	LIMS_HOME=build/home $(BIN)/python docs/make_reference.py

acceptance: $(VENV)/installed
	$(ACCEPTANCE) --lims $(BIN)/lims
	$(ACCEPTANCE) --lims $(BIN)/lims sampling/ files/ advice/

# Surveys a simulated stock 100 times, and compares the methods' defaults with its truth.
calibrate: $(VENV)/installed
	$(BIN)/python ../shared/acceptance/calibrate --lims $(BIN)/lims

# Names what a released version offered to programs and is now gone.
surface: $(VENV)/installed
	LIMS_HOME=build/home $(BIN)/python ../shared/released/surface.py ../shared/released/*.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev,production]"
	touch $@ $(VENV)/installed
