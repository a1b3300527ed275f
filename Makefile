PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find compiling exchange gateways roundlot config docs -type f -not -path '*/__pycache__/*')
SEEDS ?= 1000
FIRST_SEED ?= 0
PYTEST = $(BIN)/python -P -m pytest -q -n 3 $(ARGS)

.PHONY: run demo test test-quick test-compiled test-plain test-install test-image simulate fuzz sanitize lint benchmark failover clean

run: .venv/.built
	$(BIN)/roundlot serve $(ARGS)

demo: .venv/.built
	$(BIN)/roundlot demo

test: test-compiled test-plain

# Plain Python from the checkout, without the tests that need a browser, NATS, QuickFIX or many processes.
test-quick: .venv/.tools
	PYTHONPATH="$(CURDIR)" $(PYTEST) -m "not slow" --ignore tests/end_to_end/test_plugin.py

test-compiled: .venv/.built .venv/.browser
	$(PYTEST)

# The checkout shadows the installed package, here and in every process that a test starts.
test-plain: .venv/.built .venv/.browser
	PYTHONPATH="$(CURDIR)" $(PYTEST)

test-install: .venv/.built
	tests/end_to_end/install.sh

test-image: .venv/.built
	tests/end_to_end/image.sh

simulate: .venv/.built
	PYTHONPATH=tests $(BIN)/python -P -m simulation $(SEEDS) $(FIRST_SEED) $(RULEBOOK)

fuzz: SEEDS = 54
fuzz: .venv/.built
	PYTHONPATH=tests $(BIN)/python -P -m fuzz $(SEEDS) $(FIRST_SEED)

sanitize: .venv/.tools
	tests/sanitize.sh

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.built .venv/.tools
	$(BIN)/python benchmarks/versus.py $(ARGS)

failover: .venv/.built .venv/.tools
	$(BIN)/python benchmarks/failover.py $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Roundlot needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.built: $(SOURCES) | $(BIN)/python
	@echo "Building Roundlot. With a C compiler this takes a little over a minute."
	@$(BIN)/python compiling/progress.py
	@touch $@

.venv/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; print(*p["dependencies"], *p["optional-dependencies"]["dev"], sep="\n")' > .venv/tools.txt
	$(BIN)/python -m pip install -q -r .venv/tools.txt
	@touch $@

# The console's tests use the system's Chromium or Chrome, and otherwise Playwright's own.
.venv/.browser: .venv/.tools
	command -v chromium || command -v chromium-browser || command -v google-chrome || $(BIN)/playwright install chromium
	@touch $@
