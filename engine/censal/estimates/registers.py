"""Fit a register to the population that it changes: the same sexes, no wider ages, no holes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, InputError
from censal.estimates.cells import Cells
from censal.estimates.events import Events, read_events
from censal.estimates.lexis import share_born_after
from censal.numerics.arrays import Floats, Mask, divide
from censal.structural.dated import check_size
from censal.tabular.notes import Notes
from censal.tabular.periods import INSTANT, period_bounds
from censal.vocabulary.ages import OLDEST_AGE, AgeGroup
from censal.vocabulary.dates import decimal_year

_SINGLE_AGES = np.arange(OLDEST_AGE + 1)
# Rough shapes, used only to divide a wide group of events among the population's narrower ones.
# Death rates have Siler's form: a fall through childhood, a floor, and Gompertz's rise.
_DEATH_RATES = 0.015 * np.exp(-2.5 * _SINGLE_AGES) + 4e-4 + 4e-5 * np.exp(0.09 * _SINGLE_AGES)
# The people of an open group thin out by this fraction with each year of age.
_THINNING = 0.18
# A population of this size keeps the shares of an empty area defined.
_NOBODY = 1e-9


@dataclass(frozen=True)
class Periods:
    start: Floats
    stop: Floats

    def elapsed(self, at: Floats) -> Floats:
        """The fraction of each period that has passed at each time: (periods, times)."""
        return ((at - self.start[:, None]) / (self.stop - self.start)[:, None]).clip(0, 1)


@dataclass(frozen=True)
class Register:
    """Events in rectangles of the Lexis diagram."""

    periods: Periods
    youngest: Floats  # by age group
    width: Floats
    power: Floats  # see `share_born_after`
    values: Floats  # (areas, periods, sexes, age groups)
    borrowed: Mask  # by area: it has no rows, and takes the other areas' rates
    blank: Mask  # (areas, periods): it has no rows, and counts as zero

    def by_cohort(self, start: float, stop: float, births: Floats) -> Floats:
        """The events between two times: (areas, sexes, cohorts).

        The cohorts are those born between the times `births`, from the youngest to the oldest.
        """
        areas, _, sexes, _ = self.values.shape
        total = np.zeros((areas, sexes, len(births) - 1))
        first, last = self.periods.start.clip(start), self.periods.stop.clip(None, stop)
        for period in np.flatnonzero(last - first > INSTANT):
            ages = (self.youngest[:, None], self.width[:, None], self.power[:, None])
            after = share_born_after(births, first[period], last[period], *ages)
            length = self.periods.stop[period] - self.periods.start[period]
            shares = np.diff(after, axis=1) * (last[period] - first[period]) / length
            events = self.values[:, period].reshape(areas * sexes, -1)
            total += (events @ shares).reshape(total.shape)
        return total


@dataclass(frozen=True)
class Registers:
    """Reads the registers for one population and interval."""

    tree: Hierarchy
    cells: Cells
    population: Floats  # (areas, sexes, ages)
    first_date: str
    last_date: str
    notes: Notes

    def births(self, frame: pd.DataFrame, counts: Floats, sex_ratio: float) -> Register:
        """A mother's age is ignored: every birth is an event at age 0."""
        periods, events = self._read(frame, "births", counts)
        values = events.values.sum(axis=-1, keepdims=True)
        if self.cells.by_sex and not events.cells.by_sex:
            shares = {"female": 1 / (1 + sex_ratio), "male": sex_ratio / (1 + sex_ratio)}
            values = values * np.array([shares[sex] for sex in self.cells.sexes])[:, None]
            message = f"Births were divided by sex at {sex_ratio:g} boys for each girl."
            self.notes.say("births_divided_by_sex", message)
        else:
            values = self._match_sexes(events, values)
        people = self.population.sum(axis=(1, 2))[:, None, None]
        values, borrowed, blank = self._fill(events, periods, values, people)
        return Register(periods, np.zeros(1), np.zeros(1), np.ones(1), values, borrowed, blank)

    def deaths(self, frame: pd.DataFrame, counts: Floats, infant_power: float) -> Register:
        periods, events = self._read(frame, "deaths", counts)
        pieces, values, people = self._divide(events, _DEATH_RATES, by_people=True)
        values, borrowed, blank = self._fill(events, periods, values, people)
        youngest, width = _bounds(pieces)
        power = np.array([infant_power if piece == (0, 1) else 1.0 for piece in pieces])
        return Register(periods, youngest, width, power, values, borrowed, blank)

    def migration(self, frame: pd.DataFrame, counts: Floats) -> Register:
        periods, events = self._read(frame, "migration", counts)
        pieces, values, _ = self._divide(events, np.ones(len(_SINGLE_AGES)), by_people=False)
        values, borrowed, blank = self._fill(events, periods, values, None)
        return Register(periods, *_bounds(pieces), np.ones(len(pieces)), values, borrowed, blank)

    @property
    def _interval(self) -> Floats:
        return np.array([decimal_year(self.first_date), decimal_year(self.last_date)])

    def _read(self, frame: pd.DataFrame, table: str, counts: Floats) -> tuple[Periods, Events]:
        start, stop = self._interval
        notes = Notes()
        bounds = period_bounds(frame, table, notes, interval=(start, stop))
        distinct, of_row = np.unique(bounds[0] + 1j * bounds[1], return_inverse=True)
        periods = Periods(distinct.real, distinct.imag)
        self.notes.take(notes.warnings)
        if (periods.stop[:-1] > periods.start[1:]).any():
            message = "A period must end no later than the next starts."
            raise InputError(Fault("invalid_period", message, table, column="end_date"))
        covered = np.diff(periods.elapsed(self._interval))[:, 0] @ (periods.stop - periods.start)
        if covered < stop - start - INSTANT:
            message = (
                f"Its periods cover {covered:.2f} of the {stop - start:.2f} years from "
                f"{self.first_date} to {self.last_date}. Add the rest. `date` is the start of a "
                "period, and `end_date` the first day after it. A bare year means 1 July: write "
                "a calendar year as 2021-01-01."
            )
            raise InputError(Fault("period_gap", message, table, column="date"))
        return periods, read_events(frame, table, counts, of_row, self.tree, self.notes)

    def _match_sexes(self, events: Events, values: Floats) -> Floats:
        """Add up the sexes, or pick the population's. A table without sex is left as it is."""
        if not self.cells.by_sex:
            return values.sum(axis=2, keepdims=True)
        if not events.cells.by_sex:
            if len(self.cells.sexes) == 1:
                message = "Add the column 'sex': the population is of one sex."
                raise InputError(Fault("missing_column", message, events.table, column="sex"))
            return values
        if lacking := sorted(set(self.cells.sexes) - set(events.cells.sexes)):
            message = f"Add rows for the sex {lacking[0]}, with 0 if need be."
            raise InputError(Fault("missing_rows", message, events.table, column="sex"))
        return values[:, :, [events.cells.sexes.index(sex) for sex in self.cells.sexes]]

    def _divide(
        self, events: Events, rates: Floats, by_people: bool
    ) -> tuple[list[AgeGroup], Floats, Floats]:
        """Cut the events' age groups where the population's start, and divide them by sex.

        Each piece takes a share in proportion to its people times `rates`. Unless `by_people`, a
        closed group is divided evenly by age, as in Janer. Returns the pieces, their events, and
        their weights.
        """
        starts = [age.start for age in self.cells.ages]
        cuts = [
            [age.start, *(start for start in starts if age.start < start < age.stop), age.stop]
            for age in events.cells.ages
        ]
        pieces = [AgeGroup(int(a), b) for edges in cuts for a, b in pairwise(edges)]
        source = np.repeat(np.arange(len(cuts)), [len(edges) - 1 for edges in cuts])
        values = self._match_sexes(events, events.values)
        check_size((*values.shape[:2], len(self.cells.sexes), len(pieces)), events.table)

        in_piece = _single_ages(pieces)
        in_group = _single_ages(self.cells.ages)
        in_group[-1] *= np.exp(-_THINNING * (_SINGLE_AGES - starts[-1]))
        spread = in_group / in_group.sum(axis=1, keepdims=True)
        weights = (self.population + _NOBODY) @ (spread * rates @ in_piece.T)
        closed = np.isfinite([events.cells.ages[at].stop for at in source])
        evenly = closed & (not by_people)
        by_sex = weights / weights.sum(axis=1, keepdims=True) * in_piece.sum(axis=1)
        one_sex = values.shape[2] < weights.shape[1]
        weights = np.where(evenly, by_sex if one_sex else in_piece.sum(axis=1), weights)

        totals = weights @ (source[:, None] == source)
        totals = totals.sum(axis=1, keepdims=True) if one_sex else totals
        guessed = one_sex | ((np.bincount(source)[source] > 1) & ~evenly)
        message = (
            f"The table {events.table} has less detail by sex or age than the population, and "
            "was divided in proportion to the people at risk at the census."
        )
        affected = values[..., source[guessed]].any(axis=(1, 2, 3))
        self.notes.warn(self.tree.areas[affected], "events_divided", message)
        return pieces, values[..., source] * (weights / totals)[:, None], weights

    def _fill(
        self, events: Events, periods: Periods, values: Floats, people: Floats | None
    ) -> tuple[Floats, Mask, Mask]:
        """Give an area without rows the other areas' events for each of its `people`."""
        absent = events.reported.sum(axis=1) == 0
        borrowed = absent & (people is not None)
        if people is not None and absent.any():
            rates = divide(values.sum(axis=0), people[~absent].sum(axis=0), 0)
            values[absent] = rates * people[absent][:, None]
        needed = np.diff(periods.elapsed(self._interval))[:, 0] > 0
        blank = ~events.reported & needed & ~borrowed[:, None]
        pooled = f"These areas have no rows in {events.table}, and take the other areas' rates."
        zero = f"These areas have no rows in {events.table} for some period, which counts as zero."
        self.notes.warn(self.tree.areas[borrowed], "pooled_rates", pooled)
        self.notes.warn(self.tree.areas[blank.any(axis=1)], "missing_as_zero", zero)
        return values, borrowed, blank


def _single_ages(groups: Sequence[AgeGroup]) -> Floats:
    """1 where a single age lies in a group: (groups, single ages)."""
    start, stop = np.array(groups, dtype=float).T[:, :, None]
    return 1.0 * ((start <= _SINGLE_AGES) & (stop > _SINGLE_AGES))


def _bounds(pieces: list[AgeGroup]) -> tuple[Floats, Floats]:
    """An open piece lies inside the population's open group, so any width serves for it."""
    start, stop = np.array(pieces, dtype=float).T
    return start, np.where(np.isfinite(stop), stop - start, 1)
