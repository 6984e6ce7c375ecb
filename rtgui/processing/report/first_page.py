"""The report's first page: the summary, with all that a reader needs who was not there."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtgui.processing.experiment.state import REMARK_FIELDS, Experiment, Recording
from rtgui.processing.inference.results import ASPECTS, VERDICTS, Quality, Results, aspect_name
from rtgui.processing.report.content import Fact, FirstPage, Page, Table
from rtgui.processing.report.facts import current_results
from rtgui.processing.report.methods import between, methods_paragraph
from rtgui.processing.report.numbers import counted, joined

# So that it fits one sheet.
_MOST_ROWS, _MOST_ALERTS, _MOST_NAMED, _MOST_ADVISED = 12, 3, 4, 2
_LONGEST_FACT, _LONGEST_ALERT = 240, 330


def first_page(experiment: Experiment, summary: Page) -> FirstPage:
    grave = [alert for alert in summary.alerts if alert.severity != "note"]
    leading = tuple(
        replace(alert, text=_shortened(alert.text, _LONGEST_ALERT), details=())
        for alert in grave[:_MOST_ALERTS]
    )
    rest = "Notes on what was done" if list(leading) == grave else "All warnings, in full,"
    return replace(
        FirstPage(**vars(summary)),
        facts=sample_facts(experiment, current_results(experiment)),
        tables=tuple(map(_first_rows, summary.tables)),
        # The picture beside it shows the tracks.
        plots=tuple(plot for plot in summary.plots if not plot.as_image)[:1],
        leading=leading,
        remark="" if leading == summary.alerts else f"{rest} stand at the end of this report.",
        methods=methods_paragraph(experiment),
    )


def _first_rows(table: Table) -> Table:
    if (more := len(table.rows) - _MOST_ROWS) <= 0:
        return table
    note = f"The following pages have {counted(more, 'more row')}. {table.note}"
    return replace(table, rows=table.rows[:_MOST_ROWS], note=note)


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most].rsplit(' ', 1)[0]} …"


def sample_facts(
    experiment: Experiment, results: Results, in_full: bool = False
) -> tuple[Fact, ...]:
    """`in_full` adds each aspect of the verdict on a single recording."""
    pool, qualities = experiment.pool, results.qualities
    if not pool:
        return ()
    groups = [f"{group.name} (n = {group.replicates})" for group in results.groups]
    facts = [
        ("Groups", _listed(groups)) if groups else ("Name", _listed([r.name for r in pool])),
        *((field.capitalize(), _remarks(pool, field)) for field in REMARK_FIELDS),
        ("Recorded", _recorded(pool)),
        *_verdicts(qualities),
    ]
    if in_full and len(qualities) == 1:
        aspects, told = qualities[0].aspects.items(), qualities[0].flaws[:1]
        facts += [
            (ASPECTS[key], aspect.finding)
            for key, aspect in aspects
            if aspect.grade and key not in told
        ]
    return tuple((name, _shortened(text, _LONGEST_FACT)) for name, text in facts if text)


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return joined([*names[:_MOST_NAMED], f"{more} more"] if more > 1 else names)


def _remarks(pool: Sequence[Recording], field: str) -> str:
    """What does not hold for all recordings is said with whose it is."""
    owners: dict[str, list[Recording]] = {}
    for recording in pool:
        owners.setdefault(" ".join(recording.remarks[field].split()), []).append(recording)
    if len(owners) == 1:
        return next(iter(owners))
    return "; ".join(f"{text} ({_whose(own, pool)})" for text, own in owners.items() if text)


def _whose(some: Sequence[Recording], pool: Sequence[Recording]) -> str:
    groups = list(dict.fromkeys(recording.group for recording in some))
    if all(groups) and sum(recording.group in groups for recording in pool) == len(some):
        return _listed(groups)
    return some[0].name if len(some) == 1 else counted(len(some), "recording")


def _recorded(pool: Sequence[Recording]) -> str:
    sizes = [r.scale()[1] for r in pool if r.source.kind == "movie"]
    counts = (len(sizes), "movie"), (len(pool) - len(sizes), "track table")
    kinds = joined([counted(count, noun) for count, noun in counts if count])
    pixels = f" and {between(sizes, 3)} µm per pixel" if sizes else ""
    return f"{kinds} at {between((r.scale()[0] for r in pool), 4)} frames/s{pixels}"


def _verdicts(qualities: Sequence[Quality]) -> Iterator[Fact]:
    if len(qualities) == 1:
        (only,) = qualities
        why = [only.aspects[key].finding for key in only.flaws[:1]]
        yield "Quality", " ".join([f"{VERDICTS[only.verdict]}.", *why, only.advice]).strip()
        return
    counts = Counter(quality.verdict for quality in qualities)
    words = VERDICTS | {"record_again": "to record again"}
    yield "Quality", ", ".join(f"{counts[k]} {words[k].lower()}" for k in words if counts[k])
    worst = "record_again" if counts["record_again"] else "usable"
    alike: dict[str, list[Quality]] = {}
    for quality in qualities:
        if quality.verdict == worst:
            alike.setdefault(quality.flaws[0], []).append(quality)
    for flaw, own in list(alike.items())[:_MOST_ADVISED]:
        whose = "each" if len(own) == len(qualities) else _listed([quality.name for quality in own])
        grade = "bad" if worst == "record_again" else "only fair"
        advice = {quality.advice for quality in own}
        told = f"The {aspect_name(flaw)} is {grade} in {whose}."
        yield "", f"{told} {advice.pop()}".strip() if len(advice) == 1 else told
