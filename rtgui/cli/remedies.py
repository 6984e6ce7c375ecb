"""Errors and warnings as the command line words them: with the flags that would mend them."""

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.tables.columns import EXAMPLE, AmbiguousColumns


def with_flags(problem: InputError | Notice) -> str:
    sentences = [str(problem)]
    if isinstance(problem, AmbiguousColumns):
        sentences.append(problem.beginning)
    if flags := [f"--{name.replace('_', '-')}" for name in problem.options]:
        sentences.append(f"Use {' and '.join(flags)}.")
    if "columns" in problem.options:
        sentences.append(f"For example: --columns {EXAMPLE}")
    return " ".join(sentences)
