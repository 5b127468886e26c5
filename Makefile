PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
RELEASE := 1.0

.PHONY: bench-policies bench-read run bench-sweep bench ablation validation femtocaching release test test-slow test-bounds test-long test-slurm test-install lint install clean

run: install
	$(BIN)/homnc run experiment=quickstart
	$(BIN)/homnc report results/quickstart

# Every time is measured anew, and the table is printed even if a run fails.
bench: install
	$(BIN)/homnc run experiment=benchmark --retry all >&2; status=$$?; \
	$(BIN)/python -m benchmarks.manual.benchmark results/benchmark && exit $$status

ablation: install
	$(BIN)/homnc run experiment=ablation --retry all >&2
	$(BIN)/python -m benchmarks.manual.ablation results/ablation

bench-sweep: install
	$(BIN)/python benchmarks/sweep_overhead.py $(ARGS)
	$(BIN)/python benchmarks/feeding.py $(ARGS)

# Measures again, and rewrites the verdicts and figures in docs/.
validation: install
	$(BIN)/homnc run experiment=validation --retry all
	$(BIN)/homnc report results/validation
	$(BIN)/python -m benchmarks.manual.validation results/validation docs/validation.md

# The four usual figures of small-cell caching, for the manual.
femtocaching: install
	$(BIN)/homnc run experiment=femtocaching --retry stale
	for key in capacity zipf caches radius; do \
		$(BIN)/homnc plot results/femtocaching --x family.$$key --out docs/figures/femtocaching-$$key.svg || exit; \
	done

# Publishes a new version of the benchmark, as in `make release RELEASE=1.3`. A published one is final.
release:
	@if [ -e 'results/release-$(RELEASE)' ] || git cat-file -e 'HEAD:./results/release-$(RELEASE)' 2>/dev/null; then \
		echo 'Version $(RELEASE) is published and never changes. Name a new one: make release RELEASE=VERSION' >&2; \
		exit 2; \
	fi
	$(MAKE) install
	rm -rf build/release
	$(BIN)/homnc run experiment=release out=build/release
	$(BIN)/homnc release build/release 'results/release-$(RELEASE)' --version '$(RELEASE)' --licence CC0-1.0 \
		--author 'The homnc project' --small

test: lint
	$(BIN)/pytest -q -n 2 -m 'not slow'

# The manual's examples, whole reports and releases, sweeps that are disturbed, and other long tests.
test-slow: install
	$(BIN)/pytest -q -n 2 -m slow

# The kernels' tests and a differential test, with every index checked. Fails if they miss a kernel.
test-bounds: export NUMBA_BOUNDSCHECK = 1
test-bounds: export NUMBA_OPT = 1
test-bounds: install
	$(BIN)/homnc compile
	$(BIN)/python -m pytest -q -n 2 -m 'not slow' -p tests.bounds_checks $(addprefix tests/homnc_core/, \
		compiled online certify methods/priced methods/shared methods/test_differential.py test_reductions.py)

# Every method against brute force, on thousands of instances, and hundreds of certificates.
test-long: install
	HOMNC_TEST_LONG=1 $(BIN)/pytest -q -n 2 tests/homnc_core/methods tests/homnc_core/certify \
		tests/homnc_core/checker/certificate/test_gains_and_sizes.py
	HOMNC_TEST_LONG=1 $(BIN)/pytest -q tests/pipeline/execution/child/test_damaged_cache.py

# Sweeps on a real SLURM of one node, on loopback. Needs root and the packages that .ci/run installs.
test-slurm: install
	HOMNC_TEST_SLURM=1 $(BIN)/pytest -q tests/slurm

# From a wheel and from a git URL, into a new environment.
test-install: install
	HOMNC_TEST_INSTALL=1 $(BIN)/pytest -q tests/test_install.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-policies: install
	$(BIN)/python benchmarks/policies.py

bench-read: install
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/streaming.py
	$(BIN)/python benchmarks/streaming.py 100000000 oracleGeneral

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/homnc compile
	touch $@

clean:
	rm -rf .venv build dist *.egg-info
