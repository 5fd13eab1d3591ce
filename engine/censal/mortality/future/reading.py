"""Read the past of mortality as a Record."""

from dataclasses import replace

import numpy as np
import pandas as pd

from censal.mortality.family import MODEL_AGES
from censal.mortality.future.auto import USUAL_GAP
from censal.mortality.future.schedules import (
    life_expectancy_from_deaths,
    life_expectancy_of,
    male_share,
    without_zeros,
)
from censal.mortality.future.tables import KEYS
from censal.mortality.life_table import Conventions
from censal.mortality.reading import read_death_rates
from censal.mortality.separation import DEFAULT_FIRST_AGES
from censal.numerics.arrays import Floats
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys, joined
from censal.tabular.labels import coded
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts, read_figures
from censal.trends.record import Record, by_date, latest_for, named
from censal.trends.registers import Register


def read_rates(frame: pd.DataFrame, name: str, notes: Notes) -> Cube:
    """Death rates from birth on. All take the age groups that most tables have."""
    readings = read_death_rates(frame, name, Conventions(np.empty(0), DEFAULT_FIRST_AGES), notes)
    ages = max(readings, key=lambda each: (len(each.rows), each.table.ages[::-1])).table.ages
    for reading in readings:
        reading.require_birth(name)
        if reading.table.ages != ages:
            message = f"Some tables in {name} were given the age groups that most of them have."
            notes.warn(reading.rows.areas, "ages_regrouped", message)
    mx = np.vstack([reading.regrouped(ages).table.mx for reading in readings])
    return Cube(name, joined([reading.rows for reading in readings]), mx[:, None], ages)


def record_of_rates(frame: pd.DataFrame, notes: Notes) -> Record:
    cube = read_rates(frame, "rates", notes)
    rows, dates, rates = by_date(cube)
    e0 = life_expectancy_of(cube.cells, cube.ages, male_share(cube.rows))
    level = by_date(Cube(cube.table, cube.rows, e0[:, None, None]))[2][..., 0]
    record = Record(named(rows, frame, cube.table), dates, level, cube.ages, rates)
    if "population" in frame:
        people = read_counts(frame, "rates", "population", KEYS, Notes()).spread_over(cube.ages)
        record = replace(record, people=by_date(people)[2])
    return _with_pattern(record, record.latest(rates), notes)


def record_of_levels(frame: pd.DataFrame, rates: pd.DataFrame | None, notes: Notes) -> Record:
    rows, dates, level = by_date(read_figures(frame, "life_expectancy", "life_expectancy", KEYS))
    record = Record(named(rows, frame, "life_expectancy"), dates, level[..., 0], MODEL_AGES)
    if rates is None:
        return record
    cube = read_rates(rates, "rates", notes)
    pattern = latest_for(record.rows, cube, notes)
    return _with_pattern(replace(record, ages=cube.ages), pattern, notes)


def record_of_register(register: Register, notes: Notes) -> Record:
    """Each parent's life expectancy, from its deaths in all."""
    cube = register.parents_levels(
        lambda deaths, exposure: life_expectancy_from_deaths(deaths, exposure, register.ages), notes
    )
    parents, dates, mean = by_date(cube)
    parent, sex = np.divmod(np.arange(len(SEXES) * len(parents)), len(SEXES))
    rows = Keys({**parents.take(parent).axis, "sex": coded(sex, SEXES)}, len(sex))
    message = (
        "Life expectancy is that of the model table which gives each parent's registered deaths, "
        f"with women {USUAL_GAP:g} years ahead. It is too high if the register is incomplete."
    )
    notes.say("level_from_register", message)
    return Record(rows, dates, mean[parent, :, 0] + USUAL_GAP * (0.5 - sex[:, None]), MODEL_AGES)


def _with_pattern(record: Record, pattern: Floats, notes: Notes) -> Record:
    message = (
        "Some ages have a rate of 0, so their future starts from the model's. "
        "For small areas, give the parent's rates with `deaths` and `population`."
    )
    notes.warn(record.rows.areas[(pattern == 0).any(axis=1)], "zero_rates_replaced", message)
    level, male = record.latest(record.level), male_share(record.rows)
    return replace(record, pattern=without_zeros(pattern, level, male, record.ages))
