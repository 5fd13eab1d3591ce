"""The children that a census missed: by the births before it, or by the census after it."""

import numpy as np

from censal.estimates.coverage.findings import Findings
from censal.estimates.intercensal.censuses import Census
from censal.estimates.intercensal.cohorts import exposure_by_age
from censal.estimates.intercensal.events import Events, lived_between
from censal.mortality.assumed import of_sexes, usual_lived
from censal.mortality.cohorts import AgeCurve, bounds, survival_from_birth, survival_over
from censal.numerics.arrays import Floats, any_by_row, divide
from censal.vocabulary.age_lists import Ages, inside, shared_groups

# A register must cover this share of a cohort's years of birth.
_LEAST_COVERED = 0.9
# More than this is seldom missed, and is more likely to be migration or a change of boundary.
_DOUBTFUL_OMISSION = 0.3


def by_births(findings: Findings, under_age: int) -> None:
    """Expected children are births, less their deaths, plus their net migration."""
    births, deaths, migrants = findings.births, findings.deaths, findings.migrants
    assert births is not None
    for census in findings.censuses.each():
        ages = _registered(_children(census, under_age), census, births)
        if not ages:
            continue
        low, high = bounds(ages)
        born, start = births.born(low, high, census), census.time - high.max()
        if deaths is not None and deaths.has_cells_of(census) and findings.survivors is None:
            expected = born - deaths.by_cohort(low, high, start, census)
        else:
            exposure = _exposure(census, start, born, None if findings.survivors else deaths)
            expected = born * survival_from_birth(
                _lived(findings, start, census, exposure), low, high
            )
        if migrants is not None:
            expected += migrants.by_cohort(low, high, start, census)
        _add(
            findings, "vital_statistics", census, ages, *_compared(findings, census, ages, expected)
        )


def by_later_census(findings: Findings, under_age: int) -> None:
    """Children are survived back from the next census. The last takes the rates before it."""
    area = findings.censuses.area
    is_last = np.append(np.diff(area) > 0, True)
    for between in findings.censuses.intervals():
        first, second, years = between.first, between.second, between.years
        ages = _children(first, under_age)
        if not ages or not second.people.has_ages:
            continue
        low, high = (age + years for age in bounds(ages))
        later = AgeCurve.of(second.people.values, second.people.ages).between(low, high)
        survival = survival_over(
            _lived(findings, first.time, second, exposure_by_age(between)), low, high, years
        )
        expected = later / survival
        if findings.migrants is not None:
            expected -= findings.migrants.by_cohort(low, high, first.time, second) / np.sqrt(
                survival
            )
        _add(findings, "later_census", first, ages, *_compared(findings, first, ages, expected))

        last, shared = is_last[second.rows], shared_groups(ages, _children(second, under_age))
        if last.any() and shared:
            coverage, error = _compared(findings, first, shared, expected @ inside(ages, shared))
            _add(findings, "later_census", second.take(last), shared, coverage[last], error[last])
            message = (
                "The last census was taken to miss the same share of children as the one before."
            )
            findings.censuses.notes.warn(
                second.people.rows.areas[last], "omission_carried", message
            )


def _children(census: Census, under_age: int) -> Ages:
    return tuple(age for age in census.people.ages if age.stop <= under_age)


def _registered(ages: Ages, census: Census, births: Events) -> Ages:
    """The youngest groups, for as far back as the register goes in most areas."""
    for count, age in enumerate(ages):
        covered = births.share_covered(
            census.time - age.stop, census.time - age.start, census.areas
        )
        if np.median(covered) < _LEAST_COVERED:
            message = (
                f"The births do not cover the children aged {age.label} on {census.date}, "
                "who were not checked against them."
            )
            births.notes.warn(census.people.rows.areas, "not_corrected", message)
            return ages[:count]
    return ages


def _exposure(census: Census, start: float, born: Floats, deaths: Events | None) -> Floats:
    """Person-years since `start`: the census's ages, at its size less half the natural increase."""
    people, size = census.people.values, census.people.totals
    dead = 0 if deaths is None else deaths.total(start, census.time, census)
    earlier = 1 - divide(born.sum(axis=(1, 2)) - dead, size, 0) / 2
    return (census.time - start) * people * earlier.clip(0.5, 1.5)[:, None, None]


def _lived(findings: Findings, start: float, census: Census, exposure: Floats) -> AgeCurve:
    lived = lived_between(start, census, exposure, findings.survivors, findings.deaths)
    return lived or of_sexes(usual_lived(findings.censuses.notes), census.people.sexes)


def _compared(
    findings: Findings, census: Census, ages: Ages, expected: Floats
) -> tuple[Floats, Floats]:
    """Counted over expected, and the standard error that chance alone gives it."""
    observed, due = (
        findings.pooled(v, census) for v in (census.people.regrouped(ages).values, expected)
    )
    due = np.where(due > 0, due, np.nan)
    return observed / due, np.sqrt(observed) / due


def _add(
    findings: Findings, method: str, census: Census, ages: Ages, coverage: Floats, error: Floats
) -> None:
    """More children than expected point to a fault in the other source, and are left as counted."""
    notes, areas = findings.censuses.notes, census.people.rows.areas
    message = "More children were counted than expected at some ages, which were left as they are."
    notes.warn(areas[any_by_row(coverage > 1.001)], "more_than_expected", message, method)
    message = (
        f"Over {_DOUBTFUL_OMISSION:.0%} of the children seem to have been missed at some ages. "
        "Check for migration and for changes of boundary."
    )
    notes.warn(
        areas[any_by_row(coverage < 1 - _DOUBTFUL_OMISSION)], "doubtful_coverage", message, method
    )
    if (
        findings.migrants is None
        and len(findings.censuses.tree.areas) > 1
        and not findings.by_parent
    ):
        message = (
            "Children who moved between these areas are taken for omission. "
            "Give `net_migration`, or set `by_parent`."
        )
        notes.warn(areas, "migration_ignored", message, method)
    band = {}
    if findings.deviations is not None:
        margin = findings.deviations * error
        band = {
            "omission_rate_lower": 1 - coverage - margin,
            "omission_rate_upper": 1 - coverage + margin,
        }
    correction = np.fmax(divide(np.ones_like(coverage), coverage, 1), 1)
    findings.add(method, census, ages, coverage, correction, **band)
