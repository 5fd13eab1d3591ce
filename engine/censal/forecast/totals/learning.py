"""The forecast tried on a request's own past, to learn how far its evidence can be followed."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from censal.forecast.ages.levels import on_lines
from censal.forecast.evidence.known import Evidence
from censal.forecast.model import ForecastModel
from censal.forecast.totals.draft import ASSUMED_WEIGHTS, Draft
from censal.numerics.arrays import Floats, Mask, divide
from censal.totals.auto.forecast import HALF_LIFE
from censal.totals.auto.learning import LONGEST_HORIZON, Weights, least_absolute
from censal.totals.auto.signals import SHORTEST_INTERVAL
from censal.totals.launches import Trial, cut_trial

MOST_LAUNCHES = 3
# Later censuses are scored up to this many years on, and the next one in any case.
USUAL_HORIZON = 21
# A request's own past moves the weights as if the pooled ones were this sure, and as far as its
# cases outnumber this many.
LOCAL_PENALTY, EVEN_CASES = 0.05, 100
_LEAST_MISS = 0.002
# Where areas were counted on more dates than these, they are rehearsed month by month.
_MANY_DATES = 48


@dataclass(frozen=True)
class Rehearsal:
    """An earlier launch. Its cases are the later counts of `trial`."""

    trial: Trial
    draft: Draft

    def of_cases(self, values: Floats) -> Floats:
        """From (areas, the draft's times), on a line between two of these if need be."""
        trial, times = self.trial, self.draft.times
        position = np.interp(trial.at, times, np.arange(len(times)))[trial.column]
        before, after = (values[trial.row, f(position).astype(int)] for f in (np.floor, np.ceil))
        return before + (after - before) * (position % 1)

    @cached_property
    def is_usable(self) -> Mask:
        """The cases that tell of shares."""
        trial, siblings = self.trial, self.draft.siblings
        has_siblings = siblings.sums(trial.known.latest) > 1.01 * trial.known.latest
        is_peopled = (trial.known.latest[trial.row] > 0) & (trial.observed > 0)
        is_near = (trial.years < USUAL_HORIZON) | (np.diff(trial.row, prepend=-1) > 0)
        return has_siblings[trial.row] & is_peopled & is_near & (trial.years < LONGEST_HORIZON)

    def parents_missed(self, people: Floats) -> Floats:
        """Each parent's true total over that of a path (areas, times), at the trial's times."""
        trial = self.trial
        sums = on_lines(trial.known.tree.sibling_totals(people), self.draft.times, trial.at)
        return divide(trial.observed_totals(sums)[0] - trial.newcomers, sums, 0)

    def controlled(self, people: Floats) -> Floats:
        """The cases of such a path, had each parent's total been known."""
        parent = self.trial.known.tree.parent_of_area[self.trial.row]
        return self.of_cases(people) * self.parents_missed(people)[parent, self.trial.column]

    @cached_property
    def lesson(self) -> tuple[dict[str, Floats], Floats]:
        """Each usable case's signals, and by how much the trend missed its share."""
        kept = self.is_usable
        signals = {
            name: self.of_cases(signal)[kept]
            for of_source in self.draft.signals.values()
            for name, signal in of_source.items()
        }
        trend = self.controlled(self.draft.trend)[kept]
        return signals, np.log(divide(self.trial.observed[kept], trend, 1))


@dataclass(frozen=True)
class Past:
    """A request's earlier launches. Each is drafted once, for all the rehearsals that it serves."""

    evidence: Evidence
    model: ForecastModel
    _drafts: dict[tuple[float, float], Draft] = field(default_factory=dict)

    def draft(self, launch: float, registers_until: float, wanted: Floats) -> Draft:
        made = self._drafts.get((launch, registers_until))
        if made is None or not np.isin(wanted, made.wanted).all():
            made = Draft(self.evidence.until(launch, registers_until), wanted, self.model)
            self._drafts[launch, registers_until] = made
        return made

    def forget_from(self, launch: float) -> None:
        for key in [key for key in self._drafts if key[0] >= launch]:
            del self._drafts[key]

    def rehearsals(
        self, known: Evidence, years_ahead: float, most: int = MOST_LAUNCHES
    ) -> list[Rehearsal]:
        """The launches before that of `known`, latest first, with registers so far past each."""
        counted, following, rehearsals = known.counted, known.launch, []
        # Launches are at the ends of rounds in which most areas were counted again afterwards.
        for date, time in zip(counted.dates[::-1], counted.times[::-1], strict=True):
            if following - time < SHORTEST_INTERVAL:
                continue
            if (counted.censuses.last_time > time).mean() < 0.5:
                continue
            trial = cut_trial(counted, date, "all" if len(counted.dates) <= 40 else "last")
            if len(trial.row):
                wanted = counted.times[counted.times > time]
                if len(wanted) > _MANY_DATES:
                    wanted = np.union1d(np.floor(12 * trial.at), np.ceil(12 * trial.at)) / 12
                    wanted = min(trial.at, wanted, key=len)
                draft = self.draft(time, min(time + years_ahead, following), wanted)
                rehearsals.append(Rehearsal(trial, draft))
            following = time
            if len(rehearsals) == most:
                break
        return rehearsals


def fit_signals(
    rehearsals: Sequence[Rehearsal],
    importance: Sequence[float],
    start: Weights,
    penalty: float,
    only: Container[str] | None = None,
) -> dict[str, float]:
    """The changes to the weights `start` that would best have foretold the rehearsals' shares."""
    lessons = [each.lesson for each in rehearsals]
    names = sorted({name for signals, _ in lessons for name, s in signals.items() if s.any()})
    names = [name for name in names if only is None or name in only]
    terms, outcomes, shares = [], [], []
    for (signals, missed), share in zip(lessons, importance, strict=True):
        if len(missed) and names:
            typical = max(np.abs(missed).mean(), _LEAST_MISS)
            matrix = np.array([signals.get(name, np.zeros(len(missed))) for name in names])
            terms.append(matrix / typical)
            told = sum(start.get(name, 0) * signal for name, signal in signals.items())
            outcomes.append((missed - told) / typical)
            shares.append(np.full(len(missed), share / len(missed)))
    if not terms:
        return {}
    changes = least_absolute(np.hstack(terms), np.hstack(outcomes), np.hstack(shares), penalty)
    return dict(zip(names, changes.tolist(), strict=True))


def learn_weights(rehearsals: Sequence[Rehearsal], model: ForecastModel) -> Weights:
    """The pooled weights, moved toward those that served these same areas."""
    pooled = {**ASSUMED_WEIGHTS, **model.weights}
    taught = [each for each in rehearsals if each.draft.signals and each.is_usable.any()]
    if not taught:
        return pooled
    latest = taught[0].draft.evidence.launch
    importance = [
        0.5 ** ((latest - each.draft.evidence.launch) / HALF_LIFE)
        # From a first census there is no trend, which the evidence then stands in for.
        * (0.1 + 0.9 * each.draft.siblings.history.has_trend.mean())
        for each in taught
    ]
    areas = [len(np.unique(each.trial.row[each.is_usable])) for each in taught]
    # The same areas at several launches are far from independent cases.
    cases = max(areas) * np.sqrt(sum(importance))
    changes = fit_signals(taught, importance, pooled, LOCAL_PENALTY)
    own = cases / (cases + EVEN_CASES)
    return {name: pooled.get(name, 0) + own * changes.get(name, 0) for name in pooled | changes}
