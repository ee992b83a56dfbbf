PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-quick coverage lint docs requirements

# The tests start many processes, and without bytecode each would compile all our modules again.
unexport PYTHONDONTWRITEBYTECODE
# As in the command: a BLAS thread pool would only compete with the other workers.
export OPENBLAS_NUM_THREADS ?= 1

install: .venv/installed

# Without compiled bytecode, imports are several times slower and Prefect's first start can time out.
.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.txt -e .
	touch $@

demo: install
	$(BIN)/tailrun demo

# -rsfE ends with why each test was skipped, and which failed.
test: install
	$(BIN)/pytest -q -rsfE -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

test-quick: install
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile -m "quick or not slow"

coverage: install
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile --cov --cov-report=html --cov-report=term $(TESTS)

docs: install
	$(BIN)/python docs/make_reference.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

requirements:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml -o requirements.txt
