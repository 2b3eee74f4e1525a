# The R package. The Makefile includes this, so paths are from the top of the repository.

# R runs make itself, which must not take this one's flags.
r = env -u MAKEFLAGS -u MAKELEVEL R
r_build = build/r
r_tarball = $(r_build)/odclust_$(c_version).tar.gz
r_checked = $(abspath $(r_build))/odclust.Rcheck
# The check looks for cycles among dependencies in an index of packages. This gives it an empty one.
r_stay_offline = mkdir -p src/contrib && touch src/contrib/PACKAGES && \
	echo "options(repos = c(CRAN = 'file://$$PWD'))" > .Rprofile

.PHONY: r-package install-r test-r

# Cargo.toml names the benchmark and the example, so cargo needs them too.
r-package: ## Build the R package's source tarball, with the Rust sources in it, in build/r
	rm -rf $(r_build)
	mkdir -p $(r_build)/odclust/src/rust
	tar -C r -c --exclude r.mk . | tar -C $(r_build)/odclust -x
	tar -c Cargo.toml Cargo.lock LICENSE README.md src benches/kernels.rs docs/examples/cluster.rs \
		| tar -C $(r_build)/odclust/src/rust -x
	cd $(r_build) && $(r) CMD build odclust && rm -r odclust

install-r: r-package ## Install the R package
	$(r) CMD INSTALL $(r_tarball)

# The check runs in a temporary folder, and compiles the tarball's own sources. Only cargo's cache is
# shared with the checkout, so that `test-c` need not compile the same sources again.
test-r: export CARGO_TARGET_DIR := $(abspath $(CARGO_TARGET_DIR))
test-r: r-package ## Run R CMD check, and compare R with Python (needs R, testthat and Matrix)
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && cp $(r_tarball) "$$scratch" && \
		cd "$$scratch" && $(r_stay_offline) && \
		{ $(r) CMD check --no-manual odclust_*.tar.gz; mv odclust.Rcheck $(r_checked); }
	grep '^Status: ' $(r_checked)/00check.log | grep -qv -e ERROR -e WARNING || \
		{ tail -n 40 $(r_checked)/00install.out; exit 1; }
	ODCLUST_TEST_R_LIBRARY=$(r_checked) $(PYTHON) -m pytest tests/package/test_r.py
