"""An argument parser that neither exits nor prints its usage with every error."""

import argparse
import math
from pathlib import Path
from typing import Any, NoReturn

from rtgui.cli.console import say


class UsageError(Exception):
    """The arguments cannot be used."""


class Finished(Exception):
    """The help has been printed, and nothing is left to do."""


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, description: str, **options: Any) -> None:
        # An abbreviation that works today would break with the next new option.
        super().__init__(command, description=description, allow_abbrev=False, **options)

    def print_help(self, file: Any = None) -> None:
        say(self.format_help().rstrip())

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        raise Finished


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        hint = "; write it with a decimal point" if "," in text else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a number{hint}")
    return value


def whole_number(text: str) -> int:
    if not text.strip().isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def path(text: str) -> Path:
    # An unset shell variable would otherwise stand for the current folder.
    if not text.strip():
        raise argparse.ArgumentTypeError("it is empty")
    from rtgui.processing.files.paths import given_path

    return given_path(text)
