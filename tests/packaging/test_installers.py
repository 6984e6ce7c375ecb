import ctypes
import shutil
import struct
import subprocess
import sys
import tarfile
from pathlib import Path

import kiwisolver
import linux_packages
import pytest
import symbols
import windows_installer
from product import VERSION


def needs(system):
    missing = [tool for tool in system.TOOLS if shutil.which(tool) is None]
    return pytest.mark.skipif(bool(missing), reason=f"needs {missing}")


@needs(windows_installer)
def test_the_windows_installer_compiles_without_warnings_and_asks_for_no_rights(program, tmp_path):
    (installer,) = windows_installer.package(program, tmp_path, tmp_path)
    assert b'requestedExecutionLevel level="asInvoker"' in installer.read_bytes()


@needs(windows_installer)
@pytest.mark.skipif(sys.platform != "linux", reason="only Debian's NSIS is known to have the stubs")
def test_the_windows_installer_is_a_64_bit_program(program, tmp_path):
    (installer,) = windows_installer.package(program, tmp_path, tmp_path)
    data = installer.read_bytes()
    (header,) = struct.unpack_from("<I", data, 0x3C)
    assert struct.unpack_from("<4sH", data, header) == (b"PE\0\0", 0x8664)


@needs(linux_packages)
def test_the_deb_declares_the_libraries_of_its_binaries(program, tmp_path):
    shutil.copy("/bin/true", program / "rtgui")
    deb = linux_packages.write_deb(program, tmp_path / "staging", tmp_path)
    depends, listing = (
        subprocess.check_output(["dpkg-deb", *query], encoding="utf-8")
        for query in (["--field", deb, "Depends"], ["--contents", deb])
    )
    assert depends.startswith("libc6 (>= ")
    assert "./usr/bin/rtgui -> /opt/rtgui/rtgui\n" in listing
    assert "./usr/share/applications/rtgui.desktop\n" in listing


def test_the_archive_unpacks_into_one_folder_and_names_no_user(program, tmp_path):
    with tarfile.open(linux_packages.write_archive(program, tmp_path)) as archive:
        found = {(member.name.split("/")[0], member.uid, member.uname) for member in archive}
    assert found == {(f"rtgui-{VERSION}", 0, "")}


@needs(linux_packages)
def test_a_stripped_library_is_smaller_and_still_loads(tmp_path):
    library = Path(shutil.copy(kiwisolver._cext.__file__, tmp_path))
    subprocess.run(["objcopy", "--add-section", f".debug_extra={__file__}", library], check=True)
    size = library.stat().st_size
    symbols.strip(library)
    assert library.stat().st_size < size
    assert ctypes.CDLL(str(library)).PyInit__cext
    assert list(tmp_path.iterdir()) == [library]
