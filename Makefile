# `make demo`, `make paper`, `make test`, `make test-slow`, `make lint`, `make bench`;
# or `make NAME` for configs/NAME.yaml.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
GMPSIM ?= $(BIN)/gmpsim
CONFIGS ?= configs
RESULTS ?= results
RUN_FLAGS ?=

SCENARIOS := $(basename $(notdir $(wildcard $(CONFIGS)/*.yaml)))

PAPER := $(filter paper-%,$(SCENARIOS))

.PHONY: demo paper install test test-slow lint bench docs wheel $(SCENARIOS)
.SECONDARY:

demo: quickstart

paper: $(PAPER)

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# Each core has a process already, and BLAS threads that fight for the cores are many times slower.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 8

test: $(VENV)/installed-dev
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/installed-dev
	$(PYTEST) -m slow

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed
	$(BIN)/python docs/generate.py

# Install a wheel outside the checkout, and use it as a new user would, with no writable home.
wheel: $(VENV)/installed-dev
	rm -rf dist && $(BIN)/python -m build --wheel > /dev/null
	set -e; dir=$$(mktemp -d); trap 'rm -rf "$$dir"' EXIT; \
	$(PYTHON) -m venv "$$dir/env"; "$$dir/env/bin/pip" install --quiet dist/*.whl; cd "$$dir"; \
	export HOME=/dev/null TMPDIR="$$dir" PATH="$$dir/env/bin:$$PATH"; \
	gmpsim init quickstart; gmpsim run quickstart.yaml --set stop.frames=64; \
	gmpsim plot results/quickstart.h5; test -s results/quickstart.png

bench: $(VENV)/installed
	$(BIN)/python -m benchmarks $(BENCH_FLAGS)

$(SCENARIOS): %: $(RESULTS)/%.done $(RESULTS)/%.csv $(RESULTS)/%.png

# The target is a stamp, not the results file. So make never deletes the counts of an interrupted
# run, nor takes them for finished: the next `make` resumes.
$(RESULTS)/%.done: $(CONFIGS)/%.yaml | $(VENV)/installed
	$(GMPSIM) run $< -o $(RESULTS)/$*.h5 $(RUN_FLAGS)
	@touch $@

$(RESULTS)/%.csv: $(RESULTS)/%.done
	$(GMPSIM) export $(RESULTS)/$*.h5 > $@.tmp && mv $@.tmp $@

$(RESULTS)/%.png: $(RESULTS)/%.done
	$(GMPSIM) plot $(RESULTS)/$*.h5 -o $@ $(shell sed -n 's/^# Plot with: //p' $(CONFIGS)/$*.yaml)
