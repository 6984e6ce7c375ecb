"""Brings the manifest of an older experiment file up to the present format."""

from collections.abc import Callable
from typing import Any

from rtgui.processing.experiment.schema import FORMAT

Manifest = dict[str, Any]


def migrate(content: Manifest) -> Manifest:
    """Changes `content` in place. Raises ValueError if it is not laid out as its format says."""
    for version in range(content["format"], FORMAT):
        for step in _STEPS[version]:
            try:
                step(content)
            except (TypeError, AttributeError) as error:
                raise ValueError(f"it is not laid out as format {version}") from error
    return content


def _keep_the_planar_tumble_model(content: Manifest) -> None:
    content["settings"].setdefault("inference", {})["pattern"] = "tumble"
    for recording in content["recordings"]:
        recording["chamber"] = "thin"


def _grade_the_lack_of_swimmers(content: Manifest) -> None:
    """Two codes are problems where they leave no value, and otherwise cautions."""
    results = (content.get("analysis") or {}).get("results", {})
    fit = results.get("fits", {}).get(results.get("method"), {})
    barren = all(each.get("value") is None for each in fit.get("parameters", {}).values())
    for notice in results.get("notices", ()):
        if notice.get("code") in ("too_little_data", "nothing_swimming"):
            notice["severity"] = "problem" if barren else "caution"


def _keep_the_recipe_of_the_paper(content: Manifest) -> None:
    settings = content["settings"]
    settings.setdefault("segmentation", {})["recipe"] = "paper"
    settings.setdefault("tracking", {})["learn_speed"] = False
    settings.setdefault("filters", {}).update(learn_times=False, learn_displacement=False)


# By the format that they start from.
_STEPS: dict[int, tuple[Callable[[Manifest], None], ...]] = {
    1: (_keep_the_planar_tumble_model, _keep_the_recipe_of_the_paper, _grade_the_lack_of_swimmers),
}
