"""A source and named regions, set for all selected recordings at once. Places are x + iy."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count

from rtgui.gui.document import Document
from rtgui.processing.experiment.state import same_group
from rtgui.processing.tracks.edits import NamedRegion, PointSource


def set_source(document: Document, source: PointSource | None) -> None:
    """It takes the place of a gradient."""
    fields = {"point_source": source} | ({"gradient_deg": None} if source else {})
    text = "Set the source" if source else "Remove the source"
    document.change_recordings(text, {item.id: fields for item in document.selection})


def click_source(document: Document, at: complex) -> None:
    set_source(document, PointSource(x=at.real, y=at.imag, unit="px"))


def add_region(document: Document, corners: Sequence[complex]) -> None:
    taken = [region.name for item in document.selection for region in item.regions]
    names = (f"Region {number}" for number in count(1))
    name = next(name for name in names if not any(same_group(name, own) for own in taken))
    added = NamedRegion(name=name, corners=_pairs(corners))
    _change(document, f"Draw {name}", lambda regions: (*regions, added))


def reshape_region(document: Document, region: NamedRegion, corners: Sequence[complex]) -> None:
    _swap(document, f"Reshape {region.name}", region, corners=_pairs(corners), unit="px")


def rename_region(document: Document, region: NamedRegion, name: str) -> None:
    _swap(document, f"Rename {region.name} to {name}", region, name=name)


def remove_region(document: Document, region: NamedRegion) -> None:
    _change(document, f"Remove {region.name}", lambda all: (own for own in all if own != region))


def _swap(document: Document, text: str, region: NamedRegion, **fields: object) -> None:
    new = region.model_copy(update=fields)
    _change(document, text, lambda regions: (new if own == region else own for own in regions))


def _change(
    document: Document, text: str, anew: Callable[[Sequence[NamedRegion]], Iterable[NamedRegion]]
) -> None:
    changes = {item.id: {"regions": tuple(anew(item.regions))} for item in document.selection}
    document.change_recordings(text, changes)


def _pairs(corners: Sequence[complex]) -> tuple[tuple[float, float], ...]:
    return tuple((float(corner.real), float(corner.imag)) for corner in corners)
