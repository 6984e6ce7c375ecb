"""Where simulated cells swim, and how their tracks are measured."""

from typing import Any, Literal, Self

from pydantic import model_validator

from rtgui.processing.settings import Section, setting

MOST_POINTS = 20_000_000
SHORTEST_TRACK_S = 0.5


def fps_setting() -> Any:
    return setting(20.0, "Frame rate", "Frames per second of the camera.", "fps", (1, 1000), 5)


def spread_setting() -> Any:
    return setting(
        0.0, "Cell-to-cell spread of v0", "Its standard deviation between cells, over its mean.",
        "", (0, 1), 0.05,
    )  # fmt: skip


def flow_setting(axis: str) -> Any:
    return setting(
        0.0, f"Flow along {axis}", "A steady flow that carries all cells.", "µm/s", (-500, 500), 1
    )


class Scenario(Section):
    """How tracks are observed. The defaults are those of the paper's control experiment."""

    fps: float = fps_setting()
    position_noise_um: float = setting(
        0.05, "Position noise", "The error of each measured coordinate.", "µm", (0, 10), 0.01
    )
    tracks: int = setting(769, "Tracks", "How many cells are followed.", "", (1, 1_000_000), 100)
    mean_track_s: float = setting(
        2.1, "Mean track length",
        "Lengths are 0.5 s plus an exponentially distributed time. In a deep chamber, tracks also "
        "end where cells leave the focus, and so are shorter.",
        "s", (SHORTEST_TRACK_S, 600), 0.5,
    )  # fmt: skip
    speed_spread: float = spread_setting()
    chamber: Literal["thin", "deep", "surface", "tracked_3d"] = setting(
        "thin", "Chamber",
        "Cells swim in a plane; in space and through the focus; along the glass, which they reach "
        "and leave; or are tracked in space.",
    )  # fmt: skip
    depth_of_field_um: float = setting(
        20.0, "Depth of field", "The height of the layer that is seen, unless it is all.",
        "µm", (2, 500), 5,
    )  # fmt: skip
    flow_x: float = flow_setting("x")
    flow_y: float = flow_setting("y")
    z_noise_ratio: float = setting(
        2.0, "Noise in z", "For tracks in space: the error of z over that of x.", "", (0, 20), 0.5
    )
    noise_spread: float = setting(
        0.0, "Cell-to-cell spread of noise", "The standard deviation of its logarithm.",
        "", (0, 2), 0.1,
    )  # fmt: skip
    wrong_link_rate: float = setting(
        0.0, "Wrong links", "How often a track passes to another cell, and stays with it.",
        "1/s", (0, 2), 0.02,
    )  # fmt: skip
    stray_share: float = setting(
        0.0, "Stray points", "The share of points that belong to another object, 1 to 3 µm away.",
        "", (0, 0.2), 0.005,
    )  # fmt: skip
    missed_share: float = setting(
        0.0, "Missed points", "The share of points that the tracker misses.", "", (0, 0.5), 0.02
    )
    missed_points: Literal["absent", "interpolated"] = setting(
        "absent", "Missed points are", "Left out of the table, or filled in on a straight line."
    )
    smoothing_s: float = setting(
        0.0, "Smoothing",
        "The width of a filter that the tracks pass before they are written: the standard "
        "deviation in time of its weights, or of its window for a fitted parabola.",
        "s", (0, 1), 0.01,
    )  # fmt: skip
    smoothing_filter: Literal["gaussian", "average", "parabola"] = setting(
        "gaussian", "Smoothed by", "Gaussian weights, a moving average, or Savitzky and Golay's."
    )

    @property
    def has_focus(self) -> bool:
        """Whether cells can swim out of sight."""
        return self.chamber in ("deep", "surface")

    def unused(self) -> dict[str, str]:
        """The settings that have no effect, each with the setting whose value makes it so."""
        needs = {
            "depth_of_field_um": ("chamber", self.has_focus),
            "z_noise_ratio": ("chamber", self.chamber == "tracked_3d"),
            "missed_points": ("missed_share", self.missed_share > 0),
            "smoothing_filter": ("smoothing_s", self.smoothing_s > 0),
        }
        return {name: cause for name, (cause, used) in needs.items() if not used}

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.tracks * self.mean_track_s * self.fps > MOST_POINTS:
            raise ValueError(
                f"that would be over {MOST_POINTS:,} points; simulate fewer or shorter tracks"
            )
        return self
