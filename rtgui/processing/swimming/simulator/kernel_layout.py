"""What both kernels are given, and the rows of the arrays that they fill."""

from typing import NamedTuple

# Of `out`, which has a column for each point.
X, Y, Z, SPEED, HEADING, PITCH, TURN, STARTS, START_KIND, RUN = range(10)
OUT_ROWS = 10

# Of `cells`, which has a column for each cell.
CELL_SPEED, CELL_RATE, CELL_CIRCLING = range(3)

# Of `tally`, which sums up all that follows each cell's first frame. The columns of the first
# three rows are numbered by `Run`, and those of the others by `Turn`.
RUNS, RUN_TIME, RUN_PATH, TURNS, TURN_TIME, TURN_ANGLE = range(6)
TALLY_SHAPE = 6, 5

# A step on the sphere is exact only in the limit: D·Δt is kept below this within turns.
WIDEST_WANDER = 0.005


class Setup(NamedTuple):
    """Times are in seconds."""

    in_space: bool
    height: float  # between two glasses that hold cells, in µm; 0 if there are none
    up_x: float  # the direction of the gradient
    up_y: float
    frame: float
    fine_step: float
    burn_in: float
    coarse_step: float  # of the burn-in


class Seven(NamedTuple):
    """The seven parameters, or the amplitudes of their modulation."""

    tumble_rate: float
    relaxation_rate: float
    swimming_speed: float
    speed_fluctuation: float
    jump_height: float
    run_diffusivity: float
    tumble_diffusivity: float
