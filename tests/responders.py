"""Swimmers whose tumble rate follows a rule of time, place and heading, at 20 fps."""

import numpy as np

from rtgui.processing.tracks.table import point_table

FPS, FIELD = 20.0, 400.0


def responders(rule=None, cells=80, seconds=40, seed=0, moods=0.0, depth=None, flow=0j, speed=None):
    """`rule(time, place, heading)` gives the rate, and `speed(time)` a factor on 20 µm/s.

    Cells that leave the field, or the slab of that `depth`, come back as new tracks.
    """
    random, step, frames = np.random.default_rng(seed), 1 / FPS, round(seconds * FPS)
    place = random.uniform(0, 1, (3, cells)) * np.c_[[FIELD, FIELD, depth or 0]]
    axes = np.c_[[1, 1, bool(depth)]]
    aim = random.normal(size=(3, cells)) * axes
    own, mood = np.exp(random.normal(0, 0.1, cells)), random.normal(size=cells)
    turning, pace, track, rows = np.zeros(cells, bool), np.ones(cells), np.arange(cells), []
    for frame in range(-40, frames):
        aim /= np.linalg.norm(aim, axis=0)
        time = frame * step
        rate = rule(time, place[0] + 1j * place[1], aim[0] + 1j * aim[1]) if rule else 1.0
        mood += -mood * step / 15 + random.normal(0, np.sqrt(2 * step / 15), cells)
        chance = np.where(turning, 6.0, rate * np.exp(moods * mood - moods**2 / 2)) * step
        turning ^= random.random(cells) < chance
        pace += (np.where(turning, 0.15, 1) - pace) * 0.7 + random.normal(0, 0.05, cells)
        velocity = 20 * own * pace * (speed(time) if speed else 1) * aim
        place += (velocity + np.c_[[flow.real, flow.imag, 0]]) * step
        aim += random.normal(size=aim.shape) * axes * np.sqrt(2 * step * np.where(turning, 5, 0.08))
        sides = np.c_[[FIELD, FIELD, depth or 1]]
        gone = ((place < 0) | (place >= sides)).any(0)
        place %= sides
        track = np.where(gone, track.max() + gone.cumsum(), track)
        seen = place[:2] + random.normal(0, 0.05, (2, cells))
        rows.append([track, np.full(cells, frame), *seen])
    track, frame, x, y = np.hstack(rows[40:])
    return point_table(track.astype(int), frame.astype(int), x, y)


def towards(source, strength=0.6):
    """The rate down over that up the gradient is exp(2 × strength)."""
    return lambda _, place, heading: np.exp(
        -strength * (heading * np.exp(-1j * np.angle(source - place))).real
    )


def stimulated(course, at=10.0, level=1.0):
    """`course` gives the factor on the rate for a time since the stimulus."""
    return lambda time, *_: level * (course(time - at) if time >= at else 1)
