"""The report's first page can be read alone, and no quantity has two values without a reason."""

from dataclasses import replace

import pytest

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import silent
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.results import Aspect, Estimate, Quality
from rtgui.processing.report.document import compose_report, save_report
from rtgui.processing.report.first_page import sample_facts
from rtgui.processing.report.pages import result_pages
from tests.experiments import (
    analysed,
    grouped_results,
    plain_results,
    replicated_group,
    table_recording,
)
from tests.processing.report.test_report import Parsed, pdf_text

GOOD = {"focus": Aspect(grade="good", finding="The cells are sharp.")}
DARK = {"exposure": Aspect(grade="bad", finding="It is dark.", advice="Give more light.")}


def first_pages(experiment, folder):
    """The text of each format, up to where the second section begins."""
    for kind in "pdf", "html":
        save_report(kind, experiment, folder / f"a.{kind}", silent)
    first, second, *_ = pdf_text(folder / "a.pdf").split("\f")
    assert second.split("\n")[0].strip() == compose_report(experiment).pages[1].title
    page = (folder / "a.html").read_text(encoding="utf-8")
    (folder / "a.html").write_text(page.partition("<nav>")[0], encoding="utf-8")
    assert len(Parsed(folder / "a.html").links) >= 2
    return [" ".join(text.split()) for text in (first, Parsed(folder / "a.html").text)]


def test_the_first_page_has_the_sample_its_verdict_one_rate_and_the_methods(tmp_path):
    recording = table_recording(strain="RP437 <i>", medium="Buffer", notes="At 22 °C")
    qualities = (Quality(name="cells", aspects=DARK),)
    results = plain_results().model_copy(update={"qualities": qualities})
    for text in first_pages(analysed(Experiment((recording,)), results), tmp_path):
        for part in (
            "RP437 <i>", "Buffer", "At 22 °C", "Record again. It is dark.", "0.83 ± 0.04",
            "The kept tracks of", "Few tracks <were> kept.", "Seyrich", "Cranmer",
        ):  # fmt: skip
            assert part in text
        assert text.count("Tumble rate") == text.count("Run time") == 1
        assert "Heuristic" not in text and "Published" not in text


def test_many_groups_long_notes_and_many_warnings_still_fit_one_page(tmp_path):
    names = [f"Strain number {number}" for number in range(16)]
    groups = [replicated_group(name, 1 + i, 1.1 + i) for i, name in enumerate(names)]
    notices = tuple(Notice(code=f"c{i}", message="Word " * 200 + f"end{i}") for i in range(9))
    results = grouped_results(*groups).model_copy(update={"notices": notices})
    recording = table_recording("long name " * 20, notes="A note. " * 500)
    for text in first_pages(analysed(Experiment((recording,)), results), tmp_path):
        assert "4 more rows" in text and "at the end of this report" in text and "Holm" in text
    assert all(f"end{i}" in pdf_text(tmp_path / "a.pdf") for i in range(9))


def test_what_differs_between_recordings_is_said_with_whose_it_is():
    one = table_recording(medium="LB")
    pool = [
        replace(one, id=name, name=name, group=group, strain=strain, notes=notes)
        for name, group, strain, notes in (
            ("a", "WT", "RP437", ""), ("b", "WT", "RP437", "Bubble"), ("c", "Mut", "RP5232", ""),
        )
    ]  # fmt: skip
    qualities = [Quality(name=n, aspects=a) for n, a in zip("abc", (GOOD, DARK, GOOD), strict=True)]
    results = plain_results().model_copy(update={"qualities": tuple(qualities)})
    assert dict(sample_facts(Experiment(tuple(pool)), results)) == {
        "Name": "a, b and c",
        "Strain": "RP437 (WT); RP5232 (Mut)",
        "Medium": "LB",
        "Notes": "Bubble (b)",
        "Recorded": "3 track tables at 20 frames/s",
        "Quality": "2 good, 1 to record again",
        "": "The exposure is bad in b. Give more light.",
    }


def values_of(label, pages):
    rows = (row for page in pages for table in page.tables for row in table.rows)
    return {cell for row in rows if row[0].startswith(label) for cell in row[1:]}


@pytest.mark.parametrize("label", ["Tumble rate", "Run time"])
@pytest.mark.parametrize(
    "results",
    [
        plain_results(),
        plain_results("published"),
        grouped_results(replicated_group("WT", 1.2, 1.6)),
        grouped_results(replicated_group("WT", 1.2, 1.6), replicated_group("Mutant", 2, 2.4)),
    ],
)
def test_model_fit_never_contradicts_the_summary(results, label):
    pages = {page.key: page for page in result_pages(results)}
    fitted = values_of(label, [pages["parameters"]])
    assert fitted <= values_of(label, [pages["summary"]])
    assert len(fitted) == (len(results.groups) < 2)
    explained = "all tracks are pooled" in pages["other_methods"].paragraphs[0]
    assert explained == bool(results.groups)


@pytest.mark.parametrize(
    ("error", "shared", "scarce", "told"),
    [(0.305, 0.3, False, True), (0.305, 0.3, True, False), (0.3, 0.15, False, False),
     (0.05, 0.045, False, False)],
)  # fmt: skip
def test_an_error_that_more_track_does_not_shrink_is_explained(error, shared, scarce, told):
    results = plain_results()
    rate = {"tumble_rate": Estimate.of(1, error, shared)}
    fit = results.fit.model_copy(update={"parameters": results.fit.parameters | rate})
    notices = (Notice(code="too_little_data", message=""),) * scarce
    results = results.model_copy(update={"fits": {results.method: fit}, "notices": notices})
    text = " ".join(result_pages(results)[0].paragraphs)
    assert ("what counts as a tumble" in text and "known to ±6%" in text) == told


@pytest.mark.parametrize(("seconds", "told"), [(40, True), (400, False)])
def test_a_mean_that_is_not_in_the_middle_says_why(seconds, told):
    group = replicated_group("a", 1, 2)
    levels = tuple(
        level.model_copy(update={"duration_s": own})
        for level, own in zip(group.recordings, (seconds, 900), strict=True)
    )
    results = grouped_results(group.model_copy(update={"recordings": levels}))
    assert ("count less" in result_pages(results)[0].tables[0].note) == told
