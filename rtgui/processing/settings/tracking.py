"""The settings that turn a movie into tracks."""

from typing import Literal, Self

from pydantic import model_validator

from rtgui.processing.settings.section import Section, setting

Recipe = Literal["auto", "paper", "trackpy"]

# The settings that only one recipe reads.
RECIPE_SETTINGS: dict[Recipe, tuple[str, ...]] = {
    "auto": ("cell_width_um", "longest_cell_um", "least_contrast"),
    "paper": (
        "noise_filter", "erosion_radius_um", "threshold_method", "manual_threshold",
        "opening_radius_um", "closing_radius_um", "min_area_um2", "max_area_um2",
    ),
    "trackpy": (
        "diameter_px", "minmass", "separation_px", "noise_size_px", "percentile",
        "subtract_background",
    ),
}  # fmt: skip

# Settings for which 0 leaves the choice to the recipe.
AUTOMATIC = "cell_width_um", "longest_cell_um", "least_contrast", "separation_px"


class SegmentationSettings(Section):
    implies = {name: {"recipe": key} for key, names in RECIPE_SETTINGS.items() for name in names}

    recipe: Recipe = setting(
        "auto", "Method",
        "Auto learns the cells from each movie. Paper is the recipe of Seyrich et al., with "
        "sizes for E. coli. Trackpy runs that package's locate and link.",
    )  # fmt: skip
    polarity: Literal["auto", "dark", "bright"] = setting(
        "auto", "Cells are", "Darker or brighter than the background. Auto decides from the movie."
    )
    cell_width_um: float = setting(
        0.0, "Cell width",
        "How wide cells look, at half their contrast. It sets the filter's scale. 0 learns it.",
        "µm", (0, 100), 0.1,
    )  # fmt: skip
    longest_cell_um: float = setting(
        0.0, "Longest cell", "Longer objects are rejected as clumps or dirt. 0 learns it.",
        "µm", (0, 1000), 1,
    )  # fmt: skip
    least_contrast: float = setting(
        0.0, "Least contrast",
        "A cell's peak in the filtered frame must exceed this; its track may go on somewhat "
        "below. 0 learns it from the cells and the local noise.",
        "grey levels", (0, 1e10), 1,
    )  # fmt: skip
    steady_stage: bool = setting(
        True, "Undo stage movement",
        "If the things that stand still move together, or all cells jerk alike, that is taken out.",
    )  # fmt: skip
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
    diameter_px: int = setting(
        11, "Diameter", "Trackpy's diameter. An even number is raised by one.", "px", (3, 201), 2
    )
    minmass: float = setting(
        0.0, "Minmass", "Trackpy's minmass: the least summed brightness.", "", (0, 1e12), 50
    )
    separation_px: float = setting(
        0.0, "Separation", "Trackpy's separation. 0 takes the diameter plus one.",
        "px", (0, 500), 1,
    )  # fmt: skip
    noise_size_px: float = setting(
        1.0, "Noise size", "Trackpy's noise_size: the width of its blur.", "px", (0.1, 50), 0.5
    )
    percentile: float = setting(
        64.0, "Percentile", "Trackpy's percentile: of the pixels that a peak must outshine.",
        "%", (0, 100), 1,
    )  # fmt: skip
    subtract_background: bool = setting(
        False, "Subtract the background",
        "Trackpy gets each frame's difference from the mean, in which stuck cells are gone.",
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
    implies = {"max_speed_um_s": {"learn_speed": False}}

    learn_speed: bool = setting(
        True, "Learn the highest speed",
        "With the method Auto, the highest speed follows the cells of each movie.",
    )  # fmt: skip
    max_speed_um_s: float = setting(
        80.0, "Highest speed",
        "No cell is linked over a longer step than this speed allows. Choose about twice the "
        "speed of the fast cells.",
        "µm/s", (1, 5000), 5,
    )  # fmt: skip
    search_range_px: float = setting(
        0.0, "Search range",
        "Trackpy's search_range, for that method alone. 0 takes it from the highest speed.",
        "px", (0, 1000), 1,
    )  # fmt: skip
    max_gap_frames: int = setting(
        2, "Longest gap",
        "A cell may go unseen for this many frames and keep its track. Frames in which it touches "
        "another cell do not count. This is trackpy's memory.",
        "frames", (0, 30), 1,
    )  # fmt: skip
