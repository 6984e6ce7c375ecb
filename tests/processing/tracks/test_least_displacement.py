"""The learned least displacement parts swimmers from idle cells, whatever their size."""

import numpy as np
import pytest

from rtgui.processing.tracking.cleaning import least_displacement
from rtgui.processing.tracks.table import point_table

FPS, TRACKS, FRAMES = 20, 40, 160
RANDOM = np.random.default_rng(0)


def least(steps, width_um):
    places = steps.cumsum(axis=1).ravel()
    track, frame = np.divmod(np.arange(len(places)), FRAMES)
    return least_displacement(point_table(track, frame, places.real, places.imag), FPS, width_um)


def swimmers(speed, reversals_per_s=0.0):
    signs = (-1) ** (RANDOM.random((TRACKS, FRAMES)) < reversals_per_s / FPS).cumsum(axis=1)
    return speed / FPS * signs * np.exp(2j * np.pi * RANDOM.random((TRACKS, 1)))


def test_e_coli_get_the_value_of_the_paper_and_slow_cells_less():
    assert least(swimmers(21), 1.0) == pytest.approx(10)
    assert least(swimmers(8), 1.0) == pytest.approx(4)


def test_small_cells_that_diffuse_do_not_reach_it():
    steps = RANDOM.normal(0, (2 * 0.4 / FPS) ** 0.5, (TRACKS, FRAMES, 2)) @ [1, 1j]
    assert np.mean(np.abs(steps.cumsum(axis=1)).max(axis=1) > least(steps, 0.5)) < 0.1


def test_cells_that_reverse_often_are_not_taken_for_idle_ones():
    assert least(swimmers(40, 6), 1.0) <= 10
