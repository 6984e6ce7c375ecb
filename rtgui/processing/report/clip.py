"""A stretch of a movie with its tracks and turns drawn in, as an MP4 video."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.experiment.relocate import relocated
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.paths import same_file
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.report.overlay.painter import Painter
from rtgui.processing.report.overlay.style import View, automatic_levels
from rtgui.processing.report.overlay.track_data import tracks_of

CLIP_MARK = "A clip made by rtgui"
_SIDE_PX = 720, 1920  # the picture's longer side is brought into this range
_SMOOTHED_PX = 1280  # in a larger picture, smooth edges triple the time and hardly show
_PLAYBACK_FPS = 5, 60  # what players cope with; outside it the clip is not in real time
# Without latency the encoder holds back no frames, so that cancelling need not wait for them.
_ENCODING = {"crf": "20", "preset": "veryfast", "tune": "zerolatency"}
_WHOLE_FIELD = View()


def write_clip(
    experiment: Experiment,
    recording: Recording,
    path: Path,
    first_frame: int,
    last_frame: int,
    progress: Progress = silent,
    view: View = _WHOLE_FIELD,
) -> None:
    """The frames numbered `first_frame` to `last_frame`, both included."""
    source = recording.source
    if source.kind != "movie":
        raise InputError(f"{recording.name}: a clip needs a movie, and this is a track table.")
    relocated(recording, source.path)  # refuses a movie that is gone or has been replaced
    if same_file(path, source.path):
        raise InputError(f"{path.name}: this is the movie itself. Choose another name.")
    fps, _ = recording.scale()
    rate = Fraction(min(max(fps, _PLAYBACK_FPS[0]), _PLAYBACK_FPS[1])).limit_denominator(1001)
    with open_movie(source.path, recording.plane) as stored:
        movie = recording.corrections.retimed(stored)
        numbers = movie.frame_numbers
        indices = np.flatnonzero((numbers >= first_frame) & (numbers <= last_frame))
        if len(indices) == 0:
            raise InputError(f"{recording.name}: it has no frames {first_frame} to {last_frame}.")
        tracks = tracks_of(experiment, recording)
        left, top, right, bottom = area = view.area_in(tracks)
        longer = round(np.clip(max(right - left, bottom - top), *_SIDE_PX))
        painter = Painter(tracks, view, area, longer, smooth=longer <= _SMOOTHED_PX)
        levels = view.levels or automatic_levels(movie.read(int(indices[0])))
        with atomic_write(path) as temporary, av.open(str(temporary), "w", "mp4") as container:
            container.metadata["comment"] = CLIP_MARK
            stream = container.add_stream("h264", rate, _ENCODING)
            stream.codec_context.width, stream.codec_context.height = painter.size
            stream.codec_context.pix_fmt = "yuv420p"
            for done, index in enumerate(indices.tolist()):
                progress(Step("Writing the clip", done / len(indices)))
                picture = painter.paint(int(numbers[index]), movie.read(index), levels)
                frame = av.VideoFrame.from_image(picture)
                frame.pts = int(numbers[index] - numbers[indices[0]])  # a gap stays a pause
                container.mux(stream.encode(frame))
            container.mux(stream.encode(None))
