PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Packages are compiled on first use. If that may not be kept, every process of the tests compiles them again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-versions test-floors test-newest test-slurm lint simulators reproduce bench docs clean

demo: $(VENV)/.has-core
	$(BIN)/sensa study configs/ishigami.yaml

test: $(VENV)/.has-test
	$(BIN)/pytest -n auto

# The tests at both ends of what pyproject.toml promises, each in an environment of its own.
test-versions: test-floors test-newest

test-floors:
	mkdir -p $(VENV)-floors
	$(PYTHON) .ci/versions.py floors > $(VENV)-floors/floors.txt
	python=$$($(PYTHON) .ci/versions.py oldest-python) && \
	$(MAKE) test PYTHON="$$python" VENV=$(VENV)-floors PIP_OPTIONS='--constraint $(VENV)-floors/floors.txt'

test-newest:
	python=$$($(PYTHON) .ci/versions.py newest-python) && $(MAKE) test PYTHON="$$python" VENV=$(VENV)-newest

# Needs root, and Debian's slurmctld, slurmd and slurm-client. The daemons cannot leave these namespaces, and end with them.
test-slurm: $(VENV)/.has-test
	SENSA_TEST_SLURM=1 unshare --net --pid --fork --kill-child --mount-proc $(BIN)/pytest tests/runner/test_slurm.py

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

simulators: $(VENV)/.has-simulators
	for name in swmm_drainage cantera_ignition calculix_bracket simpy_clinic; do $(BIN)/sensa study configs/$$name.yaml || exit; done

reproduce: $(VENV)/.has-core
	$(BIN)/python -m benchmarks.reproduce $(if $(WRITE),--write)

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(PARTS)

docs: $(VENV)/.has-core
	$(BIN)/python docs/cli_reference.py > docs/cli.md
	$(BIN)/python docs/warning_reference.py > docs/warnings.md

clean:
	rm -rf $(VENV) $(VENV)-floors $(VENV)-newest configs/*.out

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra. Compiling on first use, not on installing, saves most of the set-up time.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check $(PIP_OPTIONS) -e '.$(if $(filter core,$*),,[$*])'
	@touch $@
