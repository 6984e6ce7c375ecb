"""A stretch of a movie with its tracks and tumbles drawn in, as an MP4 video."""

import math
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pandas as pd
from PIL import Image, ImageDraw, ImageFont

from rtgui.processing.experiment.own_files import CLIP_MARK
from rtgui.processing.experiment.relocate import relocated
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.writing import atomic_write, same_file
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.movies.source import Movie
from rtgui.processing.problems import InputError
from rtgui.processing.progress import Progress, Step, silent
from rtgui.processing.report import fonts
from rtgui.processing.report.content import GREEN, HEURISTIC_COLOUR, MODEL_COLOUR, PURPLE
from rtgui.processing.report.point_tables import TUMBLING, overlaid_points

_SIDE_PX = 640, 1920  # the picture's longer side is brought into this range
_PLAYBACK_FPS = 5, 60  # what players cope with; outside it the clip is not in real time
# Without latency the encoder holds back no frames, so that cancelling need not wait for them.
_ENCODING = {"crf": "20", "preset": "veryfast", "tune": "zerolatency"}
_TRAIL_S = 1.0
_CAPTION_PX = 26
_KEY = (
    ("kept", GREEN), ("not kept", PURPLE), ("○ heuristic tumble", HEURISTIC_COLOUR),
    ("● model tumble", MODEL_COLOUR),
)  # fmt: skip


def write_clip(
    experiment: Experiment,
    recording: Recording,
    path: Path,
    first_frame: int,
    last_frame: int,
    progress: Progress = silent,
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
    with open_movie(source.path, recording.plane) as movie:
        numbers = movie.frame_numbers
        indices = np.flatnonzero((numbers >= first_frame) & (numbers <= last_frame))
        if len(indices) == 0:
            raise InputError(f"{recording.name}: it has no frames {first_frame} to {last_frame}.")
        painter = _Painter(experiment, recording, movie, int(indices[0]))
        with atomic_write(path) as temporary, av.open(str(temporary), "w", "mp4") as container:
            container.metadata["comment"] = CLIP_MARK
            stream = container.add_stream("h264", rate, _ENCODING)
            stream.codec_context.width, stream.codec_context.height = painter.size
            stream.codec_context.pix_fmt = "yuv420p"
            for done, index in enumerate(indices.tolist()):
                progress(Step("Writing the clip", done / len(indices)))
                frame = av.VideoFrame.from_image(painter.paint(index))
                frame.pts = int(numbers[index] - numbers[indices[0]])  # a gap stays a pause
                container.mux(stream.encode(frame))
            container.mux(stream.encode(None))


class _Painter:
    """Draws one stored frame after another, with a caption strip below."""

    def __init__(
        self, experiment: Experiment, recording: Recording, movie: Movie, first_index: int
    ) -> None:
        self._movie, self._simulated = movie, recording.truth is not None
        self._fps, pixel_size = recording.scale()
        rows, columns = movie.shape
        longer = max(rows, columns)
        zoom = min(max(longer, _SIDE_PX[0]), _SIDE_PX[1]) / longer
        self._picture = max(1, round(columns * zoom)), max(1, round(rows * zoom))
        self._px_per_um = zoom / pixel_size
        width, height = max(self._picture[0], _SIDE_PX[0]), self._picture[1] + _CAPTION_PX
        self.size = width + width % 2, height + height % 2  # the codec takes even sizes only
        self._font = ImageFont.truetype(str(fonts.REGULAR), 12)
        sample = np.nan_to_num(movie.read(first_index))
        self._black, white = np.percentile(sample, (0.02, 99.98)).tolist()
        self._gain = 255 / ((white - self._black) or 1)
        self._points = None
        if recording.tracking:
            points = overlaid_points(experiment, recording).sort_values("frame", kind="stable")
            # Positions count from the centre of the first pixel; so does drawing, after the zoom.
            self._points = points.assign(
                x=points["x_um"] * self._px_per_um + (zoom - 1) / 2,
                y=points["y_um"] * self._px_per_um + (zoom - 1) / 2,
            )

    def paint(self, index: int) -> Image.Image:
        number = int(self._movie.frame_numbers[index])
        grey = (self._movie.read(index).astype(np.float32) - self._black) * self._gain
        picture = Image.fromarray(np.nan_to_num(grey).clip(0, 255).astype(np.uint8))
        image = Image.new("RGB", self.size)
        image.paste(picture.resize(self._picture, Image.Resampling.BILINEAR))
        draw = ImageDraw.Draw(image)
        if self._points is not None:
            self._draw_tracks(draw, self._points, number)
        self._draw_caption(draw, number)
        return image

    def _draw_tracks(self, draw: ImageDraw.ImageDraw, points: pd.DataFrame, number: int) -> None:
        first = number - round(_TRAIL_S * self._fps)
        start, now, stop = points["frame"].searchsorted([first, number, number + 1])
        for trail, kept in _trails(points.iloc[start:stop], number):
            draw.line(trail, GREEN if kept else PURPLE, 2)
        present = points.iloc[now:stop]
        for x, y in present.loc[present["tumble_probability"] > TUMBLING, ["x", "y"]].to_numpy():
            draw.ellipse((x - 4, y - 4, x + 4, y + 4), fill=MODEL_COLOUR)
        for x, y in present.loc[present["tumble_heuristic"] == 1, ["x", "y"]].to_numpy():
            draw.ellipse((x - 9, y - 9, x + 9, y + 9), outline=HEURISTIC_COLOUR, width=2)

    def _draw_caption(self, draw: ImageDraw.ImageDraw, number: int) -> None:
        width, height = self.size
        middle = height - _CAPTION_PX // 2
        draw.rectangle((0, self._picture[1], width, height), "black")
        clock = f"{'Simulated  ' if self._simulated else ''}{number / self._fps:.2f} s"
        draw.text((6, middle), clock, "white", self._font, "lm")
        left = 140.0
        for text, colour in _KEY if self._points is not None else ():
            draw.text((left, middle), text, colour, self._font, "lm")
            left += self._font.getlength(text) + 12
        most_um = 0.12 * width / self._px_per_um
        decade = 10 ** math.floor(math.log10(most_um))
        bar_um = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= most_um)
        bar_start = width - 8 - round(bar_um * self._px_per_um)
        draw.rectangle((bar_start, middle - 2, width - 9, middle + 1), "white")
        draw.text((bar_start - 6, middle), f"{bar_um:g} µm", "white", self._font, "rm")


def _trails(recent: pd.DataFrame, number: int) -> Iterator[tuple[list[float], bool]]:
    """The recent path of each cell that is seen in frame `number`, and whether it is kept there."""
    frame, kept = recent["frame"].to_numpy(), recent["kept"].to_numpy()
    places = recent[["x", "y"]].to_numpy()
    for rows in recent.groupby("track").indices.values():
        if len(rows) > 1 and frame[rows[-1]] == number:
            yield places[rows].ravel().tolist(), bool(kept[rows[-1]])
