"""Backtests inside a request: each method's errors, had it been run the same way earlier."""

from dataclasses import dataclass, field, replace

import numpy as np

from censal.constraints.constraints import Constraints
from censal.constraints.controls import Control
from censal.constraints.counted import Counted
from censal.numerics.arrays import Floats, Mask
from censal.tabular.notes import Notes
from censal.totals.auto.learning import LONGEST_HORIZON
from censal.totals.auto.signals import SHORTEST_INTERVAL
from censal.totals.cases import project_cases
from censal.totals.intervals.outlook import Outlook
from censal.totals.intervals.spread import Misses, error_of
from censal.totals.launches import Trial, choose_launches, cut_trial
from censal.totals.paths import TotalsChoice
from censal.totals.projector import Projector, project_sibling_groups
from censal.vocabulary.dates import decimal_year

# An area that is nearly all of a given total tells nothing of errors.
_LEAST_ROOM = 0.01
# A rehearsal projects no more areas × dates than this.
_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class Rehearsal:
    """One earlier launch."""

    trial: Trial
    projector: Projector
    outlook: Outlook
    until: float  # Later censuses are not yet known, and are not scored.
    _projected: dict[str, Floats] = field(default_factory=dict)

    def misses(self, choice: TotalsChoice) -> Misses:
        """The method's errors at each later census."""
        trial, known = self.trial, self.trial.known
        row = trial.row
        if choice.label not in self._projected:
            values, _ = project_cases(self.projector, choice, row, trial.column)
            self._projected[choice.label] = values
        projected = self._projected[choice.label]
        years = trial.years
        room = self.outlook.room[row]
        # A stand-in's errors for want of censuses say nothing of the method, once it has them.
        enough = known.censuses.counts[row] >= max(choice.method.censuses_needed(choice.options), 2)
        kept = enough & (known.latest[row] > 0) & (room > _LEAST_ROOM) & (years < LONGEST_HORIZON)
        kept &= trial.at[trial.column] <= self.until

        terms = {name: values[row][kept] for name, values in self.outlook.terms.items()}
        errors = error_of(projected, trial.observed, known.latest[row])[kept] / room[kept]
        # An area's errors from one launch are much alike, so together they count as one.
        importance = 1 / np.bincount(row[kept])[row[kept]]
        return Misses({**terms, "horizon": np.log(years[kept])}, errors, importance)


@dataclass(frozen=True)
class Repertoire:
    """The rehearsals that a backtest's launches share, so that each is projected only once.

    All areas must have been counted on every date. Later censuses then enter an earlier figure
    nowhere, not even through the estimate of a parent's total.
    """

    counted: Counted
    made: dict[str, Rehearsal] = field(default_factory=dict)


def rehearse(
    projector: Projector, given: Mask, launches: int, shared: Repertoire | None = None
) -> list[Rehearsal]:
    """Set up the latest few earlier launches, latest first, with controls for the same parents.

    The controls of `given` parents are their observed totals, and the others are projected.
    """
    counted = projector.constraints.counted
    shared = shared or Repertoire(counted)
    spaced = _spaced_launches(counted, launches)
    for launch in set(spaced) - shared.made.keys():
        shared.made[launch] = _rehearsal(cut_trial(shared.counted, launch, "all"), projector, given)
    for launch in [launch for launch in shared.made if spaced and launch < spaced[-1]]:
        del shared.made[launch]
    return [replace(shared.made[launch], until=counted.times[-1]) for launch in spaced]


def _rehearsal(trial: Trial, projector: Projector, given: Mask) -> Rehearsal:
    rules, trial = projector.constraints, _within_bounds(trial)
    tree, controlled = trial.known.tree, ~np.isnan(rules.control_totals[:, -1:])
    totals = project_sibling_groups(trial.known, projector.parent_method, trial.at, Notes())
    if given.any():
        totals, _ = trial.observed_totals(totals)
    totals = np.where(controlled, tree.of_sibling_groups().totals(totals[tree.groups]), np.nan)
    controls = (Control.exact(totals),) if controlled.any() else ()
    then = Constraints(trial.known, trial.at, Notes(), controls, reconcile=rules.reconcile)
    earlier = Projector(then, projector.parent_method, trial.known_rates(projector.growth_rates))
    return Rehearsal(trial, earlier, Outlook(trial.known, given), np.inf)


def _within_bounds(trial: Trial) -> Trial:
    """Where areas were counted on very many dates, keep the dates on which most were."""
    most = max(_MOST_CELLS // len(trial.areas), 1)
    return trial.on(np.sort(np.argsort(-np.bincount(trial.column), kind="stable")[:most]))


def _spaced_launches(counted: Counted, most: int) -> list[str]:
    """Launches some years apart, latest first: errors over one year say little of ten."""
    if counted.censuses.counts.max() < 3:
        return []
    spaced: list[str] = []
    following = counted.times[-1]
    for launch in reversed(choose_launches(counted, "all")):
        if len(spaced) < most and following - decimal_year(launch) >= SHORTEST_INTERVAL:
            spaced.append(launch)
            following = decimal_year(launch)
    return spaced
