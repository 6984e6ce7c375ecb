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
    """Layers of rectified units, and logistic outputs."""

    def __init__(self, inputs: int, outputs: int, rng: np.random.Generator) -> None:
        # The last row of each layer holds its biases.
        self._layers = [
            np.vstack([rng.normal(0, np.sqrt(1.5 / a), (a, b)), np.zeros(b)]).astype(np.float32)
            for a, b in pairwise((inputs, *_HIDDEN, outputs))
        ]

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
        means = [np.zeros_like(layer) for layer in self._layers]
        squares = [np.zeros_like(layer) for layer in self._layers]
        for step in range(1, steps + 1):
            if step % 50 == 0:
                report(step / steps)
            rows = rng.integers(len(truth), size=_BATCH)
            gradients = self._gradients(features[rows], truth[rows])
            rate = _RATE * (1 - step / steps) * (1 - _MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)
            for layer, mean, square, gradient in zip(
                self._layers, means, squares, gradients, strict=True
            ):
                mean += (1 - _MOMENTUM) * (gradient - mean)
                square += (1 - _MEMORY) * (gradient * gradient + 1e-16 - square)
                layer -= rate * mean / np.sqrt(square)

    def _forward(self, features: np.ndarray) -> list[np.ndarray]:
        signals = [features]
        for layer in self._layers:
            signal = signals[-1] @ layer[:-1] + layer[-1]
            signals.append(signal if layer is self._layers[-1] else np.maximum(signal, 0))
        return signals

    def _gradients(self, features: np.ndarray, truth: np.ndarray) -> list[np.ndarray]:
        *signals, output = self._forward(features)
        blame, gradients = (expit(output) - truth) / len(truth), []
        for layer, signal in zip(self._layers[::-1], signals[::-1], strict=True):
            gradients.append(np.vstack([signal.T @ blame, blame.sum(0)]))
            if signal is not features:
                blame = (blame @ layer[:-1].T) * (signal > 0)
        return gradients[::-1]
