# PyInstaller runs this for build.py. What goes in is decided in contents.py.
import sys

sys.path.insert(0, SPECPATH)
import contents
import kernels
import notices
import product
from runtime import shipped_kernels

build_id = product.BUILD / "build-id"
build_id.write_text(contents.build_id(product.ROOT / "rtgui"), encoding="ascii")

analysis = Analysis(
    [str(product.RECIPES / "runtime" / "start.py")],
    pathex=[str(product.ROOT)],
    datas=[
        (str(product.RESOURCES), "rtgui/resources"),
        (str(product.ROOT / "docs"), "rtgui/docs"),
        (str(product.ROOT / "CHANGELOG.md"), "rtgui"),
        (str(build_id), "."),
        (str(kernels.compiled(build_id.read_text(encoding="ascii"))), shipped_kernels.FOLDER),
        *contents.own_data(),
    ],
    # All of these are imported by name, which PyInstaller cannot follow.
    hiddenimports=[*contents.own_modules(), "kernel_locator", *contents.codecs()],
    excludes=contents.excluded_modules(),
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
)
if sys.platform == "linux":
    analysis.exclude_system_libraries(contents.CARRIED_SYSTEM_LIBRARIES)
binaries = [entry for entry in analysis.binaries if contents.is_wanted(entry[0])]
datas = [entry for entry in analysis.datas if contents.is_wanted(entry[0])]

sources = [source for _, source, _ in (*analysis.scripts, *analysis.pure, *binaries, *datas)]
notices.write_notices(sources, product.BUILD / product.NOTICES)

modules = PYZ(analysis.pure)
icon = str(product.RESOURCES / "icon.png")


def program(name, console):
    return EXE(
        modules,
        analysis.scripts,
        name=name,
        console=console,
        icon=None if sys.platform == "linux" else icon,
        contents_directory=product.CONTENTS_FOLDER,
        exclude_binaries=True,
        # Both programs have the same code. As equal files, NSIS packs it only once.
        append_pkg=sys.platform != "win32",
    )


programs = [program(product.CONSOLE_PROGRAM, console=True)]
if sys.platform != "linux":  # where the two would be the same
    programs.append(program(product.WINDOWED_PROGRAM, console=False))
folder = COLLECT(*programs, binaries, datas, name="rtgui")

if sys.platform == "darwin":
    BUNDLE(
        folder,
        [(product.NOTICES, str(product.BUILD / product.NOTICES), "DATA")],
        name="rtgui.app",
        icon=icon,
        version=product.VERSION,
        info_plist={
            # Left alone, the bundle might start the console program, and hide from the Dock.
            "CFBundleExecutable": product.WINDOWED_PROGRAM,
            "LSBackgroundOnly": False,
            "LSMinimumSystemVersion": "14.0",  # as the wheels of Qt and PyAV demand
            "NSHighResolutionCapable": True,
        },
    )
