"""Estimate net migration between censuses (Arriaga, d; Granados, I.C.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from censal.errors import Fault, Faults, InputError
from censal.estimates.intercensal.censuses import CENSUSES, Censuses, Interval
from censal.estimates.intercensal.cohorts import Cohorts, exposure_by_age
from censal.estimates.intercensal.events import Events, lived_between
from censal.migration import tables
from censal.migration.catalogue import ESTIMATE_METHODS
from censal.migration.residuals import by_survival, cohort_deaths, with_children
from censal.mortality.assumed import Mortality, Survivors
from censal.mortality.cohorts import bounds, survival_from_birth, survival_over
from censal.numerics.arrays import Floats, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.cube import Cube
from censal.tabular.frames import Columns, age_axis
from censal.tabular.notes import Notes
from censal.tabular.parts import joined_parts, part
from censal.tabular.reading import read_figures
from censal.trends.assumption import INTERVAL_LIMITS, check_range
from censal.vocabulary.methods import MethodSpec, choose_method

DEFAULT_CENSUS_ERROR = 0.01
CENSUS_ERROR_LIMITS = (0, 0.5)

_NEEDS = {
    "vital_statistics": "births and deaths",
    "life_table": "censuses by age, and mortality, survival or deaths",
    "census_survival": "censuses by age, and several areas or a reference",
}


@leaving_out_bad_areas
def estimate_net_migration(
    population: pd.DataFrame,
    method: MethodSpec = "auto",
    *,
    births: pd.DataFrame | None = None,
    deaths: pd.DataFrame | None = None,
    mortality: Mortality | None = None,
    survival: pd.DataFrame | None = None,
    reference: pd.DataFrame | None = None,
    interval: float | None = None,
    census_error: float = DEFAULT_CENSUS_ERROR,
) -> Result:
    """Find the net migration between each area's censuses, as the change that births and deaths
    leave unexplained. Returns the tables `totals` and `by_age`.
    """
    choice, notes = choose_method(method, ESTIMATE_METHODS, "method"), Notes()
    with Faults() as faults:
        frame = check_table(population, CENSUSES, faults)
        births = check_optional_table(births, tables.BIRTHS, faults)
        deaths = check_optional_table(deaths, tables.DEATHS, faults)
        survival = check_optional_table(survival, tables.SURVIVAL, faults)
        reference = check_optional_table(reference, tables.REFERENCE, faults)
        check_range(interval, "interval", INTERVAL_LIMITS, faults)
        check_range(census_error, "census_error", CENSUS_ERROR_LIMITS, faults)
    censuses = Censuses.read(frame, None, notes)
    censuses.require_two()
    evidence = _Evidence(
        Events.read(births, "births", censuses.tree, notes),
        Events.read(deaths, "deaths", censuses.tree, notes),
        Survivors.read(mortality, censuses.tree, notes),
        None
        if survival is None
        else read_figures(survival, "survival", "survival", CENSUSES.keys[:3]),
        None if reference is None else Censuses.read(reference, None, notes, "reference"),
        notes,
    )
    error = None if interval is None else census_error * ndtri((1 + interval) / 2)

    totals, by_age, used = [], [], set[str]()
    for between in censuses.intervals():
        name = evidence.method_for(between, choice.method.name)
        used.update(evidence.used_by(name, between))
        if name == "census_survival" and reference is None:
            _warn_of_closing(between, censuses, choice.method.name == name, notes)
        labels = {"method": name if choice.label == "auto" else choice.label}
        labels |= {"date": between.first.date, "end_date": between.second.date}
        areas, people = censuses.axis(between.second), between.second.people
        if people.has_ages:
            cohorts = Cohorts.of(between)
            net = evidence.by_cohort(
                between, cohorts, name, choice.options.get("direction", "mean")
            )
            cells = (net, cohorts.start, cohorts.end, cohorts.person_years)
            axes = [people.cell_axes[0], age_axis(cohorts.ages)]
            by_age.append(part(areas, labels, axes, _figures(*cells, error)))
            net, start, end, lived = (values.sum(axis=(1, 2)) for values in cells)
            _warn_of_ages(between, cohorts, notes)
        else:
            start, end = between.first.people.totals, people.totals
            net, lived = evidence.residual(between), between.years * (start + end) / 2
        figures = _figures(net, start, end, lived, error)
        totals.append(part(areas, labels, [], {**figures, "end_population": end}))
        message = (
            f"These areas gained or lost over {tables.DOUBTFUL_RATE:.0%} of their people a year. "
            "Check their boundaries and the coverage of their censuses."
        )
        notes.warn(
            people.rows.areas[np.abs(net) > tables.DOUBTFUL_RATE * lived], "doubtful_rate", message
        )
    given = {"births": births, "deaths": deaths, "survival": survival, "reference": reference}
    notes.say_unused(given | {"mortality": evidence.survivors}, used)
    parts = zip(tables.ESTIMATE_TABLES, (totals, by_age), strict=True)
    return notes.result(tables.ESTIMATE_TABLES, [joined_parts(*each) for each in parts])


def _figures(
    net: Floats, start: Floats, end: Floats, lived: Floats, error: float | None
) -> Columns:
    """A residual holds the errors of both counts, which are taken to be independent."""
    figures = {"net_migration": net, "migration_rate": divide(net, lived, 0), "person_years": lived}
    if error is not None:
        margin = error * np.hypot(start, end)
        figures |= {"lower": net - margin, "upper": net + margin}
    return figures


def _warn_of_closing(between: Interval, censuses: Censuses, is_asked: bool, notes: Notes) -> None:
    """Areas with other dates or another open age are taken apart, which nobody asks for."""
    if is_asked and len(between.second.areas) == len(censuses.tree.areas):
        return
    message = (
        f"From {between.first.date} to {between.second.date}, these areas were taken for a "
        "closed country, so their net migration sums to zero. If not, give `reference`."
    )
    notes.warn(between.second.people.rows.areas, "taken_as_closed", message)


def _warn_of_ages(between: Interval, cohorts: Cohorts, notes: Notes) -> None:
    people = between.second.people
    if cohorts.ages[0].start > 0:
        message = f"The second census starts at age {cohorts.ages[0].start}, and so do the totals."
        notes.warn(people.rows.areas, "ages_left_out", message)


@dataclass(frozen=True)
class _Evidence:
    births: Events | None
    deaths: Events | None
    survivors: Survivors | None
    ratios: Cube | None
    reference: Censuses | None
    notes: Notes

    def method_for(self, between: Interval, name: str) -> str:
        """The method itself, or for `auto` the first that has what it needs."""
        people = between.second.people
        knows_deaths = any(each is not None for each in (self.ratios, self.survivors, self.deaths))
        able = {
            "vital_statistics": self.births is not None and self.deaths is not None,
            "life_table": people.has_ages and knows_deaths,
            "census_survival": people.has_ages and (len(people.rows) > 1 or bool(self.reference)),
        }
        tried = list(able) if name == "auto" else [name]
        usable = [each for each in tried if able[each]]
        needs = "; or ".join(_NEEDS[each] for each in tried)
        message = f"For {{}}, from {between.first.date} to {between.second.date}, give {needs}."
        people.rows.refuse(np.full(len(people.rows), not usable), "missing", message, people.table)
        return usable[0]

    def used_by(self, name: str, between: Interval) -> set[str]:
        """The tables on which a method draws."""
        second, life_table = between.second, {"mortality", "survival"}
        if name == "census_survival":
            return {"births" if self.reference is None else "reference"}
        if name == "life_table":
            return {"births", *life_table, *(["deaths"] if self.survivors is None else [])}
        assert self.deaths is not None
        shares_out = second.people.has_ages and not self.deaths.has_cells_of(second)
        return {"births", "deaths", *(life_table if shares_out else [])}

    def residual(self, between: Interval) -> Floats:
        """The balancing equation: growth, less births, plus deaths."""
        assert self.births is not None
        assert self.deaths is not None
        span = (between.first.time, between.second.time, between.second)
        growth = between.second.people.totals - between.first.people.totals
        return growth - self.births.total(*span) + self.deaths.total(*span)

    def by_cohort(self, between: Interval, cohorts: Cohorts, name: str, direction: str) -> Floats:
        born = None
        if self.births is not None and cohorts.ages[0].start < cohorts.years:
            born = self.births.born(*cohorts.born_between, between.second)
        if name == "vital_statistics":
            between.second.people.require_whole_life()
            assert born is not None
            start = cohorts.start + born
            return cohorts.end - start + self._registered_deaths(between, cohorts, born)

        is_closed = name == "census_survival" and self.reference is None
        if name == "census_survival":
            older, newborn = self._census_ratios(between, cohorts, born)
        else:
            older, newborn = self._life_table_ratios(between, cohorts)
        net = by_survival(cohorts.start, cohorts.end - cohorts.end_born, older, direction)
        if born is not None and newborn is not None:
            return net + by_survival(born, cohorts.end_born, newborn, direction)
        if cohorts.end_born.any():
            message = "The migration of those born between the censuses follows that of the women."
            self.notes.warn(between.second.people.rows.areas, "children_from_women", message)
        net = with_children(net, cohorts.end, cohorts.end_born, cohorts.ages, cohorts.years)
        shares = divide(cohorts.end, cohorts.end.sum(axis=0), 0)
        return net - net.sum(axis=0) * shares if is_closed else net

    def _registered_deaths(self, between: Interval, cohorts: Cohorts, born: Floats) -> Floats:
        """By their own ages, or else in the proportions of a life table."""
        assert self.deaths is not None
        start, second = between.first.time, between.second
        if self.deaths.has_cells_of(second):
            return self.deaths.by_cohort(*bounds(cohorts.ages), start, second)
        older, newborn = self._life_table_ratios(between, cohorts)
        expected = cohort_deaths(cohorts.start, cohorts.end - cohorts.end_born, older)
        expected += 0 if newborn is None else cohort_deaths(born, cohorts.end_born, newborn)
        expected = expected.clip(1e-12)
        registered = self.deaths.total(start, second.time, second)
        return expected * (registered / expected.sum(axis=(1, 2)))[:, None, None]

    def _life_table_ratios(
        self, between: Interval, cohorts: Cohorts
    ) -> tuple[Floats, Floats | None]:
        """The survival of those alive at the first census, and of those born since."""
        exposure, second = exposure_by_age(between), between.second
        lived = lived_between(between.first.time, second, exposure, self.survivors, self.deaths)
        newborn = None if lived is None else survival_from_birth(lived, *cohorts.born_between)
        if self.ratios is not None:
            return self._stated_ratios(between, cohorts), newborn
        assert lived is not None
        return survival_over(lived, *bounds(cohorts.ages), cohorts.years), newborn

    def _stated_ratios(self, between: Interval, cohorts: Cohorts) -> Floats:
        assert self.ratios is not None
        rows = between.first.cells_as_rows()
        stated = dict(zip(self.ratios.ages, self.ratios.aligned(rows).cells.T, strict=True))
        ratios = np.ones((len(rows), len(cohorts.ages)))
        for group, age in enumerate(cohorts.ages):
            if age.stop > cohorts.years + 0.5:
                ratios[:, group] = stated.get(age, np.nan)
                message = f"Add the ratio into the ages {age.label} for {{}}."
                rows.refuse(np.isnan(ratios[:, group]), "missing_rows", message, "survival")
        return ratios.reshape(cohorts.end.shape)

    def _census_ratios(
        self, between: Interval, cohorts: Cohorts, born: Floats | None
    ) -> tuple[Floats, Floats | None]:
        """The ratios of a closed population, which hold its errors of coverage and age too."""
        whole = cohorts if self.reference is None else self._of_reference(between, cohorts)
        start, end, end_born = (v.sum(axis=0) for v in (whole.start, whole.end, whole.end_born))
        newborn = None
        if born is not None and self.reference is None:
            newborn = divide(end_born, born.sum(axis=0), 1)
        return divide(end - end_born, start, 1), newborn

    def _of_reference(self, between: Interval, cohorts: Cohorts) -> Cohorts:
        assert self.reference is not None
        dates, sexes = (between.first.date, between.second.date), between.second.people.sexes
        for own in self.reference.intervals():
            if (own.first.date, own.second.date) == dates:
                return Cohorts.of(own.of_sexes(sexes), cohorts.ages)
        message = "Give it on {} and on {}, and on no date between.".format(*dates)
        raise InputError(Fault("missing_rows", message, "reference", column="date"))
