# shellcheck shell=sh
# Finds the Rust toolchain. Sourced by configure, the build and the tools.

# An R started from a desktop often lacks rustup's folder on its PATH.
PATH="$PATH:${CARGO_HOME:-${HOME:-}/.cargo}/bin"
export PATH

rust_missing() {
  echo "ERROR: credithmm cannot be built." >&2
  printf '  %s\n' "$@" >&2
  exit 1
}

# Prints the versions, or stops with the remedy. Call it in the package's root.
require_rust() {
  minimum=$(sed -n 's/.*rustc (>= \([0-9.]*\)).*/\1/p' DESCRIPTION)
  for tool in cargo rustc; do
    "$tool" --version 2>/dev/null || rust_missing \
      "It needs Rust $minimum or newer, and no working $tool is on the PATH." \
      "Install Rust from https://rustup.rs and try again." \
      "If rustup is there already, run: rustup default stable"
  done
  found=$(rustc --version | sed 's/^rustc \([0-9.]*\).*/\1/')
  oldest=$(printf '%s\n' "$minimum" "$found" |
    sort -t . -k 1,1n -k 2,2n -k 3,3n | head -n 1)
  [ "$oldest" = "$minimum" ] || rust_missing \
    "It needs Rust $minimum or newer, and this is Rust $found." \
    "Run: rustup update stable" \
    "Without rustup, install it from https://rustup.rs first."
}
