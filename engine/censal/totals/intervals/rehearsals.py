"""Backtests inside a request: each method's errors, had it been run the same way earlier."""

from dataclasses import dataclass, replace

import numpy as np

from censal.constraints.constraints import Constraints
from censal.constraints.controls import Control
from censal.constraints.counted import Counted
from censal.numerics.arrays import Mask
from censal.tabular.notes import Notes
from censal.totals.auto.learning import LONGEST_HORIZON
from censal.totals.auto.signals import SHORTEST_INTERVAL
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

    def misses(self, choice: TotalsChoice) -> Misses:
        """The method's errors at each later census."""
        trial, known = self.trial, self.trial.known
        row = trial.row
        projected = self.projector.project(choice).values[row, trial.column]
        years = trial.at[trial.column] - known.censuses.times[row, -1]
        room = self.outlook.room[row]
        # A stand-in's errors for want of censuses say nothing of the method, once it has them.
        enough = known.censuses.counts[row] >= max(choice.method.censuses_needed(choice.options), 2)
        kept = enough & (known.latest[row] > 0) & (room > _LEAST_ROOM) & (years < LONGEST_HORIZON)

        terms = {name: values[row][kept] for name, values in self.outlook.terms.items()}
        errors = error_of(projected, trial.observed, known.latest[row])[kept] / room[kept]
        # An area's errors from one launch are much alike, so together they count as one.
        importance = 1 / np.bincount(row[kept])[row[kept]]
        return Misses({**terms, "horizon": np.log(years[kept])}, errors, importance)


def rehearse(projector: Projector, given: Mask, launches: int) -> list[Rehearsal]:
    """Set up the latest few earlier launches, latest first, with controls for the same parents.

    The controls of `given` parents are their observed totals, and the others are projected.
    """
    rules, rehearsals = projector.constraints, []
    controlled = ~np.isnan(rules.control_totals[:, -1:])
    for launch in _spaced_launches(rules.counted)[:launches]:
        trial = _within_bounds(cut_trial(rules.counted, launch, "all"))
        tree = trial.known.tree
        totals = project_sibling_groups(trial.known, projector.parent_method, trial.at, Notes())
        if given.any():
            totals, _ = trial.observed_totals(totals)
        totals = np.where(controlled, tree.of_sibling_groups().totals(totals[tree.groups]), np.nan)
        controls = (Control.exact(totals),) if controlled.any() else ()
        then = Constraints(trial.known, trial.at, Notes(), controls, reconcile=rules.reconcile)
        rates = trial.known_rates(projector.growth_rates)
        earlier = Projector(then, projector.parent_method, rates)
        rehearsals.append(Rehearsal(trial, earlier, Outlook(trial.known, given)))
    return rehearsals


def _within_bounds(trial: Trial) -> Trial:
    """Where areas were counted on very many dates, keep the dates on which most were."""
    most = max(_MOST_CELLS // len(trial.areas), 1)
    dates = np.sort(np.argsort(-np.bincount(trial.column), kind="stable")[:most])
    kept = np.isin(trial.column, dates)
    column = np.searchsorted(dates, trial.column[kept])
    row, observed = trial.row[kept], trial.observed[kept]
    at, newcomers = trial.at[dates], trial.newcomers[:, dates]
    return replace(trial, at=at, row=row, column=column, observed=observed, newcomers=newcomers)


def _spaced_launches(counted: Counted) -> list[str]:
    """Launches some years apart, latest first: errors over one year say little of ten."""
    if counted.censuses.counts.max() < 3:
        return []
    spaced, following = [], counted.times[-1]
    for launch in reversed(choose_launches(counted, "all")):
        if following - decimal_year(launch) >= SHORTEST_INTERVAL:
            spaced.append(launch)
            following = decimal_year(launch)
    return spaced
