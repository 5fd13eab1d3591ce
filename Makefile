PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin

# The tests' packages are compiled only as they are imported, which must then be kept.
unexport PYTHONDONTWRITEBYTECODE

# `make test UV=path/to/uv` installs in a tenth of the time, but ignores pip's configuration.
ifdef UV
install_in = $(UV) pip install --quiet --python $(1)/bin/python
else
install_in = $(1)/bin/pip install --quiet --no-compile
endif

.PHONY: run test pytest lint format openapi methods constraints bench

run: .venv/installed
	$(BIN)/censal serve --port $(PORT)

test: lint pytest

# One worker more than CI has cores, since many tests wait for a process or a browser.
pytest: .venv/installed-for-tests .venv/generator/installed
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/installed-for-tests
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

openapi: .venv/installed
	$(BIN)/censal openapi > openapi/openapi.json

bench: .venv/installed-for-tests .venv/rival/installed
	$(BIN)/python -m benchmarks.speed .venv/rival/bin/python

# statsforecast needs an older pandas than Censal, so it has an environment of its own.
.venv/rival/installed: | $(BIN)/pip
	$(PYTHON) -m venv .venv/rival
	.venv/rival/bin/pip install --quiet statsforecast==2.1.1
	touch $@

# This generator of clients needs an older httpx.
.venv/generator/installed: | $(BIN)/pip
	$(PYTHON) -m venv .venv/generator
	$(call install_in,.venv/generator) openapi-python-client==0.29.1
	touch $@

methods: .venv/installed
	$(BIN)/python -m tools.methods_page

# Pins what the environment holds now.
constraints: .venv/installed-for-tests
	$(BIN)/pip list --format=freeze --exclude censal --exclude pip --exclude setuptools --exclude uv > constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-for-tests: pyproject.toml constraints.txt | $(BIN)/pip
	$(call install_in,.venv) -c constraints.txt -e '.[test]'
	touch $@ .venv/installed
