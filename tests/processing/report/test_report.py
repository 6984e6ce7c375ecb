import base64
import io
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageColor

from rtgui._version import __version__
from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Cancelled, silent
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.results import Estimate, Fit, Results
from rtgui.processing.jobs.destination import Destination
from rtgui.processing.jobs.exports import EXPERIMENT, analysis_exports
from rtgui.processing.report import fonts
from rtgui.processing.report.alerts import alerts
from rtgui.processing.report.content import (
    BLUE,
    HEURISTIC_COLOUR,
    MODEL_COLOUR,
    Page,
    Plot,
    Report,
    Series,
    Table,
)
from rtgui.processing.report.document import compose_report
from rtgui.processing.report.facts import tracking_notices
from rtgui.processing.report.figures import PlotRenderer, save_plot
from rtgui.processing.report.pages import result_pages
from rtgui.processing.report.pdf_file import as_pdf
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.tracks.edits import Exclude, Limits
from tests.experiments import AWKWARD_NAME, analysed, full_results, plain_results, table_recording
from tests.mishaps import cancel_at, contents, full_disk

BEYOND_DEJAVU = "\u2a0a"  # in STIX, which comes with matplotlib too


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links = "", set(), []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))


def shows(png, colour):
    return (pixels(png) == ImageColor.getrgb(colour)).all(axis=2).sum() > 20


def page_of(results, key="parameters", **more):
    return next(page for page in result_pages(results, **more) if page.key == key)


def pdf_text(path):
    if not shutil.which("pdftotext"):
        pytest.skip("poppler's pdftotext is not installed")
    command = ["pdftotext", "-enc", "UTF-8", "-layout", path, "-"]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


REPORTED = [export for export in analysis_exports() if export is not EXPERIMENT]


@pytest.fixture(scope="module")
def experiment():
    by_hand = {"edits": (Exclude(track=3),), "limits": Limits(frames=(0, 590))}
    recording = table_recording(AWKWARD_NAME, truth=Parameters(), **by_hand)
    settings = Settings().changed("filters", min_displacement_um=7.5).changed("inference", seed=41)
    return analysed(Experiment((recording,), settings))


@pytest.fixture(scope="module")
def written(experiment, tmp_path_factory):
    """The folder of outputs, and the progress on the way."""
    folder, steps = tmp_path_factory.mktemp("outputs"), []
    Destination(folder, REPORTED).write(experiment, steps.append)
    return folder, steps


def test_every_output_is_written_with_progress_that_only_rises(written):
    folder, steps = written
    assert set(contents(folder)) == {each.name for each in REPORTED} - {"groups.csv"}
    fractions = [step.fraction for step in steps]
    assert fractions == sorted(fractions)
    assert np.diff([0, *fractions, 1]).max() < 0.15


@pytest.mark.parametrize("name", ["report.html", "report.pdf"])
def test_the_report_says_all_that_a_reader_needs_with_the_summary_first(written, name):
    path = written[0] / name
    text = " ".join((pdf_text(path) if name.endswith("pdf") else Parsed(path).text).split())
    in_order = [
        "Simulated data", "These cells run and tumble at 21 µm/s", "Quote with care.",
        "Tumble rate λ (1/s)", "0.83 ± 0.04", "The kept tracks of",
        "Caution: Few tracks <were> kept.", "Calibrated is rtgui's own", "Sample tracks",
        "20 fps (entered by you)",
        "Tracks kept and rejected", "Use only frames 0 to 590", "Exclude track 3",
        "stayed within 7.5 µm", "arXiv:1805.08860",
        "Random seed: 41", f"rtgui {__version__}, python", "7.5 µm",
    ]  # fmt: skip
    assert "=<b>µ&" in text
    for part in in_order:
        assert part in text
        text = text.partition(part)[2]


def test_the_page_stands_alone_and_names_are_no_markup(written):
    page = Parsed(written[0] / "report.html")
    assert AWKWARD_NAME in page.text
    assert page.tags.isdisjoint({"b", "were", "script", "link"})
    images = [link for link in page.links if not link.startswith("#")]
    assert all(link.startswith("data:image/png;base64,") for link in images)
    pictures = [base64.b64decode(link.partition(",")[2]) for link in images]
    assert shows(pictures[3], BLUE)
    assert shows(pictures[-1], MODEL_COLOUR)
    assert shows(pictures[-1], HEURISTIC_COLOUR)


def test_the_pdf_holds_the_very_pictures_of_the_page(written, tmp_path):
    if not shutil.which("pdfimages"):
        pytest.skip("poppler's pdfimages is not installed")
    subprocess.run(["pdfimages", "-png", written[0] / "report.pdf", tmp_path / "in"], check=True)
    links = [link for link in Parsed(written[0] / "report.html").links if link[0] != "#"]
    on_the_page = {pixels(base64.b64decode(link.partition(",")[2])).tobytes() for link in links}
    assert {pixels(path.read_bytes()).tobytes() for path in tmp_path.iterdir()} == on_the_page


def test_every_setting_that_applies_to_tables_is_listed():
    (table,) = compose_report(analysed(Experiment((table_recording(),)))).pages[-1].tables
    sections = (each for name, each in Settings() if name not in ("segmentation", "tracking"))
    labels = [spec.label for section in sections for spec in section.specs()]
    assert [row[1] for row in table.rows] == labels


@pytest.mark.parametrize(("method", "quoted"), [("calibrated", (1,)), ("published", (2, 3))])
def test_the_estimators_stand_side_by_side(method, quoted):
    (table,) = page_of(plain_results(method), "other_methods").tables
    assert table.rows[0] == (
        "Tumble rate λ (1/s)", "0.83 ± 0.04", "1.00 ± 0.04", "1.4 ± 0.6", "0.350 ± 0.020",
    )  # fmt: skip
    assert table.rows[1][3:] == ("undetermined", "–")
    assert table.headline == quoted


def test_true_values_stand_beside_those_that_were_estimated():
    truth = {"tumble_rate": 0.8, "flick_angle": 90.0}
    for key, column in (("summary", 2), ("parameters", 1), ("other_methods", 1)):
        rows = page_of(plain_results(), key, truth=truth).tables[0].rows
        assert [row[column] for row in rows[:2]] == ["0.800", "–"]
        assert not any("Flick" in row[0] for row in rows)


def test_each_comparison_of_groups_is_one_paragraph():
    results = full_results()
    told = results.comparisons[0].model_copy(update={"summary": ("A against B.", "A caveat.")})
    pages = result_pages(results.model_copy(update={"comparisons": (told,)}))
    assert "A against B. A caveat." in next(p for p in pages if p.key == "groups").paragraphs


def test_partial_results_make_a_page():
    pages = result_pages(Results(method="calibrated"))
    assert [(page.key, page.plots) for page in pages] == [("summary", ()), ("parameters", ())]


def test_each_kind_of_plot_draws_alike_on_fresh_and_on_reused_axes():
    pages = result_pages(full_results())
    keys = [plot.key for page in pages for plot in page.plots]
    assert len(set(keys)) == len(keys)
    renderer = PlotRenderer()
    for plot in (page.plots[index] for page in pages[:6] for index in (0, -1)):
        reused = np.asarray(renderer.image(plot))
        assert (reused.std(axis=2) > 10).any() or plot.key == "speed_histogram"
        np.testing.assert_array_equal(reused, PlotRenderer().image(plot), plot.key)


def test_a_plot_is_saved_as_png_or_as_svg_with_its_text(tmp_path):
    name = "_$x_$ <b>" + BEYOND_DEJAVU
    plot = Plot("key", name, "x", "y", (Series(name, "line", BLUE, (0, 1), (0, 1)),))
    save_plot(plot, tmp_path / "a.PNG")
    save_plot(plot, tmp_path / "a.svg")
    assert shows((tmp_path / "a.PNG").read_bytes(), BLUE)
    assert list(ElementTree.parse(tmp_path / "a.svg").getroot().itertext()).count(name) == 2
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        save_plot(plot, tmp_path / "a.doc")


def test_other_scripts_get_another_typeface_or_else_their_code(tmp_path):
    assert fonts.printable("a\n\x07\udcb5") == "a [U+0007][U+DCB5]"
    name = f"Контроль{BEYOND_DEJAVU}"
    (tmp_path / "a.pdf").write_bytes(as_pdf(Report(name, "", "", ()), {}, silent))
    assert name in "".join(pdf_text(tmp_path / "a.pdf").split())


def test_very_long_names_and_tables_fit_into_a_pdf(tmp_path):
    name = "n" * 3000
    table = Table(name, ("a", *[name[:300]] * 5), ((name,) * 6, *[("1",) * 6] * 80))
    report = Report(name, "", "", (Page("key", "End", (name,), (table,)),))
    (tmp_path / "a.pdf").write_bytes(as_pdf(report, {}, silent))
    assert pdf_text(tmp_path / "a.pdf").count("n") > 9 * 3000


@pytest.mark.parametrize("stage", ["Drawing the report", "Writing the PDF"])
def test_cancelling_leaves_the_earlier_outputs(experiment, written, stage):
    quick = analysed(replace(experiment, settings=Settings()), Results(method="calibrated"))
    before = contents(written[0])
    with pytest.raises(Cancelled):
        Destination(written[0], REPORTED).write(quick, cancel_at(stage, 8))
    assert contents(written[0]) == before


def test_a_full_disk_leaves_the_earlier_outputs(written):
    quick = analysed(Experiment((table_recording(tracks=1),)), Results(method="calibrated"))
    before = contents(written[0])
    with full_disk(), pytest.raises(InputError, match="disk is full"):
        Destination(written[0], REPORTED).write(quick)
    assert contents(written[0]) == before


def test_a_warning_from_tracking_names_its_recording_among_several():
    notice = Notice(code="no_cells", message="No moving cells were found.")
    empty, good = table_recording("empty"), table_recording("good", seed=1)
    empty = replace(empty, tracking=replace(empty.tracking, notices=(notice,)))
    assert tracking_notices(Experiment((empty,))) == [notice]
    assert tracking_notices(Experiment((empty, good))) == [notice.about("empty")]
    for pool, text in (((empty,), notice.message), ((empty, good), f"empty: {notice.message}")):
        experiment = Experiment(pool)
        results = plain_results().model_copy(update={"notices": tuple(experiment.input_notices)})
        assert [alert.text for alert in alerts(experiment, results)] == [text]


def test_other_columns_are_no_substitute_for_an_undetermined_value():
    results = plain_results()
    assert "do not quote" not in page_of(results, "other_methods").paragraphs[0]
    gap = Fit(parameters={**results.fit.parameters, "tumble_rate": Estimate()})
    results = results.model_copy(update={"fits": {**results.fits, "calibrated": gap}})
    assert "do not quote" in page_of(results, "other_methods").paragraphs[0]
