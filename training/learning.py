"""How each network of `calibrated.networks` learns."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rtgui.processing.inference.calibrated import networks
from rtgui.processing.inference.calibrated import simulation as tally
from rtgui.processing.inference.calibrated.networks import (
    CHAMBER,
    LAWS,
    PATTERN,
    SCALES,
    TARGETS,
    VALUES,
)
from rtgui.processing.inference.calibrated.unfolding import LEAST_GAIN, OF_SEEN, OF_TRUE, OUTPUTS
from training.examples import Arrays
from training.lessons import HELD_OUT, OFTEN_ABSENT, Batch, Imitations, Lessons
from training.torch_networks import Marker, Residual, learn, sized_loss, student

_WIDTH, _BLOCKS, _BATCH, _DECAY = 384, 5, 4096, 0.2
# The share of a batch that was truly simulated. It is higher at the end, to mend the emulator's
# faults when it is too late to learn worlds by heart.
_SIMULATED, _SIMULATED_AT_THE_END, _THE_END = 0.02, 0.3, 0.88
_SHOWN = 5000  # of the held-out examples show how the training went; the rest size the errors
_CRITIC_BLUR = 0.1  # in standard deviations over all worlds
_EMPHASIS = {
    "tumble_rate": 6, "mean_tumble_angle": 4, "swimming_speed": 4, "tumble_time": 4,
    "tumble_bias": 2, "speed_fluctuation": 2, "run_diffusivity": 2, "jump_height": 2,
    "tumble_diffusivity": 2, "flick_angle": 4, "reversal_share": 3, "speed_ratio": 2,
    "reversal_angle": 1.5,
}  # fmt: skip


def train_reader(lessons: Lessons, imitations: Imitations, steps: int) -> tuple[Residual, Arrays]:
    reader = Residual(lessons.inputs(imitations.some(1), 0).shape[1], _WIDTH, _BLOCKS, CHAMBER.stop)
    emphasis = torch.tensor([_EMPHASIS.get(key, 0.7) for key in TARGETS])

    def loss(done: float) -> Tensor:
        count = round(_BATCH * (_SIMULATED if done < _THE_END else _SIMULATED_AT_THE_END))
        parts = lessons.all.at(lessons.some(count)), imitations.some(_BATCH - count)
        batch = Batch(*map(torch.cat, zip(*parts, strict=True)))
        found, true = reader(lessons.inputs(batch, 0.5)), batch.outputs
        miss = found[:, VALUES] - true[:, VALUES].nan_to_num()
        values = _value_loss(miss, found[:, SCALES])
        total = (values * emphasis * true[:, VALUES].isfinite()).sum(1).mean()
        total += 0.15 * (found[:, LAWS] - true[:, LAWS]).abs().sum(1).mean()
        for part, own in zip((PATTERN, CHAMBER), batch.classes.T, strict=True):
            total += 8 * functional.cross_entropy(found[:, part], own)
        return total / emphasis.sum()

    trained = learn("reader", reader, loss, steps, _DECAY)
    _size_errors(lessons, reader)
    _show_held_out(lessons, reader)
    return reader, trained


def _size_errors(lessons: Lessons, reader: Residual) -> None:
    """It knows its own examples a little too well, so its errors are fitted to those held out."""
    with torch.no_grad():
        rows = torch.arange(_SHOWN, HELD_OUT)
        rows = rows[torch.multinomial(lessons.emphasis[rows], 2 * len(rows), replacement=True)]
        batch = lessons.all.at(rows)
        state = reader.state(lessons.inputs(batch, 0.5, blurred=False))
        found = reader.last(state)
        miss = found[:, VALUES] - batch.outputs[:, VALUES]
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
    floor = torch.tensor([0.002 if key in _EMPHASIS else 0.02 for key in TARGETS])
    return sized_loss(miss, log_scale, floor, OFTEN_ABSENT)


@torch.no_grad()
def _show_held_out(lessons: Lessons, reader: nn.Module) -> None:
    rows = torch.arange(_SHOWN)
    batch = lessons.all.at(rows[lessons.all.recorded[rows, 1] > 0.5])  # over 1,300 s of track
    found = reader(lessons.inputs(batch, 0, blurred=False))
    miss = (found[:, VALUES] - batch.outputs[:, VALUES]).abs()
    covered = (miss < 2 * networks.ERROR_IN_SCALES * found[:, SCALES].exp()).sum(
        0
    ) / miss.isfinite().sum(0)
    medians = miss.nanmedian(0).values.numpy() * lessons.trained["output_spread"][VALUES]
    for key, median, share in zip(TARGETS, medians, covered, strict=True):
        print(f"  {key}: median miss {median:.1%}, covered {share:.0%}")
    for k, (name, part) in enumerate({"pattern": PATTERN, "chamber": CHAMBER}.items()):
        right = found[:, part].argmax(1) == batch.classes[:, k]
        print(f"  {name} right: {right.float().mean():.1%}")


def train_critic(lessons: Lessons, worlds: Tensor, steps: int) -> Arrays:
    critic = Residual(worlds.shape[1], 160, 2, 2 * len(lessons.trained["centre"]))

    def misses(rows: Tensor) -> tuple[Tensor, Tensor]:
        expected, log_scale = critic(worlds[rows]).chunk(2, 1)
        noise = _CRITIC_BLUR * torch.rand(len(rows), 1) * torch.randn_like(expected)
        return lessons.scaled(rows) + noise - expected, log_scale

    trained = learn(
        "critic", critic, lambda _: student(*misses(lessons.some(256))).mean(), steps, 0.02
    )
    with torch.no_grad():
        miss, log_scale = misses(torch.arange(_SHOWN))
    misfits = networks.misfits(miss.numpy(), log_scale.exp().numpy(), lessons.trained).T
    usual = np.median(misfits, 0)
    ranks = np.quantile((misfits / usual).max(1), [0.9, 0.99, 0.999])
    print(f"  misfit that 10%, 1% and 0.1% of the worlds exceed: {ranks.round(2)}")
    return trained | {"usual_misfits": usual}


def train_marker(examples: Arrays, worlds: Tensor, steps: int) -> Arrays:
    nodes, worlds = torch.from_numpy(examples["nodes"]), worlds[examples["marked"]]
    labels = tally.TALLIES + networks.MARKER_OUTPUTS - networks.NEAR_A_TURN
    features = nodes.shape[2] - labels
    marker = Marker(features, worlds.shape[1])
    chances = [tally.RUNNING, tally.TURNING, tally.STARTS, *range(tally.TALLIES, labels)]

    def loss(_: float) -> Tensor:
        rows = torch.randint(len(nodes), (384,))
        some = nodes[rows].float()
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
    """It learns how what is seen follows each true quantity, and a row that undoes this.

    The row keeps its own quantity whole, however faint. Against the others it only does what is
    worth the noise: the full inverse would magnify that several times. Its doubts are the rest.
    """
    world, seconds = torch.tensor(pairs["world"]).float(), torch.tensor(pairs["seconds"]).float()
    seen = torch.tensor(np.log(pairs["seen"]) @ OF_SEEN.T).float()
    true = torch.tensor(np.log(pairs["true"]) @ OF_TRUE.T).float()
    count, signs = true.shape[1], seen.shape[1]
    # Only learning needs the others: the row's noise, and the doubts and noise of the response.
    sizes, own = [*OUTPUTS, 1, signs, signs], torch.eye(count, signs)
    unfolder = Residual(world.shape[1], 64, 2, count * sum(sizes))

    def loss(_: float) -> Tensor:
        rows = torch.randint(len(world), (512,))
        found = unfolder(world[rows] + 0.3 * torch.randn(512, world.shape[1]))
        response, undoing, doubt, chance, *of_seen = found.view(512, count, -1).split(sizes, 2)
        response, undoing = response.exp().where(own > 0, response), undoing + own
        undoing = undoing / (undoing * response.detach()).sum(2, keepdim=True).clip(min=LEAST_GAIN)
        change, sign = true[rows, :, None], seen[rows, :, None]

        def misfit(miss: Tensor, doubt: Tensor, chance: Tensor) -> Tensor:
            variance = (2 * (doubt - 3)).exp() @ change**2
            variance = variance + (2 * chance).exp() / seconds[rows, None, None]
            return student(miss, (variance + 1e-6).log() / 2).sum(1).mean()

        forward = misfit(response.mT @ change - sign, of_seen[0].mT, of_seen[1].mT[..., :1])
        return forward + misfit(undoing @ sign - change, doubt, chance)

    trained = learn("unfolder", unfolder, loss, steps, 1.0)
    used = np.arange(count * sum(sizes)) % sum(sizes) < sum(OUTPUTS)
    return {key: each[used] if ".last." in key else each for key, each in trained.items()}
