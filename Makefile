PYTHON ?= python3
TOPO ?= topo/diamond.yaml
DATA ?= ../shared/data
WORKERS ?= 3
BIN := .venv/bin
PYTEST = $(BIN)/pytest --numprocesses=$(WORKERS) --dist=loadfile
# PATH is passed on so that root finds the same BMv2.
AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo env "PATH=$$PATH" PYTHONDONTWRITEBYTECODE=1)

.DEFAULT_GOAL := help
.PHONY: help demo run stop shell test test-slow bench build lint clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-9s %s\n", $$1, $$2 }' Makefile

demo: .venv/installed ## Plan, program and measure a real network [NETWORK=sndlib/geant]
	@$(BIN)/splitway demo $(NETWORK)

run: .venv/installed-lab ## Start the live lab in Mininet [TOPO=scenario] [ARGS=options]
	@$(AS_ROOT) $(BIN)/splitway lab $(TOPO) $(ARGS)

stop: .venv/installed-lab ## End the lab, and remove anything that it left
	@$(AS_ROOT) $(BIN)/splitway stop

shell: .venv/installed .venv-shell/installed ## Open p4runtime-shell [TOPO=scenario] [SWITCH=s1]
	@$(BIN)/splitway shell $(TOPO) $(SWITCH)

test: .venv/installed-test .venv-shell/installed ## Run the quick tests, on every switch that is present
	@$(BIN)/python -m compileall -q control softswitch
	$(PYTEST) -m 'not slow'

test-slow: .venv/installed-test .venv-shell/installed ## Run the tests that `make test` leaves out
	@$(BIN)/python -m compileall -q control softswitch
	$(PYTEST) -m slow

bench: .venv/installed-lab ## Reproduce docs/results.md [DATA=public data] [ONLY=sections]
	$(BIN)/python -m benchmarks --data $(DATA) $(ONLY)

build: .venv/installed ## Compile p4src/ into build/, and topo/'s program, with p4c
	$(BIN)/python -m splitway.pipeline.build

lint: .venv/installed-lint ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean: ## Remove the environments, caches, logs and captures; build/ is committed and stays
	rm -rf .venv .venv-shell .hypothesis .mypy_cache .pytest_cache .ruff_cache dist logs pcaps
	rm -f splitway-demo.html
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	  "Splitway needs Python 3.11 or later: name one with make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m splitway.planning
	@touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

# p4runtime-shell needs an older protobuf than finsy does, so it cannot share .venv.
.venv-shell/installed:
	$(PYTHON) -m venv .venv-shell
	.venv-shell/bin/pip install --quiet --disable-pip-version-check p4runtime-shell==0.0.6 setuptools
	@touch $@
