"""Speeds, headings and heuristic tumbles for other positions than those recorded."""

from dataclasses import replace

import pandas as pd

from rtgui.processing.inference.sample import Sample
from rtgui.processing.inference.setup.flow import in_still_liquid
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.kinematics import kinematics
from rtgui.processing.tumbles.heuristic import recognise


def measured_like(like: Sample, points: pd.DataFrame, settings: Settings) -> Sample:
    points = points.assign(**kinematics(points, like.fps, settings.smoothing))
    _, tumbles = recognise(points, like.fps, settings.heuristic)
    return replace(like, points=points, tumbles=tumbles)


def without_flow(sample: Sample, settings: Settings) -> Sample:
    if not sample.setup.flow or sample.points.empty:
        return sample
    still = measured_like(sample, in_still_liquid(sample, sample.points), settings)
    return replace(still, setup=replace(sample.setup, flow=0j))
