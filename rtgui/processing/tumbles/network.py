"""A small neural network that learns probabilities, in plain numpy."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.special import expit

_HIDDEN = (64, 32)
_BATCH = 512
_RATE = 1.5e-2
_MOMENTUM, _MEMORY = 0.9, 0.99  # Adam's


class Network:
    """Layers of rectified units, and logistic outputs.

    The arrays are so small that each call costs more than its sums, so calls are few and in place.
    """

    def __init__(self, inputs: int, outputs: int, rng: np.random.Generator) -> None:
        self._sizes = inputs, *_HIDDEN, outputs
        self._weights, self._layers = self._zeros()
        for layer in self._layers:
            layer[:-1] = rng.normal(0, np.sqrt(1.5 / (len(layer) - 1)), layer[:-1].shape)

    def probabilities(self, features: np.ndarray) -> np.ndarray:
        """[row, output]"""
        return expit(self._forward(features)[-1])

    def learn(
        self,
        features: np.ndarray,
        truth: np.ndarray,
        steps: int,
        rng: np.random.Generator,
        report: Callable[[float], None],
    ) -> None:
        """Minimise the cross-entropy, whose optimum is the true conditional probability."""
        share = np.clip(truth.mean(axis=0), 1e-6, 1 - 1e-6)
        self._layers[-1][-1] = np.log(share / (1 - share))
        (gradient, by_layer), (mean, square) = (
            self._zeros(),
            np.zeros((2, len(self._weights)), "f4"),
        )
        for step in range(1, steps + 1):
            if step % 50 == 0:
                report(step / steps)
            rows = rng.integers(len(truth), size=_BATCH)
            self._fill_gradients(features.take(rows, 0), truth.take(rows, 0), by_layer)
            rate = _RATE * (1 - step / steps) * (1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)
            # The tiny terms keep the averages of idle units from numbers too small to be fast.
            mean += (1 - _MOMENTUM) * (gradient + 1e-20 - mean)
            square += (1 - _MEMORY) * (gradient * gradient + 1e-16 - square)
            self._weights -= rate * mean / np.sqrt(square)

    def _zeros(self) -> tuple[np.ndarray, list[np.ndarray]]:
        """One for each weight, and views of them by layer. A layer's last row is its biases."""
        shapes = [(inputs + 1, outputs) for inputs, outputs in pairwise(self._sizes)]
        ends = np.cumsum(np.prod(shapes, axis=1))
        flat = np.zeros(ends[-1], np.float32)
        return flat, [*map(np.reshape, np.split(flat, ends[:-1]), shapes)]

    def _forward(self, features: np.ndarray) -> list[np.ndarray]:
        signals = [features]
        for layer in self._layers:
            signals.append(signal := signals[-1] @ layer[:-1])
            signal += layer[-1]
            if layer is not self._layers[-1]:
                np.maximum(signal, np.zeros_like(signal), out=signal)  # a scalar is slower
        return signals

    def _fill_gradients(
        self, features: np.ndarray, truth: np.ndarray, gradients: list[np.ndarray]
    ) -> None:
        *signals, output = self._forward(features)
        blame, ones = (expit(output) - truth) / len(truth), np.ones(len(truth), np.float32)
        for layer, signal, own in reversed([*zip(self._layers, signals, gradients, strict=True)]):
            np.matmul(signal.T, blame, out=own[:-1])
            np.matmul(ones, blame, out=own[-1])
            if signal is not features:
                blame = blame @ layer[:-1].T
                blame *= signal > 0
