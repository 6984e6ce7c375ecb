"""How far a cell of this movie must get to count as a swimmer."""

import numpy as np
import pandas as pd

from rtgui.processing.settings import DISPLACEMENT_WINDOW_S

# For E. coli both give the 10 µm of Seyrich et al.: half a second of swimming, and ten widths.
_SWIMMING_S, _MOST_WIDTHS, _FEWEST_WIDTHS = 0.5, 10.0, 4.0
_LEVEL = 0.85  # the quantile of the speeds; in a deep chamber most cells climb, and seem slower
_LAG_S = 0.15
# From one lag to twice that, a mean square step grows fourfold in a run and twofold by diffusion.
_DIFFUSES, _SWIMS = 2.5, 3.3
_LONGEST_IDLE_STEP = 1.2  # widths in one lag; what goes farther swims, and reverses often
_FEWEST_LAGS, _IDLE_LAGS = 6, 20  # over fewer, a slow swimmer that tumbles may seem idle
_BEYOND_DIFFUSION = 2.5  # root mean square distances, which under 1% of idle cells reach


def least_displacement(points: pd.DataFrame, fps: float, width_um: float) -> float:
    """Within reach of slow swimmers, and beyond that of cells that only diffuse."""
    lag = max(round(_LAG_S * fps), 1)
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
    whole = (track[2 * lag :] == track[: -2 * lag]) & (
        frame[2 * lag :] - frame[: -2 * lag] == 2 * lag
    )
    rows = np.flatnonzero(whole)
    counts = np.bincount(track[rows])
    enough = counts >= _FEWEST_LAGS * lag
    near, far = (
        np.bincount(track[rows], np.abs(place[rows + each] - place[rows]) ** 2)[enough]
        / counts[enough]
        for each in (lag, 2 * lag)
    )
    swims, idles, lag_s = far > _SWIMS * near, far < _DIFFUSES * near, lag / fps
    idles &= near < (_LONGEST_IDLE_STEP * width_um) ** 2
    idles &= counts[enough] >= _IDLE_LAGS * lag
    least = _MOST_WIDTHS * width_um
    # A few of many diffusing cells look like swimmers by chance.
    if swims.sum() > idles.sum() / 10:
        speed = float(np.sqrt(np.quantile(near[swims], _LEVEL))) / lag_s
        least = min(least, _SWIMMING_S * speed)
    least = max(least, _FEWEST_WIDTHS * width_um)
    if idles.sum() > max(swims.sum() / 10, 2):
        # Slow swimmers among them only ever raise it.
        square = float(np.quantile((far - near)[idles], 0.35)) * DISPLACEMENT_WINDOW_S / lag_s
        least = max(
            least, min(_BEYOND_DIFFUSION * max(square, 0) ** 0.5, 2 * _MOST_WIDTHS * width_um)
        )
    return least
