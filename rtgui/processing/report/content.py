"""Plots and tables as plain data, which the window and the report each draw in their own way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from rtgui.processing.core.problems import Severity

if TYPE_CHECKING:
    from PIL.Image import Image

Fact = tuple[str, str]
PLOT_INCHES = 3.5, 2.45

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW, GREY = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999",
)  # fmt: skip
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW)
HEURISTIC_COLOUR, MODEL_COLOUR = ORANGE, SKY
SEVERITY_WORDS: dict[Severity, str] = {"problem": "Problem", "caution": "Caution", "note": "Note"}


@dataclass(frozen=True)
class Series:
    label: str  # "" keeps it out of the legend
    style: Literal["line", "points", "bars", "band"]  # a band is a broad line behind the rest
    colour: str
    x: Sequence[float]
    y: Sequence[float]  # NaN where there is no value
    error: Sequence[float] | None = None
    names: Sequence[str] = ()  # of its points, where a viewer can point at them
    shift: float = 0  # by which its x were moved, only to keep it clear of other series


@dataclass(frozen=True)
class Numbers:
    """What a plot shows, for a program that draws it anew. NaN is an empty cell."""

    header: tuple[str, ...]
    rows: tuple[tuple[str | float, ...], ...]


@dataclass(frozen=True)
class Plot:
    """All text is plain, never markup. A rose has x in degrees and one series of bars."""

    key: str
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    log_y: bool = False
    rose: bool = False
    x_ticks: tuple[tuple[float, str], ...] = ()
    as_image: bool = False  # one scale for both axes, and y runs down
    log_x: bool = False
    y_range: tuple[float, float] | None = None
    labels: tuple[tuple[float, float, str], ...] = ()  # small text that starts at x and y
    numbers: Numbers | None = None  # where its series do not tell them; see `panels.numbers_of`

    @property
    def labels_end(self) -> float:
        """About the x up to which the labels need room, where x counts named places."""
        size = 0.035 * len(self.x_ticks)
        return max((x + size * len(text) for x, _, text in self.labels), default=math.nan)


@dataclass(frozen=True)
class Table:
    """Rows of formatted, plain text."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str = ""  # a line for each topic
    row_help: tuple[str, ...] = ()
    prose: bool = False  # cells hold words rather than numbers, so they are set flush left
    headline: tuple[int, ...] = ()  # the columns to quote from, which stand out


@dataclass(frozen=True)
class Picture:
    key: str
    png: bytes
    width: int
    height: int
    caption: str


def as_png(image: "Image") -> bytes:
    """In RGB, as a PDF can hold it."""
    from imagecodecs import PNG, png_encode

    # Pillow tries every filter on each row, which takes longer than packing and gains nothing.
    return bytes(png_encode(np.asarray(image.convert("RGB")), level=1, filter=PNG.FILTER.NONE))


@dataclass(frozen=True)
class Alert:
    """A warning as it is shown: once, however many recordings it concerns."""

    severity: Severity
    code: str
    text: str
    gist: str = ""  # the text without the names that it begins with
    recordings: tuple[str, ...] = ()
    details: tuple[str, ...] = ()  # the merged messages, if their numbers differ
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdict:
    """Whether the values can be quoted. They can if the severity is only that of a note."""

    severity: Severity
    answer: str
    reason: str = ""


@dataclass(frozen=True)
class Page:
    """One topic of the results: a tab in the window, a section in the report."""

    key: str
    title: str
    paragraphs: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()
    plots: tuple[Plot, ...] = ()
    headline: str = ""
    verdict: Verdict | None = None
    alerts: tuple[Alert, ...] = ()  # problems stand before the tables, and the rest after them
    pictures: tuple[Picture, ...] = ()  # only the report shows these

    def alerts_of(self, severity: Severity) -> list[Alert]:
        return [alert for alert in self.alerts if alert.severity == severity]


@dataclass(frozen=True)
class FirstPage(Page):
    facts: tuple[Fact, ...] = ()
    leading: tuple[Alert, ...] = ()  # as much of the gravest `alerts` as there is room for
    remark: str = ""  # on where the rest of them stand
    methods: str = ""


@dataclass(frozen=True)
class Report:
    """All that the HTML page and the PDF say, in order."""

    title: str
    subtitle: str
    banner: str  # says so if data are simulated; else ""
    pages: tuple[Page, ...]

    @property
    def alerts(self) -> list[Alert]:
        return [alert for page in self.pages for alert in page.alerts]

    @property
    def plots(self) -> list[Plot]:
        return [plot for page in self.pages for plot in page.plots]
