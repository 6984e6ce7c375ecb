"""The networks of `calibrated.networks` in PyTorch, and how each of them learns."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rtgui.processing.inference.calibrated import networks
from rtgui.processing.inference.calibrated import simulation as tally
from rtgui.processing.inference.calibrated.networks import (
    CHAMBER,
    FREEDOM,
    LAWS,
    PATTERN,
    SCALES,
    TARGETS,
    VALUES,
)
from rtgui.processing.inference.calibrated.worlds import CHAMBERS, Laws, as_one_sees_them
from rtgui.processing.swimming.patterns import PATTERNS
from training.examples import Arrays

_COMPONENTS, _WIDTH, _BLOCKS = 448, 384, 4
_BATCH, _DECAY = 1024, 1.5
# So many examples are held out. The first show how the training went; the rest size the errors.
_SHOWN, _HELD_OUT = 5000, 20_000
# Statistics are blurred by up to this many standard deviations over all worlds. That stands for
# what no simulator has, and keeps the reader from leaning on the finest differences. Real cells
# are like the rough worlds, and those are blurred more.
_BLUR, _ROUGH_BLUR = 0.1, 0.35
_SIGNS_OF_ROUGHNESS = "stutter_rate", "stall_rate", "slow_fluctuation", "run_scatter", "curving"
_EMPHASIS = {
    "tumble_rate": 6, "mean_tumble_angle": 4, "swimming_speed": 4, "tumble_time": 3,
    "tumble_bias": 2, "speed_fluctuation": 2, "run_diffusivity": 2, "jump_height": 2,
    "tumble_diffusivity": 2,
}  # fmt: skip


class Residual(nn.Module):
    def __init__(self, inputs: int, width: int, blocks: int, outputs: int) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(inputs, width), nn.Linear(width, outputs)
        self.inner = nn.ModuleList(nn.Linear(width, width) for _ in range(blocks))
        self.outer = nn.ModuleList(nn.Linear(width, width) for _ in range(blocks))
        nn.init.zeros_(self.last.weight), nn.init.zeros_(self.last.bias)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.last(self.state(inputs))

    def state(self, inputs: Tensor) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            state = self.first(inputs).float()
            for inner, outer in zip(self.inner, self.outer, strict=True):
                state = state + outer(
                    functional.silu(inner(functional.rms_norm(state, state.shape[-1:])))
                )
        return state


class Marker(nn.Module):
    """Small, since it runs on every node. The world comes in through its biases."""

    def __init__(self, features: int, world: int, widths: tuple[int, int] = (128, 80)) -> None:
        super().__init__()
        self.sizes = [*widths, networks.MARKER_OUTPUTS]
        self.first, self.second, self.last = (
            nn.Linear(*pair, bias=False)
            for pair in zip([features, *widths], self.sizes, strict=True)
        )
        self.guide = Residual(world, 128, 1, sum(self.sizes))

    def forward(self, around: Tensor, world: Tensor) -> Tensor:
        """`around` is [example, node, feature]."""
        first, second, last = self.guide(world)[:, None].split(self.sizes, -1)
        with torch.autocast("cpu", torch.bfloat16):
            hidden = (self.second((self.first(around) + first).relu()) + second).relu()
        return self.last(hidden.float()) + last


def learn(
    name: str, network: nn.Module, loss: Callable[[], Tensor], steps: int, decay: float = 0.1
) -> Arrays:
    """The weights, under the names that `networks` reads."""
    named = dict(network.named_parameters())
    hidden = {key for key, each in named.items() if each.ndim == 2 and "last" not in key}
    optimisers = (
        torch.optim.Muon(
            [each for key, each in named.items() if key in hidden],
            weight_decay=decay, adjust_lr_fn="match_rms_adamw",
        ),
        torch.optim.AdamW([each for key, each in named.items() if key not in hidden], fused=True),
    )  # fmt: skip
    recent = 0.0
    for step in range(steps):
        value = loss()
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = 4e-3 * min(30 * (step + 1) / steps, 1 - step / steps)
            optimiser.step()
            optimiser.zero_grad()
        recent += (value.item() - recent) / min(step + 1, 100)
        if (step + 1) % max(steps // 5, 1) == 0:
            print(f"{name}: step {step + 1} of {steps}, loss {recent:.4f}", flush=True)
    return {f"{name}.{key}": each.detach().numpy() for key, each in named.items()}


def _student(miss: Tensor, log_scale: Tensor) -> Tensor:
    """Minus the logarithm of the density."""
    return log_scale + (FREEDOM + 1) / 2 * torch.log1p((miss / log_scale.exp()) ** 2 / FREEDOM)


def _targets(examples: Arrays) -> np.ndarray:
    targets, names = examples["targets"].copy(), list(PATTERNS)
    for row, laws, (pattern, _) in zip(targets, examples["laws"], examples["classes"], strict=True):
        if (own := Laws(*laws.tolist())).stutter_rate:
            for key, factor in as_one_sees_them(names[pattern], own).items():
                at, offset = list(TARGETS).index(key), TARGETS[key].offset
                row[at] = np.log((np.exp(row[at]) - offset) * factor + offset)
    return targets


def _weights(examples: Arrays) -> np.ndarray:
    """How often each example is shown.

    Among stutters, tracks hardly tell where tumbles begin. The prior then leans on the mean angles
    that have been published for E. coli, 57 to 68°.
    """
    laws = dict(zip(Laws._fields, examples["laws"].T, strict=True))
    at = list(TARGETS).index("mean_tumble_angle")
    angle = np.exp(np.nan_to_num(examples["targets"][:, at])) - TARGETS["mean_tumble_angle"].offset
    doubtful = (laws["stutter_rate"] > 0) & (
        examples["classes"][:, 0] == list(PATTERNS).index("tumble")
    )
    return np.where(doubtful, 0.2 + 2 * np.exp(-0.5 * ((angle - 65) / 10) ** 2), 1.0)


class Lessons:
    """The examples, scaled as the networks take them."""

    def __init__(self, examples: Arrays) -> None:
        examples = examples | {"targets": _targets(examples)}
        some, laws = examples["statistics"][:60_000], examples["laws"]
        self.trained = {"knee": 0.3 * np.quantile(np.abs(some), 0.6, axis=0) + 1e-5}
        squashed = np.arcsinh(some / self.trained["knee"])
        self.trained |= {"centre": squashed.mean(0), "spread": squashed.std(0) + 1e-3}
        variances, axes = np.linalg.eigh(np.cov(networks.scaled(some, self.trained).clip(-8, 8).T))
        variances, axes = variances[-_COMPONENTS:], axes[:, -_COMPONENTS:]
        # The widest components are whitened fully, and those of mostly noise less.
        gain = (variances + 0.02) ** -0.5 / 2
        self.trained["whiten.weight"] = (axes * gain).astype(np.float16)
        self.blur = torch.tensor(gain * (variances + 0.02) ** 0.2).float()
        named = dict(zip(Laws._fields, laws.T > 0, strict=True))
        signs = sum(named[key] for key in _SIGNS_OF_ROUGHNESS) + 2 * named["straightening"]
        self.rough = torch.tensor(signs >= 2)
        knee = 0.3 * np.abs(laws).sum(0) / np.maximum((laws != 0).sum(0), 1)
        least = np.where(laws == 0, np.inf, np.abs(laws)).min(0)  # of an effect that is there
        outputs = np.hstack([examples["targets"], np.arcsinh(laws / knee)])
        centre, spread = np.nanmean(outputs, 0), np.nanstd(outputs, 0)
        self.trained |= {
            "law_knee": knee, "law_limits": np.array([laws.min(0), laws.max(0), least]),
            "output_centre": centre, "output_spread": spread,
        }  # fmt: skip
        self.trained = {key: each.astype(np.float32) for key, each in self.trained.items()}
        self.scaled = torch.tensor(networks.scaled(examples["statistics"], self.trained))
        self.white = self.scaled.clip(-8, 8) @ torch.tensor(self.trained["whiten.weight"])
        self.outputs = torch.tensor((outputs - centre) / spread)
        self.recorded, self.classes = map(torch.tensor, (examples["recorded"], examples["classes"]))
        self.emphasis = torch.tensor(_weights(examples))
        weights = self.emphasis[_HELD_OUT:].numpy()
        self.weights = torch.tensor(
            np.append(np.ones(_HELD_OUT), weights / weights.mean()).cumsum()
        )
        self.noise = torch.randn(20_000, _COMPONENTS)

    def some(self, count: int) -> Tensor:
        drawn = _HELD_OUT + torch.rand(count) * (len(self.white) - _HELD_OUT)
        return torch.searchsorted(self.weights, drawn.double()).clip(_HELD_OUT, len(self.white) - 1)

    def inputs(self, rows: Tensor, told: float, blurred: bool = True) -> Tensor:
        """The reader is told the pattern and the chamber in a share of the examples."""
        drawn = torch.rand(len(rows), 1)
        size = torch.where(self.rough[rows, None], _ROUGH_BLUR * drawn, _BLUR * drawn**2)
        size = size * blurred * self.blur
        white = self.white[rows] + size * self.noise[torch.randint(len(self.noise), rows.shape)]
        classes = (
            3
            * functional.one_hot(self.classes[rows, k], len(names))
            * (torch.rand(len(rows), 1) < told)
            for k, names in enumerate((PATTERNS, CHAMBERS))
        )
        return torch.cat([white, self.recorded[rows], *classes], 1)

    @torch.no_grad()
    def worlds(self, reader: nn.Module) -> Tensor:
        """As `Read.world`, for every example."""
        found = []
        for rows in torch.arange(len(self.white)).split(8192):
            inputs = self.inputs(rows, 1)
            found.append(torch.cat([reader(inputs)[:, : LAWS.stop], inputs[:, _COMPONENTS:]], 1))
        return torch.cat(found)


def train_reader(lessons: Lessons, steps: int) -> tuple[nn.Module, Arrays]:
    reader = Residual(lessons.inputs(lessons.some(1), 0).shape[1], _WIDTH, _BLOCKS, CHAMBER.stop)
    emphasis = torch.tensor([_EMPHASIS.get(key, 0.5) for key in TARGETS])

    def loss() -> Tensor:
        rows = lessons.some(_BATCH)
        found, true = reader(lessons.inputs(rows, 0.5)), lessons.outputs[rows]
        miss = found[:, VALUES] - true[:, VALUES].nan_to_num()
        values = _value_loss(miss, found[:, SCALES])
        total = (values * emphasis * true[:, VALUES].isfinite()).sum(1).mean()
        total += 0.25 * (found[:, LAWS] - true[:, LAWS]).abs().sum(1).mean()
        for k, part in enumerate((PATTERN, CHAMBER)):
            total += 8 * functional.cross_entropy(found[:, part], lessons.classes[rows, k])
        return total / emphasis.sum()

    trained = learn("reader", reader, loss, steps, _DECAY)
    _size_errors(lessons, reader)
    _show_held_out(lessons, reader)
    return reader, trained


def _size_errors(lessons: Lessons, reader: Residual) -> None:
    """It knows its own examples a little too well, so its errors are fitted to those held out."""
    with torch.no_grad():
        rows = torch.arange(_SHOWN, _HELD_OUT)
        rows = rows[torch.multinomial(lessons.emphasis[rows], 2 * len(rows), replacement=True)]
        state = reader.state(lessons.inputs(rows, 0.5, blurred=False))
        found = reader.last(state)
        miss = found[:, VALUES] - lessons.outputs[rows, VALUES]
        centre, size = state.mean(0), state.std(0).mean()
    change = nn.Linear(_WIDTH, len(TARGETS))
    nn.init.zeros_(change.weight), nn.init.zeros_(change.bias)
    optimiser = torch.optim.LBFGS(change.parameters(), max_iter=60, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimiser.zero_grad()
        scales = found[:, SCALES] + change((state - centre) / size)
        total = (_value_loss(miss.nan_to_num(), scales) * miss.isfinite()).sum() / len(rows)
        total = total + 2 * change.weight.square().sum()
        total.backward()
        return total

    optimiser.step(loss)
    with torch.no_grad():
        reader.last.weight[SCALES] += change.weight / size
        reader.last.bias[SCALES] += change(-centre / size)
        sizes = miss.abs() / reader.last(state)[:, SCALES].exp()
        reader.last.bias[SCALES] += (
            sizes.nanquantile(0.95, 0) / 2 / networks.ERROR_IN_SCALES
        ).log()


def _value_loss(miss: Tensor, log_scale: Tensor) -> Tensor:
    """A law that is often exactly 0 would draw its scale, and all the effort, towards 0.

    So scales have a floor, and misses count by their plain size too.
    """
    floor = torch.tensor([0.002 if key in _EMPHASIS else 0.02 for key in TARGETS])
    return _student(miss, log_scale) + floor * (-log_scale).exp() + 2 * miss.abs()


@torch.no_grad()
def _show_held_out(lessons: Lessons, reader: nn.Module) -> None:
    rows = torch.arange(_SHOWN)
    rows = rows[lessons.recorded[rows, 1] > 0.5]  # over 1,300 s of track
    found = reader(lessons.inputs(rows, 0, blurred=False))
    miss = (found[:, VALUES] - lessons.outputs[rows, VALUES]).abs()
    covered = (miss < 2 * networks.ERROR_IN_SCALES * found[:, SCALES].exp()).sum(
        0
    ) / miss.isfinite().sum(0)
    medians = miss.nanmedian(0).values.numpy() * lessons.trained["output_spread"][VALUES]
    for key, median, share in zip(TARGETS, medians, covered, strict=True):
        print(f"  {key}: median miss {median:.1%}, covered {share:.0%}")
    for k, (name, part) in enumerate({"pattern": PATTERN, "chamber": CHAMBER}.items()):
        right = found[:, part].argmax(1) == lessons.classes[rows, k]
        print(f"  {name} right: {right.float().mean():.1%}")


def train_critic(lessons: Lessons, worlds: Tensor, steps: int) -> Arrays:
    critic = Residual(worlds.shape[1], 160, 2, 2 * lessons.scaled.shape[1])

    def misses(rows: Tensor) -> tuple[Tensor, Tensor]:
        expected, log_scale = critic(worlds[rows]).chunk(2, 1)
        noise = _BLUR * torch.rand(len(rows), 1) * torch.randn_like(expected)
        return lessons.scaled[rows] + noise - expected, log_scale

    trained = learn(
        "critic", critic, lambda: _student(*misses(lessons.some(256))).mean(), steps, 0.02
    )
    with torch.no_grad():
        miss, log_scale = misses(torch.arange(_SHOWN))
        misfit = torch.log1p((miss / log_scale.exp()) ** 2 / FREEDOM).mean(1)
    ranks = np.quantile((misfit / misfit.median()).sqrt(), [0.9, 0.99, 0.999])
    print(f"  misfit that 10%, 1% and 0.1% of the worlds exceed: {ranks.round(2)}")
    return trained | {"usual_misfit": misfit.median().numpy()}


def train_marker(examples: Arrays, worlds: Tensor, steps: int) -> Arrays:
    nodes, counts = torch.tensor(examples["nodes"]), torch.tensor(examples["node_counts"])
    labels = tally.TALLIES + networks.MARKER_OUTPUTS - networks.NEAR_A_TURN
    starts, features = counts.cumsum(0) - counts, nodes.shape[1] - labels
    marker, many = Marker(features, worlds.shape[1]), (counts == counts.max()).nonzero()[:, 0]
    chances = [tally.RUNNING, tally.TURNING, tally.STARTS, *range(tally.TALLIES, labels)]

    def loss() -> Tensor:
        rows = many[torch.randint(len(many), (256,))]
        some = nodes[starts[rows, None] + torch.arange(int(counts.max()))].float()
        around, true = some.split([features, labels], -1)
        logs, logits = marker(around, worlds[rows]).split([networks.RUNNING, len(chances)], -1)
        total = functional.binary_cross_entropy_with_logits(
            logits, true[..., chances].clip(0, 1), reduction="sum"
        )
        # Poisson's loss is least at the mean, whatever the law.
        sizes = (
            true[..., tally.STARTS, None] * logs.exp() - true[..., [tally.ANGLE, tally.JUMP]] * logs
        )
        return (total + 2 * sizes.sum()) / some[..., 0].numel()

    return learn("marker", marker, loss, steps, 0.02)


def train_unfolder(pairs: Arrays, steps: int) -> Arrays:
    """It learns how what is seen follows the truth; the reverse would shrink what is faint."""
    world, seen, true, seconds = (
        torch.tensor(pairs[key]).float() for key in ("world", "seen", "true", "seconds")
    )
    count = true.shape[1]
    unfolder, own = Residual(world.shape[1], 32, 1, (2 * count + 1) * count), torch.eye(count)

    def loss() -> Tensor:
        rows = torch.randint(len(world), (512,))
        found = unfolder(world[rows] + 0.1 * torch.randn(512, world.shape[1]))
        leaks, doubt, chance = found.view(512, -1, count).split([count, count, 1], 1)
        change = true[rows, :, None]
        miss = (torch.where(own > 0, leaks.exp(), leaks) @ change)[..., 0] - seen[rows]
        variance = ((2 * (doubt - 3)).exp() @ change**2)[..., 0]
        variance = variance + (2 * chance[:, 0]).exp() / seconds[rows, None]
        return _student(miss, (variance + 1e-6).log() / 2).sum(1).mean()

    return learn("unfolder", unfolder, loss, steps, 1.0)
