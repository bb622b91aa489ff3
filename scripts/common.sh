# shellcheck shell=bash
# What the scripts share. It sets $root and $build.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${BUILD_DIR:-$root/build}

# shellcheck disable=SC2034
build_packages=(
    autoconf automake gcc libc6-dev libtool make pkg-config
    libpcsclite-dev libserialport-dev libusb-1.0-0-dev
    libglib2.0-dev libjson-c-dev libumockdev-dev nettle-dev umockdev pcscd
)
# shellcheck disable=SC2034
build_libraries=(libpcsclite libserialport libusb-1.0 glib-2.0 gio-unix-2.0 json-c umockdev-1.0 nettle)

is_debian() {
    [[ -e /etc/debian_version ]] && command -v dpkg-query > /dev/null
}

# Installs those of the named Debian packages that are missing, and touches no other. On another
# system, whatever needs them says what it lacks.
install_packages() {
    is_debian || return 0
    local package missing=() as_root=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2> /dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0

    echo "Installing ${missing[*]}" >&2
    if ((EUID != 0)); then
        command -v sudo > /dev/null || {
            echo "That needs root. Have this run: apt-get install ${missing[*]}" >&2
            return 1
        }
        as_root=(sudo)
    fi
    quietly "${as_root[@]}" apt-get update || echo "Going on with the package lists as they are." >&2
    quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install --yes --no-install-recommends --no-upgrade "${missing[@]}"
}

# Into the current folder.
download_package() {
    apt-get download "$1" > /dev/null 2>&1 && return
    ((EUID != 0)) || quietly apt-get update
    quietly apt-get download "$1"
}

# Unpacks a package of drivers into the build folder. Installed, they would take readers from the
# machine's own pcscd.
unpack_driver() {
    local folder=$build/peers
    [[ -e $folder/$1.unpacked ]] && return
    mkdir -p "$folder"
    (cd "$folder" && download_package "$1") && dpkg-deb --extract "$folder/$1"_*.deb "$folder" &&
        touch "$folder/$1.unpacked"
}

# make_debian_root FOLDER OPTION...
# Runs mmdebstrap with this machine's own mirrors, for $debian_release or else for its own release.
make_debian_root() {
    local sources
    [[ $(debian_sources) ]] || ((EUID != 0)) || quietly apt-get update
    sources=$(debian_sources)
    [[ $sources ]] || {
        echo "apt knows no Debian mirror. This needs Debian, and 'apt-get update' to have run." >&2
        return 1
    }
    mmdebstrap --aptopt="$(apt-config dump Acquire | grep -iE 'proxy|::check-' || true)" "${@:2}" \
        '' "$1" - <<< "$sources"
}

# shellcheck disable=SC2016 # apt's own variables
debian_sources() {
    local release='$(RELEASE)' filters=('Origin: Debian' 'Identifier: Packages')
    if [[ ${debian_release:-} ]]; then
        release=$debian_release
        filters+=('Label: Debian') # the mirror of security updates names its releases otherwise
    fi
    apt-get indextargets --format "deb \$(REPO_URI) $release \$(COMPONENT)" "${filters[@]}" | sort -u
}

# private_apt_lists deb|deb-src RELEASE
# Prepares private_apt, in ./apt. With lists of its own, apt leaves the machine's as they are.
private_apt_lists() {
    local mirror apt=$PWD/apt
    [[ $(debian_sources) ]] || ((EUID != 0)) || quietly apt-get update
    # Suites with a hyphen, such as the security updates, may be on a mirror that has no whole release.
    mirror=$(debian_sources | awk '$3 !~ /-/ && !found++ { print $2 }')
    [[ $mirror ]] || {
        echo "apt knows no Debian mirror. This needs Debian, and 'apt-get update' to have run." >&2
        return 1
    }
    mkdir -p "$apt/lists/partial"
    echo "$1 $mirror $2 main" > "$apt/sources.list"
    cat > "$apt/apt.conf" <<- END
		Dir::Etc { SourceList "$apt/sources.list"; SourceParts "-"; };
		Dir::State { Lists "$apt/lists"; status "/dev/null"; };
		Dir::Cache "$apt";
	END
    quietly private_apt update --error-on=any
}

private_apt() {
    apt-get -c "$PWD/apt/apt.conf" "$@"
}

# unpack_sources RELEASE PACKAGE...
# Unpacks the authors' own archive of each package, without Debian's changes, into ./PACKAGE.
unpack_sources() {
    local package uri file hash
    private_apt_lists deb-src "$1"
    for package in "${@:2}"; do
        read -r uri file _ hash < <(private_apt source --only-source --print-uris "$package" |
            grep -E '\.orig\.tar\.[a-z0-9]+ ')
        quietly /usr/lib/apt/apt-helper -c apt/apt.conf download-file "${uri//\'/}" "$PWD/apt/$file" "$hash"
        mkdir -p "$package"
        tar --extract --file "apt/$file" --directory "$package" --strip-components 1
    done
    rm -r apt
}

# expect WHAT EXPECTED FOUND
expect() {
    [[ $2 == "$3" ]] || {
        printf 'Wrong %s. Expected:\n%s\nFound:\n%s\n' "$1" "$2" "$3" >&2
        return 1
    }
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        echo "$output" >&2
        return 1
    }
}

# Fails with the pkg-config names of those of these libraries that are missing.
require_libraries() {
    local module missing=()
    command -v pkg-config > /dev/null || {
        echo "Install pkg-config, autoconf, automake, libtool, make and a C compiler." >&2
        return 1
    }
    for module; do
        pkg-config --exists "$module" || missing+=("$module")
    done
    ((${#missing[@]} == 0)) || {
        echo "Install the libraries that have these pkg-config names, with their headers: ${missing[*]}" >&2
        return 1
    }
}

# Builds in $build. The arguments are for configure, and count only the first time.
build_project() {
    echo "Building in $build" >&2
    [[ -x $root/configure ]] || quietly "$root/autogen.sh"
    mkdir -p "$build"
    # A folder that has been configured in place cannot be built from elsewhere.
    if [[ -e $root/config.status ]]; then
        build=$root
    elif [[ ! -e $build/Makefile ]]; then
        (cd "$build" && quietly "$(realpath --relative-to=. "$root")/configure" "$@")
    fi
    quietly make -C "$build" -j"$(nproc)"
}
