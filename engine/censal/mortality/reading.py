"""Turn checked tables of rates, deaths or probabilities into life tables.

Each reader gives a `Reading` for each set of age groups, so that the groups of one area never
decide the result of another.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.mortality.family import EARLY_MORTALITY
from censal.mortality.life_table import Conventions, LifeTable
from censal.mortality.regrouping import HIGHEST_PROBABILITY, close, regroup
from censal.mortality.small_areas import (
    FEWEST_PERSON_YEARS,
    fill_from_model,
    longest_life,
    standard_errors,
    unusable,
)
from censal.mortality.tables import DEATHS, EXPOSED, KEYS, MX, PROBABILITIES
from censal.mortality.targets import Targets
from censal.numerics.arrays import Floats, Ints, Mask, divide
from censal.tabular.checks import labels_of, refuse_cells
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys, joined, keys_of
from censal.tabular.notes import Notes
from censal.tabular.periods import period_bounds
from censal.tabular.reading import (
    EVERY_AGE,
    read_counts,
    read_figures,
    split_by_ages,
    split_by_groups,
)
from censal.vocabulary.age_lists import (
    Ages,
    ages_between,
    ages_from,
    inside,
    starts,
    widths,
    years_in,
)
from censal.vocabulary.ages import UNKNOWN_AGE, AgeGroup, age_order

# Rates come without their exposure. This many person-years let them outweigh the model's prior.
_NOMINAL_EXPOSURE = 100.0
_HIGHEST_YOUNG_RATE, _YOUNG_UNTIL, _OLD_FROM = 2, 50, 95
# A table that stops before this age says too little of ageing for a law to be fitted.
YOUNGEST_CLOSING_AGE = 60

_MESSAGES = {
    "model_rates": (
        "Some ages have nobody exposed, or the open group has no deaths or no row. "
        "Their rates are those of the model table that fits the other ages best."
    ),
    "open_rate_extrapolated": "The open group's rate was taken from the closing law.",
    "zero_deaths": "Some ages have no deaths, which overstates life expectancy. Pool more years.",
    "extreme_rates": (
        "Some closed age groups have a death rate over 1, or one that nobody would survive. "
        "Their probability of dying is kept under 1."
    ),
    "doubtful_open_rate": (
        "The open group's death rate is so low that its people would live longer than those of "
        "any population have, which overstates life expectancy. Check its deaths and population."
    ),
}


@dataclass(frozen=True)
class Reading:
    """A life table for each row, with the cells that the user's figures did not give.

    Every table runs from birth. Below `first_age` it has the model's rates, which are not shown.
    """

    rows: Keys
    table: LifeTable
    conventions: Conventions
    modelled: Mask
    extrapolated: Mask
    first_age: int = 0
    exposure: Floats | None = None  # Person-years by age, if the rates come from counts
    error: Floats | None = None  # The standard error of ex, where it was asked for

    def regrouped(self, ages: Ages) -> "Reading":
        """A new group is marked if any of the old ones that it overlaps was."""
        given = self.table.ages
        if ages == given:
            return self
        overlaps = years_in(given) @ years_in(ages).T > 0
        extrapolated = self.extrapolated @ overlaps
        if ages[-1].start > given[-1].start:
            extrapolated |= overlaps[-1]
        table = regroup(self.table, ages, self.conventions)
        same = pd.Index(starts(given)).get_indexer(pd.Index(starts(ages)))
        error = None if self.error is None else np.where(same >= 0, self.error[:, same], np.nan)
        marks = self.modelled @ overlaps, extrapolated
        return Reading(self.rows, table, self.conventions, *marks, self.first_age, None, error)

    def require_birth(self, name: str) -> None:
        message = f"Start at age 0: add the ages below {self.first_age}, for {{}}."
        self.rows.refuse(
            np.full(len(self.rows), self.first_age > 0), "age_gap", message, name, "age"
        )

    def with_errors(self) -> "Reading":
        assert self.exposure is not None
        guessed = self.modelled | self.extrapolated
        return replace(self, error=standard_errors(self.table, self.exposure, guessed))


def conventions_for(rows: Keys, rules: Conventions) -> Conventions:
    """The same rules, with each row's share of males."""
    return replace(rules, male=np.array([0, 1, 0.5])[rows.positions("sex", ("female", "male"))])


def read_death_rates(
    frame: pd.DataFrame, name: str, rules: Conventions, notes: Notes
) -> list[Reading]:
    parts = _by_own_groups(frame, name, "mx")
    _refuse_per_thousand(frame, name)
    return [
        _complete(rates, _NOMINAL_EXPOSURE, rules, notes, _own_separation(rates, part))
        for rates, part in parts
    ]


def read_probabilities(frame: pd.DataFrame, rules: Conventions, notes: Notes) -> list[Reading]:
    return [
        _from_probabilities(given, part, rules, notes)
        for given, part in _by_own_groups(frame, PROBABILITIES.name, "qx")
    ]


def read_population(
    population: pd.DataFrame | None, deaths: pd.DataFrame | None, notes: Notes
) -> list[Cube]:
    """The population from its own table, or else from a column of the deaths."""
    name = DEATHS.name if population is None else EXPOSED.name
    parts = split_by_groups(
        _population_in(deaths) if population is None else population, name, KEYS
    )
    return [read_counts(part, name, "population", KEYS, notes) for part in parts]


def read_deaths(
    deaths: pd.DataFrame, exposed: list[Cube], years: float, rules: Conventions, notes: Notes
) -> list[Reading]:
    """An age that has people but no row of deaths had none."""
    _refuse_shared_exposure(deaths, exposed[0].rows)
    rows = joined([each.rows for each in exposed])
    shared = [key for key in ("area", "sex") if key in rows and key in deaths]
    listed, cases = keys_of(deaths, shared)[0], rows.grouped(shared)[0]
    message = "These areas, or one sex of them, have no rows of deaths, and so no life table."
    notes.warn(cases.areas[cases.find_in(listed) < 0], "no_deaths", f"{message} Add rows of 0.")

    readings, deaths = [], _with_years(deaths, years, notes)
    for part in split_by_ages(deaths, KEYS):
        dead = read_counts(part, DEATHS.name, "deaths", KEYS, notes, events=True)
        lengths = part["years"].groupby(keys_of(part, KEYS)[1]).max().to_numpy()
        labels = [AgeGroup.of(age) for age in part["age"].unique() if age != UNKNOWN_AGE]
        among = [people.rows for people in exposed]
        for which, own, theirs in pair_up(dead.rows, DEATHS.name, among, exposed[0].table):
            pair = _in_shared_groups(dead.take(own), labels, exposed[which].take(theirs), notes)
            exposure = lengths[own, None] * pair[1].cells
            rates = pair[0].holding(np.minimum(divide(pair[0].cells, exposure), MX.maximum))
            readings.append(_complete(rates, exposure, rules, notes))
            message = (
                f"These areas have under {FEWEST_PERSON_YEARS:,} person-years, too few for a life "
                "table to be trusted. Pool more years, or ask for an `interval`."
            )
            small = exposure.sum(axis=1) < FEWEST_PERSON_YEARS
            notes.warn(rates.rows.areas[small], "small_population", message)
    return readings


def pair_up(
    rows: Keys, name: str, others: Sequence[Keys], other_name: str
) -> Iterator[tuple[int, Ints, Ints]]:
    """For each of `others` that serves some rows: its position, those rows, and its own for them.

    A table of one date serves rows of any date.
    """
    other = joined(others)
    if len(set(other.labels("date"))) == 1:
        other = Keys({key: c for key, c in other.axis.items() if key != "date"}, len(other))
    with Faults() as faults:
        for key in other.axis:
            if key not in rows and (other.labels(key) != "").all():
                message = f"The table {other_name} is by {key}. Give this one by {key} too."
                faults.add(Fault("missing_column", message, name, column=key))
    found, firsts = rows.require_in(other, other_name), np.cumsum([0, *map(len, others)])
    part = np.searchsorted(firsts, found, "right") - 1
    for which in np.unique(part).tolist():
        own = np.flatnonzero(part == which)
        yield which, own, found[own] - firsts[which]


def read_targets(frame: pd.DataFrame, name: str) -> Targets:
    """The targets in each row of a checked table."""
    early = {term: frame[term].to_numpy() for term in EARLY_MORTALITY if term in frame}
    if len(early) == 2:
        message = "It includes the deaths of infants, so it must be above infant_mortality."
        too_low = frame["child_mortality"] <= frame["infant_mortality"]
        refuse_cells(frame, name, "child_mortality", too_low, "out_of_range", message)
    return Targets(frame["life_expectancy"].to_numpy(), early)


def _by_own_groups(frame: pd.DataFrame, name: str, column: str) -> list[tuple[Cube, pd.DataFrame]]:
    whole = read_figures(frame, name, column, KEYS, gapless=EVERY_AGE)
    if len(frame) == whole.values.size:
        return [(whole, frame)]
    return [
        (read_figures(part, name, column, KEYS), part)
        for part in split_by_groups(frame, name, KEYS)
    ]


def _beside(given: Cube, frame: pd.DataFrame, column: str) -> Floats | float:
    """An optional column of the same rows."""
    return read_figures(frame, given.table, column, KEYS).cells if column in frame else np.nan


def _whole_life(given: Cube) -> tuple[Ages, Callable[[Floats | float], Floats]]:
    """Groups from birth to an open one, and what puts figures into them, with NaN in new ones."""
    first, last = given.ages[0], given.ages[-1]
    usual = range(first.start) if first.width == 1 else [0, 1, *range(5, first.start, 5)]
    below = [age for age in usual if age < first.start]
    above = [int(last.stop)] if np.isfinite(last.stop) else []
    ages = ages_from([*below, *(age.start for age in given.ages), *above])
    if ages[-1].start < 5 or len(ages) < 3 or len(given.ages) < 2:
        message = "Give more age groups below the open one."
        raise InputError(Fault("too_few_ages", message, given.table, None, "age", value=last.label))

    def padded(values: Floats | float) -> Floats:
        cells = np.broadcast_to(values, given.cells.shape)
        margins = ((0, 0), (len(below), len(above)))
        return np.pad(cells, margins, constant_values=np.nan) if below or above else cells

    return ages, padded


def _complete(
    rates: Cube,
    exposure: Floats | float,
    rules: Conventions,
    notes: Notes,
    own_ax: Floats | float = np.nan,
) -> Reading:
    (ages, padded), conventions = _whole_life(rates), conventions_for(rates.rows, rules)
    mx, exposed = padded(rates.cells), padded(exposure)
    modelled = unusable(mx)
    if modelled.any():
        mx = fill_from_model(mx, exposed, ages, conventions.male)
    table = conventions.from_rates(mx, ages, padded(own_ax) if np.ndim(own_ax) else None)
    lacks_open = rates.ages[-1] != ages[-1] and ages[-1].start >= YOUNGEST_CLOSING_AGE
    reading = Reading(
        rates.rows, table, conventions, modelled, np.zeros_like(modelled), rates.ages[0].start
    )
    reading = _checked(reading, np.full(len(mx), lacks_open), notes)
    return replace(reading, exposure=exposed)


def _from_probabilities(
    given: Cube, frame: pd.DataFrame, rules: Conventions, notes: Notes
) -> Reading:
    (ages, padded), conventions = _whole_life(given), conventions_for(given.rows, rules)
    qx = np.minimum(padded(given.cells)[:, :-1], HIGHEST_PROBABILITY)
    own_ax = padded(_own_separation(given, frame))
    stated = padded(_beside(given, frame, "mx"))[:, -1]
    stated = np.where(np.isnan(stated), divide(np.ones(len(qx)), own_ax[:, -1]), stated)

    # The model's open rate is a first guess, which counts only where the law cannot be fitted.
    rough = np.column_stack([-np.log1p(-qx) / widths(ages), stated])
    guess = fill_from_model(rough, np.full_like(rough, _NOMINAL_EXPOSURE), ages, conventions.male)
    qx = np.where(np.isnan(qx), -np.expm1(-guess[:, :-1] * widths(ages)), qx)
    table = conventions.from_probabilities(qx, guess[:, -1], ages, own_ax)
    missing = unusable(rough)
    reading = Reading(
        given.rows, table, conventions, missing, np.zeros_like(missing), given.ages[0].start
    )
    has_law = given.ages[-1] == ages[-1] or ages[-1].start >= YOUNGEST_CLOSING_AGE
    return _checked(reading, missing[:, -1] & has_law, notes)


def _checked(reading: Reading, lacks_open: Mask, notes: Notes) -> Reading:
    """Close by the law the tables that need it, and warn of what is in doubt."""
    table, modelled = reading.table, reading.modelled
    closed = lacks_open | (not reading.conventions.keep_open_rate)
    if closed.any():
        table = close(table, closed, reading.conventions)
        modelled[closed, -1], reading.extrapolated[:, -1] = False, closed
    shown = slice(np.searchsorted(starts(table.ages), reading.first_age), None)
    mx = table.mx[:, shown]
    found = {
        "model_rates": modelled[:, shown].any(axis=1),
        "open_rate_extrapolated": lacks_open,
        "zero_deaths": (mx == 0).any(axis=1),
        "extreme_rates": (mx[:, :-1] > 1).any(axis=1) | table.capped.any(axis=1),
        "doubtful_open_rate": table.ax[:, -1] > longest_life(table.ages[-1].start),
    }
    for code, which in found.items():
        notes.warn(reading.rows.take(which).areas, code, _MESSAGES[code])
    return replace(reading, table=table)


def _own_separation(given: Cube, frame: pd.DataFrame) -> Floats | float:
    if "ax" in frame:
        width = frame["age"].map({age.label: age.width for age in given.ages}).astype(float)
        message = "Give the years lived within the age group, which are fewer than its width."
        refuse_cells(frame, given.table, "ax", frame["ax"] > width, "out_of_range", message)
    return _beside(given, frame, "ax")


def _with_years(deaths: pd.DataFrame, years: float, notes: Notes) -> pd.DataFrame:
    """The length of each row's period, which its dates give unless `period_years` does."""
    if "end_date" not in deaths:
        return deaths.assign(years=years)
    dated = deaths if "date" in deaths else deaths.rename(columns={"start_date": "date"})
    undated = labels_of(dated, "date") == ""
    message = "Give the start of the period too, as `start_date`."
    refuse_cells(deaths, DEATHS.name, "end_date", undated & (years == 1), "invalid_period", message)
    stated = dated[dated["end_date"].notna() & ~undated]
    start, stop = period_bounds(stated, DEATHS.name, notes) if len(stated) else np.empty((2, 0))
    if years == 1:
        lengths = pd.Series(stop - start, stated.index)
        return deaths.assign(years=lengths.reindex(deaths.index).fillna(1))
    message = "The dates of these deaths give a period of another length. `period_years` was used."
    differs = ~np.isclose(stop - start, years, rtol=0.01)
    notes.warn(labels_of(stated, "area")[differs], "period_overridden", message)
    return deaths.assign(years=years)


def _in_shared_groups(
    dead: Cube, labels: list[AgeGroup], exposed: Cube, notes: Notes
) -> tuple[Cube, Cube]:
    """Both in the population's groups, but for those that would cut a label of the deaths."""
    edges = sorted({edge for age in exposed.ages for edge in age})
    ages = ages_between(e for e in edges if not any(a < e < b for a, b in labels))
    within = inside(dead.ages, ages).reshape(len(dead.ages), -1)
    message = "Some deaths are at ages that the population does not cover, for {}."
    beyond = dead.cells @ (1 - within.sum(axis=1)) > 0
    dead.rows.refuse(beyond | (not ages), "age_mismatch", message, dead.table, "age")
    if ages != exposed.ages or not {*labels} <= {*ages}:
        message = "Deaths and population were added up to the age groups that they share."
        notes.warn(dead.rows.areas, "ages_regrouped", message)
    message = "The population has one date, which is a year or more from that of some deaths."
    far = np.abs(dead.rows.times - exposed.rows.times) >= 1
    notes.warn(dead.rows.areas[far], "population_reused", message)
    return dead.holding(dead.cells @ within, ages), exposed.regrouped(ages)


def _refuse_per_thousand(frame: pd.DataFrame, name: str) -> None:
    """A rate over 1 is real among a few old people, but not among the young or at most ages."""
    mx, labels = frame["mx"].to_numpy(), frame["age"].cat
    first_years = np.array([age_order(label)[0] for label in labels.categories])
    high = mx > 0.5
    high[high] = first_years[labels.codes[high]] < _OLD_FROM
    if high.any():
        start, (_, row) = first_years[labels.codes], keys_of(frame, KEYS)
        mostly = 2 * np.bincount(row, high) > np.bincount(row, start < _OLD_FROM)
        bad = (high & mostly[row]) | ((start < _YOUNG_UNTIL) & (mx > _HIGHEST_YOUNG_RATE))
        message = f"This is too high for a death rate. {MX.advice}"
        refuse_cells(frame, name, "mx", bad, "out_of_range", message)


def _refuse_shared_exposure(deaths: pd.DataFrame, exposed: Keys) -> None:
    """One population may serve the deaths of several dates, but not of several areas or sexes."""
    with Faults() as faults:
        for key in ("area", "sex"):
            if key not in exposed and labels_of(deaths, key).nunique() > 1:
                message = f"The deaths are by {key}. Give the population by {key} too."
                faults.add(Fault("missing_column", message, EXPOSED.name, column=key))


def _population_in(deaths: pd.DataFrame | None) -> pd.DataFrame:
    """Deaths of unknown age need no population beside them."""
    if deaths is None or "population" not in deaths:
        message = "Give the population exposed, as this table or as a column of `deaths`."
        raise InputError(Fault("missing", message, EXPOSED.name))
    blank = deaths["population"].isna() & (deaths["age"] != UNKNOWN_AGE)
    message = "Give a value, or 0 for nobody."
    refuse_cells(deaths, DEATHS.name, "population", blank, "missing", message)
    return deaths.assign(population=deaths["population"].fillna(0))
