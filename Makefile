PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint reproduce bench docs clean

demo: $(VENV)/.has-core
	$(BIN)/sensa study configs/ishigami.yaml

test: $(VENV)/.has-test
	$(BIN)/pytest -n auto

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce: $(VENV)/.has-core
	$(BIN)/python -m benchmarks.reproduce $(if $(WRITE),--write)

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(PARTS)

docs: $(VENV)/.has-core
	$(BIN)/python docs/cli_reference.py > docs/cli.md

clean:
	rm -rf $(VENV) configs/*.out

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra. Compiling on first use, not on installing, saves most of the set-up time.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check -e '.$(if $(filter core,$*),,[$*])'
	@touch $@
