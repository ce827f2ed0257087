PYTHON ?= python3
BIN := .venv/bin
# A file stays in one process, because its tests share their runs.
TESTS := tests validation --numprocesses 2 --dist loadfile
# The two processes fill two cores, so further threads would only wait for each other.
test test-lowest: export OMP_NUM_THREADS := 1
# The tests start Python many times. It compiles the modules that they use once, and pip compiles none.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest lint benchmark

demo: .venv/installed
	$(BIN)/socqmc compare trap-weyl
	$(BIN)/socqmc run dense-weyl

test: .venv/installed
	$(BIN)/pytest $(TESTS)

# The same tests, with every dependency at exactly the lowest version that pyproject.toml declares.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest $(TESTS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^dev/p' $< | grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>=/==/' > .venv-lowest/pins
	.venv-lowest/bin/pip install --quiet --no-compile --constraint .venv-lowest/pins --editable '.[dev]'
	touch $@
