# Sourced by the checks in this folder. It moves to the top of the checkout, and makes a folder,
# $work, that is removed on exit.

set -euo pipefail
cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Installs those Debian packages, unless they are all there.
need() {
    local installed
    installed=$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed) || true
    [ "$installed" -ge $# ] && return
    apt-get update -qq >&2
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2
}

fail() {
    echo "$0: $*" >&2
    exit 1
}

# With the features that `cargo test --workspace` gives their dependencies, so that none is built again.
build_programs() {
    cargo build --quiet --workspace --bins --examples
}

# Prints the full path of $REKNIT, or else of a fresh debug build of the command.
command_under_test() {
    [ -n "${REKNIT:-}" ] || build_programs || return
    readlink -e "${REKNIT:-${CARGO_TARGET_DIR:-target}/debug/reknit}"
}
