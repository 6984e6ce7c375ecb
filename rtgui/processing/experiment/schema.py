"""What experiment.json holds inside an .rtexp file; docs/outputs.md describes it for readers.

Saved files must open for ever. A field that is added to anything in `StoredExperiment` needs a
default. To rename or remove one, raise FORMAT and add a step to `migrations.py`.
"""

from typing import Literal

from pydantic import Field, FiniteFloat

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.problems import Notice
from rtgui.processing.core.record import Record
from rtgui.processing.inference.results import Results
from rtgui.processing.movies.source import Plane
from rtgui.processing.settings import ChamberChoice, Settings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.tracks.edits import Edit, Limits, NamedRegion, PointSource
from rtgui.processing.tracks.tracked import Corrections, Learned, Picture

FORMAT = 3
MANIFEST = "experiment.json"
POINT_ARRAYS = {"track": "<i8", "frame": "<i8", "x_um": "<f8", "y_um": "<f8", "area_um2": "<f8"}
PROBABILITY_ARRAY, PROBABILITY_TYPE = "tumble_probability", "<f4"
MARK_ARRAYS, MARK_TYPE = ("turn", "run"), "|i1"

# The `inputs` of a result that was made from what the file holds. A stale result has the key of
# its own inputs there. So how keys are computed is no part of the format.
CURRENT = "current"


def array_name(recording_index: int, array: str) -> str:
    return f"recordings/{recording_index}/{array}.npy"


class StoredSource(Record):
    kind: Literal["movie", "table"]
    path: str  # absolute, with forward slashes, on the computer that saved it
    relative_path: str | None  # from the experiment file's folder; None from another drive
    signature: str
    fingerprint: tuple[str, ...] = ()
    found: Calibration
    shape: tuple[int, int] | None
    frames: int
    first_frame: int = 0
    stuck_cells: FiniteFloat = Field(default=0, ge=0, lt=1e6)
    axes: dict[str, int]
    notices: tuple[Notice, ...]


class StoredTracking(Record):
    inputs: str
    method_version: int
    pixel_size: FiniteFloat = Field(gt=0)
    names: dict[int, str]
    threshold: float | None
    polarity: str | None
    learned: Learned | None = None
    picture: Picture = Picture()
    corrections: Corrections = Corrections()
    optional_arrays: tuple[Literal["z_um", "length_um", "width_um"], ...] = ()  # each "<f8"
    notices: tuple[Notice, ...]


class StoredRecording(Record):
    id: str
    name: str
    source: StoredSource
    calibration: Calibration
    plane: Plane
    group: str
    gradient_deg: FiniteFloat | None
    chamber: ChamberChoice
    limits: Limits
    edits: tuple[Edit, ...]
    tracking: StoredTracking | None
    repeats: str = ""
    truth: Parameters | None
    true_values: dict[str, FiniteFloat] = {}
    day: str = ""
    dose: FiniteFloat | None = None
    dose_unit: str = ""
    stimulus_s: FiniteFloat | None = None
    point_source: PointSource | None = None
    regions: tuple[NamedRegion, ...] = ()
    strain: str = ""
    medium: str = ""
    notes: str = ""
    included: bool = True


class StoredOverlay(Record):
    inputs: str
    whole_turns: bool = False  # whether MARK_ARRAYS are stored
    run_names: tuple[()] | tuple[str, str] = ()
    # What stale marks were made for: a hash of the points, and the edits at that time.
    tracks: str = ""
    edits: tuple[Edit, ...] = ()


class StoredAnalysis(Record):
    inputs: str
    method_version: int
    results: Results
    overlays: dict[str, StoredOverlay]  # by recording id


class StoredExperiment(Record):
    format: int
    written_by: str
    settings: Settings
    recordings: tuple[StoredRecording, ...]
    analysis: StoredAnalysis | None
