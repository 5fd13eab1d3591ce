"""The inputs of Moya's procedures, each read only when a procedure asks for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from censal.ages.splitting import single_years
from censal.ages.tables import BIRTHS, CHILDREN, LIFE_TABLES
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints
from censal.numerics.graduation import SPRAGUE
from censal.tabular.columns import Table
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys, keys_of
from censal.tabular.labels import coded
from censal.tabular.notes import Notes
from censal.tabular.periods import END_DATE, INSTANT, START_DATE, over_periods, period_bounds
from censal.tabular.reading import read_counts, read_totals
from censal.vocabulary.age_lists import ages_between

AGES = np.arange(5)
KEYS = ("area", "date", "sex")
# No life table has fewer person-years at age 0 than this share of its radix.
LEAST_INFANT_SURVIVAL = 0.3


@dataclass
class Inputs:
    """`counts` has a case for each group to be split. `population` is the whole checked table."""

    counts: Cube
    population: pd.DataFrame
    births_table: pd.DataFrame | None
    life_tables: pd.DataFrame | None
    radix: float
    notes: Notes

    @cached_property
    def group(self) -> Floats:
        return self.youngest_groups(1)[:, 0]

    def youngest_groups(self, count: int) -> Floats:
        return self.counts.regrouped(ages_between(range(0, 5 * count + 1, 5))).cells

    @cached_property
    def five_years_on(self) -> Floats:
        """Ages 5 to 9, five years after each case. Groups are split by Sprague, as Moya's were."""
        wanted = self._rows_in(5, CHILDREN)
        counted, row = keys_of(self.population, KEYS)
        rows = self.population[np.isin(row, wanted.require_in(counted, CHILDREN.name))]
        later = read_counts(rows, CHILDREN.name, "population", KEYS, self.notes)
        years = single_years(later, SPRAGUE)[0].regrouped(ages_between(range(5, 11)))
        return years.aligned(wanted).cells

    def births(self, period: int) -> Floats:
        births = _read(self.births_table, BIRTHS)
        rows = self._rows_in(5 * period - 5, BIRTHS)
        frame = self.births_table
        if frame is None or not {START_DATE.name, END_DATE.name} & {*frame}:
            return births.totals[rows.require_in(births.rows, births.table)]
        flows = over_periods(births, frame, period_bounds(frame, births.table, self.notes))
        series, born = rows.require_in(flows.series, births.table), np.full(len(rows), np.nan)
        for start in np.unique(times := rows.times):
            is_whole = flows.covered(start, start + 5) > 5 - INSTANT
            sums = np.where(is_whole, flows.total(start, start + 5), np.nan).ravel()
            born = np.where(times == start, sums[series], born)
        rows.refuse(np.isnan(born), "missing_rows", "Cover the five years from {}.", births.table)
        return born

    def own_births(self, period: int) -> Floats:
        """Births whose number matters, not only their trend, so that no two rows share them."""
        stated = _read(self.births_table, BIRTHS).rows
        for key in ("area", "sex"):
            if len(self.counts.rows.grouped([key])[0]) > 1 and "" in stated.labels(key):
                message = f"The births of each {key} are needed. Give every row its {key}."
                raise InputError(Fault("missing_column", message, BIRTHS.name, column=key))
        return self.births(period)

    def person_years(self, period: int, ages: Ints) -> Floats:
        lived, rows = _read(self.life_tables, LIFE_TABLES), self.counts.rows
        if "date" in lived.rows:
            rows = self._rows_in(5 * period - 5, LIFE_TABLES)
        first = np.zeros(len(rows), dtype=np.intp)
        by_age = (Keys({**rows.axis, "age": coded(first, [str(x)])}, len(rows)) for x in ages)
        return lived.totals[np.transpose([k.require_in(lived.rows, lived.table) for k in by_age])]

    def infant_survival(self, period: int) -> Floats:
        survival = self.person_years(period, AGES[:1])[:, 0] / self.radix

        def fault_at(row: int) -> Fault:
            message = (
                f"The life tables have {survival[row] * self.radix:g} person-years at age 0, which "
                "should be a little under the radix. Give the radix that they were built on."
            )
            return Fault("out_of_range", message, field="radix", value=self.radix)

        with Faults() as faults:
            misfits = (survival > 1) | (survival < LEAST_INFANT_SURVIVAL)
            faults.add_each(np.flatnonzero(misfits), fault_at, self.counts.rows.areas)
        return survival

    def _rows_in(self, years: int, table: Table) -> Keys:
        if "date" not in self.counts.rows:
            message = f"Give the date of the group, by which to find its rows in {table.name}."
            raise InputError(Fault("missing", message, field="date"))
        return self.counts.rows.years_later(years)


def _read(frame: pd.DataFrame | None, table: Table) -> Cube:
    """The last column of a table, by all of its keys."""
    if frame is None:
        raise InputError(Fault("missing", f"Give this table. {table.description}", table.name))
    return read_totals(frame, table.name, table.columns[-1].name, table.keys, Notes())
