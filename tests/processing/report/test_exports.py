"""The exports that a viewer lays over a stack."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_allclose

from rtgui.processing.core.progress import Cancelled
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.jobs.destination import Destination
from rtgui.processing.jobs.exports import asked_for
from rtgui.processing.tables.exporters import WRITERS, Stack
from rtgui.processing.tracks.table import point_table
from rtgui.processing.tracks.tracked import Corrections, Tracking
from tests.processing.movies.samples import scales
from tests.processing.tables.samples import read

FRAMES = np.delete(np.arange(14), [4, 5])  # The camera dropped two.
POINTS = point_table(
    np.repeat([3, 2**40], 12),
    np.tile(FRAMES, 2),
    np.r_[FRAMES, FRAMES] + 1.0,
    np.repeat([2, 7], 12),
)


def exported(folder, points=POINTS, names=None, corrections=None):
    """A stack in which the pixel of each point is lit, and the exports of its tracks."""
    stack = np.ones((len(FRAMES), 32, 32), np.uint8)
    image = np.searchsorted(FRAMES, POINTS["frame"])
    stack[image, (2 * POINTS["y_um"]).astype(int), (2 * POINTS["x_um"]).astype(int)] = 200
    planes = {"DeltaT": (FRAMES / 20).tolist(), "DeltaTUnit": ["s"] * len(FRAMES)}
    path = folder / "a & b.ome.tif"
    tifffile.imwrite(path, stack, metadata={"axes": "TYX", "Plane": planes})
    (recording,) = open_recordings(path)
    recording = replace(
        recording,
        name="m",
        calibration=recording.calibration.overridden(20, 0.5, "test"),
        tracking=Tracking(points, 0.5, names=names or {}, corrections=corrections or Corrections()),
    )
    experiment = Experiment((recording,))
    Destination(folder, asked_for(["napari", "trackmate"])).write(experiment)
    return stack


def test_the_napari_layer_is_in_step_with_a_stack_that_lacks_frames(tmp_path):
    stack = exported(tmp_path)
    layer = pd.read_csv(tmp_path / "m.napari-layer.csv")
    # napari_builtins.io takes a CSV for points by these names; a Tracks layer goes by the order.
    assert list(layer) == ["track_id", "axis-0", "axis-1", "axis-2"]
    assert (stack[tuple(layer.to_numpy(int).T[1:])] == 200).all()
    assert pd.read_csv(tmp_path / "m.napari.csv")["frame"].tolist() == POINTS["frame"].tolist()


def test_the_session_has_what_trackmates_reader_asks_for(tmp_path):
    """Follows TmXmlReader.java and LoadTrackMatePlugIn.java of TrackMate 7."""
    stack = exported(tmp_path, names={3: 'a "<cell>"\0', 2**40: "b"})
    root = ElementTree.parse(tmp_path / "m.trackmate-session.xml").getroot()
    assert int(root.get("version").split(".")[0]) > 2
    declared = {}
    for kind in ("Spot", "Edge", "Track"):
        features = root.find(f"Model/FeatureDeclarations/{kind}Features")
        declared[kind] = {feature.get("feature") for feature in features}
        for feature in features:
            assert feature.keys() == ["feature", "name", "shortname", "dimension", "isint"]
            assert feature.get("dimension") in ("QUALITY", "POSITION", "TIME", "LENGTH", "NONE")
    spots = {}
    for frame in root.iterfind("Model/AllSpots/SpotsInFrame"):
        for spot in frame:
            values = {key: float(spot.get(key)) for key in spot.attrib.keys() - {"ID", "name"}}
            assert values.keys() == declared["Spot"] and values["FRAME"] == int(frame.get("frame"))
            place = values["FRAME"], 2 * values["POSITION_Y"], 2 * values["POSITION_X"]
            assert stack[tuple(map(int, place))] == 200
            spots[int(spot.get("ID"))] = values
    assert len(spots) == int(root.find("Model/AllSpots").get("nspots")) == len(POINTS)
    tracks = root.findall("Model/AllTracks/Track")
    for track in tracks:
        assert track.attrib.keys() - {"name"} == declared["Track"] and len(track) == 11
        for edge in track:
            assert edge.attrib.keys() == declared["Edge"]
            source, target = (
                spots[int(edge.get(f"SPOT_{end}_ID"))] for end in ("SOURCE", "TARGET")
            )
            assert source["FRAME"] + 1 == target["FRAME"]
    ids = [int(track.get("TRACK_ID")) for track in tracks]
    assert ids == [int(shown.get("TRACK_ID")) for shown in root.find("Model/FilteredTracks")]
    assert max(ids) < 2**31 and tracks[0].get("name").startswith('a "<cell>"')
    assert root.find("Settings/ImageData").get("filename") == "a & b.ome.tif"
    for required in (
        "Settings/DetectorSettings[@DETECTOR_NAME='MANUAL_DETECTOR'][@RADIUS]",
        "Settings/TrackerSettings[@TRACKER_NAME='MANUAL_TRACKER']",
        "Settings/InitialSpotFilter[@feature][@value][@isabove]",
        *(f"Settings/{kind}FilterCollection" for kind in ("Spot", "Track")),
        *(f"Settings/AnalyzerCollection/{kind}Analyzers" for kind in declared),
        "GUIState[@state]",
        "DisplaySettings",
    ):
        assert root.find(required) is not None, required


@pytest.mark.parametrize("name", ["m.trackmate-session.xml", "m.trackmate.xml"])
def test_tracks_come_back_with_their_gaps_and_z(tmp_path, name):
    points = POINTS.assign(z_um=POINTS["frame"] * 0.7)
    exported(tmp_path, points)
    back = read(tmp_path / name)
    assert_allclose(back.points.iloc[:, 1:], points.iloc[:, 1:])
    assert (scales(back), back.notices) == ((20, 1), ())
    assert_allclose(pd.read_csv(tmp_path / "m.napari-layer.csv")["axis-1"], 2 * points["z_um"])


def test_steadied_and_retimed_tracks_lie_on_the_cells_of_the_file(tmp_path):
    order = FRAMES[[0, 2, 1, *range(3, 12)]]  # Two images had changed places.
    stage = np.random.default_rng(0).integers(-9, 9, (12, 2))
    mended = np.argsort(order)[np.searchsorted(FRAMES, POINTS["frame"])]
    steady = POINTS[["x_um", "y_um"]].to_numpy() - 0.5 * stage[mended]
    corrections = Corrections(frames=order.tolist(), stage_px=stage.tolist())
    for folder in ("plain", "mended"):
        (tmp_path / folder).mkdir()
    exported(tmp_path / "plain")
    exported(tmp_path / "mended", point_table(POINTS["track"], mended, *steady.T), {}, corrections)
    for form in WRITERS:
        plain, other = (
            (tmp_path / n / f"m.{form}").read_text("utf-8") for n in ("plain", "mended")
        )
        assert other.replace(str(tmp_path / "mended"), str(tmp_path / "plain")) == plain


@pytest.mark.parametrize(("header", "first"), [("Track n°,Slice n°", 2), ("particle,frame", 3)])
def test_a_table_s_frames_count_from_the_first_image(tmp_path, header, first):
    rows = "".join(f"1000000007,{frame},{frame},5\n" for frame in range(3, 9))
    (tmp_path / "m.csv").write_text(f"{header},x,y\n{rows}", encoding="utf-8")
    (recording,) = open_recordings(tmp_path / "m.csv")
    recording = replace(recording, calibration=recording.calibration.overridden(20, 0.5, "test"))
    experiment = Experiment((recording,))
    Destination(tmp_path, asked_for(["napari", "trackmate"])).write(experiment)
    for name in ("m.napari.csv", "m.napari-layer.csv"):
        # napari reserves memory for every id up to the largest.
        assert pd.read_csv(tmp_path / name).iloc[0].tolist() == [0, first, 5, 3]
    session = ElementTree.parse(tmp_path / "m.trackmate-session.xml")
    assert session.find(".//Spot").get("FRAME") == str(first)


@pytest.mark.parametrize("form", WRITERS)
def test_a_long_export_is_whole_or_stops_without_a_file(tmp_path, form):
    track, frame = np.divmod(np.arange(20_000), 80)
    points = point_table(track, frame, frame * 0.5, track * 3.0).assign(image=frame)
    steps = []
    WRITERS[form](tmp_path / form, points, Stack(1, 20), steps.append)
    assert len(steps) >= 5
    if form != "napari-layer.csv":
        assert_allclose(read(tmp_path / form).points.iloc[:, :4], points.iloc[:, :4])
    (tmp_path / form).unlink()

    def cancel(step):
        steps.pop()
        if len(steps) < 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        WRITERS[form](tmp_path / form, points, Stack(1, 20), cancel)
    assert not list(tmp_path.iterdir())
