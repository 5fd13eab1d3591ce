"""A register's events between two times: in all, by age, and by cohort."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, InputError
from censal.estimates.intercensal.censuses import Census
from censal.estimates.lexis import infant_power, share_born_after
from censal.mortality.assumed import Survivors, model_lived, of_sexes
from censal.mortality.cohorts import AgeCurve
from censal.mortality.future.schedules import life_expectancy_from_deaths
from censal.numerics.arrays import Floats, Ints
from censal.tabular.columns import SEXES, SHARES_AT_BIRTH
from censal.tabular.cube import ANY_SEX
from censal.tabular.notes import Notes
from censal.tabular.periods import INSTANT, read_flows
from censal.tabular.reading import detail_of
from censal.tabular.timeline import Timeline
from censal.vocabulary.age_lists import YEARS, Ages

# A register must cover this share of a span to stand for all of it.
LEAST_COVERED = 0.5


@dataclass(frozen=True)
class Events:
    flows: Timeline  # (areas, sexes or 1, ages or 1)
    notes: Notes

    @classmethod
    def read(
        cls, frame: pd.DataFrame | None, name: str, tree: Hierarchy, notes: Notes
    ) -> "Events | None":
        """The ages of births are their mothers', and are added up."""
        if frame is None:
            return None
        if "area" not in frame and len(tree.areas) > 1:
            message = "The population has several areas. Say whose each count is."
            raise InputError(Fault("missing_column", message, name, column="area"))
        detail = detail_of(frame)
        keys, by_age = ["area", *({"sex"} & {*detail})], "age" in detail and name != "births"
        flows = read_flows(frame, name, name, keys, notes, by_age=by_age, calendar_years=True)
        own = tree.areas[:, None] if "area" in frame else np.array([[""]], dtype=object)
        return cls(flows.inherited(own, notes), notes)

    @property
    def name(self) -> str:
        return self.flows.cube.table

    @property
    def ages(self) -> Ages:
        return self.flows.cube.ages

    def has_cells_of(self, census: Census) -> bool:
        """Whether it is by age, and by sex if the census is."""
        by_sex = "sex" in self.flows.series or not census.people.has_sexes
        return self.flows.cube.has_ages and by_sex

    def share_covered(self, start: float, stop: float, areas: Ints) -> Floats:
        covered = np.nan_to_num(self.flows.covered(start, stop)[areas])
        return covered.max(axis=(1, 2)) / (stop - start)

    def within(self, start: float, stop: float, census: Census) -> Floats:
        """(areas, sexes or 1, ages or 1). Years that it lacks are taken to be like the others."""
        share, rows = self.share_covered(start, stop, census.areas), census.people.rows
        message = f"Add the {self.name} of {{}} from {start:.1f} to {stop:.1f}: most are missing."
        rows.refuse(share < LEAST_COVERED, "missing_rows", message, self.name)
        message = (
            f"Part of the time is missing from {self.name}, and was taken to be like the rest."
        )
        self.notes.warn(rows.areas[share < 0.999], "register_extended", message)
        by_sex = self._of_census(self.flows.covered(start, stop), census) / (stop - start)
        message = f"These areas have no rows in {self.name} for some period, which counts as zero."
        lacks_a_sex = by_sex.min(axis=(1, 2)) < share - INSTANT
        self.notes.warn(rows.areas[lacks_a_sex], "missing_as_zero", message)
        return self._known(start, stop, census) / share[:, None, None]

    def _known(self, start: float, stop: float, census: Census) -> Floats:
        events = self._of_census(self.flows.total(start, stop), census)
        return events if census.people.has_sexes else events.sum(axis=1, keepdims=True)

    @staticmethod
    def _of_census(values: Floats, census: Census) -> Floats:
        """Those of its areas and, if both are by sex, of its sexes."""
        values = np.nan_to_num(values[census.areas])
        if values.shape[1] == 1 or not census.people.has_sexes:
            return values
        return values[:, [*map(SEXES.index, census.people.sexes)]]

    def total(self, start: float, stop: float, census: Census) -> Floats:
        """Those of the census's sexes, in each area."""
        has_one_sex = census.people.has_sexes and len(census.people.sexes) == 1
        if has_one_sex and "sex" not in self.flows.series:
            message = "The population has one sex. Give this table by sex too."
            raise InputError(Fault("missing_column", message, self.name, column="sex"))
        return self.within(start, stop, census).sum(axis=(1, 2))

    def born(self, low: Floats, high: Floats, census: Census) -> Floats:
        """The births of those who would be between these ages at a census: (areas, sexes, spans).

        Each span takes its own years, or, if they are missing, the mean of all the spans'.
        """
        time, sexes = census.time, census.people.sexes
        usual = self.within(time - high.max(), time - low.min(), census)[..., 0]
        usual = usual / (high.max() - low.min())
        births = np.zeros((*usual.shape, len(low)))
        for span in np.flatnonzero(high > low):
            start, stop = time - high[span], time - low[span]
            share = self.share_covered(start, stop, census.areas)[:, None]
            known = self._known(start, stop, census)[..., 0]
            births[..., span] = known + usual * (1 - share) * (stop - start)
        if "sex" in self.flows.series or sexes == ANY_SEX:
            return births
        return births * np.array(SHARES_AT_BIRTH)[[*map(SEXES.index, sexes)], None]

    def by_year_of_age(self, start: float, census: Census) -> Floats:
        """The events from `start` to a census, in its sexes: (areas, sexes, YEARS)."""
        if not self.has_cells_of(census):
            message = "Give it by age, and by sex if the population is."
            raise InputError(Fault("missing_column", message, self.name, column="age"))
        events = self.within(start, census.time, census)
        gains, losses = (AgeCurve.of(part.clip(0), self.ages) for part in (events, -events))
        return gains.single_years - losses.single_years

    def by_cohort(self, low: Floats, high: Floats, start: float, census: Census) -> Floats:
        """The events since `start` of those who are between these ages at a census.

        They are even in time, and are shared out along the diagonals of the Lexis diagram.
        """
        stop = census.time
        power = np.where((YEARS == 0) & (self.name == "deaths"), infant_power(), 1)

        def younger_than(age: Floats) -> Floats:
            born = stop - np.minimum(age, 2 * len(YEARS) + stop - start)
            years = YEARS[:, None].astype(float)
            return share_born_after(born, start, stop, years, np.ones(1), power[:, None])

        return self.by_year_of_age(start, census) @ (younger_than(high) - younger_than(low))


def lived_between(
    start: float,
    census: Census,
    exposure: Floats,
    survivors: Survivors | None,
    deaths: Events | None,
) -> AgeCurve | None:
    """The life tables of the years up to a census, for its sexes: as given, or else the model's
    that give the registered deaths among `exposure`, which is in the census's cells.
    """
    sexes, middle = census.people.sexes, (start + census.time) / 2
    if survivors is not None:
        return of_sexes(survivors.lived(middle, census.areas), sexes)
    if deaths is None:
        return None
    shares = np.full((1, 2), 0.5) if sexes == ANY_SEX else 1.0 * np.equal.outer(sexes, SEXES)
    by_sex = np.einsum("asx,st->atx", exposure, shares)
    registered = deaths.total(start, census.time, census)
    level = life_expectancy_from_deaths(registered, by_sex, census.people.ages)
    return of_sexes(model_lived(level), sexes)
