import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.relocate import missing_movies, relocated
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from tests.experiments import movie_recording, write_noise_movie


@pytest.fixture
def day(tmp_path):
    """A folder with day.rtexp and, below it, movies/a.tif."""
    folder = tmp_path / "lab" / "day"
    recording = movie_recording(folder / "movies" / "a.tif")
    save_experiment(Experiment((recording,)), folder / "day.rtexp")
    return folder


def movie_of(folder):
    return load_experiment(folder / "day.rtexp").recordings[0].source.path


def test_a_copied_project_uses_its_own_movie(day, tmp_path):
    copy = shutil.copytree(day, tmp_path / "copy")
    assert movie_of(copy) == copy / "movies" / "a.tif"


def test_an_experiment_that_moved_alone_finds_the_movie_where_it_was(day, tmp_path):
    shutil.move(day / "day.rtexp", tmp_path)
    assert movie_of(tmp_path) == day / "movies" / "a.tif"


@pytest.mark.parametrize("place", ["a.tif", "raw/a.tif", "../raw/a.tif", "movies/renamed.tif"])
def test_a_movie_that_moved_nearby_is_found(day, place):
    target = (day / place).resolve()
    target.parent.mkdir(exist_ok=True)
    (day / "movies" / "a.tif").rename(target)
    assert movie_of(day) == target


def test_another_movie_under_the_same_name_counts_as_missing(day):
    write_noise_movie(day / "movies" / "a.tif", seed=1)
    experiment = load_experiment(day / "day.rtexp")
    assert missing_movies(experiment) == list(experiment.recordings)


def test_a_person_can_point_to_the_movie_but_not_to_another(day, tmp_path):
    far = tmp_path / "far.tif"
    (day / "movies" / "a.tif").rename(far)
    (recording,) = missing_movies(load_experiment(day / "day.rtexp"))
    assert missing_movies(Experiment((relocated(recording, far),))) == []
    with pytest.raises(InputError, match="not the movie of a"):
        relocated(recording, write_noise_movie(tmp_path / "other.tif", seed=1))


def test_a_path_from_windows_is_kept_and_its_movie_found_by_name(day):
    recording = movie_recording(day / "b.tif", seed=1)
    source = recording.source.model_copy(update={"path": Path("Q:/Camera/b.tif")})
    save_experiment(Experiment((replace(recording, source=source),)), day / "day.rtexp")
    assert movie_of(day) == day / "b.tif"
    (day / "b.tif").unlink()
    assert movie_of(day) == Path("Q:/Camera/b.tif")
