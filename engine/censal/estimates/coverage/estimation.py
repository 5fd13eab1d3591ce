"""Measure the coverage of censuses, and correct them."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from censal.ages.smoothing import match_omission, omission_rates
from censal.ages.tables import OMISSION
from censal.errors import Fault, Faults, InputError
from censal.estimates.coverage import adults, children, tables
from censal.estimates.coverage.findings import Findings
from censal.estimates.intercensal.censuses import CENSUSES, Censuses
from censal.estimates.intercensal.events import Events
from censal.mortality.assumed import Mortality, Survivors
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table, labels_of
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.parts import joined_parts
from censal.trends.assumption import INTERVAL_LIMITS, check_range
from censal.vocabulary.methods import Choice, MethodSpec, choose_method


@leaving_out_bad_areas
def estimate_coverage(
    population: pd.DataFrame,
    method: MethodSpec = "auto",
    *,
    omission: pd.DataFrame | None = None,
    births: pd.DataFrame | None = None,
    deaths: pd.DataFrame | None = None,
    net_migration: pd.DataFrame | None = None,
    mortality: Mortality | None = None,
    by_parent: bool = False,
    interval: float | None = None,
) -> Result:
    """Find whom the censuses missed, and how complete the registered deaths are.

    Returns the tables `coverage`, the corrected `population`, and the corrected `deaths`.
    """
    choice, notes = choose_method(method, tables.METHODS, "method"), Notes()
    registers = {tables.BIRTHS: births, tables.DEATHS: deaths, tables.NET_MIGRATION: net_migration}
    with Faults() as faults:
        frame = check_table(population, CENSUSES, faults)
        omission = check_optional_table(omission, OMISSION, faults)
        checked = {t.name: check_optional_table(rows, t, faults) for t, rows in registers.items()}
        check_range(interval, "interval", INTERVAL_LIMITS, faults)
    censuses = Censuses.read(frame, None, notes)
    born, dead, moved = (
        Events.read(rows, name, censuses.tree, notes) for name, rows in checked.items()
    )
    survivors = Survivors.read(mortality, censuses.tree, notes)
    deviations = None if interval is None else ndtri((1 + interval) / 2)
    findings = Findings(censuses, born, dead, moved, survivors, by_parent, deviations)

    is_auto = choice.method.name == "auto"
    choices = _choices_for(findings, omission) if is_auto else [choice]
    used = {table for each in choices for table in each.method.uses}
    notes.say_unused({**checked, "omission": omission, "mortality": survivors}, used)
    for each in choices:
        name = each.method.name
        if name == "stated" and omission is not None:
            _as_stated(findings, omission)
        elif name == "vital_statistics" and born is not None:
            children.by_births(findings, **each.options)
        elif name == "later_census":
            children.by_later_census(findings, **each.options)
        elif "from_age" in each.options:
            adults.by_deaths(findings, name, each.options, correct=not is_auto or moved is not None)
    if not findings.coverage:
        needs = "Rates of omission; births before a census by age; or two censuses by age."
        message = f"The tables lack what it needs. {needs if is_auto else choice.method.needs}"
        raise InputError(Fault("missing", message, field="method", value=choice.method.name))
    unchecked = np.isnan(findings.factors).all(axis=(1, 2))
    message = "Some censuses of these areas could not be checked, and are given as counted."
    notes.warn(censuses.rows.areas[unchecked], "not_corrected", message)

    parts = (findings.coverage, [findings.corrected()], findings.corrected_deaths)
    contents = [joined_parts(*pair) for pair in zip(tables.RESULT_TABLES, parts, strict=True)]
    return notes.result(tables.RESULT_TABLES, contents)


def _choices_for(
    findings: Findings, omission: pd.DataFrame | None
) -> list[Choice[tables.CoverageMethod]]:
    of_children = "later_census" if findings.births is None else "vital_statistics"
    names = ["stated"] if omission is not None else [of_children, "growth_balance"]
    return [choose_method(name, tables.METHODS, "method") for name in names]


def _as_stated(findings: Findings, omission: pd.DataFrame) -> None:
    """Rates may be stated for some dates only."""
    censuses, dates = findings.censuses, labels_of(omission, "date")
    if dates.isin(["", *censuses.rows.labels("date")]).any():
        match_omission(omission, censuses.frame, censuses.notes)
    for census in censuses.each():
        own = omission[dates.isin(["", census.date])]
        if own.empty:
            continue
        people, sexes = census.people, len(census.people.sexes)
        cells = census.cells_as_rows()
        counts = Cube(people.table, cells, people.values.reshape(len(cells), 1, -1), people.ages)
        rates = omission_rates(own, counts, censuses.notes)
        coverage = 1 - rates.reshape(-1, sexes, len(people.ages))
        findings.add("stated", census, people.ages, coverage, 1 / coverage)
