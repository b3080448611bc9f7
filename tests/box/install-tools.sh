#!/bin/sh
# Install whichever programs the emulated machine needs and this one lacks.
set -eu
PATH="$PATH:/usr/sbin"
missing=
for pair in mmdebstrap:mmdebstrap qemu-system-x86_64:qemu-system-x86 nbdkit:nbdkit \
    mke2fs:e2fsprogs apt-ftparchive:apt-utils systemctl:systemd; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
[ -z "$missing" ] || "$(dirname "$0")/../../deploy/apt-install.sh" $missing
