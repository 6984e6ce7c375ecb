"""The simulator's settings under flat names, as the command line and notebooks give them."""

from collections.abc import Mapping
from typing import Any, TypeVar

from rtgui.processing.core.problems import InputError
from rtgui.processing.settings import Section, Spec
from rtgui.processing.settings.presets import allowed_values, allows
from rtgui.processing.swimming.simulator import SPECIES, SPECIES_FPS, Modulation, Scenario, Swimmer
from rtgui.processing.swimming.synthetic_movie import MovieScenario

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
    return (
        _changed(SPECIES[species], options),
        _changed(usual_scenario(kind, species, options.get("chamber") == "deep"), options),
        _changed(Modulation(), options),
    )


def usual_scenario(kind: type[SomeScenario], species: str, deep: bool) -> SomeScenario:
    """The defaults that suit these cells and this chamber."""
    usual: dict[str, Any] = {"fps": SPECIES_FPS[species]}
    if deep and kind is Scenario:  # the focus cuts tracks short, and the filters drop many
        usual |= {"chamber": "deep", "tracks": 3000, "mean_track_s": 10}
    elif deep:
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
