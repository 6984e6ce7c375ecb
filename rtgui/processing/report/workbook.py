"""The results and the tables of points as one Excel workbook."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.xlsx_file import Worksheet, write_xlsx
from rtgui.processing.report.cell_table import CELL_COLUMNS, cell_table
from rtgui.processing.report.composition import compose_report
from rtgui.processing.report.estimate_table import (
    ESTIMATE_COLUMNS,
    GROUP_COLUMNS,
    estimate_table,
    group_table,
)
from rtgui.processing.report.facts import current_results
from rtgui.processing.report.point_tables import (
    TUMBLE_COLUMNS,
    track_columns,
    track_table,
    tumble_table,
)
from rtgui.processing.report.summary import PARAMETER_COLUMNS, parameter_table


def save_workbook(experiment: Experiment, path: Path, progress: Progress) -> None:
    def of_each(table: Callable[[Experiment, Recording], pd.DataFrame]) -> list[pd.DataFrame]:
        tables = []
        for recording in experiment.pool:
            progress(Step("Writing the workbook", 0))
            tables.append(table(experiment, recording))
        return tables

    tracks = of_each(partial(track_table, analysed=True))
    report, results = compose_report(experiment), current_results(experiment)
    warnings = [[report.banner, "note"]] if report.banner else []
    warnings += [[text, a.severity] for a in report.alerts for text in a.details or [a.text]]
    tables = (table for page in report.pages for table in page.tables)
    rows = [dict(enumerate(row)) for t in tables for row in ([], [t.title], t.header, *t.rows)]
    sheets = [
        Worksheet("Parameters", PARAMETER_COLUMNS, [parameter_table(experiment)], 24),
        Worksheet("Warnings", ["warning", "severity"], [pd.DataFrame(warnings)], 150),
        Worksheet("All estimates", ESTIMATE_COLUMNS, [estimate_table(results)], 20),
        Worksheet("Report", [report.title], [pd.DataFrame(rows)], 32),
        Worksheet("Tumbles", TUMBLE_COLUMNS, of_each(tumble_table), 14),
        Worksheet("Tracks", track_columns(experiment, True), tracks, 18),
        Worksheet("Cells", CELL_COLUMNS, of_each(cell_table), 18),
    ]
    if len(groups := group_table(results)):
        sheets.append(Worksheet("Groups", GROUP_COLUMNS, [groups], 20))
    write_xlsx(path, sheets, progress)
