# `make demo`, `make paper`, `make test`, `make test-slow`, `make lint`, `make bench`;
# or `make NAME` for configs/NAME.yaml.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
GMPSIM ?= $(BIN)/gmpsim
CONFIGS ?= configs
RESULTS ?= results
RUN_FLAGS ?=

COMMANDS := demo paper gallery install test test-slow lint bench docs wheel
COMMANDS += test-aarch64 test-versions test-oldest test-newest

# Make has no quoting, so a file whose name means something to it or to the shell gets no rule.
# A name with a space falls into words that are not files.
SPECIAL := ! " \# $$ % & ' ( ) * : ; < = > ? [ \ ] ^ ` { | } ~
plain = $(if $(strip $(foreach sign,$(SPECIAL),$(findstring $(sign),$(notdir $1)))),,$(wildcard $1))
FILES := $(foreach file,$(filter $(CONFIGS)/%.yaml,$(wildcard $(CONFIGS)/*.yaml)),$(call plain,$(file)))
NAMES := $(sort $(basename $(notdir $(FILES))))
SCENARIOS := $(filter-out $(COMMANDS) $(MAKEFILE_LIST) pyproject.toml,$(NAMES))

PAPER := $(filter paper-%,$(SCENARIOS))

.PHONY: $(COMMANDS) $(SCENARIOS)

demo: quickstart

paper: $(PAPER)

gallery: $(SCENARIOS)

install: $(VENV)/installed

TOO_OLD := gmpsim needs Python 3.11 or newer, not %d.%d: name one, as in make PYTHON=python3.11

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "$(TOO_OLD)" % sys.version_info[:2])'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

PARALLEL := --numprocesses auto --maxprocesses 8 --dist worksteal
PYTEST = $(BIN)/pytest $(PARALLEL)

test: $(VENV)/installed-dev
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/installed-dev
	$(PYTEST) -m slow

test-aarch64: $(VENV)/installed
	bash tests/platforms/aarch64.sh $(VENV)/aarch64 $(BIN)/python

test-versions: test-oldest test-newest

# `make test` in a new environment, with each requirement at one end of its range.
test-oldest test-newest: test-%:
	$(PYTHON) -m venv --clear $(VENV)/$*
	$(PYTHON) tests/platforms/pins.py $* > $(VENV)/$*/pins.txt
	$(VENV)/$*/bin/pip install --quiet --constraint $(VENV)/$*/pins.txt --editable '.[dev]'
	$(VENV)/$*/bin/pytest $(PARALLEL) -m 'not slow' $(TESTS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed
	$(BIN)/python -m docs.generate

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
# The rules list their targets: make would take an unlisted stamp for an intermediate file, whose
# absence does not outdate the committed figure and CSV.
$(NAMES:%=$(RESULTS)/%.done): $(RESULTS)/%.done: $(CONFIGS)/%.yaml | $(VENV)/installed
	$(GMPSIM) run $< -o $(RESULTS)/$*.h5 $(RUN_FLAGS)
	@touch $@

$(NAMES:%=$(RESULTS)/%.csv): $(RESULTS)/%.csv: $(RESULTS)/%.done
	$(GMPSIM) export $(RESULTS)/$*.h5 > $@.tmp && mv $@.tmp $@

$(NAMES:%=$(RESULTS)/%.png): $(RESULTS)/%.png: $(RESULTS)/%.done
	$(GMPSIM) plot $(RESULTS)/$*.h5 -o $@ --from-scenario

.DEFAULT:
	$(error No target "$@". `make NAME` needs $(CONFIGS)/NAME.yaml, with no space in NAME and none of $(SPECIAL); `gmpsim run` takes any name)
