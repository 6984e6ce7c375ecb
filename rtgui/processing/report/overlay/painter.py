"""Draws a frame with its tracks as the window does, for clips and as a PNG still."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.relocate import relocated
from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.report import fonts
from rtgui.processing.report.content import as_png
from rtgui.processing.report.overlay import style as styles
from rtgui.processing.report.overlay import symbols
from rtgui.processing.report.overlay.style import (
    Area,
    Colouring,
    Levels,
    Placed,
    Style,
    View,
    automatic_levels,
    to_screen,
)
from rtgui.processing.report.overlay.symbols import LEFT_OUT, OUTLINE_COLOUR, Symbol
from rtgui.processing.report.overlay.track_data import TrackData, moved_back, stage_shift, tracks_of

_SCREEN_PX = 720  # a picture with this longer side has the symbols of a screen, pixel for pixel
_TEXT_PX, _LINE_PX, _PAD_PX, _BAR_PX = 13, 22, 8, 100

_TRAIL_S = 2.0
_LEGIBLE_STEPS = 6_000
_EXPORTED_PX = 1920


@dataclass(frozen=True)
class _Camera:
    left: float
    top: float
    zoom: float

    def places(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Pillow, like the movie, has whole coordinates at the centres of pixels."""
        return np.column_stack(((x - self.left) * self.zoom, (y - self.top) * self.zoom)) - 0.5


class Painter:
    """Its pictures have `size`: the view with a longer side of `longer_px`, and a key below."""

    def __init__(
        self, tracks: TrackData, view: View, area: Area, longer_px: int, smooth: bool = True
    ) -> None:
        self._fine = 2 if smooth else 1  # Pillow's edges are smoothed by drawing large and reducing
        self._tracks, self._view, self._area = tracks, view, area
        style = self._style = view.style
        self._fps, self._pixel_size = tracks.recording.scale()
        paths = self._paths = tracks.paths.from_origin if style.origin else tracks.paths
        self._colouring = Colouring(paths, tracks, style)
        self._whole = style.whole or style.origin
        self._selected = paths.rows_of(view.track)
        self._has_path = style.selected and len(self._selected) > 0
        self._shown = paths.on_kept_track | (style.rejected and not style.origin)
        self._shown &= style.trails or style.origin
        self._shown[self._selected] &= style.selected
        self.every = 1  # only every n-th track was drawn in the last picture

        width, height = area[2] - area[0], area[3] - area[1]
        self._zoom = self._fine * longer_px / max(width, height)
        self._unit = self._fine * max(longer_px / _SCREEN_PX, 1)
        self._font = ImageFont.truetype(str(fonts.REGULAR), round(_TEXT_PX * self._unit))
        self._picture = max(round(width * self._zoom), 1), max(round(height * self._zoom), 1)
        width = max(self._picture[0], round(0.6 * _SCREEN_PX * self._unit))
        self._key = self._key_lines(width)
        height = self._picture[1] + (1 + len(self._key)) * _LINE_PX * self._unit
        # Video codecs take even sizes only.
        self.size = 2 * -(-int(width) // (2 * self._fine)), 2 * -(-int(height) // (2 * self._fine))

    def paint(self, frame: int, pixels: np.ndarray | None, levels: Levels | None) -> Image.Image:
        area = self._area_at(frame)
        camera = _Camera(area[0], area[1], self._zoom)
        bare = Image.new("RGB", self._picture, symbols.FIELD_COLOUR)
        if seen := pixels is not None and levels is not None and not self._style.origin:
            shift = stage_shift(self._tracks.recording.tracking, frame)
            self._paste_frame(bare, moved_back(pixels, shift), levels, area)
        picture = bare.copy()
        draw = ImageDraw.Draw(picture)
        self._draw_trails(draw, camera, frame, area)
        if self._has_path:
            picture = Image.blend(bare, picture, styles.FADED)
            draw = ImageDraw.Draw(picture)
            self._draw_path(draw, camera)
        for row in self._selected[self._paths.frame[self._selected] == frame].tolist():
            self._draw_cell(picture, bare if seen else None, camera, row)
        image = Image.new("RGB", (self.size[0] * self._fine, self.size[1] * self._fine))
        image.paste(picture, ((image.width - picture.width) // 2, 0))
        self._draw_caption(ImageDraw.Draw(image), image.width, frame if seen else None)
        return image.reduce(self._fine)

    def _area_at(self, frame: int) -> Area:
        if not (self._view.follow and len(self._selected)):
            return self._area
        left, top, right, bottom = self._area
        paths, rows = self._paths, self._selected
        # On the mean place over a moment, or the picture would shake with the centroid's noise.
        frames = frame + np.linspace(-0.1, 0.1, 5) * self._fps
        x, y = (np.interp(frames, paths.frame[rows], xy[rows]).mean() for xy in (paths.x, paths.y))
        dx, dy = (right - left) / 2, (bottom - top) / 2
        return x - dx, y - dy, x + dx, y + dy

    def _paste_frame(self, on: Image.Image, pixels: np.ndarray, levels: Levels, area: Area) -> None:
        left, top = area[0] + 0.5, area[1] + 0.5  # from the corner of the first pixel
        rows, columns = pixels.shape
        edges = np.array([-left, -top, columns - left, rows - top]) * self._zoom
        x0, y0, x1, y1 = edges.clip(0, self._picture * 2).round().astype(int).tolist()
        if x1 > x0 and y1 > y0:
            box = np.array([x0, y0, x1, y1]) / self._zoom + (left, top) * 2
            a, b, c, d = box.clip(0, (columns, rows) * 2).tolist()
            grey = Image.fromarray(to_screen(pixels, levels))
            on.paste(
                grey.resize((x1 - x0, y1 - y0), Image.Resampling.BILINEAR, (a, b, c, d)), (x0, y0)
            )

    def _draw_trails(
        self, draw: ImageDraw.ImageDraw, camera: _Camera, frame: int, area: Area
    ) -> None:
        paths, colouring, view = self._paths, self._colouring, self._view
        rows = self._trail_rows(frame, area)
        colour = colouring.of(rows)
        for index in reversed(range(len(colouring.colours))):
            self._draw_steps(draw, camera, rows[colour == index], colouring.colours[index], 1.6)
        if self._tracks.recording.source.kind == "movie" and not self._style.origin:
            radius = max(styles.cell_radius(self._tracks) * self._zoom, 4.5 * self._unit)
            now = (paths.frame[rows] == frame) & (paths.track[rows] != view.track)
            for place, index in zip(self._places(camera, rows[now]), colour[now], strict=True):
                self._draw_ring(draw, place, radius, colouring.colours[index], 1.3)
        if not self._has_path:
            cells, zoom = rows[paths.frame[rows] == frame], self._zoom / self._unit
            marks = styles.trail_marks(self._tracks, paths, rows, self._style, area, cells, zoom)
            self._draw_marks(draw, camera, marks or {}, styles.ON_TRAILS)

    def _trail_rows(self, frame: int, area: Area) -> np.ndarray:
        paths, view = self._paths, self._view
        trail = view.trail or styles.trail_frames(self._fps)
        rows = (
            np.arange(len(paths)) if self._whole else paths.rows_between(frame - trail + 1, frame)
        )
        rows, self.every = styles.thinned(
            paths, self._near(rows[self._shown[rows]], area), view.most_steps
        )
        return rows

    def _near(self, rows: np.ndarray, area: Area) -> np.ndarray:
        left, top, right, bottom = area
        x, y = self._paths.x[rows] - (left + right) / 2, self._paths.y[rows] - (top + bottom) / 2
        return rows[(abs(x) < 0.6 * (right - left)) & (abs(y) < 0.6 * (bottom - top))]

    def _draw_path(self, draw: ImageDraw.ImageDraw, camera: _Camera) -> None:
        tracks, rows, style = self._tracks, self._selected, self._style
        self._draw_steps(draw, camera, rows, OUTLINE_COLOUR, 4)
        for symbol, own in styles.path_parts(tracks, rows, style).items():
            self._draw_steps(draw, camera, own, symbol.colour, 2)
        self._draw_marks(draw, camera, styles.path_marks(tracks, rows, style), 1)

    def _draw_cell(
        self, picture: Image.Image, bare: Image.Image | None, camera: _Camera, row: int
    ) -> None:
        """Within its ring, nothing is drawn over the cell."""
        (place,) = self._places(camera, np.array([row]))
        radius = styles.cell_radius(self._tracks, self._view.track) * self._zoom
        radius = max(radius, styles.SMALLEST_RING * self._unit)
        if bare is not None:
            hole = Image.new("1", picture.size)
            ImageDraw.Draw(hole).ellipse((*(place - radius), *(place + radius)), 1)
            picture.paste(bare, mask=hole)
        draw = ImageDraw.Draw(picture)
        marks = styles.marks_at(self._tracks, row, self._style) * self._style.selected
        self._draw_ring(draw, place, radius, OUTLINE_COLOUR, 4)
        self._draw_ring(draw, place, radius, (*marks, symbols.PATH)[0].colour, 2)
        for number, symbol in enumerate(marks):
            offset = radius + (12 + 18 * number) * self._unit, -radius
            self._draw_symbol(draw, place + offset, symbol)

    def _places(self, camera: _Camera, rows: np.ndarray) -> np.ndarray:
        return camera.places(self._paths.x[rows], self._paths.y[rows])

    def _draw_steps(
        self,
        draw: ImageDraw.ImageDraw,
        camera: _Camera,
        rows: np.ndarray,
        colour: str,
        width: float,
    ) -> None:
        rows = np.sort(rows)
        previous = self._paths.previous
        for chain in np.split(rows, np.flatnonzero(previous[rows[1:]] != rows[:-1]) + 1):
            if len(chain):
                line = self._places(camera, np.append(previous[chain[0]], chain)).ravel().tolist()
                draw.line(line, colour, round(width * self._unit), "curve" if width >= 2 else None)

    def _draw_ring(
        self, draw: ImageDraw.ImageDraw, place: np.ndarray, radius: float, colour: str, width: float
    ) -> None:
        outer = radius + width * self._unit / 2
        draw.ellipse((*(place - outer), *(place + outer)), None, colour, round(width * self._unit))

    def _draw_marks(
        self, draw: ImageDraw.ImageDraw, camera: _Camera, marks: Placed, share: float
    ) -> None:
        for symbol, rows in marks.items():
            for place in self._places(camera, rows):
                self._draw_symbol(draw, place, symbol, share)

    def _draw_symbol(
        self, draw: ImageDraw.ImageDraw, place: np.ndarray, symbol: Symbol, share: float = 1
    ) -> None:
        unit = self._unit
        shape = np.array(symbol.shape or ((-0.6, 0), (0.6, 0)))
        corners = place + shape * symbol.size * share * unit
        if not symbol.shape:
            draw.line(corners.ravel().tolist(), symbol.colour, round(3 * unit))
        else:
            draw.polygon(corners.ravel().tolist(), symbol.colour)
            closed = np.vstack((corners, corners[:1])).ravel().tolist()
            draw.line(closed, OUTLINE_COLOUR, round(0.8 * unit))

    def _key_lines(self, width: float) -> list[list[tuple[Symbol, float]]]:
        """The legend's entries, each with where it begins."""
        tracks, style, rows = self._tracks, self._style, self._selected
        # Whole tracks are the same in every frame, and may be too crowded to carry any marks.
        trailed = self._trail_rows(0, self._area) if self._whole else rows[:0]
        marks = styles.trail_marks(tracks, self._paths, trailed, style, self._area, rows[:0], 0)
        parts = [self._colouring.legend, list(marks or ())] if self._shown.any() else []
        if self._has_path:
            parts += [styles.run_symbols(tracks, style), [*styles.path_marks(tracks, rows, style)]]
        grey = self._colouring.of(np.flatnonzero(self._shown)) == len(self._colouring.colours) - 1
        if grey.any() or (style.selected and not tracks.paths.kept[rows].all()):
            parts.append([LEFT_OUT])
        lines: list[list[tuple[Symbol, float]]] = []
        left = width
        for symbol in styles.merged_legend(*parts):
            needed = self._font.getlength(symbol.label) + 32 * self._unit
            if left + needed > width:
                lines.append([])
                left = _PAD_PX * self._unit
            lines[-1].append((symbol, left))
            left += needed
        return lines

    def _draw_caption(self, draw: ImageDraw.ImageDraw, width: int, frame: int | None) -> None:
        unit, font, tracks, track = self._unit, self._font, self._tracks, self._view.track
        middle = self._picture[1] + _LINE_PX * unit / 2
        facts = (
            "Simulated" * (tracks.recording.truth is not None),
            "" if frame is None else f"{frame / self._fps:.{3 if self._fps > 100 else 2}f} s",
            f"Track {tracks.name(track)}" if track is not None and len(self._selected) else "",
            f"1 in {self.every} tracks" * (self.every > 1),
        )
        text = fonts.printable("   ".join(filter(None, facts)))
        draw.text((_PAD_PX * unit, middle), text, "white", font, "lm")
        per_um = self._zoom / self._pixel_size
        bar_um = symbols.round_length(_BAR_PX * unit / per_um)
        end = round(width - _PAD_PX * unit)
        start = end - round(bar_um * per_um)
        draw.rectangle((start, middle - 2 * unit, end - 1, middle + 2 * unit), "white")
        draw.text((start - 6 * unit, middle), f"{bar_um:g} µm", "white", font, "rm")
        for line in self._key:
            middle += _LINE_PX * unit
            for symbol, left in line:
                self._draw_symbol(draw, np.array([left + 7 * unit, middle]), symbol, 0.85)
                draw.text((left + 19 * unit, middle), symbol.label, "white", font, "lm")


@dataclass(frozen=True)
class Still:
    png: bytes
    width: int
    height: int
    caption: str  # plain text


def track_still(
    experiment: Experiment, recording: Recording | None = None, longer_px: int = 1200
) -> Still:
    """The kept tracks at the busiest moment; without a movie, whole and on a dark field.

    Left to choose, it takes the pooled recording with most kept points, and a movie if any.
    """

    def merit(item: Recording) -> tuple[bool, int]:
        kept = int(review(item, experiment.settings).points["kept"].sum())
        return kept > 0 and item.source.kind == "movie", kept

    recording = recording or max(experiment.pool, key=merit)
    tracks = tracks_of(experiment, recording)
    trail = max(round(_TRAIL_S * recording.scale()[0]), 2)
    frame, pixels = _busiest_frame(tracks, trail), None
    with suppress(InputError):  # a report needs no movie
        frame, pixels = _read(recording, frame)
    nothing_kept = not tracks.paths.kept.any()
    style = Style(whole=pixels is None, rejected=nothing_kept, heuristic=False)
    view = View(style, trail=trail, most_steps=_LEGIBLE_STEPS)
    image, every = _paint(tracks, view, frame, pixels, longer_px)

    caption = f"The {'rejected' if nothing_kept else 'kept'} tracks of {recording.name}"
    if pixels is not None:
        caption += f", over the {_TRAIL_S:g} s up to frame {frame}"
    if every > 1:
        caption += f"; one in {every} is drawn"
    return Still(as_png(image), *image.size, caption + ".")


def write_still(
    experiment: Experiment, recording: Recording, path: Path, frame: int, view: View
) -> None:
    """Raises InputError if the movie is gone, or the file cannot be written."""
    frame, pixels = _read(recording, frame)
    image, _ = _paint(tracks_of(experiment, recording), view, frame, pixels, _EXPORTED_PX)
    with atomic_write(path) as temporary:
        image.save(temporary, "PNG", dpi=(300, 300))


def _busiest_frame(tracks: TrackData, trail: int) -> int:
    """The one with most kept points in the trails that lead up to it."""
    paths = tracks.paths
    frames = np.sort(paths.frame[paths.kept | ~paths.kept.any()])
    behind = np.arange(len(frames)) - np.searchsorted(frames, frames - trail, "right")
    return int(frames[behind.argmax()]) if len(frames) else 0


def _read(recording: Recording, frame: int) -> tuple[int, np.ndarray | None]:
    """A dropped frame gives way to the next. A table has no pixels."""
    if recording.source.kind != "movie":
        return frame, None
    relocated(recording, recording.source.path)  # refuses a movie that is gone or was replaced
    with open_movie(recording.source.path, recording.plane) as stored:
        movie = recording.corrections.retimed(stored)
        index = min(int(np.searchsorted(movie.frame_numbers, frame)), len(movie) - 1)
        return int(movie.frame_numbers[index]), np.array(movie.read(index))


def _paint(
    tracks: TrackData, view: View, frame: int, pixels: np.ndarray | None, longer_px: int
) -> tuple[Image.Image, int]:
    painter = Painter(tracks, view, view.area_in(tracks), longer_px)
    levels = None if pixels is None else view.levels or automatic_levels(pixels)
    return painter.paint(frame, pixels, levels), painter.every
