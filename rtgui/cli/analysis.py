"""`rtgui check`, `rtgui track` and `rtgui analyze`."""

import argparse
from typing import Any, get_args

from rtgui.cli.console import complain, say, shown_progress
from rtgui.cli.parser import Parser, number, path, whole_number
from rtgui.cli.start_up import load_numba_without_blas
from rtgui.cli.summary import result_lines, tracking_lines, verdict_lines
from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.experiment.options import Input, Options
from rtgui.processing.experiment.sample_sheet import read_sample_sheet
from rtgui.processing.files.paths import expand
from rtgui.processing.jobs.batch import Batch, run_analyze, run_track
from rtgui.processing.jobs.exports import EXPORTS
from rtgui.processing.jobs.opening import gather, with_remedies
from rtgui.processing.report.facts import all_notices, tracking_notices
from rtgui.processing.report.panels import WIDTHS_MM, FigureChoice
from rtgui.processing.settings import ChamberChoice, Method, PatternName
from rtgui.processing.settings.inference import Outcome, SplitBy


def check(arguments: list[str]) -> None:
    parser = _parser("check", "Say whether each recording is good, and write check.json.")
    given = parser.parse_intermixed_args(arguments)

    from rtgui.processing.jobs.checking import CHECK_FILE, run_check

    with shown_progress(given.quiet) as progress:
        batch, found = run_check(_gather(given, [], {}, progress), given.out, progress)
    if not given.quiet:
        say("\n".join([*verdict_lines(found), f"Wrote {given.out / CHECK_FILE}"]))
    _tell([*batch.notices], given.quiet)


def track(arguments: list[str]) -> None:
    parser = _parser("track", "Track movies, or read tables, and write tracks.csv.")
    _add_export(parser, analysed=False)
    given = parser.parse_intermixed_args(arguments)

    load_numba_without_blas()
    folder = given.out
    with shown_progress(given.quiet) as progress:
        batch = _gather(given, [], {}, progress)
        batch = run_track(batch, folder, given.export, progress)
    if not given.quiet:
        say("\n".join([*tracking_lines(batch.experiment), f"Wrote {folder / 'tracks.csv'}"]))
    _tell([*batch.notices, *tracking_notices(batch.experiment)], given.quiet)


def analyze(arguments: list[str]) -> None:
    parser = _parser(
        "analyze",
        "Pool the inputs, infer run-and-tumble parameters, and write tables and a report.",
    )
    _add_inference(parser)
    _add_export(parser, analysed=True)
    _add_figure(parser)
    given = parser.parse_intermixed_args(arguments)
    if any(len(group) < 2 or not group[0].strip() for group in given.group):
        parser.error("argument --group: it takes a name, and then the group's inputs")

    settings = {
        "inference": {"method": given.method, "pattern": given.pattern, "seed": given.seed},
        "conditions": {"split_by": given.split_by, "outcome": given.outcome},
    }
    load_numba_without_blas()
    folder, figure = given.out, None
    if given.panels or given.figure_width:
        panels = tuple(given.panels.replace(",", " ").split())
        figure = FigureChoice(panels, given.figure_width or FigureChoice.width)
        figure.check_names()
    with shown_progress(given.quiet) as progress:
        batch = _gather(given, given.group, settings, progress)
        experiment = run_analyze(batch, folder, given.export, progress, figure)
    if not given.quiet:
        lines = *tracking_lines(experiment), "", *result_lines(experiment), ""
        say("\n".join([*lines, f"Wrote {folder / 'report.html'} and the files beside it"]))
    _tell([*all_notices(experiment)], given.quiet)


def _tell(notices: list[Notice], quiet: bool) -> None:
    for notice in notices:
        if not notice.is_routine:
            complain(f"Warning: {with_flags(notice)}")
        elif not quiet:
            say(f"Note: {notice.message}")


def _gather(
    given: argparse.Namespace, groups: list[list[str]], settings: dict[str, Any], progress: Progress
) -> Batch:
    named = [(None, given.inputs), *((name, patterns) for name, *patterns in groups)]
    inputs = [
        Input(match, group)
        for group, patterns in named
        for pattern in patterns
        for match in expand(pattern)
    ]
    options = Options(
        fps=given.fps,
        pixel_size=given.pixel_size,
        in_pixels=given.in_pixels,
        gradient_deg=getattr(given, "gradient", None),
        chamber=getattr(given, "chamber", None),
        stimulus_s=getattr(given, "stimulus", None),
        source=getattr(given, "source", None),
        regions=getattr(given, "regions", None),
        channel=given.channel,
        position=given.position,
        z=given.z,
        join=given.join,
        columns=given.columns,
        preset=given.settings,
        settings=settings | {"filters": {"enabled": False if given.no_filter else None}},
        keep_going=given.keep_going,
    )
    sheet = read_sample_sheet(given.samples) if given.samples else None
    return gather(inputs, options, portion(progress, 0, 0), sheet)


def _parser(command: str, description: str) -> Parser:
    usage = f"rtgui {command} INPUT ... --out DIR [options]"
    parser = Parser(f"rtgui {command}", description, usage=usage)
    add = parser.add_argument
    add(
        "inputs", nargs="*", metavar="INPUT",
        help="a movie, a folder of frames, a track table, a folder of tables or an experiment",
    )  # fmt: skip
    add("--out", required=True, type=path, metavar="DIR", help="the folder for the outputs")
    add("--fps", type=number, metavar="F", help="frames per second; overrides the file")
    add(
        "--pixel-size", type=number, metavar="UM",
        help="µm per pixel; overrides a movie's, and is not applied to a table that is in µm",
    )  # fmt: skip
    add(
        "--in-pixels", action="store_true",
        help="apply the pixel size to tables even if they are, or may be, in µm already",
    )  # fmt: skip
    add(
        "--samples", type=path, metavar="FILE",
        help="a CSV or workbook with a row for each input: file, and any of name, group, fps, "
        "pixel_size, gradient, chamber, day, dose, dose_unit, stimulus, source_x, source_y, "
        "regions, strain, medium, notes",
    )  # fmt: skip
    add("--settings", type=path, metavar="FILE", help="a TOML preset, as the window saves it")
    add(
        "--no-filter", action="store_true",
        help="trim nothing, and keep every track that is long enough to compute on",
    )  # fmt: skip
    for axis, what in (("channel", "channel"), ("position", "stage position"), ("z", "Z plane")):
        add(f"--{axis}", type=whole_number, default=1, metavar="N", help=f"which {what}, from 1")
    add(
        "--join",
        action="store_true",
        help="join numbered TIFFs even if no cell shows that they continue",
    )
    add(
        "--columns", metavar="MAP",
        help="which columns of a table to use, from 1, such as track=1,frame=2,x=3,y=4",
    )  # fmt: skip
    add("--keep-going", action="store_true", help="skip an unusable input, with a warning")
    add("--quiet", action="store_true", help="print only warnings and errors")
    return parser


def _add_inference(parser: Parser) -> None:
    add = parser.add_argument
    add(
        "--method", choices=get_args(Method),
        help="which estimator gives the headline values (default: calibrated)",
    )  # fmt: skip
    add(
        "--pattern", choices=("auto", *get_args(PatternName)),
        help="how the cells turn: by tumbles, reversals, reversals and flicks, or stops "
        "(default: auto)",
    )  # fmt: skip
    add(
        "--chamber", choices=get_args(ChamberChoice),
        help="whether cells swim in a plane, in space and through the focus, or along the glass "
        "(default: auto)",
    )  # fmt: skip
    add(
        "--gradient", type=number, metavar="DEG",
        help="direction of rising attractant: 0 is +x, 90 is +y (down in an image)",
    )  # fmt: skip
    add(
        "--source", type=_point, metavar="X,Y",
        help="a point source of attractant, in µm as in tracks.csv; in place of --gradient",
    )  # fmt: skip
    add(
        "--regions", metavar="LIST",
        help='regions to compare, by their corners in µm: "near=0,0,100,400; far=300,0,400,400"',
    )  # fmt: skip
    add(
        "--stimulus", type=number, metavar="S",
        help="the moment of a stimulus, in seconds from the recording's start",
    )  # fmt: skip
    add(
        "--outcome", choices=get_args(Outcome), metavar="NAME",
        help="the primary outcome, such as tumble_rate: tested without correction for the others",
    )  # fmt: skip
    add(
        "--group", nargs="+", action="append", default=[], metavar=("NAME", "INPUT"),
        help="inputs that form a named group; repeat it to compare groups",
    )  # fmt: skip
    add(
        "--split-by", choices=get_args(SplitBy),
        help="also infer separately by position along the gradient, time, recording, cell size, "
        "distance from the source or named region",
    )  # fmt: skip
    add(
        "--seed", type=whole_number, metavar="N",
        help="the same input, settings and seed give the same numbers (default: 0)",
    )  # fmt: skip


def _point(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a point such as 120.5,80")
    x, y = map(number, text.split(","))
    return x, y


def _add_export(parser: Parser, analysed: bool) -> None:
    offered = (each for each in EXPORTS.values() if analysed or not each.needs_results)
    kinds = list(dict.fromkeys(each.flag for each in offered if each.flag))
    parser.add_argument(
        "--export", choices=kinds, action="append", default=[],
        help="also write this format; may be repeated",
    )  # fmt: skip


def _add_figure(parser: Parser) -> None:
    parser.add_argument(
        "--panels", default="", metavar="A,B",
        help="write the figure with these plots, such as groups_tumble_rate,msd",
    )  # fmt: skip
    parser.add_argument(
        "--figure-width", choices=WIDTHS_MM,
        help="write the figure at this width of a journal's columns (default: double)",
    )  # fmt: skip


def with_flags(problem: InputError | Notice) -> str:
    return with_remedies(problem, lambda name: f"--{name.replace('_', '-')}", "--columns {}")
