"""The inputs of Moya's procedures, each read only when a procedure asks for it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from censal.ages.splitting import single_years
from censal.ages.tables import BIRTHS, CHILDREN, LIFE_TABLES
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints
from censal.numerics.graduation import SPRAGUE
from censal.results import DataWarning
from censal.tabular.by_age import ByAge, read_counts_by_age
from censal.tabular.cases import Cases, cases_of
from censal.tabular.columns import Table
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import add_years

AGES = np.arange(5)
KEYS = ("area", "date", "sex")
# No life table has fewer person-years at age 0 than this share of its radix.
LEAST_INFANT_SURVIVAL = 0.3


@dataclass
class Inputs:
    """`counts` has a case for each group to be split. `population` is the whole checked table."""

    counts: ByAge
    population: pd.DataFrame
    births_table: pd.DataFrame | None
    life_tables: pd.DataFrame | None
    radix: float
    warnings: list[DataWarning] = field(default_factory=list)

    @cached_property
    def group(self) -> Floats:
        return self.youngest_groups(1)[:, 0]

    def youngest_groups(self, count: int) -> Floats:
        return self.counts.regroup([AgeGroup(5 * n, 5 * n + 5) for n in range(count)]).values

    @cached_property
    def five_years_on(self) -> Floats:
        """Ages 5 to 9, five years after each case. Groups are split by Sprague, as Moya's were."""
        wanted = self._cases_in(5, CHILDREN)
        cases, case = cases_of(self.population, KEYS)
        found = wanted.require_in(cases, CHILDREN.name)
        rows = self.population[np.isin(case, found)]
        later, warnings = read_counts_by_age(rows, CHILDREN.name, "population", KEYS)
        self.warnings += warnings
        years = single_years(later, SPRAGUE)[0].regroup([AgeGroup(x, x + 1) for x in range(5, 10)])
        return years.values[wanted.find_in(later.cases)]

    def births(self, period: int) -> Floats:
        return self._look_up(self.births_table, BIRTHS, self._cases_in(5 * period - 5, BIRTHS))

    def own_births(self, period: int) -> Floats:
        """Births whose number matters, not only their trend, so that no two cases share them."""
        table, keys = _required(self.births_table, BIRTHS), self.counts.cases.keys
        for key in ("area", "sex"):
            is_stated = key in table and not table[key].hasnans
            if key in keys and keys[key].nunique() > 1 and not is_stated:
                message = f"The births of each {key} are needed. Give every row its {key}."
                raise InputError(Fault("missing_column", message, BIRTHS.name, column=key))
        return self.births(period)

    def person_years(self, period: int, ages: Ints) -> Floats:
        table = _required(self.life_tables, LIFE_TABLES)
        cases = (
            self._cases_in(5 * period - 5, LIFE_TABLES) if "date" in table else self.counts.cases
        )
        at_each_age = (Cases(cases.keys.assign(age=str(age))) for age in ages)
        return np.column_stack(
            [self._look_up(table, LIFE_TABLES, wanted) for wanted in at_each_age]
        )

    def infant_survival(self, period: int) -> Floats:
        person_years = self.person_years(period, AGES[:1])[:, 0]
        misfits = (person_years > self.radix) | (person_years < LEAST_INFANT_SURVIVAL * self.radix)
        if misfits.any():
            message = (
                f"The life tables have {person_years[misfits][0]:g} person-years at age 0, which "
                "should be a little under the radix. Give the radix that they were built on."
            )
            raise InputError(Fault("out_of_range", message, field="radix", value=self.radix))
        return person_years / self.radix

    def _cases_in(self, years: int, table: Table) -> Cases:
        """The same cases, so many years later."""
        keys = self.counts.cases.keys
        if "date" not in keys:
            message = f"Give the date of the group, by which to find its rows in {table.name}."
            raise InputError(Fault("missing", message, field="date"))
        return Cases(keys.assign(date=keys["date"].map(lambda iso: add_years(iso, years))))

    def _look_up(self, frame: pd.DataFrame | None, table: Table, wanted: Cases) -> Floats:
        """The last column of `table`, from the row that holds for each case."""
        frame = _required(frame, table)
        stated = Cases(frame[[key for key in table.keys if key in frame]])
        return frame[table.columns[-1].name].to_numpy()[wanted.require_in(stated, table.name)]


def _required(frame: pd.DataFrame | None, table: Table) -> pd.DataFrame:
    if frame is None:
        raise InputError(Fault("missing", f"Give this table. {table.description}", table.name))
    return frame
