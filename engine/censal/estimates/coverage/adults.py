"""One census against another, and the completeness of the deaths between them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from censal.errors import Fault, InputError
from censal.estimates.coverage.completeness import (
    Accounts,
    Completeness,
    extinct_generations,
    growth_balance,
)
from censal.estimates.coverage.findings import Findings
from censal.estimates.intercensal.censuses import Interval
from censal.estimates.intercensal.cohorts import exposure_by_age
from censal.estimates.intercensal.events import LEAST_COVERED, Events, lived_between
from censal.mortality.cohorts import bounds
from censal.numerics.arrays import Floats, any_by_row
from censal.tabular.frames import age_axis
from censal.tabular.parts import part
from censal.vocabulary.age_lists import ALL_AGES, Ages, can_regroup, even_ages, years_in

_YOUNGEST_OPEN_AGE = 50
# Beyond these the methods' assumptions have failed, and nothing is corrected.
_POSSIBLE_DEATHS, _POSSIBLE_COVERAGE = (0.2, 1.5), (0.75, 1 / 0.75)


def comparable(findings: Findings, between: Interval) -> bool:
    """Whether an interval has censuses and deaths in five-year groups."""
    deaths, second = findings.deaths, between.second
    if deaths is None or not deaths.has_cells_of(second):
        return False
    covered = deaths.share_covered(between.first.time, second.time, second.areas)
    return bool(_five_year_groups(between, deaths)) and bool(np.median(covered) >= LEAST_COVERED)


def by_deaths(findings: Findings, method: str, options: Mapping[str, Any], correct: bool) -> None:
    """The less complete census of each pair is raised to the other, if they are to be corrected."""
    for between in findings.censuses.intervals():
        if comparable(findings, between):
            _compare(findings, between, method, options, correct)


def _five_year_groups(between: Interval, deaths: Events) -> Ages:
    lists = (between.first.people.ages, between.second.people.ages)
    open_age = min(ages[-1].start for ages in (*lists, deaths.ages))
    ages = even_ages(5, open_age - open_age % 5)
    fits = open_age >= _YOUNGEST_OPEN_AGE and all(can_regroup(own, ages) for own in lists)
    return ages if fits else ()


def _compare(
    findings: Findings, between: Interval, method: str, options: Mapping[str, Any], correct: bool
) -> None:
    assert findings.deaths is not None
    first, second = between.first, between.second
    ages = _five_year_groups(between, findings.deaths)
    counts = [census.people.regrouped(ages).values for census in (first, second)]
    deaths = _in_groups(findings.deaths, between, ages)
    migrants = (
        0 * deaths if findings.migrants is None else _in_groups(findings.migrants, between, ages)
    )

    def pooled(values: Floats) -> Floats:
        return findings.pooled(values, second).reshape(-1, len(ages))

    accounts = Accounts(
        pooled(counts[0]), pooled(counts[1]), pooled(deaths), pooled(migrants), between.years
    )
    found = _fit(findings, between, accounts, ages, method, options)

    complete, error, relative = (v.reshape(*deaths.shape[:2], 1) for v in vars(found).values())
    usable = (complete == complete.clip(*_POSSIBLE_DEATHS)) & (
        relative == relative.clip(*_POSSIBLE_COVERAGE)
    )
    message = (
        "The method gives no result for these areas, or one that is not believable, so nothing was "
        "corrected by it. It needs large populations, whose migration is known."
    )
    areas = second.people.rows.areas
    findings.censuses.notes.warn(areas[any_by_row(~usable)], "doubtful_coverage", message, method)

    figures = {"relative_coverage": relative, "death_completeness": complete}
    if findings.deviations is not None:
        figures["death_completeness_lower"] = complete - findings.deviations * error
        figures["death_completeness_upper"] = complete + findings.deviations * error
    coverages = np.minimum(relative, 1), np.minimum(1 / relative, 1)
    factors = [np.where(usable, 1 / coverage, 1) for coverage in coverages]
    for census, coverage, factor in zip((first, second), coverages, factors, strict=True):
        own = figures if census is second else {}
        findings.add(method, census, (ALL_AGES,), coverage, factor**correct, **own)

    corrected = {"deaths": deaths / np.where(usable, complete, 1)}
    corrected["population"] = np.sqrt(counts[0] * factors[0] * counts[1] * factors[1])
    labels, cells = (
        {"date": first.date, "end_date": second.date},
        [second.people.cell_axes[0], age_axis(ages)],
    )
    findings.corrected_deaths.append(part(findings.censuses.axis(second), labels, cells, corrected))


def _in_groups(events: Events, between: Interval, ages: Ages) -> Floats:
    return events.by_year_of_age(between.first.time, between.second) @ years_in(ages).T


def _fit(
    findings: Findings,
    between: Interval,
    accounts: Accounts,
    ages: Ages,
    method: str,
    options: Mapping[str, Any],
) -> Completeness:
    low, high = bounds(ages)
    used = (low >= options["from_age"]) & (high <= options["to_age"] + 1)
    if used.sum() < 3:
        message = f"Leave three or more five-year groups below the open one, {ages[-1].label}."
        raise InputError(Fault("too_few_ages", message, field="method.from_age"))
    if method == "growth_balance":
        return growth_balance(accounts, used, options["line"])
    left = np.full(
        between.second.people.values.shape[:2], options["open_life_expectancy"] or np.nan
    )
    if options["open_life_expectancy"] is None:
        span = between.first.time, between.second, exposure_by_age(between)
        lived = lived_between(*span, findings.survivors, findings.deaths)
        assert lived is not None
        # Tx over lx, of which the second is the person-years of the year around the age.
        lives = lived.between(low[-1] - np.r_[0, 0.5], low[-1] + np.r_[np.inf, 0.5])
        left[:] = lives[..., 0] / lives[..., 1]
    return extinct_generations(accounts, used, left.ravel(), options["coverage"] == "fitted")
