#!/usr/bin/env bash
# On Debian 12: builds the Windows installer into dist/, and under Wine installs it, checks the
# installed program and uninstalls it. See docs/packaging.md.
source "$(dirname "$0")/environment.sh"
cd "$checkout"

step() { echo "== $1, after $SECONDS s"; }
fail() { echo "$1" >&2; exit 1; }

step "Setting Wine up"
set_up
profile=$WINEPREFIX/drive_c/users/$(id -un)
program=$profile/AppData/Local/Programs/rtgui
own_files=$profile/AppData/Local/rtgui
rm -rf "$program" "$own_files"

step "Building"
python packaging/build.py --freeze-only
installer=$("$linux_python" packaging/windows_installer.py)

step "Installing"
run "$installer" /S

step "Checking"
# Not through `python`, whose path would make up for a library that the installer lacks.
run "$windows_python" packaging/check.py "$(winepath -w "$program/rtgui.exe")"
run "$program/rtgui-window.exe" --self-test

step "Uninstalling"
run "$program/uninstall-rtgui.exe" /S
wineserver -w # the uninstaller goes on as a copy of itself
for left in "$program" "$own_files/Cache"; do
  [ ! -e "$left" ] || fail "The uninstaller left $left."
done
[ -z "$(find "$profile" -name 'rtgui*.lnk')" ] || fail "The uninstaller left a shortcut."
! grep -q 'rtgui\.experiment\|Uninstall\\\\rtgui' "$WINEPREFIX"/{user,system}.reg ||
  fail "The uninstaller left keys in the registry."

step "Passed: $installer, $(($(stat -c %s "$installer") / 1000000)) MB"
