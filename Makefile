PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD := pyproject.toml setup.py $(wildcard cython_ext/*)

.PHONY: install sanitize demo bench test clean

install: $(VENV)/with-dev

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# One venv serves the demo and the tests; each adds the extra that it needs.
$(VENV)/with-%: $(BUILD) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

demo: $(VENV)/with-g2p
	@$(MAKE) --no-print-directory -f recipes/demo/Makefile ASRPORT=$(BIN)/asrport PYTHON=$(BIN)/python

# ROWS chooses some of the table, as in `make bench ROWS="features align"`.
bench: $(VENV)/with-bench
	@PATH="$(abspath $(BIN)):$$PATH" python recipes/benchmarks/run.py $(ROWS) $(if $(DATA),--data "$(DATA)") $(if $(OUT),--out "$(OUT)")

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist loadfile

# Needs GCC on Linux. Python itself is not instrumented, so the runtime is preloaded and its leaks are ignored.
SANITIZE := -O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
TESTS ?= tests
sanitize: install
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	cp -R asrport cli cython_ext setup.py pyproject.toml README.md LICENSE "$$scratch" && \
	ASRPORT_BUILD_FLAGS='$(SANITIZE)' $(BIN)/pip install --quiet --no-deps --target "$$scratch/site" "$$scratch" && \
	PYTHONPATH="$$scratch/site" PYTHONSAFEPATH=1 PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	$(BIN)/pytest -q --capture=sys $(TESTS)

clean:
	rm -rf $(VENV) build dist out *.egg-info asrport/_native/*.so
