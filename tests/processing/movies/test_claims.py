import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import center_of_mass

from rtgui.processing.movies.timestamps import timeline
from tests.processing.movies.samples import codes, opened, scales, stack


def imagej(resolution=(1, 1), **metadata):
    return {"imagej": True, "resolution": resolution, "metadata": {"axes": "TYX", **metadata}}


def ome(**metadata):
    return {"ome": True, "metadata": {"axes": "TYX", **metadata}}


def movie_with(tmp_path, options, frames=5):
    tifffile.imwrite(tmp_path / "a.tif", stack(frames), **options)
    return opened(tmp_path / "a.tif")[0]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (imagej((2, 2), unit="micron", finterval=0.05), (20, 0.5)),
        (imagej((2, 2), unit="\\u00B5m"), (None, 0.5)),
        (imagej((0.01, 0.01), unit="nm", finterval=40, tunit="ms"), (25, 0.1)),
        (imagej(unit="um", finterval=1), (None, None)),
        (imagej((2, 2), unit="pixel", finterval=0, fps=7), (None, None)),
        (imagej((72, 72), unit="inch", finterval=2, tunit="furlong"), (None, None)),
        (ome(PhysicalSizeX=650, PhysicalSizeXUnit="nm"), (None, 0.65)),
        (ome(TimeIncrement=50, TimeIncrementUnit="ms"), (20, None)),
        (ome(PhysicalSizeX=1, TimeIncrement=0), (None, None)),
        (ome(Plane={"DeltaT": [0, 1, 2, 3, 4]}), (None, None)),
        (ome(Plane={"DeltaT": [0] * 5}, TimeIncrement=0.1), (10, None)),
        ({"resolution": (72, 72), "resolutionunit": "inch"}, (None, None)),
        ({"resolution": (118.11, 118.11), "resolutionunit": "centimeter"}, (None, None)),
        ({"resolution": (25_000, 25_000), "resolutionunit": "centimeter"}, (None, 0.4)),
    ],
)
def test_units_are_converted_and_placeholders_are_not_believed(tmp_path, options, expected):
    movie = movie_with(tmp_path, options)
    assert scales(movie) == expected
    measures = filter(None, (movie.calibration.fps, movie.calibration.pixel_size))
    assert all(measure.source and not measure.confirmed for measure in measures)


@pytest.mark.parametrize("height", [0.25, 0.6, 2.0])
def test_oblong_pixels_are_made_square(tmp_path, height):
    y, x = (np.indices((int(48 / height), 64)) + 0.5) * [[[height]], [[0.5]]]
    frames = [9999 * np.exp(-((y - 10 * n) ** 2 + (x - 7 * n) ** 2) / 8) for n in (1, 2, 3)]
    options = ome(PhysicalSizeX=0.5, PhysicalSizeY=height)
    tifffile.imwrite(tmp_path / "a.tif", np.array(frames, np.uint16), **options)
    movie, read = opened(tmp_path / "a.tif")
    assert (movie.shape, scales(movie)[1], codes(movie)) == ((96, 64), 0.5, {"non_square_pixels"})
    places = (np.array([center_of_mass(frame) for frame in read]) + 0.5) * 0.5
    assert places == pytest.approx(np.outer([1, 2, 3], [10, 7]), abs=0.02)


def test_a_height_that_was_never_set_stretches_nothing(tmp_path):
    movie = movie_with(tmp_path, ome(PhysicalSizeX=0.5, PhysicalSizeY=1))
    assert (movie.shape, scales(movie)[1], codes(movie)) == ((12, 20), None, {"non_square_pixels"})


@pytest.mark.parametrize("interval", [0.08, 0.1])
def test_timestamps_overrule_the_nominal_rate(tmp_path, interval):
    options = ome(TimeIncrement=0.05, Plane={"DeltaT": list(np.arange(5) * interval)})
    movie = movie_with(tmp_path, options)
    assert (scales(movie), codes(movie)) == ((1 / interval, None), {"rate_contradicted"})
    assert list(movie.frame_numbers) == [0, 1, 2, 3, 4]


def test_dropped_frames_stay_gaps(tmp_path):
    numbers = [0, 1, 2, 4, 5, 6, 9, 10]
    stamps = {"DeltaT": [300 + 50 * n for n in numbers], "DeltaTUnit": ["ms"] * 8}
    movie = movie_with(tmp_path, ome(TimeIncrement=0.05, Plane=stamps), frames=8)
    assert list(movie.frame_numbers) == numbers
    assert (scales(movie), codes(movie)) == ((20, None), {"missing_frames"})


@given(st.sets(st.integers(1, 198), max_size=30), st.floats(1e-3, 10), st.integers(0, 99))
def test_drops_are_found_through_jitter(dropped, interval, seed):
    numbers = np.setdiff1d(np.arange(200), list(dropped))
    jitter = np.random.default_rng(seed).uniform(-0.02, 0.02, len(numbers))
    line = timeline((numbers + jitter) * interval)
    assert list(line.frame_numbers) == list(numbers)
    assert line.interval == pytest.approx(interval, rel=1e-3)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6])
@pytest.mark.parametrize("clock", ["scattered", "coarse"])
def test_many_drops_are_found_by_a_computer_s_clock(share, clock):
    rng = np.random.default_rng(0)
    numbers = np.flatnonzero(rng.random(400) > share)
    times = numbers / 20 + rng.normal(0, 0.003, len(numbers))
    line = timeline(np.floor(numbers / 20 * 64) / 64 if clock == "coarse" else times)
    assert list(line.frame_numbers) == list(numbers - numbers[0])
    assert line.interval == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize("poll", [0.035, 0.04, 0.08, 0.17, 0.8])
def test_frames_that_are_stamped_when_a_program_looks_for_them(poll):
    times = np.ceil(np.arange(1, 401) / 20 / poll) * poll + np.arange(400) * 1e-5
    line = timeline(times + np.sort(np.random.default_rng(0).uniform(0, 0.002, 400)))
    assert list(line.frame_numbers) == list(range(400))
    assert line.interval == pytest.approx(0.05, rel=0.01)


def test_frames_that_wait_long_in_a_buffer_are_not_dropped():
    times = np.arange(200) / 20
    times[80:110] = times[110] - np.arange(30, 0, -1) / 1e3
    line = timeline(times)
    assert list(line.frame_numbers) == list(range(200))
    assert (line.interval, *line.extremes) == pytest.approx([0.05] * 3, rel=0.005)


def test_a_rate_that_changes_is_a_problem(tmp_path):
    times = np.cumsum([0.05] * 50 + [0.07] * 50)
    movie = movie_with(tmp_path, ome(Plane={"DeltaT": times.tolist()}), frames=100)
    (found,) = (notice for notice in movie.notices if notice.severity == "problem")
    assert "between 14.3 and 20 a second" in found.message
    assert movie.calibration.fps is None and "changes" in movie.calibration.doubted_fps.source


def test_a_stamp_that_was_never_written_leaves_the_others_valid(tmp_path):
    times = [0 if number in (4, 9) else 7 + number / 20 for number in range(10)]
    movie = movie_with(tmp_path, ome(TimeIncrement=0.02, Plane={"DeltaT": times}), frames=10)
    assert (scales(movie), codes(movie)) == ((20, None), {"rate_contradicted"})


def test_a_late_stamp_is_no_dropped_frame():
    numbers = np.delete(np.arange(100), 70)
    times = numbers * 0.02
    times[30:33] = times[33] - [0.003, 0.002, 0.001]
    assert list(timeline(times).frame_numbers) == list(numbers)


@pytest.mark.parametrize("interval", [0.01, 0.018, 0.02, 0.025, 0.04])
def test_a_coarse_clock_is_no_dropped_frame(interval):
    line = timeline(np.floor(np.arange(300) * interval * 64) / 64)
    assert list(line.frame_numbers) == list(range(300))
    assert line.interval == pytest.approx(interval, rel=1e-2)


def test_a_long_movie_shows_a_small_error_in_the_nominal_rate(tmp_path):
    options = ome(TimeIncrement=0.05, Plane={"DeltaT": list(np.arange(200) / 19.8)})
    movie = movie_with(tmp_path, options, frames=200)
    assert (scales(movie), codes(movie)) == ((19.8, None), {"rate_contradicted"})


def test_timestamps_that_run_backwards(tmp_path):
    movie = movie_with(tmp_path, ome(TimeIncrement=0.05, Plane={"DeltaT": [0, 0.1, 0.2, 0, 0.1]}))
    assert (scales(movie), codes(movie)) == ((20, None), {"uneven_timestamps"})


def test_a_few_scattered_stamps_do_not_overrule_the_nominal_rate(tmp_path):
    movie = movie_with(tmp_path, ome(TimeIncrement=5, Plane={"DeltaT": [0.7, 5, 10, 15, 20]}))
    assert (scales(movie), codes(movie)) == ((0.2, None), set())
