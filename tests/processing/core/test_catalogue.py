"""Run as a module, this writes docs/warnings.md from the catalogue."""

import ast
from functools import cache
from pathlib import Path

from rtgui.processing.core.catalogue import KINDS, TOPICS
from rtgui.processing.core.problems import Notice

ROOT = Path(__file__).parents[3]
PAGE = ROOT / "docs" / "warnings.md"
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
MAKERS = {"Notice": 0, "notice": 1, ".notice": 0, "._note": 0}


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


@cache
def nodes():
    files = [path for path in (ROOT / "rtgui").rglob("*.py") if path.name != "catalogue.py"]
    return [node for path in files for node in ast.walk(ast.parse(path.read_bytes()))]


def texts(among):
    return {n.value for n in among if isinstance(n, ast.Constant) and isinstance(n.value, str)}


def code_given(call):
    name = getattr(call.func, "id", None) or f".{getattr(call.func, 'attr', '')}"
    if name not in MAKERS:
        return []
    return [k.value for k in call.keywords if k.arg == "code"] or call.args[MAKERS[name] :][:1]


def test_every_code_that_is_raised_is_declared():
    given = [code for node in nodes() if isinstance(node, ast.Call) for code in code_given(node)]
    raised = texts(given)
    assert {"no_cells", "leaps", "blank_end", "rows_as_frames"} <= raised
    assert raised - set(KINDS) == set()


def test_every_declared_code_is_in_use():
    assert set(KINDS) - texts(nodes()) == set()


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
