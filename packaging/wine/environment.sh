# Windows Python and the Windows wheels under Debian 12's Wine 8. The scripts beside it source this.
# Everything is kept in $RTGUI_WINE, so that only the first run downloads.
set -euo pipefail
checkout=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
store=${RTGUI_WINE:-${XDG_CACHE_HOME:-$HOME/.cache}/rtgui-wine}
linux_python=$store/tools/bin/python
windows_python=$store/python/python.exe

export WINEPREFIX=$store/prefix WINEDEBUG=-all LC_ALL=C.UTF-8
# No Mono or Gecko download, no debugger that waits after a crash, no entries in Linux's menus, and
# Microsoft's C runtime: Wine's lacks crealf, which NumPy calls.
export WINEDLLOVERRIDES="mscoree=;mshtml=;winedbg.exe=;winemenubuilder.exe=;ucrtbase=n,b"
# Linux's settings would reach the Windows programs.
unset PYTHONPATH PYTHONDONTWRITEBYTECODE NUMBA_CACHE_DIR RTGUI_HOME QT_QPA_PLATFORM
system32=$WINEPREFIX/drive_c/windows/system32

# Through pipes: with its output in a plain file, Python stops with "Invalid handle".
run() { : | wine "$@" 2>&1 | cat; }

# conda's Python keeps its libraries where PyInstaller looks only if they are on the path.
python() { WINEPATH="Z:$store/python/Library/bin" run "$windows_python" "$@"; }

set_up() {
  mkdir -p "$store"
  PYTHON=python3 sh "$checkout/packaging/system-packages.sh" \
    wine wine64 nsis xvfb python3 python3-venv
  [ -n "${DISPLAY:-}" ] || start_display
  [ -e "$store/python.done" ] || get_python
  get_wheels
  [ -e "$store/prefix.done" ] || make_prefix
}

start_display() {
  local number
  exec {display}< <(exec Xvfb -displayfd 1 -screen 0 1440x900x24 -nolisten tcp 2> /dev/null)
  trap "kill $!" EXIT
  read -r -u "$display" number
  export DISPLAY=:$number
}

get_python() {
  if ! command -v micromamba > /dev/null; then
    echo "micromamba is missing. It fetches Windows Python from conda-forge." >&2
    exit 1
  fi
  rm -rf "$store"/{python,icu,tools,requirements.txt}
  local conda=(micromamba create -qy -r "$store/mamba" --platform win-64)
  "${conda[@]}" --override-channels -c conda-forge -p "$store/python" python=3.11
  "${conda[@]}" --override-channels -c conda-forge -p "$store/icu" --no-deps icu=78
  rm -rf "$store/python/lib" # noarch packages land here, and Wine would confuse it with Lib
  python3 -m venv "$store/tools"
  "$linux_python" -m pip install -q pillow # for the installer's icon
  touch "$store/python.done"
}

get_wheels() {
  local wanted packages=$store/python/Lib/site-packages
  # pip judges markers by Linux, so the Windows-only requirements are named by hand.
  wanted=$("$linux_python" - "$checkout/pyproject.toml" <<'PYTHON'
import sys, tomllib
project = tomllib.load(open(sys.argv[1], "rb"))["project"]
extras = project["optional-dependencies"]
print(*sorted({*project["dependencies"], *extras["test"], *extras["package"]}), sep="\n")
print("colorama", "tzdata", "pefile", "pywin32-ctypes", sep="\n")
PYTHON
  )
  [ "$wanted" != "$(cat "$store/requirements.txt" 2> /dev/null)" ] || return 0
  rm -rf "$packages" "$store/requirements.txt"
  "$linux_python" -m pip wheel -q --no-deps -w "$store/wheels" trackpy # published as source only
  "$linux_python" -m pip install -q --no-compile --target "$packages" --find-links "$store/wheels" \
    --platform win_amd64 --python-version 3.11 --only-binary=:all: -r <(echo "$wanted")
  echo "$wanted" > "$store/requirements.txt"
}

make_prefix() {
  run wineboot -i
  run winecfg -v win10
  wineserver -w
  cp "$store/python/ucrtbase.dll" "$system32" # for frozen programs; python.exe has it beside itself
  # Two libraries of Windows 10 that Wine 8 lacks: for pydantic-core, and for Qt6Core.
  echo ProcessPrng=advapi32.SystemFunction036 | forward bcryptprimitives.dll
  cp "$store"/icu/Library/bin/icu{uc,dt}78.dll "$system32"
  objdump -p "$store/python/Lib/site-packages/PySide6/Qt6Core.dll" |
    awk '$3 ~ /^(ucnv|UCNV)_/ { print $3 "=icuuc78." $3 "_78" }' | forward icuuc.dll
  # With a colour profile, Qt calls WcsCreateIccProfile, which Wine 8 lacks.
  rm -f "$system32"/spool/drivers/color/*.icm
  touch "$store/prefix.done"
}

# forward NAME: a library in system32 that only passes on the "export=dll.function" lines on stdin.
forward() {
  { echo "LIBRARY $1"; echo EXPORTS; cat; } > "$store/forward.def"
  as /dev/null -o "$store/empty.o"
  objcopy -O pe-x86-64 "$store/empty.o"
  ld -m i386pep --shared -e 0 -o "$system32/$1" "$store/forward.def" "$store/empty.o"
}
