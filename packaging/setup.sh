#!/bin/sh
# Installs rtgui with its test tools into a virtual environment, on Linux or macOS.
# Usage: [PYTHON=python3] sh packaging/setup.sh [FOLDER]; the folder is .venv by default.
set -eu
cd "$(dirname "$0")/.."
venv=${1:-.venv}

sh packaging/system-packages.sh
"${PYTHON:-python3}" -m venv "$venv"
echo "Installing rtgui and its libraries into $venv; this takes a minute or two."
"$venv/bin/python" -m pip install --quiet --prefer-binary ".[test]"
"$venv/bin/rtgui" --compile
