#!/bin/sh
# Installs rtgui with its test tools into a virtual environment, on Linux or macOS.
# Usage: sh packaging/setup.sh [FOLDER [DEBIAN-PACKAGE ...]]; the folder is .venv by default.
# PYTHON names another interpreter than python3.
set -eu
cd "$(dirname "$0")/.."
venv=${1:-.venv}
python=${PYTHON:-python3}
[ $# -eq 0 ] || shift

if command -v apt-get >/dev/null; then
  wanted="$(cat packaging/debian-packages.txt) $*"
  "$python" -c "import ensurepip" 2>/dev/null || wanted="$wanted python3-venv"
  # The root password is asked for only if something is missing.
  if ! dpkg -s $wanted >/dev/null 2>&1; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $wanted
  fi
fi

"$python" -m venv "$venv"
echo "Installing rtgui and its libraries into $venv; this takes a minute or two."
"$venv/bin/python" -m pip install --quiet --prefer-binary ".[test]"
"$venv/bin/rtgui" --compile
