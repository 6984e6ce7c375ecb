"""Every setting, declared once: forms, validation, presets and reports derive from these."""

from pydantic import Field

from rtgui.processing.core.record import Record
from rtgui.processing.settings.inference import (
    ChamberChoice,
    ConditionSettings,
    InferenceSettings,
    Method,
    PatternName,
)
from rtgui.processing.settings.review import (
    DISPLACEMENT_WINDOW_S,
    FilterSettings,
    HeuristicSettings,
    SmoothingSettings,
)
from rtgui.processing.settings.section import Section, Spec, explain, setting
from rtgui.processing.settings.tracking import SegmentationSettings, TrackingSettings

__all__ = [
    "DISPLACEMENT_WINDOW_S",
    "ChamberChoice",
    "ConditionSettings",
    "FilterSettings",
    "HeuristicSettings",
    "InferenceSettings",
    "Method",
    "PatternName",
    "Section",
    "SegmentationSettings",
    "Settings",
    "SmoothingSettings",
    "Spec",
    "TrackingSettings",
    "explain",
    "setting",
]


class Settings(Record):
    """All settings, in the order in which the stages use them."""

    segmentation: SegmentationSettings = Field(default=SegmentationSettings(), title="Segmentation")
    tracking: TrackingSettings = Field(default=TrackingSettings(), title="Tracking")
    filters: FilterSettings = Field(default=FilterSettings(), title="Track filters")
    smoothing: SmoothingSettings = Field(default=SmoothingSettings(), title="Smoothing")
    heuristic: HeuristicSettings = Field(default=HeuristicSettings(), title="Heuristic recogniser")
    inference: InferenceSettings = Field(default=InferenceSettings(), title="Inference")
    conditions: ConditionSettings = Field(default=ConditionSettings(), title="Conditions")

    def changed(self, section: str, **values: object) -> "Settings":
        """A validated copy with other values in one section."""
        return self.model_copy(update={section: getattr(self, section).changed(**values)})
