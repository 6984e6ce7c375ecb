"""Print pip constraints that hold each run-time dependency at its declared minimum."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text("utf-8"))
for requirement in project["project"]["dependencies"]:
    if not (found := re.fullmatch(r"([\w.-]+)>=([\w.]+)[^;]*(;.*)?", requirement)):
        sys.exit(f"{requirement} declares no minimum.")
    print(f"{found[1]}=={found[2]}{found[3] or ''}")
