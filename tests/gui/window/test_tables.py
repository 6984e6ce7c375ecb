from tests.processing.tables.swimmers import CELLS, swimmers


def test_a_dropped_folder_opens_each_of_its_tables(user, tmp_path):
    folder = tmp_path / "day 1"
    folder.mkdir()
    for number in (1, 2):
        swimmers(number).to_csv(folder / f"run{number}.csv", index=False)
    (folder / "notes.txt").write_text("Taken on Monday.\n")
    user.drop(folder)
    assert [recording.name for recording in user.experiment.recordings] == ["run1", "run2"]
    assert "notes.txt" in user.problems


def test_proposed_columns_only_need_confirming(user, tmp_path):
    CELLS[["x", "y", "frame", "track"]].to_csv(tmp_path / "a.txt", index=False, header=False)
    user.will_answer(lambda dialog: dialog.go.click())
    user.drop(tmp_path / "a.txt")
    assert user.document.recording.tracking.points["x_um"].tolist() == CELLS["x"].tolist()
