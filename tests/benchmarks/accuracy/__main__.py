"""Prints the tables of accuracy.md: python -m tests.benchmarks.accuracy [PART ...]"""

import argparse

from tests.benchmarks.accuracy import (
    directions,
    ecoli,
    estimators,
    random_laws,
    recovery,
    timing,
)

PARTS = {
    part.__name__.rpartition(".")[2]: part
    for part in (random_laws, recovery, estimators, ecoli, directions, timing)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument(
        "--share", type=float, default=1.0, help="of the data sets, for a quick run"
    )
    given = parser.parse_args()
    for name in given.parts or PARTS:
        print(f"\n## {name}\n", flush=True)
        PARTS[name].run(given.share)
