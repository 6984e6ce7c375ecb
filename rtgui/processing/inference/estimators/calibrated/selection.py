"""Which model describes the tracks: the simplest that fits, or else the one that fits best."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.estimators.calibrated.fitting import (
    Solution,
    Watch,
    approach,
    explore,
    finish,
    forgiving_weights,
)
from rtgui.processing.inference.estimators.calibrated.model import Model
from rtgui.processing.inference.estimators.calibrated.solver import Match
from rtgui.processing.inference.estimators.calibrated.strategies import STRATEGIES
from rtgui.processing.inference.estimators.calibrated.strategies.strategy import Strategy
from rtgui.processing.inference.estimators.calibrated.twin.experiment import Twin
from rtgui.processing.inference.estimators.calibrated.unknowns import Values

_DOES = {"tumble": "tumble", "reverse": "reverse", "flick": "reverse and flick"}
_SURPRISE = 5.0  # standard deviations of misfit, beyond which a model is extended
# A rough fit stays in the running while its misfit is at most so many times the best one.
_CONTENDS = 1.6
# Two fits are about equally good if their misfits differ by less than this.
_EQUAL = 8.0
# Two kinds of run give a model much freedom to absorb what any model misses in real cells.
_HANDICAP = 1.4
_FAR_OFF = 3.0  # times the rough misfit of chance: no use in fitting the plain model closely
_TOLERABLE = 15.0  # the surprise up to which an extended model keeps sharp weights
_LOOSEST, _LOOSEST_SURPRISE = 1.5, 60.0
_PER_UNKNOWN = 1.5  # the misfit that a further unknown must explain


@dataclass(frozen=True, eq=False)
class Choice:
    best: Solution
    rivals: tuple[Solution, ...]  # other descriptions that fit about as well
    candidates: Mapping[Strategy, Match]  # the rough fit of each

    @property
    def shown(self) -> list[Match]:
        """The fits that stand for their patterns come last."""
        return [*sorted(self.candidates.values(), key=lambda m: -m.misfit), self.best.match]

    def notices(self, asked: str) -> Iterator[Notice]:
        """If another pattern fits as well as the fitted one, or far better than one asked for."""
        fitted = self.best.model.strategy.pattern
        if self.best.model.smooth:
            return
        for other in {rival.model.strategy.pattern for rival in self.rivals} - {fitted}:
            yield Notice(
                code="pattern_unknown",
                message=f"The tracks fit cells that {_DOES[other]} about as well as cells that "
                f"{_DOES[fitted]}, and the errors cover both. Choose the pattern if you know it.",
                options=("pattern",),
            )
        likely = [m.space.model.strategy.pattern for m in contenders([*self.candidates.values()])]
        if asked != "auto" and fitted not in likely:
            yield Notice(
                code="other_pattern",
                severity="problem",
                message=f"The cells were fitted as if they {_DOES[fitted]}, but the tracks show "
                f"that they {_DOES[likely[0]]}. Compare the turn angles, and let the tracks decide "
                "the pattern.",
                options=("pattern",),
            )


@dataclass(frozen=True, eq=False)
class Race:
    """A rough fit of each strategy, and closer ones as they are asked for."""

    twin: Twin
    rough: Mapping[Strategy, Match]
    _close: dict[Match, Solution] = field(default_factory=dict)

    @property
    def contenders(self) -> list[Match]:
        return contenders([*self.rough.values()])

    def approached(self, match: Match, watch: Watch) -> Solution:
        if match not in self._close:
            self._close[match] = approach(self.twin, match.space.model, match.values, watch)
        return self._close[match]


def race(twin: Twin, circling: bool, watch: Watch) -> Race:
    models = [Model(strategy, circling) for strategy in STRATEGIES]
    return Race(twin, _race(twin, models, {}, forgiving_weights(twin, models[0], {}), watch))


def _race(
    twin: Twin, models: Sequence[Model], start: Values, whiten: np.ndarray, watch: Watch
) -> dict[Strategy, Match]:
    """Each starts from what the best before it has in common with it."""
    found: dict[Strategy, Match] = {}
    for model in models:
        hopeless = np.inf
        if found:
            leader = min(found.values(), key=_standing)
            start, hopeless = _shared(leader, model.strategy), _CONTENDS * _standing(leader)
        found[model.strategy] = explore(twin, model, start, whiten, watch, hopeless)
    return found


def _shared(match: Match, strategy: Strategy) -> Values:
    """Without what a strategy defines for itself, or fits to make up for being the wrong one."""
    own = {*match.space.model.strategy.unknowns, *strategy.unknowns}
    values = {name: value for name, value in match.values.items() if name not in own}
    speed = values["swimming_speed"]
    return values | {
        "tumble_rate": min(max(values["tumble_rate"], 0.3), 5.0),
        "speed_fluctuation": min(values["speed_fluctuation"], 0.3 * speed),
    }


def _standing(match: Match) -> float:
    """The misfit, but for the handicap on what chance does not explain of it."""
    if match.space.model.strategy.pattern == "tumble":
        return match.misfit
    return match.misfit + (_HANDICAP - 1) * max(match.misfit - len(match.residual), 0)


def contenders(matches: Sequence[Match]) -> list[Match]:
    """The best first. Chance alone gives a rough misfit about as large as there are statistics."""
    ranked = sorted([match for match in matches if not match.imitates] or matches, key=_standing)
    limit = _CONTENDS * _standing(ranked[0]) + 0.3 * len(ranked[0].residual)
    return [match for match in ranked if _standing(match) <= limit]


def far_off(rough: Match) -> bool:
    return rough.misfit > _FAR_OFF * len(rough.residual)


def choose(raced: Race, pattern: str, watch: Watch) -> Choice:
    """Among the strategies of `pattern`, or among all if that is "auto"."""
    allowed = [m for strategy, m in raced.rough.items() if pattern in ("auto", strategy.pattern)]
    rough = contenders(allowed)
    patterns = {match.space.model.strategy.pattern for match in rough}
    # Smoothing is only ever described roughly, and sharp weights would magnify that.
    if far_off(rough[0]) or any(block.smoothed for block in raced.twin.blocks):
        ranked = _loosely(raced.twin, _extended(allowed, {*patterns, "tumble"}), rough[0], watch)
    else:
        ranked = _ranked([raced.approached(match, watch) for match in rough])
        if ranked[0].surprise > _SURPRISE:
            models = _extended(allowed, patterns)
            ranked = _closely(raced.twin, models, ranked[0], rough[0].whiten, watch)
    best, *others = ranked
    scale = max(best.match.misfit / len(best.match.residual), 1.0)
    rivals = [o for o in others if _cost(o, best) - _cost(best, best) < _EQUAL * scale]
    return Choice(finish(best, watch), tuple(rivals), raced.rough)


def _extended(matches: Sequence[Match], patterns: Collection[str]) -> list[Model]:
    models = (match.space.model for match in sorted(matches, key=_standing))
    return [replace(model, extended=True) for model in models if model.strategy.pattern in patterns]


def _closely(
    twin: Twin, models: Sequence[Model], plain: Solution, whiten: np.ndarray, watch: Watch
) -> list[Solution]:
    """From a `plain` fit that is near. Weights forgive the more, the more a model still misses."""
    models = sorted(models, key=lambda model: model.strategy is not plain.model.strategy)
    found = []
    for rough in contenders([*_race(twin, models, plain.match.values, whiten, watch).values()]):
        solution = approach(twin, rough.space.model, rough.values, watch)
        if solution.surprise > _TOLERABLE:
            looseness = _LOOSEST * min(solution.surprise / _LOOSEST_SURPRISE, 1)
            looser = replace(solution.model, least_looseness=looseness)
            solution = approach(twin, looser, solution.match.values, watch)
        found.append(solution)
    return _ranked(found)


def _loosely(twin: Twin, models: Sequence[Model], rough: Match, watch: Watch) -> list[Solution]:
    """Afresh: a plain fit that is far off has bent its values so far that no slope leads back."""
    start = {name: value for name, value in rough.values.items() if name.startswith("circling")}
    start["tumble_rate"] = min(max(rough.values["tumble_rate"], 0.7), 3.0)
    loose = (replace(model, least_looseness=_LOOSEST) for model in models)
    return _ranked([approach(twin, model, start, watch) for model in loose])


def _ranked(solutions: Sequence[Solution]) -> list[Solution]:
    """All are weighed as the one with the most unknowns is, which has the loosest weights."""
    solutions = [each for each in solutions if not each.match.imitates] or solutions
    judge = max(solutions, key=lambda solution: len(solution.match.point))
    return sorted(solutions, key=lambda solution: _cost(solution, judge))


def _cost(solution: Solution, judge: Solution) -> float:
    misfit = np.square(judge.match.whiten @ solution.match.residual).sum()
    if solution.model.extended and solution.model.strategy.pattern != "tumble":
        misfit *= _HANDICAP
    # Where every model misses, simplicity is no sign of truth.
    penalty = _PER_UNKNOWN * (1 - judge.model.least_looseness / _LOOSEST)
    return float(misfit + penalty * len(solution.match.point))


def refit(twin: Twin, model: Model, start: Values, watch: Watch) -> Solution:
    """With a model that was chosen before; not yet finished."""
    model = replace(model, smooth=False)
    start = start | {"tumble_rate": max(start["tumble_rate"], 0.1)}
    if not model.least_looseness:
        start = explore(twin, model, start, forgiving_weights(twin, model, start), watch).values
    return approach(twin, model, start, watch)
