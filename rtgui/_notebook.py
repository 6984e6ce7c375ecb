"""What `import rtgui` offers. It takes and returns plain values, so the inside may change."""

import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from threadpoolctl import threadpool_limits

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import silent
from rtgui.processing.experiment.options import Input, Options
from rtgui.processing.experiment.sample_sheet import read_sample_sheet, sample_sheet_of
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.files.paths import expand, given_path
from rtgui.processing.jobs.batch import Batch, run_analyze, run_track
from rtgui.processing.jobs.checking import check_summary, run_check
from rtgui.processing.jobs.exports import figure_writer
from rtgui.processing.jobs.opening import gather, with_remedies
from rtgui.processing.jobs.simulation import from_options, option_specs
from rtgui.processing.report.facts import current_results, tracking_notices
from rtgui.processing.report.panels import FigureChoice, figure_pages, numbers_of
from rtgui.processing.report.result_tables import group_table, results_summary
from rtgui.processing.report.track_tables import cell_table, track_table, tumble_table
from rtgui.processing.swimming.simulator import Modulation, Scenario, Swimmer, simulate_tracks

__all__ = ["InputError", "Outcome", "analyze", "check", "simulate", "track"]

PathLike = str | os.PathLike[str]
One: TypeAlias = PathLike | pd.DataFrame
Several: TypeAlias = One | Iterable[One]
SettingsLike = PathLike | Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The content of results.json, tracks.csv, tumbles.csv, cells.csv and groups.csv."""

    results: dict[str, Any]
    tracks: pd.DataFrame
    tumbles: pd.DataFrame
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    _experiment: Experiment = field(default_factory=Experiment)

    @property
    def panels(self) -> dict[str, pd.DataFrame]:
        """The numbers behind each plot that a figure can hold, by its name."""
        plots = (plot for page in figure_pages(self._experiment) for plot in page.plots)
        found = {plot.key: numbers_of(plot) for plot in plots}
        return {key: pd.DataFrame(list(n.rows), columns=list(n.header)) for key, n in found.items()}

    def figure(self, path: PathLike, panels: Iterable[str] = (), width: str = "double") -> None:
        """Write a figure for a paper as .pdf, .svg or .png, or its numbers as .xlsx.

        `panels` are names from `Outcome.panels`. `width` is "single", "onehalf" or "double".
        """
        choice = FigureChoice((panels,) if isinstance(panels, str) else tuple(panels), width)
        figure_writer(choice)(self._experiment, given_path(path), silent)


def _with_keywords(problem: InputError | Notice) -> str:
    return with_remedies(problem, lambda name: f"{name}=", 'columns="{}"')


@contextmanager
def _in_a_notebook() -> Iterator[None]:
    """Errors name keywords, and BLAS has one thread, as in the command."""
    try:
        with threadpool_limits(1, "blas"):
            yield
    except InputError as error:
        error.args = (_with_keywords(error),)
        raise


@_in_a_notebook()
def track(
    inputs: Several = (),
    *,
    samples: One | None = None,
    fps: float | None = None,
    pixel_size: float | None = None,
    settings: SettingsLike | None = None,
    channel: int = 1,
    position: int = 1,
    z: int = 1,
    join: bool = False,
    columns: str | None = None,
    in_pixels: bool = False,
) -> pd.DataFrame:
    """The table of tracks.csv for movies, track tables, experiments or DataFrames of points.

    `settings` is a preset's path, or a mapping such as {"filters": {"enabled": False}}. `samples`
    is a sample sheet, as a path or a DataFrame. The rest are as on the command line. Raises
    InputError; doubts about the data are Python warnings.
    """
    batch = _gather(
        inputs, samples, settings, {},
        fps=fps, pixel_size=pixel_size, channel=channel, position=position, z=z, join=join,
        columns=columns, in_pixels=in_pixels,
    )  # fmt: skip
    batch = run_track(batch, None, (), silent)
    experiment = batch.experiment
    for notice in (*batch.notices, *tracking_notices(experiment)):
        if not notice.is_routine:
            warnings.warn(_with_keywords(notice), stacklevel=3)
    return _joined(track_table(experiment, recording, False) for recording in experiment.pool)


@_in_a_notebook()
def check(
    inputs: Several = (),
    *,
    samples: One | None = None,
    fps: float | None = None,
    pixel_size: float | None = None,
    settings: SettingsLike | None = None,
    channel: int = 1,
    position: int = 1,
    z: int = 1,
    join: bool = False,
    columns: str | None = None,
    in_pixels: bool = False,
) -> dict[str, Any]:
    """The verdict on each recording, as in check.json. The keywords are those of `track`."""
    batch = _gather(
        inputs, samples, settings, {},
        fps=fps, pixel_size=pixel_size, channel=channel, position=position, z=z, join=join,
        columns=columns, in_pixels=in_pixels,
    )  # fmt: skip
    batch, found = run_check(batch, None, silent)
    for notice in batch.notices:
        warnings.warn(_with_keywords(notice), stacklevel=3)
    return check_summary(found)


@_in_a_notebook()
def analyze(
    inputs: Several | Mapping[str, Several] = (),
    *,
    samples: One | None = None,
    out: PathLike | None = None,
    fps: float | None = None,
    pixel_size: float | None = None,
    settings: SettingsLike | None = None,
    method: str | None = None,
    pattern: str | None = None,
    chamber: str | None = None,
    gradient: float | None = None,
    source: tuple[float, float] | None = None,
    regions: str | None = None,
    stimulus: float | None = None,
    outcome: str | None = None,
    split_by: str | None = None,
    seed: int | None = None,
    channel: int = 1,
    position: int = 1,
    z: int = 1,
    join: bool = False,
    columns: str | None = None,
    in_pixels: bool = False,
) -> Outcome:
    """Pool the inputs and infer their parameters. Read `results["warnings"]` before the numbers.

    A mapping from names to inputs makes groups. With `out`, every file of `rtgui analyze` is
    written into that folder. The rest is as for `track`.
    """
    chosen: dict[str, dict[str, Any]] = {
        "inference": {"method": method, "pattern": pattern, "seed": seed},
        "conditions": {"outcome": outcome, "split_by": split_by},
    }
    batch = _gather(
        inputs, samples, settings, chosen,
        gradient_deg=gradient, chamber=chamber, source=source, stimulus_s=stimulus,
        regions=regions,
        fps=fps, pixel_size=pixel_size, channel=channel, position=position, z=z, join=join,
        columns=columns, in_pixels=in_pixels,
    )  # fmt: skip
    experiment = run_analyze(batch, None if out is None else given_path(out), (), silent)
    return Outcome(
        results_summary(experiment),
        _joined(track_table(experiment, recording, True) for recording in experiment.pool),
        _joined(tumble_table(experiment, recording) for recording in experiment.pool),
        _joined(cell_table(experiment, recording) for recording in experiment.pool),
        group_table(current_results(experiment)),
        experiment,
    )


def simulate(*, seed: int = 0, **options: float | str) -> pd.DataFrame:
    """Simulated tracks, which `analyze` takes as they are, with the truth for every point.

    The options are those of `rtgui simulate` for tracks, with underscores: tumble_rate=1.2,
    species="vibrio", chamber="deep", tracks=2000, modulate_tumble_rate=0.3.
    """
    known = ["species", *option_specs(Swimmer), *option_specs(Scenario), *option_specs(Modulation)]
    for name in options.keys() - known:
        raise TypeError(f"simulate() has no option {name!r}; it takes {', '.join(known)}")
    swimmer, scenario, modulation = from_options(Scenario, options)
    points = simulate_tracks(swimmer, scenario, modulation, seed)
    points.insert(2, "time_s", points["frame"] / scenario.fps)
    return points.drop(columns="area_um2")


def _gather(
    inputs: Any,
    samples: One | None,
    settings: SettingsLike | None,
    chosen: dict[str, dict[str, Any]],
    **given: Any,
) -> Batch:
    preset, sections = None, {}
    if isinstance(settings, Mapping):
        sections = {section: dict(values) for section, values in settings.items()}
    elif settings is not None:
        preset = given_path(settings)
    for section, values in chosen.items():
        filled = {name: value for name, value in values.items() if value is not None}
        sections[section] = sections.get(section, {}) | filled
    options = Options(preset=preset, settings=sections, **given)
    sheet = None
    if isinstance(samples, pd.DataFrame):
        sheet = sample_sheet_of(samples)
    elif samples is not None:
        sheet = read_sample_sheet(given_path(samples))

    groups = inputs if isinstance(inputs, Mapping) else {None: inputs}
    found: list[Input] = []
    with tempfile.TemporaryDirectory(prefix="rtgui-") as scratch:
        for key, members in groups.items():
            group = None if key is None else str(key)
            single = isinstance(members, str | os.PathLike | pd.DataFrame)
            for member in [members] if single else members:
                if isinstance(member, pd.DataFrame):
                    # Through a file, so that it meets the same checks as any other table.
                    path = Path(scratch, f"table-{len(found) + 1}.csv")
                    named = [n for n in member.index.names if n and n not in member.columns]
                    member.reset_index(named).to_csv(path, index=False)
                    found.append(Input(path, group))
                else:
                    found += [Input(path, group) for path in expand(os.fspath(member))]
        return gather(found, options, sheet=sheet)


def _joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)
