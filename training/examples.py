"""What the networks learn from: simulated worlds, each with its statistics and its truth."""

import math
import multiprocessing
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from rtgui.processing.core.threads import thread_count
from rtgui.processing.inference.calibrated import simulation as tally
from rtgui.processing.inference.calibrated.networks import TARGETS, Read, Recorded
from rtgui.processing.inference.calibrated.simulation import Simulated, simulate, tallied
from rtgui.processing.inference.calibrated.statistics import Motion, end_sums, statistics
from rtgui.processing.inference.calibrated.unfolding import (
    seen_at_nodes,
    unfolder_inputs,
)
from rtgui.processing.inference.calibrated.worlds import (
    CHAMBERS,
    DEEP,
    SURFACE,
    THIN,
    TRACKED_3D,
    Laws,
    draw_world,
)
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.closed_forms import spreading
from rtgui.processing.swimming.patterns import PATTERNS, Pattern, Turn
from rtgui.processing.tracks.grid import Grid

Arrays = dict[str, np.ndarray]

SEED, SHARD = 0, 1000
_TRACKED_S = 550.0, 6000.0
_PAIR_S = 800.0
_LEAST_KEPT_S = 12.0
_MARKED_NODES, _MARKED_WINDOW = 16, 2000
Maker = Callable[[int, int, int], Arrays]


def _make(make: Maker, shard: int, path: Path) -> None:
    if not path.exists():
        with threadpool_limits(1):
            np.savez(path, allow_pickle=False, **make(SEED, shard, SHARD))


def examples(make: Maker, count: float, folder: Path) -> Arrays:
    """A shard that the folder holds already is used again."""
    paths = [folder / f"{make.__name__}-{k}.npz" for k in range(max(round(count / SHARD), 1))]
    with multiprocessing.get_context("spawn").Pool(thread_count()) as pool:
        pool.starmap(_make, [(make, k, path) for k, path in enumerate(paths)], chunksize=1)
    shards = [dict(np.load(path)) for path in paths]
    return {key: np.concatenate([shard[key] for shard in shards]) for key in shards[0]}


def worlds_of_shard(seed: int, shard: int, count: int) -> Arrays:
    """Each world gives an example of all its tracks, with some nodes to mark, and one of a few.

    Some give a third, of every second frame: what was done to tracks then lies between nodes too.
    """
    random = np.random.default_rng([seed, shard])
    rows: list[Arrays] = []
    nodes = []
    for _ in range(count):
        name, laws = draw_world(random)
        seconds = math.exp(random.uniform(*np.log(_TRACKED_S)))
        world = simulate(PATTERNS[name], laws, seconds * (1 + (laws.chamber == DEEP) / 2), random)
        motion = Motion.of(world.kept)
        few = math.ceil(len(world.kept) * math.exp(random.uniform(math.log(0.012), math.log(0.5))))
        if not (found := _examples_of(name, laws, world, motion, [few])):
            continue
        nodes.append(_nodes_to_mark(world, motion, random))
        rows += [row | {"marked": np.array(row is found[-1])} for row in found]
        if slower := _sometimes_halved(laws, random):
            world = replace(world, tracked=_halved(world.tracked), kept=_halved(world.kept))
            found = _examples_of(name, slower, world, Motion.of(world.kept), [], 2)
            rows += [row | {"marked": np.array(False)} for row in found]
    return {key: np.array([row[key] for row in rows]) for key in rows[0]} | {
        "nodes": np.array(nodes)
    }


def drawn_worlds(random: np.random.Generator, count: int) -> Arrays:
    """As `worlds_of_shard`, without all that needs a simulation."""
    drawn: list[tuple[int, Laws]] = []
    while len(drawn) < count:
        name, laws = draw_world(random)
        views = laws, _sometimes_halved(laws, random)
        drawn += [(list(PATTERNS).index(name), each) for each in views if each]
    patterns, worlds = zip(*drawn[:count], strict=True)
    table = np.array(worlds, np.float32)
    circling = table[:, Laws._fields.index("circling")]
    np.abs(circling, out=circling)  # as the statistics mirror it
    return {
        "laws": table,
        "classes": np.column_stack([patterns, [int(laws.chamber) for laws in worlds]]),
        "recorded": np.array([recorded_in(laws, 1, 1).inputs() for laws in worlds], np.float32),
    }


def _sometimes_halved(laws: Laws, random: np.random.Generator) -> Laws | None:
    share = 0.7 if laws.smoothing or laws.straightening else 0.2
    if laws.frames_per_node == 1 and laws.fps > 12 and random.random() < share:
        return laws._replace(fps=laws.fps / 2, blur=laws.blur / 2)
    return None


def _halved(grid: Grid) -> Grid:
    place, seen = np.ascontiguousarray(grid.place[:, ::2]), grid.seen[::2].copy()
    return replace(
        grid, step_s=2 * grid.step_s, bounds=(grid.bounds + 1) // 2, place=place, seen=seen
    )


def _examples_of(
    name: PatternName, laws: Laws, world: Simulated, motion: Motion, few: list[int], every: int = 1
) -> list[Arrays]:
    """Of the first `few` pieces, and of all. The grids have one node for `every` of the truth."""
    if not motion.step:
        return []
    pieces, rows = np.array([0, *few, len(world.kept)]), []
    cuts, speed = world.kept.bounds[pieces], motion.step * laws.fps
    sums = np.hstack([motion.sums(cuts), end_sums(world.tracked, motion.step, pieces)])
    for stop, own, side in zip(cuts[1:], *statistics(sums.cumsum(0)), strict=True):
        kept_s, truth = (
            float(world.kept.seen[:stop].sum()) / laws.fps,
            world.truth[:, : every * stop],
        )
        if kept_s < _LEAST_KEPT_S or not truth[tally.RUNNING].any():
            continue
        mirrored = laws._replace(circling=side * laws.circling)
        true = true_values(PATTERNS[name], mirrored, truth, every * laws.fps)
        logs = [
            math.log(max(true[key] / speed**power + offset, 1e-4)) if key in true else np.nan
            for key, (offset, power, *_) in TARGETS.items()
        ]
        rows.append({
            "statistics": own.astype(np.float32),
            "recorded": np.array(recorded_in(laws, kept_s, speed).inputs(), np.float32),
            "targets": np.array(logs, np.float32),
            "laws": np.array(mirrored, np.float32),
            "classes": np.array([list(PATTERNS).index(name), laws.chamber], np.int64),
        })  # fmt: skip
    return rows


def probe() -> Arrays:
    """Some tracks with their statistics, by which a test tells whether those have changed since."""
    random = np.random.default_rng(0)
    name, laws = draw_world(random)
    laws = laws._replace(
        chamber=float(TRACKED_3D), fps=20.0, watched=10.0, break_rate=0.1, loss_rate=0.1
    )
    grid = simulate(PATTERNS[name], laws, 100, random).tracked
    motion = Motion.of(grid)
    found = {key: getattr(grid, key) for key in ("bounds", "place", "seen", "ends")}
    found |= {"statistics": _of_all(grid, motion), "around": motion.around(0, 100)}
    return {f"probe.{key}": each for key, each in found.items()}


def _of_all(tracked: Grid, motion: Motion) -> np.ndarray:
    ends = end_sums(tracked, motion.step, np.array([0, len(tracked)]))
    return statistics(np.hstack([motion.sums(np.array([0, motion.nodes])), ends]))[0]


def recorded_in(laws: Laws, seconds: float, speed: float) -> Recorded:
    filters = laws.trim, laws.min_duration, laws.min_displacement / speed
    return Recorded(
        laws.fps, seconds, *filters, laws.chamber == TRACKED_3D, round(laws.frames_per_node)
    )


def _nodes_to_mark(world: Simulated, motion: Motion, random: np.random.Generator) -> np.ndarray:
    """[node, its features and then its truth], with speeds over the cell's own."""
    kept = np.flatnonzero(world.kept.seen[:-1])
    start = random.integers(max(len(kept) - _MARKED_WINDOW // 2, 1))
    kept = kept[start:][kept[start:] < kept[start] + _MARKED_WINDOW]
    nodes = random.choice(kept, _MARKED_NODES)
    around = motion.around(kept[0], kept[-1] + 1)[:, nodes - kept[0]]
    truth, speed = world.truth[:, nodes], motion.own[nodes] * motion.step / world.kept.step_s
    truth[tally.SPEED] /= speed
    truth[tally.FLUCTUATION] /= speed**2
    near = np.any([world.truth[tally.KIND, nodes + shift] > 0 for shift in (-1, 0, 1)], axis=0)
    kinds = truth[tally.KIND] == np.arange(1, len(Turn))[:, None]
    labels = truth[: tally.TALLIES], near, truth[tally.SECOND_RUN], kinds
    return np.vstack([around, *labels]).T.astype(np.float16)


@np.errstate(all="ignore")
def true_values(pattern: Pattern, laws: Laws, truth: np.ndarray, fps: float) -> dict[str, float]:
    """By the keys of `TARGETS`. One that has no meaning here is absent or NaN."""
    totals = truth[: tally.TALLIES].sum(1).astype(float)
    found = {key: float(value) for key, value in tallied(totals, 1 / fps).items()}
    running, cruise = truth[tally.RUNNING], truth[tally.CRUISE]
    mean, square = np.array([running @ cruise, (running * cruise) @ cruise]) / totals[tally.RUNNING]
    slow_rate = laws.slow_share * (1 - laws.slow_share) * math.log(laws.slow_rate) ** 2
    found |= {
        "circling_rate": laws.circling,
        "circling_spread": laws.circling_scatter,
        "position_noise": laws.noise * math.sqrt((1 + laws.noise_along**2) / 2),
        "speed_spread": math.sqrt(max(square / mean**2 - 1, 0)),
        "depth_of_field": laws.depth if laws.chamber in (DEEP, SURFACE) else math.nan,
        "smoothing": laws.smoothing + 0.07 * (laws.straightening > 0),
        "rate_spread": math.sqrt(laws.moods**2 + slow_rate),
        "brownian_diffusivity": laws.brownian,
        "wobble": laws.helix,
        "outliers": laws.outlier_size * math.sqrt(min(laws.outlier_share / 0.03, 1)),
        "motion_blur": laws.blur if laws.frames_per_node == 1 else math.nan,
    }
    begun = np.flatnonzero(truth[tally.STARTS] == 1)
    angle, kind = truth[tally.ANGLE, begun].astype(float), truth[tally.KIND, begun]
    # The speed's recovery tells the law of durations better than a sample's own turns would.
    stretch = np.where(kind == pattern.ended_by[0], 1, laws.other_duration)
    found["tumble_time"] = laws.duration * stretch.sum() / np.float64(len(kind))
    second = truth[tally.SECOND_RUN]
    # By kind of run; a cell that has only one is given two alike.
    shares = [1 - second, second] if pattern.run_names else [np.ones_like(second)] * 2
    ended = [share[begun - 1] > 0 for share in shares]
    times = np.array([float(share @ running) for share in shares])
    speeds = np.array([float(share @ truth[tally.SPEED]) for share in shares]) / times
    times = times / fps / [each.sum() for each in ended]
    changes = np.isin(kind, (Turn.REVERSAL, Turn.FLICK))
    dimensions = 2 if laws.chamber in (THIN, SURFACE) else 3
    if laws.sudden:
        seven = {"relaxation_rate": 1 / laws.duration, "tumble_diffusivity": laws.turn_wander}
        found["long_time_diffusivity"] = float(spreading(found | seven, dimensions))
    elif np.isfinite(times).all():
        carried = [[np.cos(angle[own & (changes == (a != b))]).sum() / own.sum() for b in (0, 1)]
                   for a, own in enumerate(ended)]  # fmt: skip
        found["long_time_diffusivity"] = _spreading_in_runs(
            times, speeds, np.array(carried), found, laws.run_shape, dimensions
        )
    if pattern.run_names and np.isfinite(times).all():
        found |= {
            "reversal_share": float(np.mean(kind == Turn.REVERSAL)),
            "speed_ratio": math.exp(abs(laws.speed_contrast)),
            "fast_speed": found["swimming_speed"] * _of_mean(laws, times).max(),
            "slow_speed": found["swimming_speed"] * _of_mean(laws, times).min(),
            "first_run_time": times[0],
            "second_run_time": times[1],
            "run_time_shape": laws.run_shape,
        }
        for key, which in ("reversal_angle", Turn.REVERSAL), ("flick_angle", Turn.FLICK):
            found[key] = math.degrees(angle[kind == which].sum() / (kind == which).sum())
    return {key: value for key, value in found.items() if math.isfinite(value)}


def _of_mean(laws: Laws, times: np.ndarray) -> np.ndarray:
    """The two run speeds over their mean in time."""
    speeds = np.exp(np.array([0.5, -0.5]) * laws.speed_contrast)
    return speeds / np.average(speeds, weights=times)


def _spreading_in_runs(
    times: np.ndarray,
    speeds: np.ndarray,
    carried: np.ndarray,
    found: dict[str, float],
    shape: float,
    dimensions: int,
) -> float:
    """The integral of the velocity autocorrelation for each axis, without the way made in turns.

    `carried` is [kind of run, kind of the next]: how much of the direction carries over.
    """
    loss = (dimensions - 1) * found["run_diffusivity"]
    forgotten = 1 - (1 + loss * times / shape) ** -shape
    reach, within = speeds * forgotten / loss, speeds**2 * (times - forgotten / loss) / loss
    later = carried @ np.linalg.solve(np.eye(2) - (1 - forgotten)[:, None] * carried, reach)
    cycle = times.mean() + found["tumble_time"]
    return float((within + reach * later).mean() / cycle / dimensions)


def pairs_of_shard(seed: int, shard: int, count: int) -> Arrays:
    """Worlds beside others whose cells swim differently, both marked as if they were the first.

    `seen` and `true` are the ratios of the second's means to the first's.
    """
    random, rows = np.random.default_rng([seed, shard, 1]), []
    for _ in range(count):
        name, laws = draw_world(random)
        world = simulate(PATTERNS[name], laws, _PAIR_S, random)
        motion, seconds = Motion.of(world.kept), world.kept.seconds
        if seconds < _PAIR_S / 4 or not motion.step:
            continue
        found = _of_all(world.tracked, motion)
        recorded = recorded_in(laws, seconds, motion.step * laws.fps)
        read = Read.of(found, recorded, name, CHAMBERS[int(laws.chamber)])
        own = _means(read, world, motion)
        inputs = unfolder_inputs(read, own[0], motion.step)
        for _ in range(3):
            changed, faster = _changed(laws, random)
            other = simulate(PATTERNS[name], changed, _PAIR_S, random)
            moving = Motion.of(other.kept)
            if other.kept.seconds < _PAIR_S / 8 or not moving.step:
                continue
            # It was simulated in its own unit of length, but is seen against the first's speed.
            own_speeds = moving.own * np.float32(faster * moving.step / motion.step)
            other.truth[[tally.SPEED, tally.FLUCTUATION]] *= [[faster], [faster**2]]
            means = _means(read, other, replace(moving, own=own_speeds, step=motion.step))
            seen, true = (theirs / (mine + 1e-12) for theirs, mine in zip(means, own, strict=True))
            if all(1 / 7 < each < 7 for each in (*seen, *true)):
                rows.append((inputs, seen, true, seconds))
    names = "world", "seen", "true", "seconds"
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


def _changed(laws: Laws, random: np.random.Generator) -> tuple[Laws, float]:
    """A few laws of turning and running change, and perhaps the speed by the factor given."""
    rate, duration, angle, loss, fluctuation, wander, speed = np.exp(
        np.array([1.0, 0.6, 0.3, 0.3, 0.5, 0.7, 0.25])
        * random.uniform(-1, 1, 7)
        * (random.random(7) < [0.7, 0.3, 0.3, 0.2, 0.2, 0.2, 0.3])
    ).tolist()
    lengths = {key: getattr(laws, key) / speed for key in ("noise", "helix", "min_displacement")}
    changed = laws._replace(
        rate=laws.rate * rate,
        duration=laws.duration * duration,
        fluctuation_memory=laws.fluctuation_memory * (duration if laws.sudden else 1),
        angle=min(laws.angle * angle, 2.4),
        turn_wander=laws.turn_wander * angle**2,
        floor=max(1 - (1 - laws.floor) * loss, 0.0),
        fluctuation=laws.fluctuation * fluctuation,
        run_wander=laws.run_wander * wander,
        brownian=laws.brownian / speed**2,
        **lengths,
    )
    return changed, speed


def _means(read: Read, world: Simulated, motion: Motion) -> tuple[np.ndarray, np.ndarray]:
    """Of what is seen, and of the true tallies."""
    share = world.kept.seen / world.kept.seen.sum()
    return seen_at_nodes(read.marks(motion), motion) @ share, world.truth[: tally.TALLIES] @ share
