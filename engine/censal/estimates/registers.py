"""Fit a register to the population that it changes: the same sexes, no wider ages, no holes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.constraints.counted import Counted
from censal.errors import Fault, InputError
from censal.estimates.events import read_events
from censal.estimates.lexis import share_born_after
from censal.numerics.arrays import Floats, Ints, Mask, any_by_row, check_size, divide
from censal.structural.inputs import own_rows
from censal.tabular.cube import ANY_SEX, Cube
from censal.tabular.notes import Notes
from censal.tabular.periods import INSTANT, over_periods, period_bounds
from censal.tabular.timeline import Timeline
from censal.vocabulary.age_lists import YEARS, Ages, ages_between, starts, years_in
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import date_at

# Rough shapes, used only to divide a wide group of events among the population's narrower ones.
# Death rates have Siler's form: a fall through childhood, a floor, and Gompertz's rise.
_DEATH_RATES = 0.015 * np.exp(-2.5 * YEARS) + 4e-4 + 4e-5 * np.exp(0.09 * YEARS)
# The people of an open group thin out by this fraction with each year of age.
_THINNING = 0.18
# A population of this size keeps the shares of an empty area defined.
_NOBODY = 1e-9


@dataclass(frozen=True)
class Register:
    """Events in rectangles of the Lexis diagram."""

    periods: Floats  # (periods, 2): the start and the stop of each
    ages: Ages
    power: Floats  # by age group: see `share_born_after`
    values: Floats  # (areas, periods, sexes, age groups)
    borrowed: Mask  # by area: it has no rows, and takes the other areas' rates
    blank: Mask  # (areas, steps): some time up to then has no rows, and counts as zero

    def by_cohort(self, start: float, stop: float, births: Floats) -> Floats:
        """The events between two times: (areas, sexes, cohorts).

        The cohorts are those born between the times `births`, from the youngest to the oldest.
        """
        areas, _, sexes, _ = self.values.shape
        total = np.zeros((areas, sexes, len(births) - 1))
        youngest, oldest = np.array(self.ages).T[..., None]
        # An open group lies inside the population's open group, so any width serves for it.
        ages = youngest, np.where(np.isfinite(oldest), oldest - youngest, 1), self.power[:, None]
        within = self.periods.clip(start, stop)
        for period in np.flatnonzero(np.diff(within)[:, 0] > INSTANT):
            first, last = within[period]
            after = share_born_after(births, first, last, *ages)
            shares = np.diff(after, axis=1) * (last - first) / np.diff(self.periods[period])
            events = self.values[:, period].reshape(areas * sexes, -1)
            total += (events @ shares).reshape(total.shape)
        return total


@dataclass(frozen=True)
class Registers:
    """Reads the registers for one census, and the times that follow it."""

    census: Counted
    times: Floats  # the census first
    notes: Notes

    def births(self, frame: pd.DataFrame, sex_ratio: float) -> Register:
        """A mother's age is ignored: every birth is an event at age 0."""
        flows, own = self._read(frame, "births", "births"), self.census.cube
        if own.has_sexes and not flows.cube.has_sexes:
            shares = {"female": 1 / (1 + sex_ratio), "male": sex_ratio / (1 + sex_ratio)}
            values = flows.cube.values * np.array([shares[sex] for sex in own.sexes])[:, None]
            message = f"Births were divided by sex at {sex_ratio:g} boys for each girl."
            self.notes.say("births_divided_by_sex", message)
        else:
            values = flows.cube.of_sexes(own.sexes).values
        born, people = values.sum(axis=2, keepdims=True), own.totals[:, None, None]
        return self._register(flows, (AgeGroup(0, 0),), born, people)

    def deaths(self, frame: pd.DataFrame, infant_power: float) -> Register:
        flows = self._read(frame, "deaths", "deaths")
        register = self._register(flows, *self._divide(flows.cube, _DEATH_RATES, by_people=True))
        return replace(
            register, power=np.where([a == (0, 1) for a in register.ages], infant_power, 1)
        )

    def migration(self, frame: pd.DataFrame) -> Register:
        flows = self._read(frame, "migration", "net_migration")
        pieces, values, _ = self._divide(flows.cube, np.ones(len(YEARS)), by_people=False)
        return self._register(flows, pieces, values, None)

    def _read(self, frame: pd.DataFrame, table: str, column: str) -> Timeline:
        first, last = self.times[[0, -1]]
        start, stop = period_bounds(frame, table, self.notes, interval=(first, last))
        order = np.argsort(start)
        reached = np.maximum.accumulate(np.append(first, stop[order]))
        resumed = np.append(start[order], last).clip(None, last)
        for gap in np.flatnonzero(resumed - reached > INSTANT)[:1]:
            message = (
                f"Its periods leave out the time from {date_at(reached[gap])} to "
                f"{date_at(resumed[gap])}. Add it. `date` is the start of a period, and `end_date` "
                "the first day after it. A bare year means 1 July: write a calendar year as "
                "2021-01-01."
            )
            raise InputError(Fault("period_gap", message, table, column="date"))
        frame = own_rows(frame, table, self.census.tree, self.notes)
        events = read_events(frame, table, column, self.notes)
        return over_periods(events, frame, (start[frame.index], stop[frame.index]))

    def _area_of(self, events: Cube) -> Ints:
        return events.rows.positions("area", self.census.tree.areas).clip(0)

    def _divide(self, events: Cube, rates: Floats, by_people: bool) -> tuple[Ages, Floats, Floats]:
        """Cut the events' age groups where the population's start, and divide them by sex.

        Each piece takes a share in proportion to its people times `rates`. Unless `by_people`, a
        closed group is divided evenly by age, as in Janer. Returns the pieces, their events, and
        their weights in each area.
        """
        own, edges = self.census.cube, starts(self.census.cube.ages)
        if own.has_sexes and len(own.sexes) == 1 and not events.has_sexes:
            message = "Add the column 'sex': the population is of one sex."
            raise InputError(Fault("missing_column", message, events.table, column="sex"))
        values = events.of_sexes(own.sexes if events.has_sexes else ANY_SEX).values
        cuts = [ages_between([a, *edges[(a < edges) & (edges < b)], b]) for a, b in events.ages]
        pieces = tuple(piece for cut in cuts for piece in cut)
        source = np.repeat(np.arange(len(cuts)), [len(cut) for cut in cuts])
        check_size((len(values), len(own.sexes), len(pieces)), events.table)

        in_piece, in_group = years_in(pieces), years_in(own.ages)
        in_group[-1] *= np.exp(-_THINNING * (YEARS - edges[-1]))
        spread = in_group / in_group.sum(axis=1, keepdims=True)
        weights = (own.values + _NOBODY) @ (spread * rates @ in_piece.T)
        evenly = np.isfinite([events.ages[at].stop for at in source]) & (not by_people)
        by_sex = weights / weights.sum(axis=1, keepdims=True) * in_piece.sum(axis=1)
        one_sex = values.shape[1] < weights.shape[1]
        weights = np.where(evenly, by_sex if one_sex else in_piece.sum(axis=1), weights)

        totals = weights @ (source[:, None] == source)
        totals = totals.sum(axis=1, keepdims=True) if one_sex else totals
        guessed = one_sex | ((np.bincount(source)[source] > 1) & ~evenly)
        message = (
            f"The table {events.table} has less detail by sex or age than the population, and "
            "was divided in proportion to the people at risk at the census."
        )
        area = self._area_of(events)
        affected = area[any_by_row(values[..., source[guessed]] != 0)]
        self.notes.warn(self.census.tree.areas[affected], "events_divided", message)
        return pieces, values[..., source] * (weights / totals)[area], weights

    def _register(
        self, flows: Timeline, ages: Ages, events: Floats, people: Floats | None
    ) -> Register:
        """Lay out the `events` of each row. An area without rows takes the others' rates."""
        areas, area, table = self.census.tree.areas, self._area_of(flows.cube), flows.cube.table
        bounds, period = np.unique(flows.times + 1j * flows.ends, return_inverse=True)
        periods = np.column_stack([bounds.real, bounds.imag])
        check_size(shape := (len(areas), len(periods), *events.shape[1:]), table)
        values, reported = np.zeros(shape), np.zeros(shape[:2])
        values[area, period], reported[area, period] = events, 1

        absent = reported.sum(axis=1) == 0
        borrowed = absent & (people is not None)
        if people is not None and absent.any():
            rates = divide(values.sum(axis=0), people[~absent].sum(axis=0), 0)
            values[absent] = rates * people[absent][:, None]
        first, steps = self.times[0], self.times[1:]
        covered = reported @ np.diff(periods[..., None].clip(first, steps), axis=1)[:, 0]
        blank = (covered < steps - first - INSTANT) & ~borrowed[:, None]
        pooled = f"These areas have no rows in {table}, and take the other areas' rates."
        zero = f"These areas have no rows in {table} for some period, which counts as zero."
        self.notes.warn(areas[borrowed], "pooled_rates", pooled)
        self.notes.warn(areas[blank[:, -1]], "missing_as_zero", zero)
        return Register(periods, ages, np.ones(len(ages)), values, borrowed, blank)
