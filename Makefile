PYTHON ?= python3
BIN := .venv/bin
# Most installed modules are never imported. Python compiles the others once, if it may save them.
unexport PYTHONDONTWRITEBYTECODE
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
# uv takes a fraction of pip's time. It does not read pip's settings, so pip tries where it fails.
install = { $(PIP) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python $(1); } || $(PIP) $(1)

OLDEST_RAY := 2.60.0
RAY_TESTS := tests/runtime tests/client/test_*jobs.py tests/client/test_stock_cluster.py

.PHONY: run test test-ray lint docs bench clean

run: .venv/.runtime
	test -d runs/NL-instance || $(BIN)/ambray example NL runs/NL-instance
	$(BIN)/ambray plan runs/NL-instance --time-limit 40 --out runs/NL

test: .venv/.dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

# Each Ray goes into a folder that hides the installed one. The stock cluster has only Ray.
test-ray: .venv/.dev
	for ray in '==$(OLDEST_RAY)' '<3'; do \
	  rm -rf .venv/ray .venv/stock && \
	  $(PIP) --no-deps --target .venv/ray "ray$$ray" && \
	  $(PYTHON) -m venv .venv/stock && \
	  .venv/stock/bin/pip install --quiet "ray[default]$$ray" psutil && \
	  RAY_AUTH_MODE=token PYTHONPATH=$(CURDIR)/.venv/ray STOCK_PYTHON=$(CURDIR)/.venv/stock/bin/python \
	    $(BIN)/pytest $(RAY_TESTS) || exit 1; \
	done

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.runtime
	$(BIN)/python docs/generate.py

bench: .venv/.bench
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(call install,--editable .)
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(call install,--editable ".[$*]")
	touch $@ .venv/.runtime
