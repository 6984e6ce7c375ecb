"""The networks of `calibrated.networks` in PyTorch, and the descent that trains any of them."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from rtgui.processing.inference.calibrated.networks import FREEDOM, MARKER_OUTPUTS
from training.examples import Arrays


class Residual(nn.Module):
    def __init__(self, inputs: int, width: int, blocks: int, outputs: int) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(inputs, width), nn.Linear(width, outputs)
        hidden = 2 * width // 3
        self.inner = nn.ModuleList(nn.Linear(width, 2 * hidden) for _ in range(blocks))
        self.outer = nn.ModuleList(nn.Linear(hidden, width) for _ in range(blocks))
        nn.init.zeros_(self.last.weight), nn.init.zeros_(self.last.bias)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.last(self.state(inputs))

    def state(self, inputs: Tensor) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            state = self.first(inputs).float()
            for inner, outer in zip(self.inner, self.outer, strict=True):
                gate, value = inner(functional.rms_norm(state, state.shape[-1:])).chunk(2, -1)
                state = state + outer(functional.silu(gate) * value)
        return state


class Marker(nn.Module):
    """Small, since it runs on every node. The world comes in through its biases."""

    def __init__(self, features: int, world: int, widths: tuple[int, int] = (128, 80)) -> None:
        super().__init__()
        self.sizes = [*widths, MARKER_OUTPUTS]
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
    name: str, network: nn.Module, loss: Callable[[float], Tensor], steps: int, decay: float = 0.1
) -> Arrays:
    """The weights, under the names that `networks` reads. `loss` is told the share done."""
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
        value = loss(step / steps)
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


def student(miss: Tensor, log_scale: Tensor) -> Tensor:
    """Minus the logarithm of the density."""
    return log_scale + (FREEDOM + 1) / 2 * torch.log1p((miss / log_scale.exp()) ** 2 / FREEDOM)


def sized_loss(miss: Tensor, log_scale: Tensor, floor: Tensor | float, absent: Tensor) -> Tensor:
    """Scales have a floor, and misses count by their plain size too, or easy worlds would rule.

    Student's t would even gain by always saying 0 of an effect that is mostly `absent`. There it
    only sizes the error.
    """
    sized = student(miss.detach().where(absent, miss), log_scale) + floor * (-log_scale).exp()
    return sized + 2 * miss.abs() + 4 * absent * miss**2
