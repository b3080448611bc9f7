PYTHON ?= python3
BIN := .venv/bin

# Each worker has one core, where NumPy's own threads would only be in the way.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest

.PHONY: demo test test-long test-box tests quick lint compiled servers

demo: .venv/.runtime
	$(BIN)/survd demo

# The linters take the time in which the system tests wait for their servers.
test:
	$(MAKE) --no-print-directory --jobs=2 servers compiled
	$(MAKE) --no-print-directory --jobs=2 lint tests

tests:
	$(PYTEST) --numprocesses=2 --dist=loadgroup -m 'not long'

test-long: servers compiled
	$(PYTEST) --numprocesses=2 -m long

# An emulated Debian machine; see CONTRIBUTING.md. K=upgrade runs a part.
test-box: .venv/.dev
	tests/box/install-tools.sh
	$(PYTEST) tests/box --verbose --capture=no -k '$(K)'

quick: lint compiled
	$(PYTEST) --numprocesses=auto --dist=worksteal --ignore=tests/system -m 'not long' --quiet

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	nice $(BIN)/mypy
	$(BIN)/lint-imports

servers: | $(BIN)/pip
	tests/install-servers.sh

# Once, or each process that a test starts might do it again. pip would do it on one core, and
# for the libraries' own tests too.
compiled: .venv/.dev
	$(BIN)/python -m compileall -q -j0 -x /tests/ survd simulators .venv/lib

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "survd needs Python 3.11 or later; set PYTHON=")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || deploy/apt-install.sh python3-venv
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/.runtime
