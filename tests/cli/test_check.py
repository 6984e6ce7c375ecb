import json
from pathlib import Path

import rtgui as notebook
from tests.experiments import write_swimmer_movie

CHECK = "check a.csv --fps 20 --pixel-size 1 --out out"


def test_the_command_and_the_function_give_one_verdict(rtgui):
    done = rtgui(CHECK.replace("20", "4"))
    assert (done.status, done.err) == (0, "")
    assert "a: Record again: frame rate" in done.out
    written = json.loads(Path("out/check.json").read_text("utf-8"))
    assert written == notebook.check("a.csv", fps=4, pixel_size=1)
    (found,) = written["recordings"]
    assert (found["name"], found["verdict"], found["more_seconds"]) == ("a", "record_again", None)
    aspects = found["aspects"]
    assert [*aspects] == ["focus", "exposure", "frame_rate", "density", "steadiness", "amount"]
    assert (aspects["focus"]["grade"], aspects["frame_rate"]["grade"]) == (None, "bad")
    assert aspects["frame_rate"]["measure"] > 0 and "20 fps" in aspects["frame_rate"]["advice"]


def test_a_movie_is_judged_on_its_picture(rtgui):
    write_swimmer_movie(Path("cells.tif"))
    assert rtgui("check cells.tif --out out --quiet").out == ""
    (found,) = json.loads(Path("out/check.json").read_text("utf-8"))["recordings"]
    assert found["aspects"]["exposure"]["grade"] == "good"
    assert found["more_seconds"] > 0


def test_only_its_own_file_is_overwritten(rtgui):
    assert [rtgui(CHECK).status for _ in range(2)] == [0, 0]
    Path("out/check.json").write_text('{"mine": 1}')
    assert rtgui(CHECK).status == 2
    assert Path("out/check.json").read_text() == '{"mine": 1}'
