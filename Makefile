PYTHON ?= python3
HOME_DIR ?= data/home
FIRST ?= 2026-04-20
LAST ?= 2026-04-22
REAL_HOME ?= $(HOME_DIR)-real
REAL := data/europe-2026
REAL_DAYS := 2026-01-02 2026-01-04
BIN := .venv/bin

.PHONY: run ui test quick lint bench lock

run: .venv/runnable
	$(BIN)/dasec init --home $(HOME_DIR)
	$(BIN)/dasec sample $(FIRST) $(LAST) --home $(HOME_DIR)
	$(BIN)/dasec backfill $(FIRST) $(LAST) --home $(HOME_DIR)
	$(BIN)/dasec init --topology sdac-zones --home $(REAL_HOME)
	$(BIN)/dasec backfill $(REAL_DAYS) --input $(REAL)/input --home $(REAL_HOME)
	$(BIN)/dasec reconcile $(REAL_DAYS) --official $(REAL)/official_exchanges.csv.gz --home $(REAL_HOME)
	@echo
	@echo "The made-up days, with areas and hubs, are in $(HOME_DIR)/published."
	@echo "The real days, compared above with the official exchanges, are in $(REAL_HOME)/published."

ui: .venv/runnable
	$(BIN)/dasec init --home $(HOME_DIR)
	$(BIN)/dasec ui --home $(HOME_DIR)

bench: .venv/installed
	$(BIN)/python -m benchmarks

test: lint
	$(BIN)/pytest -n 2 --dist worksteal

quick: lint
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock

.venv/runnable: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python tools/install.py
	touch $@

# With the development tools.
.venv/installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python tools/install.py --dev
	touch $@ .venv/runnable
