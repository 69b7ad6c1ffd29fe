PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
TYPED := build/typed
LOWEST := build/lowest
CHRONOS := build/chronos
ROME_TEST_DATA ?= ../shared/data
TORCH ?= torch==2.13.0

.PHONY: demo accuracy test test-chronos quick lowest lint docs constraints

demo: .venv/.runtime
	$(BIN)/rome demo

# After a change that gains, `make accuracy FLAGS=--update` stores the new baseline.
accuracy: .venv/.runtime
	$(BIN)/python -m benchmarks.baseline $(ROME_TEST_DATA) $(FLAGS)

# Many tests wait for a server, so three processes suit even two cores. Idle BLAS threads would spin.
test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist worksteal -m "not chronos"

# PyTorch gets an environment of its own, and Chronos-2's weights are downloaded once.
test-chronos: $(CHRONOS)/.installed
	$(CHRONOS)/bin/pytest -m chronos tests/models/test_chronos.py

quick: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal -m "not server and not slow and not chronos"

# pip cannot choose the lowest versions, so uv lists them.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet uv
	$(LOWEST)/bin/uv pip compile --quiet pyproject.toml --python $(LOWEST)/bin/python --resolution lowest-direct --extra dask --extra postgres --extra lightgbm -o $(LOWEST)/versions.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/versions.txt --editable ".[dask,postgres,lightgbm,dev]"
	$(LOWEST)/bin/pytest --numprocesses 3 --dist worksteal -m "not chronos"

docs: .venv/.dev
	$(BIN)/python docs/build_api.py

# mypy and import-linter do not follow the packaging that puts flows/ and sql/ under rome,
# so they get a copy.
lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(TYPED) && mkdir -p $(TYPED) && cp -R rome $(TYPED) && cp -R flows sql $(TYPED)/rome
	cd $(TYPED) && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache rome
	cd $(TYPED) && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache --no-logo

# cryptography 48 is the last with a wheel for Intel Macs.
constraints: .venv/.dev
	$(BIN)/python -m pip freeze --exclude-editable | awk '/^cryptography==/ { \
		print $$0 "; sys_platform != \"darwin\" or platform_machine != \"x86_64\""; \
		$$0 = "cryptography==48.0.1; sys_platform == \"darwin\" and platform_machine == \"x86_64\"" \
	} 1' > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dask,postgres,lightgbm,dev]"
	touch $@ .venv/.runtime

$(CHRONOS)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(CHRONOS)
	$(CHRONOS)/bin/python -m pip install --quiet --constraint constraints.txt \
		--editable ".[chronos,lightgbm]" "$(TORCH)" hypothesis psutil pytest pyyaml
	touch $@
