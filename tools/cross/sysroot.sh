#!/bin/sh
# Unpacks Debian's arm64 builds of the libraries that the tests link into a folder of their own.
# apt runs on private state, so this needs no root and changes nothing on the host.
set -eu

if [ $# -ne 1 ]; then
    echo "usage: $0 FOLDER" >&2
    exit 2
fi

packages="libck-dev libck0 libcmocka-dev libcmocka0 liburcu-dev liburcu8 libxxhash-dev"
mkdir -p "$1"
sysroot=$(cd "$1" && pwd)
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
mkdir -p "$state/lists/partial" "$state/cache/archives/partial" "$state/packages"
: >"$state/status"
# The host's hooks would act on the host's own cache.
printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke Post-Invoke-Success >"$state/apt.conf"

private_apt() {
    apt-get -qq -c "$state/apt.conf" -o APT::Architecture=arm64 -o APT::Architectures=arm64 \
        -o Dir::State::Lists="$state/lists" -o Dir::State::Status="$state/status" \
        -o Dir::Cache="$state/cache" -o APT::Sandbox::User="$(id -un)" \
        -o Acquire::Languages=none "$@"
}

# A source with nothing for arm64 makes this fail; the download decides whether that matters.
private_apt update || true
cd "$state/packages"
# shellcheck disable=SC2086 # one word for each package
private_apt download $packages
for package in ./*.deb; do
    dpkg-deb --extract "$package" "$sysroot"
done
