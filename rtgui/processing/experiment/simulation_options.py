"""The simulator's settings under flat names, as the command line and notebooks give them."""

from collections.abc import Mapping
from typing import Any, TypeVar

from rtgui.processing.model.simulator import Modulation
from rtgui.processing.problems import InputError
from rtgui.processing.settings import Section, Spec
from rtgui.processing.settings.presets import allowed_values, allows

SomeSection = TypeVar("SomeSection", bound=Section)

# So that they are spelled as in `analyze`.
_RENAMED = {"gradient_deg": "gradient", "pixel_size_um": "pixel_size"}


def option_specs(section: type[Section]) -> dict[str, Spec]:
    """By option name. An amplitude of modulation is called modulate_<parameter>."""
    prefix = "modulate_" if section is Modulation else ""
    return {_RENAMED.get(spec.name, prefix + spec.name): spec for spec in section.specs()}


def section_from(section: type[SomeSection], options: Mapping[str, Any]) -> SomeSection:
    """The section with those of `options` that belong to it. Raises InputError."""
    values = {}
    for name, spec in option_specs(section).items():
        if name in options:
            if not allows(spec, options[name]):
                raise InputError(
                    f"{name.replace('_', '-')} is {options[name]!r}, but it takes "
                    f"{allowed_values(spec)}."
                )
            values[spec.name] = options[name]
    return section().changed(**values)
