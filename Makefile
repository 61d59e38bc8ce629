PYTHON ?= python3
BIN := .venv/bin
SERRE := fdvm1 fdvm2 fdvm3 fd-centred fd-lax-wendroff

.PHONY: build test test-slow lint paper bench clean

build: .venv/core
	$(BIN)/python build.py

test: .venv/test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m "not slow"

test-slow: .venv/test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m slow

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: .venv/plot
	$(BIN)/dispgen report $(SERRE) --out paper

bench: .venv/bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/speed.py --one-core
	$(BIN)/python benchmarks/modes.py
	$(BIN)/python benchmarks/one_point.py
	$(BIN)/python benchmarks/against_release.py
	$(BIN)/python benchmarks/limits.py
	$(BIN)/python benchmarks/waits.py
	$(BIN)/python benchmarks/large_systems.py
	$(BIN)/python benchmarks/dimensions.py
	$(BIN)/python benchmarks/bounded.py
	$(BIN)/python benchmarks/lines.py
	$(BIN)/python benchmarks/memory.py

clean:
	rm -rf .venv paper

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Each stamp stands for the project, installed with that extra.
.venv/core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/test .venv/lint .venv/plot .venv/bench: .venv/%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[$*]'
	@touch $@
