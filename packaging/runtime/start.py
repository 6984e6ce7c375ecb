"""Where the frozen programs begin."""

import sys
from pathlib import Path

import frozen_environment
import platformdirs
import shipped_kernels

from rtgui.cli import main

if __name__ == "__main__":
    build_id = Path(__file__).with_name("build-id").read_text(encoding="ascii")
    caches = platformdirs.user_cache_path("rtgui", False) / build_id
    shipped = Path(__file__).with_name(shipped_kernels.FOLDER)
    shipped_kernels.use(shipped, frozen_environment.keep_caches_in(caches))
    if sys.platform == "linux":
        frozen_environment.hide_libraries_from_other_programs()
    sys.exit(main())
