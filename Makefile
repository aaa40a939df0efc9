PYTHON ?= python3
VENV ?= .venv
CORES ?= all
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

.PHONY: run test slow-test lint wheel-test lowest-test conda-test paper benchmarks quick-benchmarks

run: $(VENV)/.installed
	@$(BIN)/bladerom run config/bowtie/life.yaml --cores $(CORES)

test: $(VENV)/.installed
	$(BIN)/pytest --numprocesses 2 -m "not slow"

slow-test: $(VENV)/.installed
	$(BIN)/pytest --numprocesses 2 -m slow

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

wheel-test: $(VENV)/.installed
	tools/try_install.sh

lowest-test: $(VENV)/.installed
	tools/try_lowest.sh

conda-test: $(VENV)/.installed
	tools/try_conda.sh

paper: $(VENV)/.installed
	$(BIN)/python -m benchmarks paper

benchmarks: $(VENV)/.installed
	$(BIN)/pip install --quiet --requirement benchmarks/requirements.txt --constraint constraints.txt
	$(BIN)/python -m benchmarks

quick-benchmarks: $(VENV)/.installed
	$(BIN)/python -m benchmarks quick

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[all,dev]" --constraint constraints.txt
	$(BIN)/pip install --quiet --no-deps srlife==2.0.2  # The tests need only its damage sums.
	touch $@
