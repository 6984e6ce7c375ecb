"""The fixtures follow Micro-Manager's own writers, as micro_manager.py says."""

import json
import shutil

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from rtgui.processing.experiment.intake import open_recordings
from tests.processing.movies.micro_manager import write_ndtiff, write_separate, write_stack
from tests.processing.movies.samples import codes, cut, doubted, opened, scales, stack

# A camera that was asked for 50 fps delivers 20, and drops a frame.
NUMBERS = [0, 1, 2, 3, 5, 6, 7, 8]
SLOW = {"rate_contradicted", "missing_frames"}


def timed(frames):
    return [(0, time, 0, 80 + 50 * time, image) for time, image in enumerate(frames)]


def two_channels():
    return [
        (channel, time, 80 + 50 * number + 20 * channel, image)
        for time, (number, images) in enumerate(zip(NUMBERS, stack(8, 2), strict=True))
        for channel, image in enumerate(images)
    ]


@pytest.mark.parametrize("version", [1.4, 2])
@pytest.mark.parametrize("log", ["whole", "gone", "broken off", "alone", "another run's"])
def test_separate_files_are_timed_by_their_stamps(tmp_path, version, log):
    names, path = ("GFP 488", "Phase"), tmp_path / "metadata.txt"
    write_separate(tmp_path, version, two_channels(), names, log != "alone", Interval_ms=20)
    if log == "gone":
        path.unlink()
    elif log == "broken off":
        cut(path, path.stat().st_size // 2)
    elif log == "another run's":
        path.write_bytes(path.read_bytes().replace(b"100", b"7"))
    movie, frames = opened(tmp_path, channel=1)
    assert_array_equal(frames, stack(8, 2)[:, 1])
    assert (list(movie.frame_numbers), scales(movie)) == (NUMBERS, (20, pytest.approx(0.65)))
    assert codes(movie) - {"rate_contradicted"} == {"extra_axes", "missing_frames"}
    assert "rate_contradicted" in codes(movie) or version == 1.4


def test_named_channels_come_in_the_order_of_the_acquisition(tmp_path):
    write_separate(tmp_path, 1.4, two_channels(), ("Phase", "GFP"))
    assert_array_equal(opened(tmp_path)[1], stack(8, 2)[:, 0])


def test_separate_files_are_held_against_the_log(tmp_path):
    write_separate(tmp_path, 2, two_channels()[::2], Frames=20)
    assert "announces 20 frames, but holds 8" in opened(tmp_path)[0].notices[0].message


def test_a_rate_that_no_stamp_confirms_is_doubted(tmp_path):
    planes = [(0, time, 0, image) for time, image in enumerate(stack(5))]
    write_separate(tmp_path, 2, planes, Interval_ms=20)
    movie, _ = opened(tmp_path)
    assert (doubted(movie), codes(movie)) == (50, set())


def test_a_stack_that_imagej_made_of_separate_files(tmp_path):
    """ImageJ's FolderOpener labels each slice with its file's name and Info."""
    texts = [json.dumps({"ElapsedTime-ms": 50 * number}, indent=2) for number in NUMBERS]
    labels = [f"img_{index}.tif\n{text}" for index, text in enumerate(texts)]
    metadata = {"axes": "TYX", "finterval": 0.02, "Labels": labels}
    tifffile.imwrite(tmp_path / "a.tif", stack(8), imagej=True, metadata=metadata)
    movie, _ = opened(tmp_path / "a.tif")
    assert (list(movie.frame_numbers), scales(movie)[0], codes(movie)) == (NUMBERS, 20, SLOW)


@pytest.mark.parametrize("kind", ["u1", "u2", "f4", "rgb"])
def test_the_pixels_of_a_stack_are_where_its_tags_say(tmp_path, kind):
    grey = stack(6, dtype="u1" if kind == "rgb" else kind)
    frames = np.repeat(grey[..., None], 3, -1) if kind == "rgb" else grey
    write_stack(tmp_path / "run_MMStack.ome.tif", timed(frames), Frames=6)
    movie, read = opened(tmp_path / "run_MMStack.ome.tif")
    assert_array_equal(read, grey, strict=True)
    assert (scales(movie), codes(movie)) == ((20, 0.65), set())


@pytest.fixture
def files(tmp_path):
    """A run in two files, beside another run's second file."""
    folder, planes = tmp_path / "serine [1mM]", timed(stack(12))
    folder.mkdir()
    paths = [folder / "run_MMStack_Pos0.ome.tif", folder / "run_MMStack_Pos0_1.ome.tif"]
    write_stack(paths[0], planes[:6], Frames=12, StartTime="14:00")
    write_stack(paths[1], planes[6:], Frames=12, StartTime="14:00")
    other = timed(stack(12) + 1)[6:]
    write_stack(folder / "run_MMStack_Pos0_0.ome.tif", other, Frames=12, StartTime="15:00")
    return paths


@pytest.mark.parametrize("names", [None, ("wild type.tif", "and the rest.tif")])
def test_a_set_is_whole_under_any_names(files, names):
    shutil.copy(files[1], files[1].with_name("a copy.tif"))
    if names:
        files = [file.rename(file.with_name(name)) for file, name in zip(files, names, strict=True)]
    for file in files:
        movie, frames = opened(file)
        assert_array_equal(frames, stack(12))
        assert (scales(movie), codes(movie)) == ((20, 0.65), set())


@pytest.mark.parametrize("kept", [0, 1])
def test_a_set_that_lacks_a_file_says_what_was_announced(files, kept):
    files[1 - kept].unlink()
    movie, frames = opened(files[kept])
    assert_array_equal(frames, stack(2, 6)[kept])
    assert ["announces 12 frames, but holds 6" in n.message for n in movie.notices] == [True]


def test_a_crash_loses_no_frame_that_was_written(tmp_path):
    write_stack(tmp_path / "run_MMStack.ome.tif", timed(stack(9)), indexed=5, Frames=100)
    movie, frames = opened(tmp_path / "run_MMStack.ome.tif")
    assert_array_equal(frames, stack(9))
    assert (scales(movie), codes(movie)) == ((20, 0.65), {"truncated_file"})


def test_a_file_opens_at_its_own_position_and_the_chosen_channel(tmp_path):
    data = stack(2, 5, 2)
    for position in range(2):
        planes = [(c, t, position, 50 * t, data[position, t, c]) for t, c in np.ndindex(5, 2)]
        file = tmp_path / f"run_MMStack_Pos{position}.ome.tif"
        write_stack(file, planes, Frames=5, Positions=2, Channels=2)
    movie, frames = opened(file, channel=1)
    assert_array_equal(frames, data[1, :, 1])
    assert movie.axes == {"channel": 2}


def ndtiff_planes(metadata):
    return [
        ({"time": time, "channel": ("Phase", "GFP")[channel]}, metadata(elapsed), image)
        for channel, time, elapsed, image in two_channels()
    ]


@pytest.mark.parametrize("mishap", ["none", "no index", "renamed"])
def test_ndtiff_is_timed_by_its_stamps(tmp_path, mishap):
    planes = ndtiff_planes(lambda elapsed: {"ElapsedTime-ms": elapsed, "PixelSizeUm": 0.65})
    write_ndtiff(tmp_path, [planes[:6], planes[6:]], Interval_ms=20)
    path = tmp_path / "run_NDTiffStack.tif"
    if mishap == "no index":
        (tmp_path / "NDTiff.index").unlink()
    elif mishap == "renamed":
        path = path.rename(tmp_path / "wild type.tif")
    movie, frames = opened(tmp_path if mishap == "none" else path, channel=1)
    assert_array_equal(frames, stack(8, 2)[:, 1])
    assert (list(movie.frame_numbers), scales(movie)) == (NUMBERS, (20, 0.65))
    assert codes(movie) == {"extra_axes", *SLOW}


def test_ndtiff_whose_elapsed_times_are_all_zero(tmp_path):
    """As in the real sets that come with NDStorage."""

    def metadata(elapsed):
        received = f"2023-02-18 18:21:{40 + elapsed / 1e3:.6f}"
        return {"ElapsedTime-ms": 0, "TimeReceivedByCore": received}

    write_ndtiff(tmp_path, [ndtiff_planes(metadata)])
    movie, _ = opened(tmp_path)
    assert (list(movie.frame_numbers), scales(movie)[0]) == (NUMBERS, pytest.approx(20))


def test_ndtiff_that_lacks_a_file_says_what_its_index_lists(tmp_path):
    planes = ndtiff_planes(lambda elapsed: {})
    write_ndtiff(tmp_path, [planes[:6], planes[6:]])
    (tmp_path / "run_NDTiffStack_1.tif").unlink()
    assert "announces 8 frames, but holds 3" in opened(tmp_path)[0].notices[-1].message


@pytest.mark.parametrize("separate", [True, False])
def test_the_folder_of_an_acquisition_opens_with_its_positions(tmp_path, separate):
    data = stack(3, 6)
    for position, name in enumerate(["Pos0", "Pos2", "Pos10"]):
        planes = [(0, t, position, 50 * t, image) for t, image in enumerate(data[position])]
        if separate:
            (tmp_path / name).mkdir()
            write_separate(tmp_path / name, 2, [(*plane[:2], *plane[3:]) for plane in planes])
        else:
            write_stack(tmp_path / f"run_MMStack_{name}.ome.tif", planes[:4], Frames=6)
            write_stack(tmp_path / f"run_MMStack_{name}_1.ome.tif", planes[4:], Frames=6)
    movie, frames = opened(tmp_path, position=2)
    assert_array_equal(frames, data[2])
    assert (movie.axes, scales(movie)) == ({"position": 3}, (20, 0.65))
    assert [notice.code for notice in movie.notices] == ["extra_axes"]


def test_an_ndtiff_opens_by_its_index_and_by_the_folder_above_it(tmp_path):
    (inner := tmp_path / "Full resolution").mkdir()
    planes = [({"time": t}, {"ElapsedTime-ms": 50 * t}, image) for t, image in enumerate(stack(5))]
    write_ndtiff(inner, [planes])
    found = [open_recordings(path)[0].source for path in (tmp_path, inner / "NDTiff.index")]
    assert [(source.frames, source.found.fps.value) for source in found] == [(5, 20)] * 2
    assert found[0].signature == found[1].signature
