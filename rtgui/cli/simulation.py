"""`rtgui simulate`, whose options derive from the simulator's own declarations."""

import argparse
from typing import Any

from rtgui.cli.console import say, shown_progress
from rtgui.cli.parser import Parser, number, path, whole_number
from rtgui.processing.jobs.simulation import (
    EXPERIMENT,
    TRUTH,
    from_options,
    option_specs,
    write_simulation,
)
from rtgui.processing.settings import Spec
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import SPECIES, Modulation, Scenario, Swimmer
from rtgui.processing.swimming.synthetic_movie import MovieScenario


def simulate(arguments: list[str]) -> None:
    parser = _parser()
    given = parser.parse_args(arguments)
    options, folder = vars(given), given.out
    kind: Any
    kind, other = (MovieScenario, Scenario) if given.movie else (Scenario, MovieScenario)
    for name in option_specs(other):
        if name in options and name not in option_specs(kind):
            needs = "does not go with" if given.movie else "needs"
            parser.error(f"{_flag(name)} {needs} --movie")
    swimmer, scenario, modulation = from_options(kind, options)
    with shown_progress(given.quiet) as progress:
        recording = write_simulation(folder, swimmer, scenario, modulation, given.seed, progress)
    if not given.quiet:
        (fps, pixel_size), name = recording.scale(), recording.source.path.name
        say(f"Wrote {folder / name} (--fps {fps:g} --pixel-size {pixel_size:g}) and {TRUTH}.")
        say(f"Analyse {folder / EXPERIMENT} to see the true values beside the inferred ones.")


def _parser() -> Parser:
    parser = Parser(
        "rtgui simulate",
        "Write tracks or a movie of cells with known parameters, and the true values.",
        usage="rtgui simulate --out DIR [--species NAME] [--chamber KIND] [--movie] [options]",
    )
    add = parser.add_argument
    add("--out", required=True, type=path, metavar="DIR", help="the folder for the outputs")
    add("--movie", action="store_true", help="write a TIFF movie instead of a track table")
    add(
        "--species", choices=SPECIES, default="paper",
        help="typical cells, and a frame rate that suits them, as the defaults of the other "
        "options (default: paper, the E. coli of Seyrich et al., whose defaults are shown)",
    )  # fmt: skip
    add("--seed", type=whole_number, default=0, metavar="N", help="random seed (default: 0)")
    add("--quiet", action="store_true", help="print only errors")
    tracks, movie = option_specs(Scenario), option_specs(MovieScenario)
    seven = option_specs(Parameters)
    groups = {
        "model": seven,
        "other ways of swimming": {
            n: s for n, s in option_specs(Swimmer).items() if n not in seven
        },
        "dependence on direction": option_specs(Modulation),
        "tracks and movies": {name: spec for name, spec in tracks.items() if name in movie},
        "tracks only": {name: spec for name, spec in tracks.items() if name not in movie},
        "movies only": {name: spec for name, spec in movie.items() if name not in tracks},
    }
    for title, specs in groups.items():
        group = parser.add_argument_group(title)
        for name, spec in specs.items():
            group.add_argument(_flag(name), default=argparse.SUPPRESS, **_declaration(spec))
    return parser


def _declaration(spec: Spec) -> dict[str, Any]:
    help = f"{spec.help} (default: {f'{spec.default} {spec.unit}'.strip()})".replace("%", "%%")
    if spec.choices:
        return {"choices": spec.choices, "help": help}
    if spec.kind is int:
        return {"type": whole_number, "metavar": "N", "help": help}
    return {"type": number, "metavar": "X", "help": help}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
