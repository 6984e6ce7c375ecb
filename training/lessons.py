"""The examples as the reader takes them: those simulated, and many more that imitate them.

The reader soon knows the simulated worlds by heart. The way from laws to statistics is far easier
to learn than the way back, so an emulator learns that first, and then stands in for the simulator.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from rtgui.processing.inference.calibrated import networks
from rtgui.processing.inference.calibrated.networks import LAWS, TARGETS, VALUES
from rtgui.processing.inference.calibrated.worlds import CHAMBERS, Laws, as_one_sees_them
from rtgui.processing.swimming.patterns import PATTERNS
from training.examples import SEED, Arrays, drawn_worlds
from training.torch_networks import Residual, learn, sized_loss

COMPONENTS, HELD_OUT = 448, 24_000
# Statistics are blurred by up to this many standard deviations over all worlds. That stands for
# what no simulator has, and keeps the reader from leaning on the finest differences. Real cells
# are like the rough worlds, and those are blurred more.
_BLUR, _ROUGH_BLUR = 0.03, 0.35
_SIGNS_OF_ROUGHNESS = "stutter_rate", "stall_rate", "slow_fluctuation", "run_scatter", "curving"
_EFFECTS = (
    "circling_spread", "smoothing", "rate_spread", "brownian_diffusivity", "wobble", "outliers",
    "motion_blur",
)  # fmt: skip
OFTEN_ABSENT = torch.tensor([key in _EFFECTS for key in TARGETS])
_SECONDS, _LONG = 1, 0.3  # among the recorded inputs, and its value for about 1,000 s of track
_AT_ONCE = 4096
_NEIGHBOURS, _LEADING = 12, 24  # that lend their noise, and the components that they are alike in


class Batch(NamedTuple):
    white: Tensor
    recorded: Tensor
    classes: Tensor
    rough: Tensor
    outputs: Tensor

    def at(self, rows: Tensor) -> "Batch":
        return Batch(*(each[rows] for each in self))


def _targets(examples: Arrays) -> np.ndarray:
    targets = examples["targets"].copy()
    for index, name in enumerate(PATTERNS):
        rows = examples["classes"][:, 0] == index
        for key, factor in as_one_sees_them(name, Laws(*examples["laws"][rows].T)).items():
            at, offset = list(TARGETS).index(key), TARGETS[key].offset
            targets[rows, at] = np.log((np.exp(targets[rows, at]) - offset) * factor + offset)
    return targets


def _emphasis(examples: Arrays) -> np.ndarray:
    """How often each example is shown.

    Among stutters, or once they are made of straight pieces, tracks hardly tell where tumbles
    begin. The prior then leans on the mean angles that have been published for E. coli, 57 to 68°.
    """
    laws, key = Laws(*examples["laws"].T), "mean_tumble_angle"
    logs = np.nan_to_num(examples["targets"][:, list(TARGETS).index(key)])
    leaning = 0.2 + 2 * np.exp(-0.5 * ((np.exp(logs) - TARGETS[key].offset - 65) / 10) ** 2)
    tumbles = examples["classes"][:, 0] == list(PATTERNS).index("tumble")
    return np.where(tumbles & (laws.stutter_rate + laws.straightening > 0), leaning, 1.0)


def _rough(laws: np.ndarray) -> Tensor:
    named = dict(zip(Laws._fields, laws.T > 0, strict=True))
    signs = sum(named[key] for key in _SIGNS_OF_ROUGHNESS) + 2 * named["straightening"]
    return torch.tensor(signs >= 2)


def _drawn(cumulated: Tensor, count: int) -> Tensor:
    """Rows, by their cumulated weights."""
    return torch.searchsorted(cumulated, torch.rand(count, dtype=torch.double) * cumulated[-1])


class Lessons:
    """The simulated examples. The first are held out."""

    def __init__(self, examples: Arrays) -> None:
        self.examples = examples = examples | {"targets": _targets(examples)}
        some, laws = examples["statistics"][:60_000], examples["laws"]
        long = examples["recorded"][:, _SECONDS] > _LONG
        trained = {"knee": 0.3 * np.quantile(np.abs(some), 0.6, axis=0) + 1e-5}
        squashed = np.arcsinh(some / trained["knee"])
        trained |= {"centre": squashed.mean(0), "spread": squashed.std(0) + 1e-3}
        # Short tracks would only show the directions of their noise.
        steady = networks.scaled(some[long[: len(some)]], trained).clip(-8, 8)
        variances, axes = (each[..., -COMPONENTS:] for each in np.linalg.eigh(np.cov(steady.T)))
        # The widest components are whitened fully, and those of mostly noise less.
        gain = (variances + 0.02) ** -0.5 / 2
        blur = torch.tensor(gain * (variances + 0.02) ** 0.2).float()
        knee = 0.3 * np.abs(laws).sum(0) / np.maximum((laws != 0).sum(0), 1)
        least = np.where(laws == 0, np.inf, np.abs(laws)).min(0)  # of an effect that is there
        outputs = np.hstack([examples["targets"], np.arcsinh(laws / knee)])
        centre, spread = np.nanmean(outputs, 0), np.nanstd(outputs, 0)
        trained |= {
            "whiten.weight": (axes * gain).astype(np.float16),
            "law_knee": knee, "law_limits": np.array([laws.min(0), laws.max(0), least]),
            "output_centre": centre, "output_spread": spread,
        }  # fmt: skip
        self.trained = {key: each.astype(np.float32) for key, each in trained.items()}
        whiten = torch.tensor(self.trained["whiten.weight"])
        white = [self.scaled(rows).clip(-8, 8) @ whiten for rows in self.in_turn()]
        self.all = Batch(
            torch.cat(white),
            torch.tensor(examples["recorded"]),
            torch.tensor(examples["classes"]),
            _rough(laws),
            torch.tensor((outputs - centre) / spread).float(),
        )
        self.emphasis = torch.tensor(_emphasis(examples))
        self.shown = torch.tensor(np.where(long, 1, 0.5) * (np.arange(len(long)) >= HELD_OUT))
        self._cumulated = (self.emphasis * self.shown).cumsum(0)
        self._noise = blur * torch.randn(8 * _AT_ONCE, COMPONENTS)

    def in_turn(self) -> tuple[Tensor, ...]:
        return torch.arange(len(self.examples["laws"])).split(_AT_ONCE)

    def scaled(self, rows: Tensor) -> Tensor:
        return torch.from_numpy(networks.scaled(self.examples["statistics"][rows], self.trained))

    def some(self, count: int) -> Tensor:
        return _drawn(self._cumulated, count)

    def inputs(self, batch: Batch, told: float, blurred: bool = True) -> Tensor:
        """The reader is told the pattern and the chamber in a share of the examples."""
        white, count = batch.white, len(batch.white)
        if blurred:
            drawn, first = torch.rand(count, 1), torch.randint(len(self._noise) - count, ())
            size = torch.where(batch.rough[:, None], _ROUGH_BLUR * drawn, _BLUR * drawn**2)
            white = white.addcmul(size, self._noise[first : first + count])
        classes = (
            3 * functional.one_hot(own, len(names)) * (torch.rand(count, 1) < told)
            for own, names in zip(batch.classes.T, (PATTERNS, CHAMBERS), strict=True)
        )
        return torch.cat([white, batch.recorded, *classes], 1)

    @torch.no_grad()
    def worlds(self, reader: Residual) -> Tensor:
        """As `Read.world`, for every example."""
        found = []
        for rows in self.in_turn():
            inputs = self.inputs(self.all.at(rows), 1)
            found.append(torch.cat([reader(inputs)[:, : LAWS.stop], inputs[:, COMPONENTS:]], 1))
        return torch.cat(found)


class Emulator:
    """From laws to the mean and the scatter of the white statistics, and of the true values."""

    def __init__(self, lessons: Lessons, steps: int) -> None:
        self._knee = lessons.trained["law_knee"]
        given = self._features(lessons.examples)
        self._centre, self._spread = given.mean(0), given.std(0) + 1e-3
        wanted = torch.cat([lessons.all.white, lessons.all.outputs[:, VALUES]], 1)
        self._network = Residual(given.shape[1], 384, 4, 2 * wanted.shape[1])
        cumulated, absent = lessons.shown.cumsum(0), functional.pad(OFTEN_ABSENT, (COMPONENTS, 0))

        def loss(_: float) -> Tensor:
            rows = _drawn(cumulated, 2048)
            (mean, log_scale), true = self._run(given[rows]), wanted[rows]
            each = sized_loss(true.nan_to_num() - mean, log_scale, 0.005, absent)
            return (each * true.isfinite()).mean()

        learn("emulator", self._network, loss, steps, 0.3)
        misses, places = [], []
        with torch.no_grad():
            for rows in lessons.in_turn():
                mean, log_scale = self._run(given[rows])
                misses.append(((wanted[rows] - mean) / log_scale.exp()).nan_to_num().half())
                places.append(self._place(mean, lessons.all.recorded[rows]))
        self.misses, self._places = torch.cat(misses), torch.cat(places)

    def _features(self, worlds: Arrays) -> Tensor:
        laws, seconds = Laws(*worlds["laws"].T), worlds["recorded"][:, _SECONDS]
        helix = 2 * np.pi * laws.helix_hz / laws.fps  # which the camera aliases
        others = np.cos(helix), np.cos(2 * helix), seconds, np.exp(-1.5 * seconds).clip(max=8)
        scales = [np.arcsinh(worlds["laws"] / self._knee * zoom) for zoom in (1, 20)]
        pattern, chamber = worlds["classes"].T
        classes = np.eye(len(PATTERNS))[pattern], np.eye(len(CHAMBERS))[chamber]
        return torch.from_numpy(np.hstack([*scales, *classes, np.transpose(others)], dtype="f4"))

    def _run(self, features: Tensor) -> tuple[Tensor, Tensor]:
        with torch.autocast("cpu", torch.bfloat16):
            found = self._network((features - self._centre) / self._spread)
        mean, log_scale = found.float().chunk(2, 1)
        return mean, log_scale - 1

    @staticmethod
    def _place(mean: Tensor, recorded: Tensor) -> Tensor:
        leading = mean[:, COMPONENTS - _LEADING : COMPONENTS]
        return torch.cat([leading, 0.7 * recorded[:, : _SECONDS + 1]], 1)

    @torch.no_grad()
    def of(self, worlds: Arrays) -> tuple[Tensor, Tensor]:
        """[world, mean or scale, output], and the rows of some simulated examples like each."""
        mean, log_scale = self._run(self._features(worlds))
        rows = torch.randint(HELD_OUT, len(self._places), (_AT_ONCE,))
        apart = torch.cdist(self._place(mean, torch.tensor(worlds["recorded"])), self._places[rows])
        alike = rows[apart.topk(_NEIGHBOURS, largest=False).indices]
        return torch.stack([mean, log_scale.exp()], 1).half(), alike


class Imitations:
    """Worlds that are only drawn. Their noise is that of simulated ones, with its correlations."""

    def __init__(self, lessons: Lessons, emulator: Emulator, count: int) -> None:
        random, trained, parts = np.random.default_rng([SEED, 0, 2]), lessons.trained, []
        centre, spread = trained["output_centre"], trained["output_spread"]
        for _ in range(count // _AT_ONCE + 1):
            worlds = drawn_worlds(random, _AT_ONCE)
            worlds["recorded"][:, _SECONDS] = lessons.all.recorded[lessons.some(_AT_ONCE), _SECONDS]
            emulated, alike = emulator.of(worlds)
            values = emulated[:, 0, COMPONENTS:].float().numpy() * spread[VALUES] + centre[VALUES]
            laws = (np.arcsinh(worlds["laws"] / trained["law_knee"]) - centre[LAWS]) / spread[LAWS]
            parts.append((
                torch.tensor(_emphasis(worlds | {"targets": values})), alike, emulated,
                torch.tensor(worlds["recorded"]), torch.tensor(worlds["classes"]),
                _rough(worlds["laws"]), torch.tensor(laws).half(),
            ))  # fmt: skip
        emphasis, self._alike, *fields = map(torch.cat, zip(*parts, strict=True))
        self._all, self._cumulated, self._misses = (
            Batch(*fields),
            emphasis.cumsum(0),
            emulator.misses,
        )
        known, pattern = lessons.all.outputs[:, VALUES].isfinite(), lessons.all.classes[:, 0]
        self._defined = torch.stack(
            [known[pattern == k].float().mean(0) > 0.6 for k in range(len(PATTERNS))]
        )

    def some(self, count: int) -> Batch:
        rows, mixing = _drawn(self._cumulated, count), 2 * torch.pi * torch.rand(count, 1)
        one, other = self._misses[self._alike[rows, torch.randint(_NEIGHBOURS, (2, count))]]
        batch = self._all.at(rows)
        mean, scale = batch.white.float().unbind(1)
        found = mean.addcmul(scale, (one * mixing.cos()).addcmul(other, mixing.sin()))
        values = found[:, COMPONENTS:].where(self._defined[batch.classes[:, 0]], torch.nan)
        outputs = torch.cat([values, batch.outputs.float()], 1)
        return batch._replace(white=found[:, :COMPONENTS], outputs=outputs)
