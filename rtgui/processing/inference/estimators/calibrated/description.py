"""What was fitted, in words for the methods paragraph."""

from collections.abc import Iterator, Sequence

from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.model import Model
from rtgui.processing.inference.results import FittedModel
from rtgui.processing.inference.sample import Sample

_CHAMBERS = {
    "thin": "swam in a plane",
    "deep": "swam in space and were seen in projection while within a fitted depth of field",
    "tracked_3d": "swam and were tracked in space",
}


def described(model: Model, blocks: Sequence[Block], samples: Sequence[Sample]) -> FittedModel:
    first, *others = dict.fromkeys(block.chamber for block in blocks)
    return FittedModel(
        pattern=model.strategy.pattern,
        chamber="mixed" if others else first,
        description=tuple(_sentences(model, blocks, samples)),
    )


def _sentences(model: Model, blocks: Sequence[Block], samples: Sequence[Sample]) -> Iterator[str]:
    yield model.strategy.description
    yield "The rate is that of the population: turns begun per second of running, over all cells."
    chambers = dict.fromkeys(_CHAMBERS[block.chamber] for block in blocks)
    lead = "Depending on the recording, simulated" if len(chambers) > 1 else "Simulated"
    yield f"{lead} cells {', or '.join(chambers)}."
    if any(sample.setup.flow for sample in samples):
        yield "A steady flow was measured in each recording and subtracted."
    if model.circling:
        yield "Steady circling was fitted, with a spread between cells."
    if any(block.reach_um for block in blocks):
        yield "Cells that pass close by and shift a measured position were fitted by their rate."
    if any(block.reach_um and block.chamber == "deep" for block in blocks):
        yield "Rods that stand steep were allowed to stay in view farther from the focus."
    if any(block.smoothed for block in blocks):
        yield "The tracks had been smoothed, which was modelled as a Gaussian filter."
    if model.extended:
        yield (
            "The fit also allowed for cells that differ in their rate of turning, Brownian motion, "
            "wobble, outlying positions and motion blur."
        )
