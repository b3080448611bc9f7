#!/bin/sh
# Install whichever programs the system tests need and this machine lacks.
set -eu
PATH="$PATH:/usr/sbin"
missing=
for pair in mosquitto:mosquitto influxd:influxdb victoria-metrics:victoria-metrics \
    systemd-analyze:systemd openssl:openssl scram:scram chromium:chromium curl:curl \
    etcd:etcd-server faketime:faketime mosquitto_pub:mosquitto-clients node:nodejs npm:npm; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
root="$(dirname "$0")/.."
# Outside CI, the tests that need a missing program skip and say so.
[ -z "$missing" ] || "$root/deploy/apt-install.sh" $missing || [ -z "${CI:-}" ]
# Eclipse Tahu's edge client, for Sparkplug.
[ -d "$root/.venv/tahu/node_modules/sparkplug-client" ] ||
    npm install --prefix "$root/.venv/tahu" --silent --ignore-scripts sparkplug-client@3.2.4 ||
    [ -z "${CI:-}" ]
