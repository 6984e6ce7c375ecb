"""Small experiments with made-up results, for tests that keep or show results but infer none."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.problems import Notice
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Analysis, Experiment, Overlay, Recording, Source
from rtgui.processing.inference import results as r
from rtgui.processing.inference.conditions.comparisons import compare
from rtgui.processing.inference.conditions.groups import group_of
from rtgui.processing.swimming.closed_forms import planar_values
from rtgui.processing.swimming.parameters import ANGLE_SIDE, DERIVED, MEASUREMENT, Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from rtgui.processing.swimming.synthetic_movie import MovieScenario, write_movie
from rtgui.processing.tracks.table import POINT_COLUMNS
from rtgui.processing.tracks.tracked import Tracking

AWKWARD_NAME = "=<b>µ&菌$x_$"


def table_recording(name="cells", seed=0, tracks=12, **fields):
    points = simulate_tracks(Parameters(), Scenario(tracks=tracks, mean_track_s=4), seed=seed)
    if truth := fields.get("truth"):
        fields.setdefault("true_values", planar_values(truth))
    return Recording(
        name,
        Source(kind="table", path=Path(f"/data/{seed}.csv").absolute()),
        Calibration().overridden(20, 1, "entered by you"),
        tracking=Tracking(points[list(POINT_COLUMNS)], 1.0),
        **fields,
    )


def write_noise_movie(path, seed=0, frames=6, shape=(24, 32), **options):
    stack = np.random.default_rng(seed).integers(1, 255, (frames, *shape), np.uint8)
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, stack, photometric="minisblack", **options)
    return path


def write_swimmer_movie(path, seed=0):
    """Three seconds at 20 fps and 0.5 µm per pixel, in a frame that is not square."""
    scenario = MovieScenario(width=161, height=121, frames=60, cells=6, stuck_cells=0)
    write_movie(path, Parameters(), scenario, None, seed)
    return path


def write_table(path, seed=0, tracks=12):
    """The plainest table, in µm at 20 fps."""
    points = simulate_tracks(Parameters(), Scenario(tracks=tracks, mean_track_s=4), seed=seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    points.to_csv(path, columns=POINT_COLUMNS[:4], header=["track", "frame", "x", "y"], index=False)
    return path


def movie_recording(path, **options):
    (recording,) = open_recordings(write_noise_movie(path, **options))
    return replace(recording, calibration=Calibration().overridden(20, 0.5, "entered by you"))


def analysed(experiment, results=None):
    """With `results` as current ones, and a model overlay that calls slow points tumbles."""
    overlays = {}
    for recording in experiment.pool:
        seen = review(recording, experiment.settings)
        slow = np.where(seen.points["speed_um_s"] < 12, 0.9, 0.1)
        probability = np.where(seen.points["kept"], slow, np.nan).astype(np.float32)
        overlays[recording.id] = Overlay.thresholded(
            recording.rows_key(experiment.settings), probability
        ).made_for(recording)
    analysis = Analysis(experiment.analysis_key, results or plain_results(), overlays)
    return replace(experiment, analysis=analysis)


def plain_experiment():
    return analysed(Experiment((table_recording(),)))


def estimates(scale=1.0, more=MEASUREMENT):
    values = Parameters().model_dump() | dict.fromkeys([*DERIVED, *more], 0.5)
    return {k: r.Estimate.of(scale * value, 0.05 * value) for k, value in values.items()}


def population(scale=1.0):
    x = np.linspace(0.05, 1.5, 20)
    curve = r.Curve(x=x.tolist(), data=np.exp(-scale * x).tolist(), model=np.exp(-x).tolist())
    paths = [[(scale * t * np.cos(a), t * np.sin(a)) for t in range(40)] for a in range(12)]
    return r.Population(
        estimates={"motile_fraction": r.Estimate.of(0.8, 0.03)},
        curves=dict.fromkeys(r.POPULATION_CURVES, curve),
        paths=paths,
    )


def replicated_group(name, *scales, pattern="tumble"):
    """With a recording for each of the `scales` of all its values."""
    levels = [
        r.Level(
            label=f"{name} day{i}", centre=i, tracks=50, duration_s=900, parameters=estimates(scale)
        )
        for i, scale in enumerate(scales, 1)
    ]
    more = {"model": r.FittedModel(pattern=pattern), "population": population(scales[0])}
    return group_of(name, levels).model_copy(update=more)


def grouped_results(*groups):
    parts = {"groups": groups, "comparisons": compare(groups), "population": population()}
    return plain_results().model_copy(update=parts | {"notices": ()})


def plain_results(method="calibrated"):
    x = np.linspace(0.05, 1.5, 20)
    curve = r.Curve(x=x.tolist(), data=[None, *np.exp(-x[1:])], model=np.exp(-1.1 * x).tolist())
    curves = dict.fromkeys(r.CURVES, curve)
    published = estimates(1.2, ANGLE_SIDE) | {
        "tumble_rate_angle": r.Estimate.of(1.4, 0.6),
        "relaxation_rate_angle": r.Estimate(),
    }
    return r.Results(
        method=method,
        tracks=10,
        duration_s=30,
        fits={
            "calibrated": r.Fit(parameters=estimates(), curves=curves),
            "published": r.Fit(parameters=published, curves=curves),
        },
        heuristic={"tumble_rate": r.Estimate.of(0.35, 0.02)},
        notices=(Notice(code="little_data", message="Few tracks <were> kept."),),
    )


def chemotaxis(amplitude=0.3):
    def fit(more):
        angles = np.arange(0, 360, 45)
        scales = 1 - amplitude * np.cos(np.radians(angles))
        sectors = (
            r.Sector(angle_deg=angle, parameters=estimates(scale, more))
            for angle, scale in zip(angles, scales, strict=True)
        )
        ratio = r.Contrast(value=1.86, error=0.2, p_value=1e-5, p_adjusted=0.012)
        return r.DirectionFit(sectors=tuple(sectors), down_over_up={"tumble_rate": ratio})

    return r.Chemotaxis(
        drift_velocity=r.Contrast(value=2.1, error=0.4, p_value=0.0004),
        heading_shares=(0.2, 0.15, 0.1, 0.1, 0.1, 0.1, 0.1, 0.15),
        fits={"calibrated": fit(()), "published": fit(ANGLE_SIDE)},
        summary=("Cells tumble more often down the gradient.",),
    )


def full_results():
    """Results in which every part has content."""
    levels = tuple(
        r.Level(label=f"part {i}", centre=i, tracks=5, parameters=estimates(1 + i / 10))
        for i in range(3)
    )
    groups = tuple(
        r.Group(
            name=name,
            tracks=15,
            parameters=estimates(scale),
            recordings=levels,
            spread={"tumble_rate": 0.08, "jump_height": None},
            chemotaxis=chemotaxis(scale - 1),
        )
        for name, scale in (("_control", 1), (AWKWARD_NAME, 1.3))
    )
    difference = r.Contrast(value=0.25, error=0.06, p_value=0.002, p_adjusted=0.014)
    comparison = r.Comparison(
        group=AWKWARD_NAME, reference="_control", differences={"tumble_rate": difference}
    )
    parts = {
        "chemotaxis": chemotaxis(),
        "split": r.Split(axis="Time (s)", categorical=False, levels=levels),
        "single_tracks": levels,
        "groups": groups,
        "comparisons": (comparison,),
        "population": population(),
    }
    return plain_results().model_copy(update=parts)
