"""Run as a module, this writes docs/reference/warnings.md from the catalogue."""

import ast
from pathlib import Path

from rtgui.processing.core.catalogue import KINDS, TOPICS
from rtgui.processing.core.problems import Notice

ROOT = Path(__file__).parents[3]
PAGE = ROOT / "docs" / "reference" / "warnings.md"
OPENING = """\
# Warnings

Each warning says what was seen and what to do. In the window, its link leads to the tracks, the
recording or the setting concerned. This page lists them by their codes in `results.json`.

| Severity | What it means | Where it stands |
|---|---|---|
| Problem | Do not quote the values until it is mended. | In red, above the values |
| Caution | The values may be off, or tell less than they seem to. | In yellow, below the values |
| Note | It only says what was done. | Folded away; at the end of the PDF |

The tables give the usual severity. A warning can be graver or milder, by how much it concerns.
"""
# The functions that make a notice, and which of their arguments is its code.
MAKERS = {"Notice": 0, "notice": 1, ".notice": 0, "._add_notice": 0}


def page():
    lines = [OPENING]
    for title, kinds in TOPICS.items():
        lines += [f"## {title}", "", "| Code | Severity | What it means, and what to do |"]
        lines.append("|---|---|---|")
        for code, kind in kinds.items():
            told = f"{kind.meaning} {kind.advice}".strip()
            lines.append(f"| `{code}` | {kind.severity.capitalize()} | {told} |")
        lines.append("")
    return "\n".join(lines)


def codes_given(node, passed_on=False):
    """The expressions that stand for a notice's code, but for those that a maker passes on."""
    if isinstance(node, ast.FunctionDef):
        passed_on = any(argument.arg == "code" for argument in node.args.args)
    if isinstance(node, ast.Call) and not passed_on:
        name = getattr(node.func, "id", None) or f".{getattr(node.func, 'attr', '')}"
        if name in MAKERS:
            named = [each.value for each in node.keywords if each.arg == "code"]
            for code in named or node.args[MAKERS[name] :][:1]:
                yield from (code.body, code.orelse) if isinstance(code, ast.IfExp) else (code,)
    for child in ast.iter_child_nodes(node):
        yield from codes_given(child, passed_on)


def test_the_codes_that_are_raised_are_those_that_are_declared():
    """A code must be written out where its notice is made, or it shows here as undeclared."""
    modules = (ast.parse(path.read_bytes()) for path in (ROOT / "rtgui").rglob("*.py"))
    raised = {ast.unparse(code).strip("'") for module in modules for code in codes_given(module)}
    assert raised | {"pooled_groups"} == set(KINDS)  # that one is a migration's


def test_no_code_is_declared_twice():
    assert sum(map(len, TOPICS.values())) == len(KINDS)


def test_the_manual_lists_the_catalogue():
    assert PAGE.read_text("utf-8") == page(), "run python -m tests.processing.core.test_catalogue"


def test_a_stored_notice_with_a_retired_code_opens_whole():
    stored = {"code": "split_overlaps", "message": "Ranges blur.", "severity": "problem"}
    assert Notice.model_validate(stored).model_dump(include=set(stored)) == stored
    assert Notice.model_validate({"code": "split_overlaps", "message": ""}).severity == "caution"
    assert Notice.model_validate({"code": "extended_model", "message": ""}).is_routine


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
