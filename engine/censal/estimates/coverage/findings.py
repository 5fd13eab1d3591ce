"""What the methods work from, and where they put what they find."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from censal.estimates.intercensal.censuses import Census, Censuses
from censal.estimates.intercensal.events import Events
from censal.mortality.assumed import Survivors
from censal.numerics.arrays import Floats, check_size, divide, group_sums
from censal.tabular.columns import SEXES
from censal.tabular.frames import age_axis
from censal.tabular.keys import keys_of
from censal.tabular.parts import part
from censal.vocabulary.age_lists import YEARS, Ages, years_in
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup


@dataclass
class Findings:
    censuses: Censuses
    births: Events | None
    deaths: Events | None
    migrants: Events | None
    survivors: Survivors | None
    by_parent: bool
    deviations: float | None  # the standard errors that the interval spans on each side
    coverage: list[pd.DataFrame] = field(default_factory=list)
    corrected_deaths: list[pd.DataFrame] = field(default_factory=list)

    @cached_property
    def factors(self) -> Floats:
        """On each census's count: (censuses, female, male and both, single years of age)."""
        check_size(shape := (len(self.censuses.rows), len(SEXES) + 1, len(YEARS)), "population")
        return np.full(shape, np.nan)

    def pooled(self, values: Floats, census: Census) -> Floats:
        """Each area's own figures, or with `by_parent` those of all its siblings."""
        parent = self.censuses.tree.parent_of_area[census.areas]
        return group_sums(values, parent)[parent] if self.by_parent else values

    def add(
        self,
        method: str,
        census: Census,
        ages: Ages,
        coverage: Floats,
        correction: Floats,
        **figures: Floats,
    ) -> None:
        """Figures are (areas, sexes, ages). Where two methods correct a cell, the larger holds."""
        people = census.people
        observed = people.regrouped(ages).values
        found = {"observed": observed, "expected": divide(observed, coverage)}
        found |= {"omission_rate": 1 - coverage, "correction": correction, **figures}
        labels, cells = (
            {"method": method, "date": census.date},
            [people.cell_axes[0], age_axis(ages)],
        )
        self.coverage.append(part(self.censuses.axis(census), labels, cells, found))

        years = years_in(ages)
        single = np.where(years.any(axis=0), correction @ years, np.nan)
        for own, sex in enumerate(people.sexes):
            for column in [SEXES.index(sex)] if people.has_sexes else range(len(SEXES) + 1):
                cell = census.rows, column
                self.factors[cell] = np.fmax(self.factors[cell], single[:, own])

    def corrected(self) -> pd.DataFrame:
        """The user's own rows. Those of unknown age are corrected as the oldest are."""
        frame, tree = self.censuses.frame, self.censuses.tree
        cells, cell = keys_of(frame, ("sex", "age"))
        labels = [
            f"{YEARS[-1]}+" if age in ("", UNKNOWN_AGE) else age for age in cells.labels("age")
        ]
        years = years_in([AgeGroup.of(label) for label in labels])
        factors = np.nan_to_num(self.factors, nan=1)
        sex = cells.positions("sex", SEXES)
        by_cell = np.column_stack(
            [factors[:, s] @ y / y.sum() for s, y in zip(sex, years, strict=True)]
        )
        counted, area = frame["population"], self.censuses.area[self.censuses.row]
        return frame.assign(
            **tree.of_areas(area).axis,
            population=counted * by_cell[self.censuses.row, cell],
            observed_population=counted,
        )
