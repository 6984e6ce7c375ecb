"""Prints the tables of tracking-accuracy.md: python -m tests.benchmarks.cells [PART ...]"""

import argparse

from tests.benchmarks.cells.real import real
from tests.benchmarks.cells.rendered import cells, empty, rate, scale

PARTS = {part.__name__: part for part in (cells, empty, scale, real, rate)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seed", type=int, default=1, help="of the rendered movies")
    given = parser.parse_args()
    for name in given.parts or PARTS:
        print(f"\n## {name}\n", flush=True)
        PARTS[name](given.seed)
