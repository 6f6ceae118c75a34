PYTHON ?= python3
HOME_DIR ?= data/home
FIRST ?= 2026-04-20
LAST ?= 2026-04-22
BIN := .venv/bin

.PHONY: run ui test lint bench lock

run: .venv/installed
	$(BIN)/dasec init --home $(HOME_DIR)
	$(BIN)/dasec sample $(FIRST) $(LAST) --home $(HOME_DIR)
	$(BIN)/dasec backfill $(FIRST) $(LAST) --home $(HOME_DIR)

ui: .venv/installed
	$(BIN)/dasec init --home $(HOME_DIR)
	$(BIN)/dasec ui --home $(HOME_DIR)

bench: .venv/installed
	$(BIN)/python -m benchmarks

test: lint
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock

.venv/installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
