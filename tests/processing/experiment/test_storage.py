import io
import json
import subprocess
import sys
import zipfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Cancelled
from rtgui.processing.experiment.state import Experiment, Recording, Source
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.tracks.edits import Exclude, Limits, Region, Restore
from rtgui.processing.tracks.table import point_table
from rtgui.processing.tracks.tracked import Tracking
from tests.experiments import analysed, full_results, plain_experiment, table_recording
from tests.mishaps import cancel_at, contents, full_disk, public_folder, read_only, room_for

texts = st.text(st.characters(), max_size=8)  # with the surrogates of undecodable file names
numbers = st.floats(allow_nan=False, allow_infinity=False)
scales = st.none() | st.floats(1e-3, 1e3)


@st.composite
def recordings(draw):
    place = st.tuples(st.integers(-(2**40), 2**40), st.integers(-5, 5))
    rows = draw(st.dictionaries(place, st.tuples(numbers, numbers, st.floats()), max_size=5))
    columns = [[(*key, *values)[i] for key, values in rows.items()] for i in range(5)]
    tracks = sorted(set(columns[0]))
    tracking = Tracking(
        point_table(*columns),
        pixel_size=draw(st.floats(1e-3, 1e3)),
        key=draw(st.sampled_from(["", "of other settings"])),
        names={track: draw(texts) for track in tracks[:2]},
        threshold=draw(st.none() | numbers),
        notices=(Notice(code="odd", message=draw(texts)),),
    )
    region = st.builds(Region, left=numbers, top=numbers, right=st.just(np.inf), bottom=numbers)
    return Recording(
        name=draw(texts),
        source=Source(kind="table", path=Path("/nowhere/µ 菌.csv").absolute()),
        calibration=Calibration().overridden(draw(scales), draw(scales), draw(texts)),
        group=draw(texts),
        gradient_deg=draw(st.none() | st.floats(0, 360)),
        limits=Limits(region=draw(st.none() | region), frames=draw(st.none() | place)),
        edits=tuple(draw(st.sampled_from([Exclude, Restore]))(track=track) for track in tracks),
        tracking=draw(st.sampled_from([tracking, tracking, None])),
        truth=draw(st.sampled_from([None, Parameters(tumble_rate=0)])),
    )


@st.composite
def any_settings(draw):
    chosen = Settings()
    for name, section in Settings():
        spec = draw(st.sampled_from([s for s in section.specs() if "area" not in s.name]))
        if spec.choices or spec.kind is bool:
            values = st.sampled_from(spec.choices or (True, False))
        else:
            values = (st.integers if spec.kind is int else st.floats)(spec.low, spec.high)
        chosen = chosen.changed(name, **{spec.name: draw(values)})
    return chosen


def assert_same(one, other):
    for field in fields(one):
        mine, theirs = getattr(one, field.name), getattr(other, field.name)
        if isinstance(mine, Tracking):
            assert_same(mine, theirs)
        elif isinstance(mine, pd.DataFrame):
            pd.testing.assert_frame_equal(mine, theirs, check_exact=True)
        else:
            assert mine == theirs, field.name


def reopened(experiment, folder):
    save_experiment(experiment, folder / "day.rtexp")
    return load_experiment(folder / "day.rtexp")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("storage")


@pytest.fixture(scope="module")
def whole(folder):
    """The bytes of a small experiment with results."""
    save_experiment(analysed(Experiment((table_recording(tracks=2),))), folder / "whole.rtexp")
    return (folder / "whole.rtexp").read_bytes()


def altered(whole, path, manifest=lambda content: None, members=None):
    with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(path, "w") as new:
        content = json.loads(old.read("experiment.json"))
        manifest(content)
        parts = {name: old.read(name) for name in old.namelist()}
        parts |= {"experiment.json": json.dumps(content), **(members or {})}
        for name, data in parts.items():
            if data is not None:
                new.writestr(name, data)
    return path


def npy(array):
    file = io.BytesIO()
    np.save(file, array, allow_pickle=True)
    return file.getvalue()


@settings(max_examples=40)
@given(st.lists(recordings(), max_size=2), any_settings())
def test_any_experiment_comes_back_as_it_was(folder, some, chosen):
    opened = reopened(Experiment(tuple(some), chosen), folder)
    assert opened.settings == chosen
    for before, after in zip(some, opened.recordings, strict=True):
        assert_same(before, after)


def test_results_and_the_overlay_come_back_current(tmp_path):
    experiment = analysed(Experiment((table_recording(),)), full_results())
    opened = reopened(experiment, tmp_path)
    assert opened.is_analysed
    assert opened.analysis.results == full_results()
    np.testing.assert_array_equal(
        opened.tumble_probability(opened.pool[0]), experiment.tumble_probability(experiment.pool[0])
    )


def test_stale_results_stay_stale_until_the_change_is_undone(tmp_path):
    changed = replace(plain_experiment(), settings=Settings().changed("filters", trim_s=0.1))
    opened = reopened(changed, tmp_path)
    assert not opened.is_analysed
    assert opened.tumble_probability(opened.pool[0]) is None
    assert replace(opened, settings=Settings()).is_analysed


def test_a_newer_format_is_refused(whole, tmp_path):
    path = altered(whole, tmp_path / "new.rtexp", lambda content: content.update(format=4))
    with pytest.raises(InputError, match=r"new\.rtexp.*newer rtgui.*update"):
        load_experiment(path)


def test_a_later_version_s_setting_is_never_dropped_silently(whole, tmp_path):
    def later(content):
        content["written_by"] = "rtgui 99"
        content["settings"]["filters"]["wobble"] = 1

    with pytest.raises(InputError, match=r"rtgui 99.*wobble.*update"):
        load_experiment(altered(whole, tmp_path / "new.rtexp", later))


@pytest.mark.parametrize(
    "members",
    [
        {"experiment.json": None},
        {"experiment.json": "[]"},
        {"experiment.json": "[" * 100_000},
        {"experiment.json": '{"format": 1}'},
        {"recordings/0/x_um.npy": None},
        {"recordings/0/x_um.npy": npy(np.zeros(3))},
        {"recordings/0/x_um.npy": npy(np.array([{"a": "pickle"}], object))},
        {"recordings/0/x_um.npy": npy(np.zeros(3)).replace(b"(3,)", b"(3,(")},
        {"recordings/0/tumble_probability.npy": npy(np.zeros(3, "<f4"))},
    ],
)
def test_parts_that_make_no_sense_are_refused(whole, tmp_path, members):
    with pytest.raises(InputError, match=r"bad\.rtexp.*damaged"):
        load_experiment(altered(whole, tmp_path / "bad.rtexp", members=members))


@settings(max_examples=150)
@given(st.data())
def test_damaged_bytes_are_refused_or_harmless(whole, folder, data):
    # Half of the draws fall in the zip's directory, which no checksum covers.
    place = data.draw(st.integers(0, len(whole) - 1) | st.integers(-500, -1))
    damaged = bytearray(whole)
    damaged[place] ^= data.draw(st.integers(1, 255))
    (folder / "bad.rtexp").write_bytes(data.draw(st.sampled_from([damaged, whole[:place]])))
    try:
        opened = load_experiment(folder / "bad.rtexp")
    except InputError as error:
        assert "bad.rtexp" in str(error)
    else:
        assert_same(opened.recordings[0], load_experiment(folder / "whole.rtexp").recordings[0])


_SAVE_AND_HALT = """
import sys
from pathlib import Path
from rtgui.processing.experiment.storage import load_experiment, save_experiment

def halt(step):
    if step.fraction > 0.5:
        print("half way", flush=True)
        sys.stdin.read()

save_experiment(load_experiment(Path(sys.argv[1])), Path(sys.argv[1]), halt)
"""


def test_a_kill_during_saving_leaves_the_earlier_file(whole, tmp_path):
    path = tmp_path / "day.rtexp"
    path.write_bytes(whole)
    command, root = [sys.executable, "-c", _SAVE_AND_HALT, path], Path(__file__).parents[3]
    with subprocess.Popen(command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        assert run.stdout.readline().strip() == b"half way"
        run.kill()
    assert path.read_bytes() == whole
    assert reopened(load_experiment(path), tmp_path).is_analysed


@pytest.mark.parametrize("mishap", [full_disk, lambda: room_for(3000)])
def test_a_full_disk_leaves_the_earlier_file(whole, tmp_path, mishap):
    (tmp_path / "day.rtexp").write_bytes(whole)
    experiment = plain_experiment()
    with pytest.raises(InputError, match=r"day\.rtexp: cannot be written"), mishap():
        save_experiment(experiment, tmp_path / "day.rtexp")
    assert contents(tmp_path) == {"day.rtexp": whole}


def test_cancelling_leaves_the_earlier_file(whole, tmp_path):
    (tmp_path / "day.rtexp").write_bytes(whole)
    with pytest.raises(Cancelled):
        save_experiment(plain_experiment(), tmp_path / "day.rtexp", cancel_at("Saving", 3))
    assert contents(tmp_path) == {"day.rtexp": whole}


def test_a_read_only_folder_opens_but_takes_no_save(whole):
    with public_folder() as folder:
        path = folder / "day.rtexp"
        path.write_bytes(whole)
        path.chmod(0o644)
        load_experiment(path)  # its imports need the rights that are about to go
        with read_only(folder), pytest.raises(InputError, match="read-only"):
            save_experiment(load_experiment(path), path)
        assert contents(folder) == {"day.rtexp": whole}
