#!/bin/sh
# Builds the Rust library. src/Makevars runs it in src/, and gives the target
# triple on Windows.
set -eu
. ../tools/rust.sh
cd rust
mkdir -p target

if [ $# -gt 0 ]; then
  set -- --target "$1"
  # Rust's GNU toolchain asks the linker for libgcc_eh, which Rtools lacks and
  # does not need. An empty archive answers it.
  echo '!<arch>' >target/libgcc_eh.a
  LIBRARY_PATH="$(cygpath -m "$PWD/target");${LIBRARY_PATH:-}"
  export LIBRARY_PATH
fi

# A release tarball carries its crates. It builds offline, with two jobs, and
# leaves the user's cargo folder alone.
if [ -f vendor.tar.xz ]; then
  xz -dc vendor.tar.xz | (cd target && tar -xf -)
  CARGO_HOME="$PWD/target/cargo-home"
  export CARGO_HOME
  unset MAKEFLAGS MFLAGS # make's job server would overrule --jobs
  set -- "$@" --offline --jobs 2 \
    --config 'source.crates-io.replace-with="vendored"' \
    --config 'source.vendored.directory="target/vendor"'
fi

set -x
cargo build --release --locked --package credithmm --target-dir target "$@"
