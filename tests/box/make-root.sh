#!/bin/sh
# make-root.sh FOLDER PACKAGE...
# Make a bare Debian from this machine's apt sources, as FOLDER/{disk,vmlinuz,initrd.img}.
# The packages are not installed, but wait in a repository on the disk. Needs root.
set -eu
PATH="$PATH:/usr/sbin"
out=$1
shift
root=$out/root
trap 'rm -rf --one-file-system "$root"' EXIT
. /etc/os-release

fetch='mkdir -p "$1/srv/debs/partial" && APT_CONFIG=$MMDEBSTRAP_APT_CONFIG apt-get install -qq \
    --download-only --install-recommends -o Dir::Cache::archives="$1/srv/debs" '"$*"
mmdebstrap --variant=minbase --architectures=amd64 --customize-hook="$fetch" \
    --include=systemd-sysv,udev,dbus,linux-image-cloud-amd64 "$VERSION_CODENAME" "$root" \
    $(find /etc/apt/sources.list* -name '*.list' -o -name '*.sources')

(cd "$root/srv/debs" && rmdir partial && apt-ftparchive packages . > Packages)
rm -f "$root"/etc/apt/sources.list.d/* "$root/etc/resolv.conf"
cp -r "$(dirname "$0")/guest/." "$root"
systemctl --root="$root" enable box-shell.service
cp -L "$root/vmlinuz" "$root/initrd.img" "$out"
mke2fs -q -t ext4 -E lazy_itable_init=0 -d "$root" "$out/disk" 4G
# Room beyond the file system, in which to see what a power cut loses.
truncate --size=+1M "$out/disk"
chown "${SUDO_UID:-0}" "$out"/*
