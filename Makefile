# Each target sets up what it needs in .venv, from the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
SITE ?= build/site
LOWEST ?= .venv-lowest
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test test-quick test-lowest lint docs pins

demo: $(VENV)/.base
	$(BIN)/python -m experiments run quickstart
	$(BIN)/jaxeeg clean runs/quickstart/simulated.edf --report runs/quickstart/cleaning.html --overwrite

test: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

# The cleaner and the files that it reads, without training or subprocesses.
test-quick: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow" tests/test_imports.py \
		$(addprefix tests/jaxeeg/,artifacts channels cleaning dsp io) $(ARGS)

# The tests, with every dependency at the lowest version that pyproject.toml allows. Needs uv.
test-lowest:
	uv venv --quiet --clear --python 3.11 $(LOWEST)
	uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable ".[formats,ica,live,onnx,slurm,tensorboard,torch]"
	uv pip install --quiet --python $(LOWEST) --editable ".[dev]"
	$(LOWEST)/bin/python -m pytest $(or $(ARGS),--numprocesses 2)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings
	$(BIN)/mypy
	$(BIN)/python -m experiments report --check

# Any warning fails it, such as a broken link or a page that the sidebar lacks.
docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site . $(SITE)
	@echo "Open $(SITE)/index.html"

# Needs uv. PyTorch's CUDA packages are left to PyTorch, which pins them itself.
pins:
	echo "torch==2.13.0" | uv pip compile pyproject.toml --constraint - --universal --python-version 3.11 \
		--extra dev --extra docs --extra formats --extra ica --extra live --extra onnx --extra slurm --extra tensorboard --extra torch --no-header --no-annotate --quiet \
		| grep -Ev '^(nvidia|cuda|triton)' > constraints.new
	mv constraints.new constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jaxeeg needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[docs]"
	touch $@ $(VENV)/.base

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev,docs,formats,ica,live,onnx,slurm,tensorboard,torch]"
	touch $@ $(VENV)/.base $(VENV)/.docs
