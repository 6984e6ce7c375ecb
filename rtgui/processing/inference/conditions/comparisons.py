"""Each group against the reference group, in the quantities that both have."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from rtgui.processing.inference.conditions.replicates import (
    Difference,
    Mean,
    Observation,
    Scale,
    by_day,
    fields_pooled,
    merged,
    observations,
)
from rtgui.processing.inference.measures.significance import (
    LEVEL,
    adjusted_p_text,
    holm,
    is_established,
)
from rtgui.processing.inference.results import (
    Comparison,
    Contrast,
    Group,
    Interval,
    Level,
)
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import PARAMETER_NAMES
from rtgui.processing.swimming.patterns import PATTERNS, in_sentence, shared_pattern

MAIN = "tumble_rate"  # what an experiment is taken to be about, unless an outcome is named
MAIN_SHARE = 0.75  # of the level of the tests, which it then gets
SLIGHT = 0.1  # a smaller change, as a share of the reference, is not worth more days
# Programs find these in every comparison, if only as undetermined.
_ALWAYS_LISTED = (
    *PARAMETER_NAMES, "tumble_time", "tumble_bias", "mean_tumble_angle", "long_time_diffusivity",
)  # fmt: skip
_WHERE_HELD = (
    "reversal_share", "speed_ratio", "forward_run_time", "backward_run_time", "flick_angle",
    "turning_share", "motile_fraction", "drift_velocity",
)  # fmt: skip
# These describe one kind of turn or run, and mean something else for another.
_OF_ONE_PATTERN = (
    "jump_height", "tumble_diffusivity", "reversal_share", "speed_ratio", "forward_run_time",
    "backward_run_time", "flick_angle",
)  # fmt: skip
# The same cells have other values of these in a plane than in space.
_OF_ONE_GEOMETRY = "mean_tumble_angle", "long_time_diffusivity"
_REFERENCE = re.compile(r"(?<![a-z])(control|ctrl|wild.?type|wt|reference)(?![a-z])", re.IGNORECASE)


def compare(groups: Sequence[Group], outcome: str = "") -> tuple[Comparison, ...]:
    if len(groups) < 2:
        return ()
    reference = min(groups, key=lambda group: _unlike_a_control(group.name))
    pairs = [_Pair(group, reference) for group in groups if group is not reference]
    tests = {
        (pair.group.name, key): pair.test(key)
        for pair in pairs
        for key in tested_keys([pair.group, reference], outcome)
    }
    designed = any(group.days or group.doses for group in groups)
    contrasts = adjusted({at: test.contrast for at, test in tests.items()}, outcome, designed)
    comparisons = []
    for pair in pairs:
        name, main = pair.group.name, outcome or MAIN
        own = {key: test for (whose, key), test in tests.items() if whose == name}
        shared = {key: contrasts[name, key] for key in own}
        more_days = None
        if pair.has_days and main in own and not is_established(shared[main]):
            more_days = own[main].more_days(LEVEL / len(pairs) * (1 if outcome else MAIN_SHARE))
        found = Comparison(
            group=name,
            reference=reference.name,
            differences=dict.fromkeys(_ALWAYS_LISTED, Contrast()) | shared,
            shared_days=pair.shared_days,
            ratios={key: ratio for key, test in own.items() if (ratio := test.ratio)},
            more_days=more_days,
        )
        summary = *_findings(pair, found, shared), *pair.basis()
        comparisons.append(found.model_copy(update={"summary": summary}))
    return tuple(comparisons)


def adjusted(
    contrasts: Mapping[tuple[str, str], Contrast], outcome: str, designed: bool
) -> dict[tuple[str, str], Contrast]:
    """By group and quantity. A primary outcome is corrected only for the number of groups.

    A few days have too little freedom to bear a dozen equal tests. So where a design names no
    outcome, most of the level goes to the rate of turns, and the others share the rest.
    """
    main = {at: each for at, each in contrasts.items() if at[1] == (outcome or MAIN)}
    others = {at: each for at, each in contrasts.items() if at not in main}
    if outcome:
        return holm(main) | holm(others)
    tested = max(sum(each.p_value is not None for each in others.values()), 1)
    weight = tested * MAIN_SHARE / (1 - MAIN_SHARE)
    return holm(contrasts, {at: weight / len(main) for at in main} if designed else None)


@dataclass(frozen=True)
class _Test:
    plain: Difference | None = None  # in the quantity's unit
    tested: Difference | None = None  # on its scale
    scale: Scale = field(default_factory=Scale)
    base: float = 0.0  # the reference's value

    @property
    def contrast(self) -> Contrast:
        if not (self.plain and self.tested):
            return Contrast()
        return self.plain.contrast.model_copy(update={"p_value": self.tested.contrast.p_value})

    @property
    def ratio(self) -> Interval | None:
        found = self.tested
        if not (found and found.scatter >= 0 and self.scale == Scale(logarithmic=True)):
            return None
        value, reach = math.exp(found.value), math.exp(min(found.margin, 50))
        error = value * math.sqrt(found.variance)
        return Interval(value=value, error=error, low=value / reach, high=value * reach)

    def more_days(self, level: float) -> int | None:
        """None if nothing is open: there is no test, or any change is known to be slight."""
        found = self.tested
        if found is None or found.contrast.p_value is None:
            return None
        slight = math.log1p(SLIGHT) if self.scale.logarithmic else SLIGHT * abs(self.base)
        if abs(found.value) + found.margin < slight:
            return None
        return found.more_replicates(max(abs(found.value), slight), level)


@dataclass(frozen=True)
class _Pair:
    """Two groups, and what their days and doses allow. The values have no say in that."""

    group: Group
    reference: Group

    @cached_property
    def has_days(self) -> bool:
        return bool(self.group.days or self.reference.days)

    @cached_property
    def shared_doses(self) -> set[float]:
        alike = len({self.group.dose_unit, self.reference.dose_unit} - {""}) < 2
        return {*self.group.doses} & {*self.reference.doses} if alike else set()

    @cached_property
    def sides(self) -> list[list[Level]]:
        """The recordings that are compared: where the groups share doses, those at these doses."""
        if doses := self.shared_doses:
            return [[r for r in g.recordings if r.dose in doses] for g in self.both]
        return [list(group.recordings) for group in self.both]

    @property
    def both(self) -> tuple[Group, Group]:
        return self.group, self.reference

    def _place(self, each: Level | Observation) -> tuple[str, float | None]:
        return each.day, each.dose if self.shared_doses else None

    @cached_property
    def shared_days(self) -> tuple[str, ...]:
        """Empty unless there are enough for a test."""
        mine, theirs = ([self._place(level) for level in side] for side in self.sides)
        days = tuple(dict.fromkeys(place[0] for place in mine if place[0] and place in theirs))
        return days if len(days) > 1 else ()

    @property
    def by_dose(self) -> bool:
        """Whether the doses are the pairs, for want of days."""
        return len(self.shared_doses) > 1 and not self.has_days

    def test(self, key: str) -> _Test:
        mine, theirs = (fields_pooled(observations(side, key)) for side in self.sides)
        if not (mine and theirs):
            return _Test()
        designed = self.has_days or self.by_dose
        scale = Scale.suiting(key, [*mine, *theirs]) if designed else Scale()
        plain = self._difference(mine, theirs)
        tested = self._difference(scale.of(mine), scale.of(theirs)) if scale.logarithmic else plain
        return _Test(plain, tested, scale, Mean.of(theirs).value)

    def _difference(self, *sides: Sequence[Observation]) -> Difference | None:
        if self.shared_days or self.by_dose:
            mine, theirs = ({self._place(x): x for x in merged(s, self._place)} for s in sides)
            places = [at for at in mine if at in theirs and (at[0] or self.by_dose)]
            differences = by_day([mine[at].minus(theirs[at]) for at in places])
            return Difference.within_pairs(differences) if differences else None
        if len(self.shared_doses) > 1:  # a day that lacks a dose would have another mean
            counts = [Counter(each.day for each in side if each.day) for side in sides]
            sides = tuple(
                [each for each in side if count[each.day] == len(self.shared_doses)]
                for side, count in zip(sides, counts, strict=True)
            )
        if not all(sides):
            return None
        means = [Mean.of(by_day(side)) for side in sides]
        found, lone = Difference.between(*means), [mean.count < 2 for mean in means]
        # A side may have replicates, of which too few determine the quantity to give a spread.
        thinned = any(own and count > 1 for own, count in zip(lone, self._counts, strict=True))
        return Difference(found.value) if thinned or (self.has_days and all(lone)) else found

    @cached_property
    def _counts(self) -> list[int]:
        """Each side's replicates that have tracks."""
        return [len({r.day or at for at, r in enumerate(s) if r.tracks}) for s in self.sides]

    def basis(self) -> Iterator[str]:
        lone = [group.name for group in self.both if group.replicates < 2]
        noun = "day" if self.has_days else "recording"
        if days := self.shared_days:
            yield f"They are compared within each of the {len(days)} days that they share."
            if rest := {day: None for g in self.both for day in g.days if day not in days}:
                yield f"Days of only one of them are left out of the tests: {', '.join(rest)}."
        elif self.by_dose:
            yield "They are compared at each dose, and the tests ask if they differ alike at all."
        elif not lone:
            yield f"The errors and tests allow for the spread between {noun}s."
        elif len(lone) == 1:
            yield (
                f"{lone[0]} has no replicates, so its {noun}s are taken to vary as much as those "
                "of the other group."
            )
        elif self.has_days:
            yield "The fields of one day are no replicates. Record both on at least two more days."
        else:
            yield (
                "Neither group has replicates, so the tests compare two recordings, not two "
                "strains or conditions. Record at least three of each."
            )
        if self.has_days and not self.shared_days and not lone:
            yield "Groups that are recorded on the same days can be compared far more finely."
        if self.has_days and not all(level.day for side in self.sides for level in side):
            counts = "is left out of the tests" if days else "counts as a day of its own"
            yield f"A recording without a day {counts}."
        if any(len(group.doses) > 1 for group in self.both):
            doses = "the doses that they share" if self.shared_doses else "all their doses"
            yield f"The differences are means over {doses}."


def _unlike_a_control(name: str) -> tuple[bool, bool, bool]:
    """Puts "WT" before "WT buffer", that before "WT + serine", and that before other names."""
    rest, words = _REFERENCE.subn("", name)
    return (False, any(map(str.isalnum, rest)), "+" in rest) if words else (True, True, True)


def tested_keys(groups: Sequence[Group], outcome: str = "") -> list[str]:
    """The quantities that all of these groups have, and that mean the same in each."""
    patterns = {group.model.pattern for group in groups}
    return [
        key
        for key in dict.fromkeys((*_ALWAYS_LISTED, *_WHERE_HELD, outcome))
        if all(key in group.parameters for group in groups)
        if len(patterns) == 1 or key not in _OF_ONE_PATTERN
        if not (key in _OF_ONE_GEOMETRY and _plane_against_space(groups))
        if not (key == "reversal_share" and "flick" in patterns)  # one half, by definition
    ]


def _plane_against_space(groups: Sequence[Group]) -> bool:
    return len({group.model.chamber == "thin" for group in groups if group.tracks}) > 1


def _findings(
    pair: _Pair, comparison: Comparison, differences: Mapping[str, Contrast]
) -> list[str]:
    group, reference = pair.both
    pattern = shared_pattern([group.model.pattern, reference.model.pattern])
    opening = f"{group.name} against {reference.name}"
    tested = {key: item for key, item in differences.items() if item.p_value is not None}
    found = [
        f"{change_text(key, comparison, reference, pattern)} ({adjusted_p_text(item)})"
        for key, item in tested.items()
        if is_established(item)
    ]
    verdict = "no difference is shown" if tested else "these data do not allow a test"
    sentences = [f"{opening}: {'; '.join(found) or verdict}."]
    if pattern is None:
        sentences.append(
            f"The cells of {group.name} {PATTERNS[group.model.pattern].swimming}, and those of "
            f"{reference.name} {PATTERNS[reference.model.pattern].swimming}, so they are "
            "compared only in what they share."
        )
    if _plane_against_space(pair.both):
        sentences.append(
            "Only one of the two swims in a plane, which by itself changes the mean angle and the "
            "diffusivity, so those are not compared."
        )
    untested = [key for key in PARAMETER_NAMES if key in differences and key not in tested]
    if tested and untested:
        names = ", ".join(in_sentence(key, pattern) for key in untested)
        sentences.append(f"Undetermined in too many recordings, and so not tested: {names}.")
    hints = [
        in_sentence(key, pattern)
        for key, item in tested.items()
        if not is_established(item) and item.p_value is not None and item.p_value < LEVEL
    ]
    if hints:
        sentences.append(
            f"Among so many tests, chance may explain the differences in {', '.join(hints)}. "
            f"More {'days' if pair.has_days else 'recordings'} would tell."
        )
    return sentences


def change_text(
    key: str, comparison: Comparison, reference: Group, pattern: PatternName | None
) -> str:
    own = reference.parameters[key]
    value, base = comparison.differences[key].value or 0.0, own.value or 0.0
    # A percentage of a value that is hardly known, or of a share, would mislead.
    relative = base > 3 * (own.error or 0) and key != "motile_fraction"
    if ratio := comparison.ratios.get(key):
        value, base, relative = (ratio.value or 1) - 1, 1, True
    amount = f"{abs(value / base):.0%} " if relative else ""
    direction = "higher" if value > 0 else "lower"
    return f"{in_sentence(key, pattern)} is {amount}{direction}"
