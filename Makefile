PYTHON ?= python3
BIN := .venv/bin

.DEFAULT_GOAL := help
.PHONY: help demo test build lint clean

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  make %-6s %s\n", $$1, $$2 }' Makefile

demo: .venv/installed ## Plan, program and measure a real network [NETWORK=sndlib/geant]
	@$(BIN)/splitway demo $(NETWORK)

test: .venv/installed-test ## Run the tests, on every switch that is present
	$(BIN)/pytest

build: .venv/installed ## Compile p4src/ into build/ with p4c
	$(BIN)/python -m splitway.pipeline.build

lint: .venv/installed-lint ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean: ## Remove the environments, caches, logs and captures; build/ is committed and stays
	rm -rf .venv .venv-shell .hypothesis .mypy_cache .pytest_cache .ruff_cache dist logs pcaps
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	  "Splitway needs Python 3.11 or later: name one with make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
