PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test results live field layered trips models slips exporters

demo: $(VENV)/.run
	$(BIN)/ddfc run demo

test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --dist worksteal

results: $(VENV)/.run
	$(BIN)/python -m studies.paper

live: $(VENV)/.run
	$(BIN)/python -m studies.live

field: $(VENV)/.run
	$(BIN)/python -m studies.field

layered: $(VENV)/.run
	$(BIN)/python -m studies.layered

trips: $(VENV)/.run
	$(BIN)/python -m studies.trips
	$(BIN)/python -m studies.trip_designs

# The standard models against ANDES, in about three minutes.
models: $(VENV)/.dev
	$(BIN)/python -m validation.models

# WECC 240's trips that lose synchronism, against ANDES. It needs DDFC_CASES.
slips: $(VENV)/.dev
	$(BIN)/python -m validation.andes_slips

# These need OpenModelica, and take about an hour.
exporters: $(VENV)/.dev
	DDFC_REQUIRE_OMC=1 $(BIN)/pytest -s tests/export/openmodelica/slow_grids.py
	$(BIN)/python -m studies.exporters

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.run
