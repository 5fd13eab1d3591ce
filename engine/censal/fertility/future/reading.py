"""Read the past of fertility as a Record."""

from dataclasses import replace

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.fertility.future.patterns import MODEL_AGES, model_in_groups, shipped_patterns
from censal.fertility.future.schedules import tfr_from_births, tfr_of
from censal.fertility.future.tables import HIGHEST_TFR, KEYS
from censal.fertility.stated_rates import (
    MAIN_FERTILE_AGES,
    YOUNGEST_MOTHER,
    closed_group,
    filled_rates,
    warn_if_cut_short,
)
from censal.numerics.arrays import Floats
from censal.tabular.checks import labels_of
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import read_figures
from censal.trends.record import Record, by_date, latest_for, named
from censal.trends.registers import Register
from censal.vocabulary.age_lists import finest_ages, widths, years_in


def read_rates(frame: pd.DataFrame, notes: Notes) -> Cube:
    """Rates in groups that cut every row's. An open group, such as 45+, has five years."""
    frame = frame.assign(asfr=filled_rates(frame, "rates", notes))
    message = "Some rates are blank, as where there were no women. They count as 0."
    notes.warn(labels_of(frame, "area")[frame["asfr"].isna()].unique(), "missing_as_zero", message)
    given = read_figures(frame, "rates", "asfr", KEYS, gapless=MAIN_FERTILE_AGES, absent=0)
    labels = [closed_group(age) for age in given.ages]
    if labels[0].start > 20 or max(age.stop for age in labels) < 40:
        message = "Give the rates of all the fertile ages, such as 15-19 to 45-49."
        raise InputError(Fault("age_gap", message, "rates", column="age"))
    warn_if_cut_short(frame, "rates", notes)
    too_young = given.cells @ [age.start < YOUNGEST_MOTHER for age in labels] > 0
    message = f"Mothers are at least {YOUNGEST_MOTHER}. Start the group there, for {{}}."
    given.rows.refuse(too_young, "age_mismatch", message, "rates", "age")

    ages = finest_ages(labels)
    rates = given.holding(given.cells @ (years_in(labels) @ years_in(ages).T > 0), ages)
    message = f"The rates of {{}} give over {HIGHEST_TFR} children per woman. Check their units."
    too_many = tfr_of(rates.cells, ages) > HIGHEST_TFR
    given.rows.refuse(too_many, "out_of_range", message, "rates", "asfr")
    return rates


def record_of_rates(frame: pd.DataFrame, notes: Notes) -> Record:
    cube = read_rates(frame, notes)
    rows, dates, rates = by_date(cube)
    record = Record(named(rows, frame, "rates"), dates, tfr_of(rates, cube.ages), cube.ages, rates)
    return _with_pattern(record, record.latest(rates))


def record_of_levels(frame: pd.DataFrame, rates: pd.DataFrame | None, notes: Notes) -> Record:
    rows, dates, level = by_date(read_figures(frame, "tfr", "tfr", KEYS))
    record = Record(named(rows, frame, "tfr"), dates, level[..., 0], MODEL_AGES)
    if rates is None:
        return record
    cube = read_rates(rates, notes)
    return _with_pattern(replace(record, ages=cube.ages), latest_for(record.rows, cube, notes))


def record_of_register(register: Register, notes: Notes) -> Record:
    """Each parent's total fertility, from its births in all."""
    cube = register.parents_levels(
        lambda births, exposure: tfr_from_births(births, exposure[:, 0], register.ages), notes
    )
    message = f"The births of {{}} give over {HIGHEST_TFR} children per woman, or lack mothers."
    impossible = (cube.totals > HIGHEST_TFR) | (cube.totals == 0)
    cube.rows.refuse(impossible, "out_of_range", message, "births", "births")
    message = (
        "Total fertility is that at which the usual age pattern gives each parent's registered "
        "births. It is too low if the register is incomplete."
    )
    notes.say("level_from_register", message)
    rows, dates, level = by_date(cube)
    return Record(rows, dates, level[..., 0], MODEL_AGES)


def _with_pattern(record: Record, pattern: Floats) -> Record:
    """A schedule without births has no shape, and takes the usual one."""
    usual = model_in_groups(shipped_patterns().usual_at(np.zeros(1)), record.ages)
    has_births = pattern.any(axis=1, keepdims=True)
    return replace(record, pattern=np.where(has_births, pattern, usual / widths(record.ages)))
