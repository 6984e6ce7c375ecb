import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in rtgui's own process

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings that RTGUI_REAL_DATA names."""
    folder = os.environ.get("RTGUI_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RTGUI_REAL_DATA is not set")
    return Path(folder)
