# shellcheck shell=bash
# What the scripts share: where the tree is, installing packages, and building.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

build_packages=(gcc libc6-dev meson ninja-build pkg-config libdpdk-dev libpcap-dev libarchive-dev
    libjansson-dev libevent-dev libmnl-dev libedit-dev libcmocka-dev scdoc)

# For sanitizers: line numbers are all that their reports need.
# shellcheck disable=SC2034
quick_build=(-Doptimization=1 -Ddebug=false -Dc_args=-g1)

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
    local log
    log=$("$@" 2>&1) || {
        echo "$log" >&2
        return 1
    }
}

# need PACKAGE...: installs those that are missing, and says so.
need() {
    local package missing=() as_root=()
    if ! command -v apt-get >/dev/null; then
        echo "No apt-get here; assuming that the equivalents of these are installed: $*" >&2
        return
    fi
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing missing packages: ${missing[*]}" >&2
    ((EUID == 0)) || as_root=(sudo)
    local in_turn=(flock --close "$root/scripts/common.sh" "${as_root[@]}") # with other scripts of ours
    quietly "${in_turn[@]}" apt-get update -qq
    quietly "${in_turn[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# configure DIRECTORY [MESON OPTION...]: sets up a build directory once. CI makes warnings errors.
configure() {
    local directory=$root/$1
    shift
    need "${build_packages[@]}"
    [[ -f $directory/build.ninja ]] && return
    quietly meson setup "$directory" "$root" ${CI:+--werror} "$@"
}

# build DIRECTORY [TARGET...]: prints to stderr only, so that a script's stdout stays its results.
build() {
    ninja -C "$root/$1" --quiet "${@:2}" >&2
}
