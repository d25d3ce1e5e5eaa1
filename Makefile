PYTHON ?= python3
BIN := .venv/bin
FOLDERS := agents baselines configs envs evaluation scripts

.PHONY: install test quick lint types kernels lowest demo speed

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet torch==2.13.0
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

test: lint
	$(MAKE) --no-print-directory --jobs 2 types kernels
	$(BIN)/pytest --quiet --numprocesses 2

# The tests that are not marked slow. They take under two minutes once the kernels are cached.
quick: lint
	$(BIN)/pytest --quiet --numprocesses 2 -m "not slow"

kernels: install
	$(BIN)/python tests/warm_up.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow package-dir, so it reads a tree of links that has the installed shape.
types: install
	@rm -rf build/typed && mkdir -p build/typed/v2xgym
	@ln -s $(addprefix ../../../,$(wildcard core/*.py) core/compiled core/config core/data core/sampling $(FOLDERS)) build/typed/v2xgym
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p v2xgym

# Runs a smoke test on the lowest versions that pyproject.toml declares, in an environment of its own.
# PyTorch keeps the development version, since most others download gigabytes, so its bound is not tested.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) tests/lowest/pins.py > build/lowest/pins.txt
	build/lowest/bin/pip install --quiet --no-compile --requirement build/lowest/pins.txt --editable . pytest
	V2XGYM_CACHE_DIR=$(CURDIR)/build/lowest/cache build/lowest/bin/pytest --quiet tests/lowest/smoke.py

demo: install
	$(BIN)/v2xgym train charging-hub --steps 4000000 --out runs/demo/agent --overwrite
	$(BIN)/v2xgym benchmark charging-hub --policies runs/demo/agent --against llf --days 50 --out runs/demo/report --overwrite

speed: install
	$(BIN)/python benchmarks/speed.py
