# `make demo` and `make test` need only Rust and Python 3.10 or later.

BASE_PYTHON ?= python3
VENV ?= .venv
PYTHON = $(VENV)/bin/python
install = $(PYTHON) -m pip install --quiet --no-compile
lint_python = $(PYTHON) -m ruff check && $(PYTHON) -m ruff format --check && $(PYTHON) -m mypy
sources := Cargo.toml Cargo.lock pyproject.toml $(shell find src -name '*.rs')

.PHONY: demo check test test-aarch64 lint docs figures

demo: $(VENV)/built ## Cluster real data with corrupt rows, beside k-means
	$(PYTHON) docs/examples/demo.py

# These take about half of the Python tests' time.
slow_tests := tests/runtime tests/paper/test_claims.py tests/package/test_docs.py \
	$(patsubst %,tests/fit/test_%.py,dask ordinary_data properties size_limits sparse stream) \
	$(patsubst %,tests/cli/test_%.py,costly_files large_files reading)

check: $(VENV)/tools ## Run the checks that take only a few minutes
	cargo fmt --check
	$(lint_python)
	$(PYTHON) -m pytest --quiet $(addprefix --ignore=,$(slow_tests))

# Only the unit tests need an optimised crate, which takes three times as long to compile.
test: $(VENV)/tools ## Run the Rust and Python tests
	cargo test --locked --lib
	cargo test --locked --profile dev --test public_api
	cargo test --locked --profile dev --doc
	$(PYTHON) -m pytest

# docs/contributing.md lists what this needs.
test-aarch64: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER ?= aarch64-linux-gnu-gcc
# Without the library path, this loader can meet a multiarch libc of another version, and hang.
test-aarch64: export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER ?= \
	qemu-aarch64 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH=/usr/aarch64-linux-gnu/lib
test-aarch64: ## Run the Rust tests, with the NEON kernels, under emulation
	ODCLUST_SIMD=neon cargo test --locked --target aarch64-unknown-linux-gnu --target-dir target/aarch64

lint: $(VENV)/tools ## Check formatting, lints and types
	cargo fmt --check
	PYO3_PYTHON=$(abspath $(PYTHON)) cargo clippy --locked --all-targets --all-features -- -D warnings
	$(lint_python)

docs: $(VENV)/tools ## Build the documentation site into build/site
	$(PYTHON) -m sphinx --quiet --fresh-env --fail-on-warning docs build/site

# docs/figures/data.md says what this needs. ONLY="real.py" runs just the commands that start so.
figures: $(VENV)/tools ## Run the benchmarks, and write their results into the docs
	$(install) --group bench
	$(PYTHON) benches/figures.py $(if $(ONLY),"$(ONLY)")

test-c test-r: $(VENV)/tools

$(VENV)/created:
	$(BASE_PYTHON) -m venv $(VENV)
	$(install) 'pip>=25.1'
	touch $@

$(VENV)/built: $(VENV)/created $(sources)
	@echo "Compiling odclust. The first build takes a few minutes."
	$(install) --editable '.[sklearn]'
	touch $@

# This installs all that `built` does, so one compilation serves both.
$(VENV)/tools: $(VENV)/created $(sources)
	@echo "Compiling odclust. The first build takes a few minutes."
	$(install) --editable '.[all]' --group test --group lint --group docs
	touch $@ $(VENV)/built

include src/capi/capi.mk
include r/r.mk
