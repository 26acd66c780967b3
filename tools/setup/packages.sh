#!/bin/sh
# Names or installs the Debian packages that are missing for the given groups of packages.txt.
# usage: packages.sh missing|install GROUP...
set -eu

CC=${CC:-cc}
action=$1
shift

is_present() { # PACKAGE PROBE
    case $2 in
    'command:$CC') command -v "${CC%% *}" ;;
    command:*) command -v "${2#*:}" ;;
    header:*) printf '#if !__has_include(<%s>)\n#error\n#endif\n' "${2#*:}" |
        $CC ${CPPFLAGS:-} ${CFLAGS:-} -E -x c - ;;
    library:*) test -e "$($CC -print-file-name="${2#*:}")" ;;
    package) dpkg-query -W -f '${Status}' "$1" | grep 'ok installed' ;;
    esac >/dev/null 2>&1
}

missing=
while read -r group package probe; do
    case " $* " in *" $group "*) ;; *) continue ;; esac
    case "$missing " in *" $package "*) continue ;; esac
    is_present "$package" "$probe" || missing="$missing $package"
done <"$(dirname "$0")/packages.txt"
missing=${missing# }

[ -n "$missing" ] || exit 0
if [ "$action" = missing ]; then
    echo "$missing"
    exit 0
fi

as_root=
[ "$(id -u)" -eq 0 ] || as_root=sudo
if ! command -v apt-get >/dev/null || ! command -v "${as_root:-env}" >/dev/null; then
    echo "Cannot run ${as_root:+sudo }apt-get here. Install these Debian packages, or their" \
        "equivalents, and try again: $missing" >&2
    exit 1
fi
echo "Installing Debian packages with ${as_root:+sudo }apt-get: $missing"
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    $missing >/dev/null
