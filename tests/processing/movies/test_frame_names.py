from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rtgui.processing.movies.frame_names import SeveralSeries
from tests.processing.movies.samples import codes, doubted, opened, scales
from tests.processing.movies.test_folder import write

NUMBERS = [number for number in range(44) if number not in (7, 30, 31)]
MINUTE, MIDNIGHT = datetime(2024, 3, 5, 14, 32, 59), datetime(2024, 3, 5, 23, 59, 59)


def clock(form, start=MINUTE):
    def name(seconds):
        moment = start + timedelta(seconds=seconds)
        return moment.strftime(form).format(ms=moment.microsecond // 1000)

    return name


def epoch(digits, point=""):
    return lambda seconds: f"{1709649130.4 + seconds:.{digits}f}".replace(".", point)


@pytest.mark.parametrize(
    "name",
    [
        clock("%Y-%m-%d_%H-%M-%S-%f"),
        clock("%m%d%Y%H%M%S{ms:03}"),
        clock("%H-%M-%S - {ms:03}"),
        clock("%Y-%m-%d at %I.%M.%S.{ms:03} %p", MIDNIGHT),
        clock("%I-%M-%S.{ms:03}", MINUTE.replace(hour=12, minute=59)),
        lambda seconds: f"img_{round(seconds * 1e3)}msec",
        lambda seconds: f"img_{round(seconds * 1e6)}µs",
        lambda seconds: f"{seconds!r}_sec",
        clock("%Y-%m-%d_%H-%M-%S-%f", MIDNIGHT),
        clock("cam2 %Y%m%dT%H%M%S.{ms:03}"),
        clock("%Y%m%d%H%M%S{ms:03}"),
        clock("%y%m%d%H%M%S{ms:03}"),
        clock("%d.%m.%Y %H.%M.%S.{ms}"),
        clock("20x_%Hh%Mm%Ss{ms:03}"),
        clock("img_%H%M%S{ms:03}"),
        clock("img_%H%M%S{ms:03}", MIDNIGHT),
        clock("img_%H%M%S_%f"),
        *(epoch(3), epoch(6), epoch(6, "."), epoch(9, "_")),
        lambda seconds: f"t={seconds:.2f}s",
        lambda seconds: f"t_{seconds:g}s",
        lambda seconds: f"t_{seconds * 1000:.0f}ms",
    ],
    ids=lambda name: name(1.05),
)
def test_times_in_names_give_the_order_the_rate_and_the_gaps(tmp_path, name):
    data = write(tmp_path, [f"{name(number / 20)}.png" for number in NUMBERS])
    movie, frames = opened(tmp_path)
    assert_array_equal(frames, data)
    assert (list(movie.frame_numbers), codes(movie)) == (NUMBERS, {"missing_frames"})
    assert scales(movie)[0] == pytest.approx(20, rel=1e-4)


@pytest.mark.parametrize("form", ["{:.3f}", "frame_{:g}", "{:07.3f}"])
def test_decimals_without_a_unit_are_not_taken_for_seconds(tmp_path, form):
    data = write(tmp_path, [form.format(number / 20) + ".png" for number in NUMBERS])
    movie, frames = opened(tmp_path)
    assert_array_equal(frames, data)
    assert (doubted(movie), codes(movie)) == (20, {"missing_frames"})


def test_a_pause_among_bare_decimals_stays_a_gap(tmp_path):
    numbers = [*range(25), *range(185, 210)]
    data = write(tmp_path, [f"t{number / 20:.2f}.png" for number in numbers])
    movie, frames = opened(tmp_path)
    assert_array_equal(frames, data)
    assert (list(movie.frame_numbers), doubted(movie)) == (numbers, 20)


def test_a_clock_beside_a_counter_gives_the_rate_through_its_jitter(tmp_path):
    times = np.arange(40) / 20 + np.random.default_rng(0).uniform(0, 0.004, 40)
    name = clock("%Y%m%d_%H%M%S{ms:03}")
    write(tmp_path, [f"{name(time)}_{index:04}.png" for index, time in enumerate(times)])
    movie, _ = opened(tmp_path)
    assert (list(movie.frame_numbers), codes(movie)) == (list(range(40)), set())
    assert scales(movie)[0] == pytest.approx(20, rel=0.002)


@pytest.mark.parametrize(
    "name",
    [
        lambda n: f"{clock('%Y%m%d_%H%M%S')(n / 15)}_{n:03}",
        lambda n: f"{clock('%Y%m%d_%H%M%S')(n / 15)}_{n % 15:02}",
        lambda n: f"20240305_143259_{n:04}",
        lambda n: f"well_10_01_01_{n:03}",
        lambda n: f"run1.{n:03}",
        lambda n: f"img_{n + 143230:06}",
        lambda n: f"exposure_10ms_{n}",
    ],
    ids=lambda name: name(17),
)
def test_a_counter_is_not_taken_for_a_time(tmp_path, name):
    data = write(tmp_path, [f"{name(number)}.png" for number in range(45)])
    movie, frames = opened(tmp_path)
    assert_array_equal(frames, data)
    assert (movie.frame_numbers[-1], scales(movie)[0], codes(movie)) == (44, None, set())


def test_a_camera_s_own_ticks_give_the_order_and_no_rate(tmp_path):
    write(tmp_path, [f"f_{50_000 * number:09}.png" for number in NUMBERS])
    movie, _ = opened(tmp_path)
    assert (list(movie.frame_numbers), scales(movie)[0]) == (NUMBERS, None)


def test_channels_that_take_turns_under_one_clock(tmp_path):
    name = clock("%H-%M-%S-{ms:03}")
    data = write(tmp_path, [f"{name(n / 40)}_ch{n % 2}.png" for n in range(60)])
    movie, frames = opened(tmp_path, channel=1)
    assert_array_equal(frames, data[1::2])
    assert (scales(movie)[0], codes(movie)) == (20, {"extra_axes"})


@pytest.mark.parametrize("runs", [("a", "b"), ("run1", "run2"), ("20240305_1432", "20240305_1507")])
def test_of_several_series_one_opens_by_the_name_of_a_frame(tmp_path, runs):
    data = write(tmp_path, [f"{run}00_{number:03}.png" for run in runs for number in range(6)])
    with pytest.raises(SeveralSeries):
        opened(tmp_path)
    movie, frames = opened(tmp_path, series=f"{runs[1]}00_003.png")
    assert_array_equal(frames, data[6:])
    assert codes(movie) == set()
