# shellcheck shell=sh
# The set-up that tools/demo, tools/test and tools/release share. Source it in
# the root of the checkout.
. ./tools/rust.sh

library="$PWD/.rlib"
mkdir -p "$library"
R_LIBS="$library${R_LIBS:+:$R_LIBS}"
export R_LIBS

say() { printf '\n== %s\n' "$*"; }
have() { command -v "$1" >/dev/null 2>&1; }
die() {
  echo "ERROR: $*" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

can_use_apt() {
  have apt-get && [ -f /etc/debian_version ] &&
    { [ "$(id -u)" -eq 0 ] || have sudo; }
}

# Installs those of the named packages that apt knows. Callers check the result,
# so a failure here only warns.
apt_install() {
  can_use_apt || return 0
  say "Installing with apt-get, as root: $*"
  if [ -z "${apt_updated:-}" ]; then
    as_root apt-get update -qq || echo "apt-get update failed." >&2
    apt_updated=yes
  fi
  apt-cache show --no-all-versions "$@" 2>/dev/null |
    sed -n 's/^Package: //p' |
    as_root xargs -r env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
      --no-install-recommends -o DPkg::Lock::Timeout=120 -o Dpkg::Use-Pty=0 ||
    echo "apt-get install failed." >&2
}

# Each argument is a program and its Debian package, as in xz:xz-utils.
need_programs() {
  wanted=
  for pair; do
    have "${pair%:*}" || wanted="$wanted ${pair#*:}"
  done
  # shellcheck disable=SC2046,SC2086
  [ -z "$wanted" ] || apt_install $(printf '%s\n' $wanted | sort -u)
  for pair; do
    have "${pair%:*}" || die "${pair%:*} is missing. Install it (in Debian" \
      "it is part of ${pair#*:}) and run this again."
  done
}

# The arguments name fields of DESCRIPTION, or further packages. What apt cannot
# supply comes from R's own installer, into the checkout's library.
need_r_packages() {
  wanted=$(Rscript tools/packages.R debian "$@")
  [ -n "$wanted" ] || return 0
  # shellcheck disable=SC2086
  apt_install $wanted
  Rscript tools/packages.R install "$@"
}

need_toolchain() {
  require_rust
  need_programs Rscript:r-base-dev make:r-base-dev cc:r-base-dev
  R --version | head -n 1
}

# One checksum of all that decides the installed package.
fingerprint() {
  {
    R --version
    rustc --version
    find DESCRIPTION NAMESPACE configure tools/*.sh R data inst man src \
      -name target -prune -o -type f ! -name '*.o' ! -name '*.so' \
      ! -name '*.dll' ! -name Makevars -exec cksum {} + 2>/dev/null | sort
  } | cksum
}

install_credithmm() {
  stamp="$library/credithmm/fingerprint"
  current=$(fingerprint)
  [ "$(cat "$stamp" 2>/dev/null)" != "$current" ] || return 0
  say "Building credithmm into $library"
  # A lock left by an interrupted run would block this one.
  rm -rf "$library"/00LOCK-*
  R CMD INSTALL --library="$library" .
  echo "$current" >"$stamp"
}

# Tests and benchmarks use real series that the package does not ship.
find_real_series() {
  if [ -z "${CREDITHMM_DATA:-}" ] && [ -d ../shared/data ]; then
    CREDITHMM_DATA=$(cd ../shared/data && pwd)
    export CREDITHMM_DATA
  fi
}
