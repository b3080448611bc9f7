#!/bin/sh
# Install Debian packages, through sudo if need be.
set -eu
if ! command -v apt-get >/dev/null; then
    echo "There is no apt-get here. Please install: $*" >&2
    exit 1
fi
as_root=
[ "$(id -u)" = 0 ] || as_root=sudo
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
