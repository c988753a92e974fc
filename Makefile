PYTHON ?= python3
BIN := .venv/bin
EMULATOR := qemu-system-arm gcc-arm-none-eabi libnewlib-arm-none-eabi

.PHONY: demo test lint bench developer

demo: .venv/installed
	@sh tools/system_packages.sh $(EMULATOR)
	$(BIN)/cellwarden demo --out build/demo

test: developer
	@sh tools/newest_micropython.sh
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: developer
	$(BIN)/python -m tools.cost
	$(BIN)/python -m tools.accuracy
	$(BIN)/python -m tools.logbook
	$(BIN)/python -m tools.campaign
	$(BIN)/python -m tools.papers

developer: .venv/installed-dev
	@sh tools/system_packages.sh $(EMULATOR) chromium git

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh tools/system_packages.sh python3-venv
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/installed
