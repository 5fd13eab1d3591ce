"""Lay a band around each method's projection."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from censal.constraints.constraints import Constraints
from censal.numerics.arrays import Floats, Ints, Mask
from censal.tabular.notes import Notes
from censal.totals.intervals.outlook import Outlook, outer_counts
from censal.totals.intervals.rehearsals import Rehearsal, Repertoire, rehearse
from censal.totals.intervals.spread import Misses, Spread, blend, bounds_of
from censal.totals.launches import Trial
from censal.totals.paths import TotalsChoice
from censal.totals.pooled import PooledModel
from censal.totals.projector import Projector

# The latest launches that are rehearsed, and how much the errors of each count.
RECENCY = (1, 1 / 3, 1 / 9)
# A warning says so when the request's own errors weigh less than this.
_SLIGHT_WEIGHT = 0.5


class Bands:
    """Bands that hold `level` of outcomes, for the projections of one projector.

    With `controls_are_true`, they cover only how a control is divided, not its own error.
    """

    def __init__(
        self,
        projector: Projector,
        level: float,
        model: PooledModel,
        controls_are_true: bool,
        shared: Repertoire | None = None,
    ) -> None:
        self._level, self._model = level, model
        rules = projector.constraints
        self._notes = rules.notes
        self._years = rules.counted.censuses.years_to_nearest(rules.at)
        self._outer_count = outer_counts(rules.counted.censuses, rules.at)
        self._periods = list(_periods(projector, controls_are_true, shared))
        self._control = np.empty_like(self._years)
        for period in self._periods:
            anchor = period.outlook.anchor
            controls = rules.control_totals[:, period.dates][anchor]
            self._control[:, period.dates] = np.where((anchor >= 0)[:, None], controls, np.nan)

    @property
    def given_control(self) -> Mask:
        """Whether each band (areas, dates) takes a control as true."""
        return ~np.isnan(self._control)

    def around(self, projected: Floats, choice: TotalsChoice) -> tuple[Floats, Floats]:
        """The lower and upper bounds (areas, dates)."""
        margin, own_weights = np.empty_like(projected), []
        for period in self._periods:
            spread, own_weight = period.spread(choice, self._model)
            outlook, years = period.outlook, self._years[:, period.dates]
            terms = {name: values[:, None] for name, values in outlook.terms.items()}
            of_free_area = spread.margin(terms, years, self._level)
            margin[:, period.dates] = of_free_area * outlook.room[:, None]
            own_weights.append(own_weight)
        warn_if_pooled(min(own_weights), self._notes, choice.label)
        lower, upper = bounds_of(projected, margin, self._outer_count)
        return lower, np.fmin(upper, np.maximum(self._control, projected))

    def around_cases(
        self, projected: Floats, choice: TotalsChoice, rules: Constraints, trial: Trial
    ) -> tuple[Floats, Floats]:
        """The same for a trial's hidden counts alone, under `rules` that hold at its dates."""
        (period,) = self._periods
        outlook, row = period.outlook, trial.row
        terms = {name: values[row] for name, values in outlook.terms.items()}
        margin = period.spread(choice, self._model)[0].margin(terms, trial.years, self._level)
        lower, upper = bounds_of(projected, margin * outlook.room[row], trial.known.latest[row])
        anchor = outlook.anchor[row]
        control = np.where(anchor >= 0, rules.control_totals[anchor, trial.column], np.nan)
        return lower, np.fmin(upper, np.maximum(control, projected))


def warn_if_pooled(own_weight: float, notes: Notes, method: str | None = None) -> None:
    if own_weight < _SLIGHT_WEIGHT:
        message = (
            f"These censuses allow few backtests or none, so {1 - own_weight:.0%} of the weight "
            "behind the intervals is on errors made in other countries."
        )
        notes.say("pooled_intervals", message, method)


@dataclass(frozen=True)
class _Period:
    """Dates at which the same parents have a control, and so whose errors are of one kind."""

    dates: Ints
    outlook: Outlook
    rehearsals: list[Rehearsal]

    def spread(self, choice: TotalsChoice, model: PooledModel) -> tuple[Spread, float]:
        """The method's errors, and the weight that the request's own have in them."""
        pooled, parts = self._pooled(choice, model), []
        for rehearsal, recency in zip(self.rehearsals, RECENCY, strict=False):
            misses = rehearsal.misses(choice)
            parts.append(replace(misses, importance=recency * misses.importance))
        if any(len(part.errors) for part in parts):
            return blend(pooled, Misses.joined(parts))
        return pooled, 0.0

    def _pooled(self, choice: TotalsChoice, model: PooledModel) -> Spread:
        """The pooled errors of the method, or of its stand-in if most areas lack censuses."""
        censuses = np.median(self.outlook.counted.censuses.counts)
        name = choice.method.name
        if censuses < choice.method.censuses_needed(choice.options):
            name = "constant" if censuses < 2 else "linear_exponential"
        return model.spread(name, self.outlook.only_shares_err)


def _periods(
    projector: Projector, controls_are_true: bool, shared: Repertoire | None
) -> Iterator[_Period]:
    """Controls begin and end only at censuses, so there are seldom more than two periods."""
    rules = projector.constraints
    has_control = ~np.isnan(rules.control_totals)
    changes = np.flatnonzero(np.diff(has_control).any(axis=0)) + 1
    for dates in np.split(np.arange(len(rules.at)), changes):
        given = has_control[:, dates[0]] & controls_are_true
        within = replace(projector, constraints=rules.on(dates, quietly=True))
        yield _Period(
            dates, Outlook(rules.counted, given), rehearse(within, given, len(RECENCY), shared)
        )
