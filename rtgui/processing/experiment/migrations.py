"""Brings the manifest of an older experiment file up to the present format."""

from collections.abc import Callable
from typing import Any

from rtgui.processing.experiment.schema import FORMAT
from rtgui.processing.swimming.closed_forms import planar_values
from rtgui.processing.swimming.parameters import Parameters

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


def _date_the_results(content: Manifest) -> None:
    made = [content.get("analysis"), *(each.get("tracking") for each in content["recordings"])]
    for result in filter(None, made):
        result["method_version"] = 1


def _give_notices_their_subjects(content: Manifest) -> None:
    """Messages began with the name of their recording or file."""
    recordings = content["recordings"]
    names = {each["name"] for each in recordings}
    names |= {each["source"]["path"].rpartition("/")[2] for each in recordings}

    def visit(value: Any) -> None:
        if isinstance(value, dict):
            for notice in value.get("notices", ()):
                opening = notice["message"].partition(": ")[0]
                subject = [opening] if opening in names else opening.split(", ")
                if names.issuperset(subject):
                    notice["subject"] = subject
            value = list(value.values())
        for part in value if isinstance(value, list) else ():
            visit(part)

    visit(content)


def _move_the_stage_to_the_corrections(content: Manifest) -> None:
    for recording in content["recordings"]:
        tracking = recording.get("tracking") or {}
        if shifts := (tracking.get("learned") or {}).pop("stage_px", None):
            tracking["corrections"] = {"stage_px": shifts}


def _spell_each_group_alike(content: Manifest) -> None:
    spellings: dict[tuple[str, ...], str] = {}
    for recording in content["recordings"]:
        group = recording["group"]
        recording["group"] = spellings.setdefault(tuple(group.casefold().split()), group)


def _work_out_the_true_values(content: Manifest) -> None:
    """The first release simulated only in a plane, and stored only the seven parameters."""
    for recording in content["recordings"]:
        if recording.get("truth") and not recording.get("true_values"):
            recording["true_values"] = planar_values(Parameters(**recording["truth"]))


def _explain_pooled_groups(content: Manifest) -> None:
    results = (content.get("analysis") or {}).get("results", {})
    if not all(group.get("margins") for group in results.get("groups", ())):
        message = (
            "An earlier rtgui pooled the tracks of each group for these values, so they are not "
            "means over its recordings. Analyse again for those, with intervals."
        )
        results.setdefault("notices", []).append({"code": "pooled_groups", "message": message})


# By the format that they start from.
_STEPS: dict[int, tuple[Callable[[Manifest], None], ...]] = {
    1: (_keep_the_planar_tumble_model, _keep_the_recipe_of_the_paper, _grade_the_lack_of_swimmers),
    2: (
        _move_the_stage_to_the_corrections,
        _date_the_results,
        _give_notices_their_subjects,
        _spell_each_group_alike,
        _work_out_the_true_values,
        _explain_pooled_groups,
    ),
}
