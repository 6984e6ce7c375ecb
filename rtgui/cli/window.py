"""`rtgui` without a command: the window, the version, compiling and the self-test."""

import argparse
import difflib
import os
import sys
from pathlib import Path

from rtgui._version import __version__
from rtgui.cli.console import say
from rtgui.cli.parser import Parser, UsageError

_COMMANDS = {
    "check": "whether each recording is good, and what to do at the microscope",
    "track": "movies or tables to tracks.csv",
    "analyze": "the whole job: parameters with errors, tables and a report",
    "simulate": "tracks or a movie with known parameters",
}


def launch(arguments: list[str]) -> int:
    if arguments and _is_reported_missing(Path(arguments[0])):
        for command in difflib.get_close_matches(arguments[0].lower(), _COMMANDS, 1, cutoff=0.8):
            raise UsageError(f"{arguments[0]}: no such file or command. Did you mean {command}?")
    given = _parser().parse_intermixed_args(arguments)
    if given.version:
        say(f"rtgui {__version__}")
        return 0
    if given.compile:
        from rtgui.cli.compiling import compile_ahead

        compile_ahead()
        return 0
    if given.self_test:
        from rtgui.gui import self_test

        return self_test.run()
    paths = _paths_to_open(given.paths)
    from rtgui.gui import app

    return app.run(paths, given.demo)


def _paths_to_open(patterns: list[str]) -> list[Path]:
    from rtgui.processing.files.paths import expand

    paths = [path for pattern in patterns for path in expand(pattern)]
    for path in paths:
        if _is_reported_missing(path):
            raise UsageError(f"{path}: there is no such file or folder.")
    return paths


def _is_reported_missing(path: Path) -> bool:
    """Without a console, it is left to the window to say that a file is missing."""
    return sys.stderr is not None and not os.path.lexists(path)


def _parser() -> Parser:
    commands = "\n".join(f"  {name:10}{purpose}" for name, purpose in _COMMANDS.items())
    parser = Parser(
        "rtgui",
        "From a movie of swimming bacteria to run-and-tumble parameters with error bars.\n"
        "Without a command, rtgui opens its window.",
        usage="rtgui [PATH ...] [--demo]\n       rtgui COMMAND ...",
        epilog=f"commands (each has its own --help):\n{commands}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="a movie, a track table or an experiment")
    add("--demo", action="store_const", const="plain", help="open a simulated movie")
    add(
        "--demo-gradient", dest="demo", action="store_const", const="gradient",
        help="open simulated tracks in a gradient, and a control",
    )  # fmt: skip
    add(
        "--demo-experiment", dest="demo", action="store_const", const="experiment",
        help="open a simulated experiment: two strains at five doses on three days",
    )  # fmt: skip
    add("--version", action="store_true", help="print the version")
    add("--compile", action="store_true", help="compile now what the first analysis would wait for")
    add("--self-test", action="store_true", help="check this installation, from movie to report")
    return parser
