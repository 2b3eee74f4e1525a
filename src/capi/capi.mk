# The C library. The Makefile includes this, so paths are from the top of the repository.

PREFIX ?= /usr/local
PYTHON ?= python3
CBINDGEN ?= cbindgen
CARGO_TARGET_DIR ?= target

c_build = $(CARGO_TARGET_DIR)/release
c_prefix = $(abspath $(PREFIX))
c_root = $(DESTDIR)$(c_prefix)
c_version = $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
c_header = $(CBINDGEN) --quiet --config src/capi/cbindgen.toml --output src/capi/odclust.h src/capi/mod.rs
c_test_prefix = $(abspath $(CARGO_TARGET_DIR))/c-prefix

# The 0 in these names rises when a release breaks compiled callers.
ifeq ($(shell uname),Darwin)
c_shared = libodclust.dylib
c_versioned = libodclust.0.dylib
c_name_flag = -Wl,-install_name,$(c_prefix)/lib/$(c_versioned)
else
c_shared = libodclust.so
c_versioned = libodclust.so.0
c_name_flag = -Wl,-soname,$(c_versioned)
endif

.PHONY: header c-libraries install-c test-c

header: ## Regenerate the C header
	$(c_header)

# The R package is built with this rule too.
c-libraries:
	cargo rustc --locked --lib --release --features capi --crate-type cdylib,staticlib \
		-- -C link-arg=$(c_name_flag) --print native-static-libs=$(abspath $(c_build))/native-libs

install-c: c-libraries ## Build the C libraries and install them under PREFIX
	install -d "$(c_root)/include" "$(c_root)/lib/pkgconfig"
	install -m 644 src/capi/odclust.h "$(c_root)/include"
	install -m 644 $(c_build)/libodclust.a "$(c_root)/lib"
	install -m 755 $(c_build)/$(c_shared) "$(c_root)/lib/$(c_versioned)"
	ln -sf $(c_versioned) "$(c_root)/lib/$(c_shared)"
	sed -e 's|@PREFIX@|$(c_prefix)|' -e 's|@VERSION@|$(c_version)|' \
		-e "s|@NATIVE_LIBS@|$$(cat $(c_build)/native-libs)|" \
		src/capi/odclust.pc.in > "$(c_root)/lib/pkgconfig/odclust.pc"

test-c: ## Check C and Rust against Python (needs cbindgen, pkg-config and valgrind)
	$(c_header) --verify
	$(MAKE) install-c PREFIX=$(c_test_prefix) DESTDIR=
	cargo build --locked --example cluster
	cp $(CARGO_TARGET_DIR)/debug/examples/cluster $(c_test_prefix)/rust-example
	ODCLUST_TEST_PREFIX=$(c_test_prefix) $(PYTHON) -m pytest tests/package/test_languages.py
