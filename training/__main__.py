"""Makes the estimator's weights anew: python -m training [--share 0.1] [--keep FOLDER]"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import torch

from rtgui.processing.inference.calibrated import networks
from training import learning
from training.examples import SEED, Arrays, examples, pairs_of_shard, probe, worlds_of_shard
from training.lessons import Emulator, Imitations, Lessons

WORLDS, IMITATIONS, PAIRS = 210_000, 2_000_000, 10_000
EMULATOR_STEPS, READER_STEPS = 4_500, 8_000
CRITIC_STEPS, MARKER_STEPS, UNFOLDER_STEPS = 4_000, 12_000, 3_000


def save(trained: Arrays) -> None:
    """Half precision is enough for the layers, but not for the scales."""
    halved = {k: each.astype(np.float16) for k, each in trained.items() if k.endswith(".weight")}
    np.savez(networks.WEIGHTS, allow_pickle=False, **trained | halved)
    networks.weights.cache_clear()


def train(share: float, folder: Path) -> None:
    torch.manual_seed(SEED)
    worlds = examples(worlds_of_shard, share * WORLDS, folder)
    lessons = Lessons(worlds)
    emulator = Emulator(lessons, round(share * EMULATOR_STEPS))
    imitations = Imitations(lessons, emulator, round(share * IMITATIONS))
    reader, trained = learning.train_reader(lessons, imitations, round(share * READER_STEPS))
    read = lessons.worlds(reader)
    trained |= lessons.trained | probe()
    trained |= learning.train_critic(lessons, read, round(share * CRITIC_STEPS))
    trained |= learning.train_marker(worlds, read, round(share * MARKER_STEPS))
    save(trained)  # the pairs are marked with these
    with tempfile.TemporaryDirectory() as fresh:
        pairs = examples(pairs_of_shard, share * PAIRS, Path(fresh))
    save(trained | learning.train_unfolder(pairs, round(share * UNFOLDER_STEPS)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the work, for a trial")
    parser.add_argument("--keep", type=Path, help="a folder for the worlds, to use them again")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        train(given.share, given.keep or Path(scratch))
