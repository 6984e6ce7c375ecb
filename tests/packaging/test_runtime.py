import os
import subprocess
import sys
from unittest import mock

import pytest
from product import RECIPES, ROOT
from runtime import frozen_environment, shipped_kernels

# As when frozen: the kernel's file has a relative name, and does not exist.
_START = """
import sys
from pathlib import Path
import frozen_environment, shipped_kernels
sys.frozen = True
cache = frozen_environment.keep_caches_in(Path(sys.argv[1]))
if sys.argv[4:]:
    features = shipped_kernels._host_features() | {sys.argv[4]: False}
    shipped_kernels._host_features = lambda: features
shipped_kernels.use(Path(sys.argv[3]), cache)
import numba
exec(compile(f"def kernel(): return {sys.argv[2]}", "rtgui/kernels.py", "exec"))
kernel = numba.njit(cache=True)(kernel)
print(kernel(), "loaded" if kernel.stats.cache_hits else "compiled")
"""


@pytest.fixture
def start(tmp_path_factory):
    """Runs a kernel that returns `answer`, each time from a new working folder."""
    libraries = os.pathsep.join(map(str, (ROOT, RECIPES / "runtime")))

    def run(cache, answer, shipped="none", lacking=()):
        return subprocess.check_output(
            [sys.executable, "-c", _START, cache, str(answer), shipped, *lacking],
            cwd=tmp_path_factory.mktemp("elsewhere"),
            env=os.environ | {"PYTHONPATH": libraries},
            encoding="ascii",
        ).strip()

    return run


def test_kernels_are_compiled_once_for_each_build(start, tmp_path):
    assert start(tmp_path / "old", 1) == "1 compiled"
    assert start(tmp_path / "old", 1) == "1 loaded"
    assert start(tmp_path / "new", 2) == "2 compiled"


@pytest.mark.skipif(not shipped_kernels._host_features().get("avx2"), reason="needs x86-64-v3")
def test_shipped_kernels_run_only_on_a_processor_that_they_suit(start, tmp_path):
    assert start(tmp_path / "build", 1) == "1 compiled"
    shipped = tmp_path / "build" / "numba"
    assert start(tmp_path / "new", 1, shipped) == "1 loaded"
    assert start(tmp_path / "old", 1, shipped, ["avx2"]) == "1 compiled"
    assert start(tmp_path / "old", 1, shipped, ["avx2"]) == "1 loaded"
    # A roaming profile brings its cache to another computer.
    assert start(tmp_path / "new", 1, shipped, ["fma"]) == "1 compiled"


def test_kernels_run_where_no_cache_can_be_kept(start, tmp_path):
    (tmp_path / "file").touch()
    assert start(tmp_path / "file" / "cache", 1) == "1 compiled"


@pytest.mark.parametrize(
    ("own", "left"), [({}, {}), ({"LD_LIBRARY_PATH_ORIG": "/lab"}, {"LD_LIBRARY_PATH": "/lab"})]
)
def test_other_programs_get_the_users_library_path(own, left):
    frozen = {"LD_LIBRARY_PATH": "/opt/rtgui:/lab", "QT_PLUGIN_PATH": "/opt/rtgui/plugins"}
    with mock.patch.dict(os.environ, frozen | own, clear=True):
        frozen_environment.hide_libraries_from_other_programs()
        assert dict(os.environ) == left
