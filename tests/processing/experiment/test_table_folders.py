import numpy as np
import pytest
import tifffile

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.intake import recordings_in, tables_in
from rtgui.processing.experiment.options import Input, Options
from rtgui.processing.jobs.opening import gather
from tests.processing.tables.swimmers import swimmers

OPTIONS = Options(fps=20, pixel_size=0.5)


@pytest.fixture
def folder(tmp_path):
    for number in (2, 10):
        swimmers(number).to_csv(tmp_path / f"run {number}.csv", index=False)
    swimmers(3).to_excel(tmp_path / "run 3.xlsx", index=False)
    return tmp_path


def test_a_folder_of_tables_is_a_list_of_inputs(folder):
    batch = gather([Input(folder, "wt")], OPTIONS)
    found = [(item.name, item.group) for item in batch.experiment.recordings]
    assert (found, batch.notices) == ([(f"run {n}", "wt") for n in (2, 3, 10)], ())


def test_other_files_in_it_are_left_out_and_named(folder):
    (folder / "README.txt").write_text("Taken on Monday.\n")
    (folder / "means.csv").write_text("track,speed,length\n1,20.5,3\n2,21.5,4\n")
    for name in ("plot.png", "~$run 3.xlsx", "._run 2.csv"):
        (folder / name).write_bytes(b"\0\1")
    batch = gather([Input(folder)], OPTIONS)
    assert len(batch.experiment.recordings) == 3
    assert "README.txt, means.csv" in batch.notices[0].message


def test_a_damaged_table_in_it_stops_the_run(folder):
    (folder / "run 4.xlsx").write_bytes(b"PK\3\4" + bytes(50))
    with pytest.raises(InputError, match=r"^run 4\.xlsx"):
        gather([Input(folder)], OPTIONS)


def test_a_folder_with_a_movie_stays_that_movie(folder):
    tifffile.imwrite(folder / "movie.tif", np.zeros((5, 8, 8), np.uint8))
    assert tables_in(folder) == ([folder], [])


def test_frames_in_a_folder_beside_the_tables_are_not_passed_over_in_silence(folder):
    (folder / "frames").mkdir()
    for number in range(3):
        tifffile.imwrite(folder / "frames" / f"t{number}.tif", np.zeros((8, 8), np.uint8))
    tables, (notice,) = tables_in(folder)
    assert len(tables) == 3
    assert "read its 3 tables, and not the images in frames." in notice.message


def test_a_folder_of_days_gives_way_to_the_movies_in_them(tmp_path):
    files = ["day1/wt_1.tif", "day1/wt_2.tif", "day2/only.tif"]
    frames = [f"day10/frames/t{number}.tif" for number in range(3)]
    for name in (*files, *frames, "day2/snapshot.tif", "out/still.tif"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(
            tmp_path / name, np.ones((5, 32, 32) if name in files else (32, 32), np.uint8)
        )
    assert recordings_in(tmp_path)[0] == [tmp_path / name for name in (*files, "day10/frames")]
    assert recordings_in(tmp_path / "day10/frames")[0] == [tmp_path / "day10/frames"]
