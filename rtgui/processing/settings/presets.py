"""Settings as a TOML file, shared by the window and the command line."""

import difflib
import textwrap
import tomllib
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import tomli_w

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import read_text
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.settings import Settings, Spec

PRESET_FORMAT = 2
# What format 1 did without saying so.
_FORMAT_1 = {
    "segmentation": {"recipe": "paper"},
    "tracking": {"learn_speed": False},
    "filters": {"learn_times": False, "learn_displacement": False},
    "inference": {"pattern": "tumble"},
}

_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}
# What word processors and web pages put in place of plain spaces, quotes and minus signs.
_TYPOGRAPHY = str.maketrans("\xa0\u202f“”„‘’−", '  """\'\'-')


def save_preset(settings: Settings, path: Path) -> None:
    lines = [
        "# Settings for rtgui. Any that are left out keep their default.",
        f"format = {PRESET_FORMAT}",
    ]
    for name, section in settings:
        lines += ["", "", f"[{name}]"]
        for spec in section.specs():
            comment = f"{spec.label}. {spec.help} Takes {allowed_values(spec)}."
            lines += ["", *textwrap.wrap(comment, 96, initial_indent="# ", subsequent_indent="# ")]
            lines.append(tomli_w.dumps({spec.name: getattr(section, spec.name)}).strip())
    with atomic_write(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")


def load_preset(path: Path, base: Settings | None = None) -> Settings:
    """The preset's settings; those that it leaves out come from `base`, or are the defaults."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path.name}: the file is empty, so it is not a preset.")
    try:
        content = tomllib.loads(text.translate(_TYPOGRAPHY))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name}: this is not a valid TOML preset: {error}. Each line must be a "
            '[section] or name = value, with a decimal point in numbers and "quotes" around words.'
        ) from None
    try:
        _check_format(version := content.pop("format", PRESET_FORMAT))
        settings = base or Settings()
        return with_values(with_values(settings, _FORMAT_1) if version == 1 else settings, content)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def with_values(settings: Settings, content: dict[str, Any]) -> Settings:
    """`settings` with the values of a {section: {name: value}} mapping, checked strictly."""
    sections = {name: {spec.name: spec for spec in section.specs()} for name, section in settings}
    homes = {name: section for section, specs in sections.items() for name in specs}
    for section, values in content.items():
        if section in homes:
            raise InputError(f"{section} belongs under [{homes[section]}].")
        if section not in sections:
            raise InputError(f"there is no section [{section}].{_suggestion(section, sections)}")
        if not isinstance(values, dict):
            raise InputError(f"{section} must be a section: [{section}], with settings below it.")
        values = {k: v.strip().lower() if isinstance(v, str) else v for k, v in values.items()}
        for name, value in values.items():
            if name not in homes:
                hint = _suggestion(name, homes)
                raise InputError(f"there is no setting called {section}.{name}.{hint}")
            if name not in sections[section]:
                raise InputError(f"{name} belongs under [{homes[name]}], not [{section}].")
            spec = sections[section][name]
            if not allows(spec, value):
                raise InputError(
                    f"{section}.{name} is {value!r}, but it takes {allowed_values(spec)}."
                )
        settings = settings.changed(section, **values)
    return settings


def allows(spec: Spec, value: Any) -> bool:
    """Stricter than pydantic, which would take true for 1, and "1.000" for a number."""
    if spec.choices:
        return value in spec.choices
    if spec.kind is bool or isinstance(value, bool):
        return spec.kind is bool and isinstance(value, bool)
    if not isinstance(value, Real):
        return False
    number: Any = value
    low, high = spec.low, spec.high
    in_range = (low is None or number >= low) and (high is None or number <= high)
    return in_range and (spec.kind is float or number % 1 == 0)


def allowed_values(spec: Spec) -> str:
    if spec.choices:
        return " or ".join(f'"{choice}"' for choice in spec.choices)
    if spec.low is None or spec.high is None:
        return _KINDS[spec.kind]
    unit = f" ({spec.unit})" if spec.unit else ""
    return f"{_KINDS[spec.kind]} from {spec.low:.12g} to {spec.high:.12g}{unit}"


def _check_format(version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"format is {version!r}, but it must be a whole number such as 1.")
    if version > PRESET_FORMAT:
        raise InputError(
            f"this preset was saved by a newer rtgui (format {version}; this one reads up to "
            f"{PRESET_FORMAT}). Please update rtgui."
        )


def _suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""
