"""What the twin's kernels share: `LANES` cells are simulated at once, one in each SIMD lane.

All randomness is drawn beforehand. A small change of a parameter therefore changes the tracks
only a little, which is what lets finite differences see through the noise.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

LANES = 32

# The rows of an array of paths, [row, node, lane].
X, Y, Z, HEADING_X, HEADING_Y, SPEED, PATH_ROWS = range(7)

_POOL = 1 << 15  # small enough to stay in the processor's cache
_LONGEST_READ = 4 * LANES


@cache
def uniforms() -> np.ndarray:
    """Evenly spaced numbers in a fixed disorder. A kernel reads them from random `offsets`."""
    shuffled = np.random.default_rng(0).permutation((np.arange(_POOL) + 0.5) / _POOL)
    return np.concatenate([shuffled, shuffled[:_LONGEST_READ]]).astype(np.float32)


@cache
def normals() -> np.ndarray:
    return ndtri(uniforms()).astype(np.float32)


def offsets(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.integers(_POOL, size=count, dtype=np.uint16)


def stratified(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Uniform numbers, [*shape, LANES], of which the lanes cover 0 to 1 evenly."""
    strata = rng.permuted(np.broadcast_to(np.arange(LANES), (*shape, LANES)), axis=-1)
    return ((strata + rng.random(strata.shape)) / LANES).clip(1e-6, 1 - 1e-6).astype(np.float32)
