#!/bin/sh
# On Debian or Ubuntu, installs the libraries that Qt needs, and any packages that are named.
set -eu
command -v apt-get >/dev/null || exit 0
wanted="$(cat "$(dirname "$0")/debian-packages.txt") $*"
"${PYTHON:-python3}" -c "import ensurepip" 2>/dev/null || wanted="$wanted python3-venv"
# The root password is asked for only if something is missing.
if ! dpkg -s $wanted >/dev/null 2>&1; then
  sudo=$([ "$(id -u)" = 0 ] || echo sudo)
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $wanted
fi
