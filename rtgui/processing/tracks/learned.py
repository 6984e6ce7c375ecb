"""What was learned of a movie's cells, as it is shown to users and stored with the tracks."""

from pydantic import FiniteFloat

from rtgui.processing.record import Record


class Learned(Record):
    width_um: FiniteFloat  # of a typical cell in focus, at half its contrast
    length_um: FiniteFloat
    longest_um: FiniteFloat  # that an object may be
    stuck_cells: int = 0  # things like the cells that stand still, and so are on no track
    max_speed_um_s: FiniteFloat = 0
    min_displacement_um: FiniteFloat = 0
    # For each frame number, the x and y in pixels by which the stage had moved the image. Tracks
    # are without that movement. It is empty if the stage stood still.
    stage_px: tuple[tuple[float, float], ...] = ()
