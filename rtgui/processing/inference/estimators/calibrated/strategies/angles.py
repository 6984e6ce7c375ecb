"""The mean angle of turns in which the heading diffuses, on a circle or on a sphere."""

import math

import numpy as np

_ORDERS = np.arange(150)


def _legendre_series_of_the_angle() -> np.ndarray:
    cosines, weights = np.polynomial.legendre.leggauss(2 * len(_ORDERS))
    polynomials = np.polynomial.legendre.legvander(cosines, _ORDERS[-1])
    return (_ORDERS + 0.5) * (weights * np.arccos(cosines) @ polynomials)


_ON_SPHERE = _legendre_series_of_the_angle()
_ON_CIRCLE = np.where(_ORDERS, -4 / np.pi * (_ORDERS % 2) / _ORDERS.clip(min=1) ** 2, np.pi / 2)


def after_exponential_time(relaxation: float, diffusivity: float, in_space: bool) -> float:
    """In radians."""
    ratio = diffusivity / relaxation
    if in_space:
        return float(_ON_SPHERE @ (1 / (1 + _ORDERS * (_ORDERS + 1) * ratio)))
    return math.sqrt(ratio) * math.tanh(math.pi / 2 / math.sqrt(ratio)) if ratio else 0.0


def widening(angles: np.ndarray, spreads: np.ndarray, in_space: bool) -> float:
    """What diffusion adds to the mean of `angles`. `spreads` are D·t, as [angle, duration]."""
    if in_space:
        series, rates = _ON_SPHERE, _ORDERS * (_ORDERS + 1)
        modes = np.polynomial.legendre.legvander(np.cos(angles), _ORDERS[-1])
    else:
        series, rates, modes = _ON_CIRCLE, _ORDERS**2, np.cos(np.outer(angles, _ORDERS))
    return float((modes * np.expm1(-spreads[..., None] * rates).mean(1)).mean(0) @ series)
