"""The hash that ties a result to the inputs that made it."""

import hashlib
import json

from rtgui.processing import settings
from rtgui.processing.core.record import Record
from rtgui.processing.movies.source import Plane
from rtgui.processing.tracks import edits

# Saved files hold the keys of their stale results, so these names outlive any renamed class.
_NAMES: dict[type[Record], str] = {
    Plane: "Plane",
    edits.Limits: "Limits",
    edits.Exclude: "Exclude",
    edits.Restore: "Restore",
    edits.Cut: "Cut",
    edits.Join: "Join",
    settings.SegmentationSettings: "SegmentationSettings",
    settings.TrackingSettings: "TrackingSettings",
    settings.FilterSettings: "FilterSettings",
    settings.SmoothingSettings: "SmoothingSettings",
    settings.HeuristicSettings: "HeuristicSettings",
    settings.InferenceSettings: "InferenceSettings",
    settings.ConditionSettings: "ConditionSettings",
}


def result_key(*parts: object) -> str:
    # Defaults are left out, so that a setting added later keeps stored results current.
    plain = [p.model_dump(exclude_defaults=True) if isinstance(p, Record) else p for p in parts]
    kinds = [_NAMES[type(part)] for part in parts if isinstance(part, Record)]
    return hashlib.sha256(json.dumps([plain, kinds], sort_keys=True).encode()).hexdigest()[:32]
