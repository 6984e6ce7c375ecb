"""Simulated recordings, which carry their true parameters, and the demos made of them."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from rtgui._version import __version__
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step, portion, silent
from rtgui.processing.experiment.identity import has_signature
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.files.writing import atomic_write, prepare_folder
from rtgui.processing.jobs.destination import drafts_in, exchange
from rtgui.processing.settings import Section, Spec
from rtgui.processing.settings.presets import allowed_values, allows
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import (
    SPECIES,
    SPECIES_FPS,
    Modulation,
    Scenario,
    Swimmer,
    simulate_tracks,
    true_values,
)
from rtgui.processing.swimming.synthetic_movie import MovieScenario, write_movie

TRUTH, EXPERIMENT = "truth.json", "simulated.rtexp"
_TABLE, _MOVIE = "simulated-tracks.csv", "simulated-movie.tif"
_ROWS_PER_WRITE = 20_000
_CIRCLING = {"circling_rate": 0.7, "circling_spread": 0.2}  # circles of about 30 µm at 20 µm/s


def write_simulation(
    folder: Path,
    swimmer: Swimmer,
    scenario: Scenario | MovieScenario,
    modulation: Modulation,
    seed: int,
    progress: Progress = silent,
) -> Recording:
    """Its files take the place of an earlier simulation's. Any other file stays, or stops it."""
    name = _MOVIE if isinstance(scenario, MovieScenario) else _TABLE
    earlier = _earlier_simulation(folder)
    prepare_folder(folder, (name, TRUTH, EXPERIMENT, *(path.name for path in earlier)))
    for path in folder / EXPERIMENT, folder / TRUTH, folder / name:
        if path.is_file() and path.stat().st_size and path not in earlier:
            raise InputError(
                f"{path}: this is not a file as rtgui simulated it, and it would be overwritten. "
                "Rename it, or choose another folder."
            )
    with drafts_in(folder) as drafts:
        write: Any = simulated_movie if name == _MOVIE else simulated_table
        recording: Recording = write(drafts / name, swimmer, scenario, modulation, seed, progress)
        truth = {
            "format": 1,
            "parameters": swimmer.seven.model_dump(),
            "swimmer": swimmer.model_dump(exclude=set(swimmer.unused())),
            "true_values": recording.true_values,
            "modulation": modulation.model_dump(),
            "scenario": scenario.model_dump(),
            "seed": seed,
            "version": __version__,
        }
        (drafts / TRUTH).write_text(json.dumps(truth, indent=2) + "\n", encoding="utf-8")
        exchange(earlier, drafts, folder)
    source = recording.source.model_copy(update={"path": (folder / name).absolute()})
    recording = replace(recording, source=source)
    save_experiment(Experiment((recording,)), folder / EXPERIMENT)
    return recording


def _earlier_simulation(folder: Path) -> list[Path]:
    """Those of its files that nobody has changed or worked on."""
    own: list[Path] = []
    with suppress(OSError, ValueError, KeyError, TypeError):
        truth = json.loads((folder / TRUTH).read_bytes())
        if {"format", "parameters", "seed"} <= set(truth):
            data = _MOVIE if "cells" in truth["scenario"] else _TABLE
            # Without the experiment, nothing tells whether the data have changed.
            own += [folder / TRUTH] + [folder / data] * (not (folder / EXPERIMENT).exists())
    with suppress(InputError, ValueError):
        experiment = load_experiment(folder / EXPERIMENT)
        (recording,) = experiment.recordings
        data, signature = recording.source.path.name, recording.source.signature
        if recording.truth and not recording.edits and data in (_TABLE, _MOVIE):
            own += [folder / EXPERIMENT] + [folder / data] * has_signature(folder / data, signature)
    return [path for path in own if path.is_file()]


def simulated_table(
    path: Path,
    parameters: Parameters,
    scenario: Scenario,
    modulation: Modulation | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Recording:
    """Write simulated tracks as a plain `track,frame,x,y` table in µm, and open it.

    Tracks in space have a last column `z`.
    """
    points = simulate_tracks(parameters, scenario, modulation, seed, portion(progress, 0, 0.5))
    table = points.filter(["track", "frame", "x_um", "y_um", "z_um"]).round(4)
    with atomic_write(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(name.removesuffix("_um") for name in table) + "\n")
        for start in range(0, len(table), _ROWS_PER_WRITE):
            progress(Step("Writing the tracks", 0.5 + 0.3 * start / len(table)))
            rows = table.iloc[start : start + _ROWS_PER_WRITE]
            rows.to_csv(file, header=False, index=False, lineterminator="\n")
    return _opened(path, parameters, scenario, modulation, 1.0, portion(progress, 0.8, 1))


def simulated_movie(
    path: Path,
    parameters: Parameters,
    movie_scenario: MovieScenario,
    modulation: Modulation | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Recording:
    """Write a simulated movie as a calibrated TIFF, and open it."""
    with atomic_write(path) as draft:
        write_movie(draft, parameters, movie_scenario, modulation, seed, portion(progress, 0, 0.98))
    pixel_size, rest = movie_scenario.pixel_size_um, portion(progress, 0.98, 1)
    return _opened(path, parameters, movie_scenario, modulation, pixel_size, rest)


def demo(folder: Path, progress: Progress = silent, small: bool = False) -> Experiment:
    """A movie of E. coli as Seyrich et al. describe it, in a deep chamber like theirs.

    A small one is thin, quick, and less precise.
    """
    scenario, name = MovieScenario(chamber="deep", cells=90), "simulated-demo.tif"
    if small:
        scenario = MovieScenario(width=384, height=256, frames=120, cells=30, stuck_cells=3)
        name = "simulated-small-demo.tif"
    prepare_folder(folder)
    return Experiment((simulated_movie(folder / name, Parameters(), scenario, progress=progress),))


def gradient_demo(folder: Path, progress: Progress = silent) -> Experiment:
    """Tracks of a control, and of cells that tumble half as often up an oblique gradient as down.

    The tumbles of the latter are also shorter and gentler up the gradient.
    """
    # A second longer than the paper's tracks, which were measured after trimming.
    scenario = Scenario(tracks=3500, mean_track_s=3.1)
    response = Modulation(
        gradient_deg=30, tumble_rate=1 / 3, relaxation_rate=-0.15, tumble_diffusivity=0.2
    )
    prepare_folder(folder)
    control = simulated_table(
        folder / "simulated-control.csv", Parameters(), scenario.changed(tracks=1000),
        seed=1, progress=portion(progress, 0, 0.2),
    )  # fmt: skip
    gradient = simulated_table(
        folder / "simulated-gradient.csv", Parameters(), scenario, response,
        seed=2, progress=portion(progress, 0.2, 1),
    )  # fmt: skip
    return Experiment((replace(control, group="Control"), replace(gradient, group="Gradient")))


def experiment_demo(folder: Path, progress: Progress = silent) -> Experiment:
    """Two strains at five doses of an attractant, on three days that differ.

    The attractant lowers the tumble rate to 40%, with an EC50 of 8 µM in the wild type and of
    60 µM in the mutant. The sample sheet that describes the tables is written beside them.
    """
    days, doses = {"Mon": 1.0, "Wed": 1.3, "Fri": 0.8}, (0, 1, 10, 100, 1000)
    plan = list(product({"WT": 8, "Mutant": 60}.items(), days, doses))
    prepare_folder(folder)
    recordings, sheet = [], ["file,group,day,dose,dose_unit,fps,pixel_size"]
    for done, ((group, ec50), day, dose) in enumerate(plan):
        rate = 1.1 * days[day] * (1 - 0.6 * dose / (dose + ec50))
        path, scenario = (
            folder / f"simulated-{group}-{day}-{dose}.csv",
            Scenario(tracks=300, mean_track_s=3.5),
        )
        part = portion(progress, done / len(plan), (done + 1) / len(plan))
        made = simulated_table(path, Parameters(tumble_rate=rate), scenario, None, done, part)
        recordings.append(replace(made, group=group, day=day, dose=float(dose), dose_unit="µM"))
        sheet.append(f"{path.name},{group},{day},{dose},µM,{scenario.fps:g},1")
    with atomic_write(folder / "samples.csv") as draft:
        draft.write_text("\n".join([*sheet, ""]), encoding="utf-8-sig")
    return Experiment(tuple(recordings))


def _opened(
    path: Path,
    parameters: Parameters,
    scenario: Scenario | MovieScenario,
    modulation: Modulation | None,
    pixel_size: float,
    progress: Progress,
) -> Recording:
    # Read back from the file, so that it gives the same numbers when it is opened another day.
    (recording,) = open_recordings(path, progress=progress)
    name, truth = recording.name, true_values(parameters, scenario, modulation)
    # In a deep chamber, how many swimmers are present depends on how deep one looks.
    if isinstance(scenario, MovieScenario) and scenario.chamber == "thin" and scenario.cells:
        share = scenario.cells / (scenario.cells + scenario.stuck_cells)
        truth = truth | {"motile_fraction": share, "stuck_fraction": 1 - share}
    return replace(
        recording,
        name=name if "simulated" in name.lower() else f"{name} (simulated)",
        calibration=recording.calibration.overridden(scenario.fps, pixel_size, "the simulation"),
        gradient_deg=(
            modulation.gradient_deg % 360 if modulation and any(modulation.amplitudes) else None
        ),
        truth=Swimmer.of(parameters).seven,
        true_values=truth,
    )


SomeSection = TypeVar("SomeSection", bound=Section)
SomeScenario = TypeVar("SomeScenario", Scenario, MovieScenario)

# So that they are spelled as in `analyze`.
_RENAMED = {"gradient_deg": "gradient", "pixel_size_um": "pixel_size"}


def option_specs(section: type[Section]) -> dict[str, Spec]:
    """By option name. An amplitude of modulation is called modulate_<parameter>."""
    prefix = "modulate_" if section is Modulation else ""
    return {_RENAMED.get(spec.name, prefix + spec.name): spec for spec in section.specs()}


def from_options(
    kind: type[SomeScenario], options: Mapping[str, Any]
) -> tuple[Swimmer, SomeScenario, Modulation]:
    """The option `species` gives the defaults of the others. Raises InputError."""
    species = options.get("species", "paper")
    if species not in SPECIES:
        raise InputError(f"species is {species!r}, but it takes {' or '.join(map(repr, SPECIES))}.")
    chamber = options.get("chamber", "thin")
    return (
        _changed(usual_swimmer(species, chamber), options),
        _changed(usual_scenario(kind, species, chamber), options),
        _changed(Modulation(), options),
    )


def usual_swimmer(species: str, chamber: str) -> Swimmer:
    """Along the glass, cells circle."""
    return SPECIES[species].changed(**_CIRCLING) if chamber == "surface" else SPECIES[species]


def usual_scenario(kind: type[SomeScenario], species: str, chamber: str) -> SomeScenario:
    """The defaults that suit these cells and this chamber."""
    usual: dict[str, Any] = {"fps": SPECIES_FPS[species]}
    if chamber == "surface" and kind is Scenario:
        usual |= {"chamber": chamber, "tracks": 600, "mean_track_s": 15, "depth_of_field_um": 7}
    elif (
        chamber == "deep" and kind is Scenario
    ):  # the focus cuts tracks short, and the filters drop many
        usual |= {"chamber": "deep", "tracks": 3000, "mean_track_s": 10}
    elif chamber == "deep":
        usual |= {"chamber": "deep", "optics": "real"}
    return kind(**usual)


def _changed(defaults: SomeSection, options: Mapping[str, Any]) -> SomeSection:
    values = {}
    for name, spec in option_specs(type(defaults)).items():
        if name in options:
            if not allows(spec, options[name]):
                raise InputError(
                    f"{_spelled(name)} is {options[name]!r}, but it takes {allowed_values(spec)}."
                )
            values[spec.name] = options[name]
    section = defaults.changed(**values)
    unused = section.unused() if isinstance(section, Swimmer | Scenario) else {}
    for name, cause in unused.items():
        if name in values:
            raise InputError(
                f"{_spelled(name)} has no effect while {_spelled(cause)} is "
                f"{getattr(section, cause)!r}."
            )
    return section


def _spelled(name: str) -> str:
    return name.replace("_", "-")
