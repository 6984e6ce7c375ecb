"""The cheapest one-to-one assignment when each row has a few candidates and may stay alone."""

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING

# A search that has passed this many targets settles for the best that it has seen. Only frames
# too crowded to be linked rightly get there, and it keeps their time in proportion.
_LONGEST_SEARCH = 100


@njit(**ALLOCATING)
def assign(candidates: np.ndarray, costs: np.ndarray, targets: int) -> np.ndarray:
    """The target of each row, or -1, at the least total cost.

    Row i may take target `candidates[i, k]` for `costs[i, k]`, which is not negative, or stay
    alone for 1. Candidates that cost 1 or more are never read.

    The method is that of Jonker and Volgenant: shortest augmenting paths, with prices.
    """
    chosen, paid = np.empty(len(candidates), np.int64), np.empty(len(candidates), np.float64)
    whole, real = np.empty((3, targets), np.int64), np.empty((3, targets), np.float64)
    owner, via, met_by = whole[0], whole[1], whole[2]
    price, distance, via_cost = real[0], real[1], real[2]
    for target in range(targets):
        owner[target], met_by[target], price[target] = -1, -1, 0
    # Targets met in one search; the first `settled` have their final distance.
    met = np.empty((_LONGEST_SEARCH + 1) * candidates.shape[1], np.int64)
    for start in range(len(candidates)):
        chosen[start], settled, count = -1, 0, 0
        row, base = start, 0.0
        best, quitter, free = np.inf, start, -1
        while True:
            if base + 1 < best:
                best, quitter = base + 1, row
            nearest_settled = distance[met[settled - 1]] if settled else -np.inf
            for k in range(candidates.shape[1]):
                if not costs[row, k] < 1:
                    continue
                target = candidates[row, k]
                # Rounding must not reopen a settled target.
                through = max(base + costs[row, k] + price[target], nearest_settled)
                if met_by[target] != start:
                    met_by[target], met[count] = start, target
                    count += 1
                elif through >= distance[target]:
                    continue
                distance[target], via[target], via_cost[target] = through, row, costs[row, k]
            if settled == min(count, _LONGEST_SEARCH):
                break
            nearest = settled
            for place in range(settled + 1, count):
                if distance[met[place]] < distance[met[nearest]]:
                    nearest = place
            target = met[nearest]
            if distance[target] >= best:
                break
            if owner[target] < 0:
                best, free = distance[target], target
                break
            met[nearest], met[settled] = met[settled], target
            settled += 1
            row = owner[target]
            base = distance[target] - paid[row] - price[target]
        if settled < _LONGEST_SEARCH:
            for place in range(settled):
                price[met[place]] += best - distance[met[place]]
        if free < 0:
            free, chosen[quitter] = chosen[quitter], -1
        while free >= 0:
            row = via[free]
            owner[free], paid[row] = row, via_cost[free]
            free, chosen[row] = chosen[row], free
    return chosen
