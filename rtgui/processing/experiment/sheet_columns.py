"""The columns that describe a recording, for sample sheets and the window's sheet alike."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.options import Options
from rtgui.processing.experiment.state import DESIGN_FIELDS, REMARK_FIELDS, Recording
from rtgui.processing.files.reading import shortened


@dataclass(frozen=True)
class Column:
    title: str
    heading: str  # a pattern, without case, spaces and punctuation; any other unit is not read
    help: str
    numeric: bool = False


COLUMNS = {
    "name": Column("Name", "name", "What tables and the report call it. Untick it to leave it out"),
    "group": Column("Group", "group", "Such as wild type, or mutant. Groups are compared"),
    "day": Column("Day", "day|culture", "Or culture. Those of one day are fields of one replicate"),
    "dose": Column("Dose", "dose", "Or any number that you varied. 10 µM fills the unit too", True),
    "dose_unit": Column("Dose unit", "doseunits?", "Such as µM, °C or min"),
    "fps": Column("fps", "fps|framerate(fps|hz)?", "Frames per second", True),
    "pixel_size": Column(
        "Pixel size (µm)", "pixelsize([uμ]m((per)?(px|pixel))?)?",
        "The width of a pixel in the sample; 1 for a table whose x and y are in µm", True,
    ),
    "strain": Column("Strain", "strain", "For the report; it changes no number"),
    "medium": Column("Medium", "medium", "For the report; it changes no number"),
    "notes": Column("Notes", "notes?", "For the report; they change no number"),
    "stimulus": Column(
        "Stimulus (s)", "stimulus(s|sec|seconds)?", "Seconds from the recording's start", True
    ),
    "gradient": Column(
        "Gradient (°)", "gradient(deg(rees)?)?", "Up the gradient: 0 is right, 90 is down", True
    ),
    "source_x": Column("Source x (µm)", "sourcex([uμ]m)?", "A point source of attractant", True),
    "source_y": Column("Source y (µm)", "sourcey([uμ]m)?", "A point source of attractant", True),
    "regions": Column(
        "Regions (µm)", "regions([uμ]m)?", "To compare, as in near=0,0,100,400; far=300,0,400,400"
    ),
    "chamber": Column("Chamber", "chamber", "auto, thin, deep or surface"),
    "file": Column("File", "file(name)?|path", "Where the recording was read from"),
}  # fmt: skip
# The fields of a recording that a sheet may change.
DESCRIBED = "name", "calibration", *DESIGN_FIELDS, *REMARK_FIELDS

_MEASURES = "fps", "pixel_size"
_SOURCE = "source_x", "source_y"
_FIELDS = {"stimulus": "stimulus_s", "gradient": "gradient_deg"}  # where not the column's name
_DOSE_HEADING = re.compile(r"(?i)dose\s*[(\[](.+)[)\]]")  # as in "Dose (µM)"
_WITH_UNIT = re.compile(r"(.*?[\d.])\s*((?![eE][-+]?\d)(?:[^\W\d]|[%°]).*)?")
_NO_NUMBER = "", "na", "n/a", "nan", "none", "-"
_THOUSANDS = {"fps": r"[1-9],000", "dose": r"[1-9]\d{0,2},\d00"}  # or is it a decimal comma?


def column_of(heading: str) -> str | None:
    if _DOSE_HEADING.fullmatch(heading):
        return "dose"
    bare = re.sub(r"[\W_]", "", heading.casefold())
    return next((key for key, own in COLUMNS.items() if re.fullmatch(own.heading, bare)), None)


def columns_of(headings: Sequence[str]) -> list[str | None]:
    """Raises InputError."""
    keys = [column_of(heading) for heading in headings]
    if repeated := [key for key in COLUMNS if keys.count(key) > 1]:
        raise InputError(f"two columns give the {repeated[0]}. Keep one.")
    return keys


def cells_under(
    headings: Sequence[str], keys: Sequence[str | None], texts: Sequence[str]
) -> dict[str, str]:
    """The cells of a row that are not empty, by column."""
    cells = {key: text for key, text in zip(keys, texts, strict=False) if key and text}
    if "dose" in cells and (unit := _DOSE_HEADING.fullmatch(headings[keys.index("dose")])):
        cells.setdefault("dose_unit", unit[1])
    return cells


def read_cells(given: Mapping[str, str]) -> tuple[Options, dict[str, Any]]:
    """What a row's cells set: options, and further fields of a recording. Raises InputError."""
    values = dict.fromkeys(COLUMNS, "") | dict(given)
    x, y = _number(values, "source_x"), _number(values, "source_y")
    if (x is None) != (y is None):
        raise InputError("a source needs both source_x and source_y.")
    options = Options(
        fps=_number(values, "fps"),
        pixel_size=_number(values, "pixel_size"),
        gradient_deg=_number(values, "gradient"),
        chamber=values["chamber"].lower() or None,
        stimulus_s=_number(values, "stimulus"),
        source=None if x is None or y is None else (x, y),
        regions=values["regions"] or None,
    )
    if (written := _WITH_UNIT.fullmatch(values["dose"])) and written[2]:
        values["dose"], values["dose_unit"] = written.groups()
    texts = "day", "dose_unit", *REMARK_FIELDS
    fields: dict[str, Any] = {name: values[name] for name in texts if values[name]}
    if (dose := _number(values, "dose")) is not None:
        if not math.isfinite(dose):
            raise InputError(f"the dose is {dose}, which is not a number.")
        fields["dose"] = dose
    return options, fields


def _number(values: dict[str, str], key: str) -> float | None:
    text = values[key]
    if text.lower() in _NO_NUMBER:
        return None
    if key in _THOUSANDS and re.fullmatch(_THOUSANDS[key], text):
        raise InputError(f'the {key} "{text}" may have a thousands separator. Leave out the comma.')
    try:
        return float(text.removesuffix("°").replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f'the {key} is "{shortened(text)}", which is not a number.') from None


def cell_text(recording: Recording, key: str) -> str:
    """As `edited` reads it."""
    value: Any
    if key == "file":
        value = recording.source.path
    elif key in _MEASURES:
        value = (measure := getattr(recording.calibration, key)) and measure.value
    elif key == "regions":
        value = _regions_text(recording)
    elif key in _SOURCE:
        source, size, value = recording.point_source, recording.calibration.pixel_size, None
        if source and (size or source.unit == "um"):
            place = source.in_um(size.value if size else 1)
            value = place.real if key == "source_x" else place.imag
    else:
        value = getattr(recording, _FIELDS.get(key, key))
    return "" if value is None else f"{value:.7g}" if COLUMNS[key].numeric else str(value)


def _regions_text(recording: Recording) -> str:
    size, parts = recording.calibration.pixel_size, []
    for region in recording.regions:
        corners = region.in_um(size.value if size else 1) if size or region.unit == "um" else ()
        numbers = ",".join(f"{corner.real:.6g},{corner.imag:.6g}" for corner in corners)
        parts.append(f"{region.name}={numbers}" if numbers else region.name)
    return "; ".join(parts)


def edited(recording: Recording, cells: Mapping[str, str]) -> tuple[Recording, dict[str, str]]:
    """With these texts in its cells; and why some could not be taken, by column.

    An empty text clears its cell. A bad one leaves it as it was.
    """
    before, refused = recording, {}
    cells = {key: text.strip() for key, text in cells.items() if key != "file"}
    for key in sorted(cells, key=lambda key: key == "dose"):  # a dose's own unit has the last word
        text, shown = cells[key], cell_text(before, key)
        try:
            if text.replace(",", ".") == shown if COLUMNS[key].numeric else text == shown:
                recording = _confirmed(recording, key)  # and no digit is lost to rounding
            elif (COLUMNS[key].numeric and text.lower() in _NO_NUMBER) or not text:
                recording = _cleared(recording, key)
            elif key in ("name", "group"):
                recording = replace(recording, **dict[str, Any]({key: " ".join(text.split())}))
            else:
                row = {key: text}
                if key in _SOURCE:
                    row = {axis: cells.get(axis, cell_text(before, axis)) for axis in _SOURCE}
                    row["gradient"] = cells.get("gradient", "")
                options, fields = read_cells(row)
                recording = replace(options.imposed_on(recording, "entered by you"), **fields)
        except InputError as error:
            refused[key] = str(error)
    if "dose" in refused and recording.dose_unit != before.dose_unit and before.dose is not None:
        recording = replace(recording, dose_unit=before.dose_unit)  # the old dose keeps its own
        refused["dose_unit"] = "it waits for its dose."
    return recording, refused


def _confirmed(recording: Recording, key: str) -> Recording:
    """Giving the very value that the file states confirms it."""
    if key not in _MEASURES or not (measure := getattr(recording.calibration, key)):
        return recording
    return _with_measure(recording, key, measure.model_copy(update={"confirmed": True}))


def _cleared(recording: Recording, key: str) -> Recording:
    if key == "name":
        return recording
    if key in _MEASURES:
        return _with_measure(recording, key, getattr(recording.source.found, key))
    field = "point_source" if key in _SOURCE else _FIELDS.get(key, key)
    return replace(recording, **{field: getattr(Recording, field)})  # its default


def _with_measure(recording: Recording, key: str, measure: object) -> Recording:
    return replace(recording, calibration=recording.calibration.model_copy(update={key: measure}))
