import sys
from importlib.util import cache_from_source
from pathlib import Path

import pytest

from rtgui.cli import compiling


@pytest.mark.parametrize("frozen", [False, True])
def test_compiling_writes_bytecode_but_not_into_an_installed_program(frozen, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "warm_up", lambda progress: None)
    monkeypatch.setattr(compiling, "import_module", lambda name: None)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "pycache_prefix", str(tmp_path))
    monkeypatch.setattr(sys, "frozen", frozen, raising=False)
    compiling.compile_ahead()
    assert Path(cache_from_source(compiling.__file__)).exists() != frozen
