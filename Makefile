PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
SIDE_BY_SIDE := -q -n auto --maxprocesses 4 --dist loadgroup
# The scorecards need workspaces of honest funds, which are not part of this repository.
HONEST ?= ../shared/data/honest
HELD ?= ../shared/data/us-etfs ../shared/data/arkk
TRUE_NAVS ?= ../shared/data/true-navs

.PHONY: install libraries browser demo test lint wheels floors bench constraints

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "navproof needs Python 3.11 or later")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e '.[dev,dask,oauth]'
	$(BIN)/python -m compileall -q attribution screening warehouse reports flows navproof
	touch $@

# Installs Pango and HarfBuzz where that needs no password, and otherwise prints the command that does.
libraries: install
	@$(BIN)/python -m reports.libraries --all 2>/dev/null || { \
	  test "$$(id -u)" = 0 && command -v apt-get >/dev/null && apt-get update -qq && \
	  apt-get install -y -qq $$($(BIN)/python -m reports.libraries --packages) >/dev/null; \
	  $(BIN)/python -m reports.libraries; }

demo: libraries
	$(BIN)/navproof demo demo

# The review pages are tested in a real browser.
browser:
	@command -v chromium >/dev/null || { test "$$(id -u)" = 0 && apt-get update -qq && \
	  apt-get install -y -qq chromium >/dev/null; } || \
	  { echo "The tests need Chromium: sudo apt-get install chromium"; exit 1; }

test: libraries browser
	$(ONE_THREAD) $(BIN)/pytest $(SIDE_BY_SIDE)

wheels: libraries
	bash .ci/wheels

# The tests, with the oldest version of each dependency that pyproject.toml allows.
floors: libraries browser
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/floors
	$(BIN)/uv pip compile --quiet --python build/floors --resolution lowest-direct --extra dask --extra oauth pyproject.toml > build/floors.txt
	$(BIN)/uv pip install --quiet --python build/floors --compile-bytecode -c build/floors.txt -e '.[dev,dask,oauth]'
	$(ONE_THREAD) build/floors/bin/pytest $(SIDE_BY_SIDE)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tools.complexity

bench: libraries
	for each in attributing bonds loading arrivals ageing screens studying pages night "night 1000" faults office; do $(BIN)/python -m benchmarks.$$each || exit 1; done
	test ! -d $(HONEST) || $(BIN)/python -m benchmarks.scorecard $(HONEST)
	test ! -d $(firstword $(HELD)) || $(BIN)/python -m benchmarks.estimates $(HELD)
	test ! -d $(TRUE_NAVS) || $(BIN)/python -m benchmarks.true_navs $(TRUE_NAVS) held-out 60

constraints: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate pyproject.toml -o constraints.txt
