PYTHON ?= python3
BIN := .venv/bin
FOLDERS := agents baselines configs envs evaluation scripts

.PHONY: install test lint types demo speed

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet torch==2.13.0
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

test: lint types
	$(BIN)/pytest --quiet --numprocesses 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow package-dir, so it reads a tree of links that has the installed shape.
types: install
	@rm -rf build/typed && mkdir -p build/typed/v2xgym
	@ln -s $(addprefix ../../../,$(wildcard core/*.py) core/config core/data core/sampling $(FOLDERS)) build/typed/v2xgym
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p v2xgym

demo: install
	$(BIN)/v2xgym train parking-lot --recipe imitation --out runs/demo/agent --overwrite
	$(BIN)/v2xgym benchmark parking-lot --policies random,rule,runs/demo/agent --days 100 --out runs/demo/report --overwrite

speed: install
	$(BIN)/python benchmarks/speed.py
