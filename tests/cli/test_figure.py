import pandas as pd

from rtgui.cli import main
from tests.experiments import write_table


def test_the_figure_is_written_with_the_chosen_panels(tmp_path):
    table, out = write_table(tmp_path / "cells.csv", tracks=80), tmp_path / "out"
    options = ["--fps", "20", "--pixel-size", "1", "--panels", "cell_speeds,msd", "--quiet"]
    assert main(["analyze", str(table), "--out", str(out), *options]) == 0
    assert (out / "figure.pdf").read_bytes().startswith(b"%PDF")
    listed = pd.read_excel(out / "figure.xlsx", "Panels of the figure")
    assert listed["name"].tolist() == ["cell_speeds", "msd"]
    assert ">B</text>" in (out / "figure.svg").read_text("utf-8")


def test_a_mistyped_panel_is_refused_before_any_input_is_opened(tmp_path, capsys):
    table, out = tmp_path / "absent.csv", tmp_path / "out"
    options = ["--fps", "20", "--pixel-size", "1", "--panels", "msd,cell_speed"]
    assert main(["analyze", str(table), "--out", str(out), *options]) == 2
    assert "no panel 'cell_speed'. Panels have names like cell_speeds" in capsys.readouterr().err
    assert not out.exists()
