#!/bin/sh
# Runs in src/. It compiles the crate in rust/, and leaves there its static library and the list of
# system libraries that it needs.
set -eu

# R that was started from a desktop has not read the shell's profile.
PATH="$PATH:$HOME/.cargo/bin"
if ! command -v cargo >/dev/null; then
    echo "odclust needs Rust 1.89 or later, but cargo is not on the PATH." >&2
    exit 1
fi
if [ ! -f rust/Cargo.toml ]; then
    echo "The Rust sources are missing. Run 'make install-r' at the top of the repository." >&2
    exit 1
fi

echo "Compiling the core of odclust, which takes several minutes."
cd rust
make -f src/capi/capi.mk c-libraries
built=${CARGO_TARGET_DIR:-target}/release
cp "$built/libodclust.a" "$built/native-libs" .
