# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
WORKERS ?= 2
# The checks compile only what they import, which is quicker than compiling every package at install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs bench wheel fixture constraints

demo: .venv/.base
	$(BIN)/almflow demo

test: .venv/.dev
	$(BIN)/pytest -n $(WORKERS) --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q tests/test_imports.py

docs: .venv/.base
	$(BIN)/python -m almflow.warehouse.dictionary docs/data-dictionary.md

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ARGS)

# Install the wheel outside the checkout, with its declared dependencies only, and run the demo there.
# The tests cover the start of a Prefect server, which would take most of the time.
wheel: .venv/.dev
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	$(BIN)/python -m build --quiet --outdir "$$work" .; \
	$(BIN)/python -m venv --without-pip "$$work/venv"; \
	$(call install,"$$work/venv/bin/python","$$work"/*.whl); \
	cd "$$work"; venv/bin/almflow demo --untracked --contracts 2000 --claims 5000

fixture: .venv/.dev
	PYTHONPATH=tests $(BIN)/python -m support.stored_run

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --all-extras --python $(BIN)/python --no-header --no-annotate \
		--output-file constraints.txt pyproject.toml $(ARGS)

# uv is quicker; pip takes over where only pip is told of a package mirror.
install = $(BIN)/uv pip install --quiet --python $(1) -c constraints.txt $(2) \
	|| $(BIN)/python -m pip --python $(1) install --quiet -c constraints.txt $(2)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "almflow needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.base: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,$(BIN)/python,--compile -e .)
	$(BIN)/python -m compileall -q flows sql transforms warehouse
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,$(BIN)/python,-e '.[$*]')
	$(BIN)/python -m compileall -q flows sql transforms warehouse
	@touch $@ .venv/.base
