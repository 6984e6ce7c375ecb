"""Trackpy at its best: its settings are picked for each movie with the truth in hand."""

import warnings

import numpy as np
import pandas as pd
import trackpy
from trackpy.predict import NearestVelocityPredict

from rtgui.processing.tracks.table import point_table
from tests.processing.tracking.scenes import neighbours

_TRIAL_FRAMES = 5
_DIAMETERS = 1.5, 2.2, 3.0, 4.5, 7.0  # in cell widths
_REACHES = 1.3, 2.0  # times the longest usual step


def best_tracks(frames, pixel_size, dark, width_um, truth, wanted, near_um, judge):
    """`wanted` are the points of `truth` that must be found. `judge` scores a table of tracks."""
    trackpy.quiet()
    mean = frames.mean(axis=0, dtype=np.float32)

    def locate(indices, diameter, subtract, minmass=0):
        found = []
        for index in indices:
            image = (frames[index] - subtract * mean) * (-1 if dark else 1)
            image = image.clip(0) if subtract else image - image.min()
            own = trackpy.locate(
                image, diameter, minmass, separation=0.7 * diameter, characterize=False
            )
            found.append(own.assign(frame=index, x_um=own.x * pixel_size, y_um=own.y * pixel_size))
        return pd.concat(found, ignore_index=True).dropna()

    def trial(diameter, subtract):
        """The best F1 score over all values of minmass, and the settings that give it."""
        indices = np.linspace(0, len(frames) - 1, _TRIAL_FRAMES).astype(int)
        found = locate(indices, diameter, subtract).sort_values("mass", ascending=False)
        own = wanted[wanted["frame"].isin(indices)]
        precision = np.cumsum(neighbours(found, truth)[0] < near_um) / np.arange(1, len(found) + 1)
        distances, rows = neighbours(found, own)
        is_new = ~pd.Series(np.where(distances < near_um, rows, -1)).duplicated()
        recall = np.cumsum(is_new.to_numpy() & (distances < near_um)) / len(own)
        scores = precision * recall / (precision + recall + 1e-9)
        best = scores.argmax()
        return scores[best], diameter, subtract, 0.9 * found["mass"].iloc[best]

    def link(found, reach, linker):
        linked = linker(found, reach, memory=2, adaptive_stop=reach / 10, adaptive_step=0.9)
        linked = trackpy.filter_stubs(linked, 3).reset_index(drop=True)
        linked = linked.sort_values(["particle", "frame"])
        return point_table(linked["particle"], linked["frame"], linked["x_um"], linked["y_um"])

    steps = truth.groupby("track")[["x_um", "y_um"]].diff().dropna()
    step = max(np.quantile(np.hypot(*steps.to_numpy().T), 0.98) / pixel_size, 2)
    diameters = {max(round(each * width_um / pixel_size) | 1, 3) for each in _DIAMETERS}
    with warnings.catch_warnings(action="ignore"):
        _, *settings = max(trial(size, subtract) for size in diameters for subtract in (0, 1))
        found = locate(range(len(frames)), *settings)
        tries = [
            link(found, share * step, linker)
            for share in _REACHES
            for linker in (trackpy.link, NearestVelocityPredict().link_df)
        ]
    return max(tries, key=judge)
