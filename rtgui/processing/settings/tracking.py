"""The settings that turn a movie into tracks."""

from typing import Literal, Self

from pydantic import model_validator

from rtgui.processing.settings.section import Section, setting


class SegmentationSettings(Section):
    polarity: Literal["auto", "dark", "bright"] = setting(
        "auto", "Cells are", "Darker or brighter than the background. Auto decides from the movie."
    )
    noise_filter: Literal["auto", "erosion", "blur"] = setting(
        "auto", "Noise filter",
        "Erosion follows the paper. A blur keeps thin or faint cells that erosion wipes out. "
        "Auto takes the blur only if it finds clearly more cells.",
    )  # fmt: skip
    erosion_radius_um: float = setting(
        0.6, "Erosion radius",
        "Wipes out noise, and any object thinner than twice this radius. If the noise filter is "
        "a blur, this sets its width.",
        "µm", (0, 10), 0.05,
    )  # fmt: skip
    threshold_method: Literal["kapur", "manual"] = setting(
        "kapur", "Threshold",
        "Kapur's maximum-entropy threshold, as the median over frames, or your own value.",
    )  # fmt: skip
    manual_threshold: float = setting(
        10.0, "Manual threshold",
        "A pixel belongs to a cell if, after erosion, it differs from the background by more.",
        "grey levels", (0, 1e10), 1,
    )  # fmt: skip
    opening_radius_um: float = setting(
        0.3, "Opening radius", "Removes specks from the mask.", "µm", (0, 10), 0.05
    )
    closing_radius_um: float = setting(
        0.3, "Closing radius", "Fills small holes and cracks in the mask.", "µm", (0, 10), 0.05
    )
    min_area_um2: float = setting(
        1.0, "Smallest cell", "Smaller objects are rejected as noise.", "µm²", (0, 1e5), 0.1
    )
    max_area_um2: float = setting(
        15.6, "Largest cell", "Larger objects are rejected as clumps or dirt.",
        "µm²", (0.01, 1e5), 0.5,
    )  # fmt: skip
    reject_at_edge: bool = setting(
        False, "Reject at the edge",
        "A cell that the edge of the frame cuts seems to slow down. Trimming the ends of tracks "
        "removes most such points; switch this on if you do not trim.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _areas_in_order(self) -> Self:
        if self.min_area_um2 > self.max_area_um2:
            raise ValueError("the smallest cell area must not exceed the largest")
        return self


class TrackingSettings(Section):
    max_speed_um_s: float = setting(
        80.0, "Highest speed",
        "No cell is linked over a longer step than this speed allows. Choose about twice the "
        "speed of the fast cells.",
        "µm/s", (1, 5000), 5,
    )  # fmt: skip
    max_gap_frames: int = setting(
        2, "Longest gap",
        "A cell may go unseen for this many frames and keep its track. Frames in which it touches "
        "another cell do not count.",
        "frames", (0, 30), 1,
    )  # fmt: skip
