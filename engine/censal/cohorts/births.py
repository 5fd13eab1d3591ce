"""Fertility rates for each step, from whichever form of fertility was given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.cohorts.age_tables import (
    AgeTable,
    as_counts,
    as_rates,
    check_sums,
    is_one,
    read_age_table,
    years_in,
)
from censal.cohorts.assumptions import Assumption, Reader, while_unchanged
from censal.cohorts.inputs import FERTILITY_PATTERN, HIGHEST_TFR
from censal.cohorts.parts import Given, Part
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, divide
from censal.tabular.checks import check_table, labels_of
from censal.tabular.columns import DEFAULT_SEX_RATIO_AT_BIRTH
from censal.vocabulary.ages import AgeGroup

# Grauman's split of births by the mother's age, as Arriaga (c) gives it.
DEFAULT_PATTERN = {"15-19": 1, "20-24": 7, "25-29": 7, "30-34": 6, "35-39": 4, "40-44": 1}
YOUNGEST_MOTHER = 10
# Outside these ages births are so few that tables leave out the ages with none.
MAIN_FERTILE_AGES = range(15, 45)
# No population has come near this rate, but a count of births over a few women can.
HIGHEST_DERIVED_RATE = 1.0

# From the time at which a step starts and the women then, to its rates: (areas or 1, ages).
Rates = Callable[[float, Floats], Floats]


@dataclass(frozen=True)
class Fertility:
    rates: Rates
    sex_ratio: Callable[[float], Floats]


def read_fertility(fertility: Part, reader: Reader) -> Fertility:
    given = fertility.require_level()
    rates: Rates
    if fertility.source == "rates":
        asfr = _read_rates(given, reader)
        rates = _ignoring_women(while_unchanged(asfr.at, asfr.dated))
    elif fertility.source == "tfr":
        rates = _from_tfr(reader.column(given, "tfr"), _read_pattern(fertility, reader), reader)
    else:
        births = reader.column(given, "births", counts=True)
        rates = _FromBirths(births, _read_pattern(fertility, reader), reader)

    if sex_ratio := fertility.tables.get("sex_ratio_at_birth"):
        ratio = reader.column(sex_ratio, "ratio")
        return Fertility(rates, while_unchanged(ratio.at, ratio.dated))
    return Fertility(rates, lambda _: np.array([DEFAULT_SEX_RATIO_AT_BIRTH]))


def _ignoring_women(at: Callable[[float], Floats]) -> Rates:
    return lambda time, _: at(time)


def _from_tfr(tfr: Assumption, pattern: Assumption, reader: Reader) -> Rates:
    def at(time: float) -> Floats:
        return tfr.at(time)[:, None] * pattern.at(time) / reader.base.step

    return _ignoring_women(while_unchanged(at, tfr.dated, pattern.dated))


@dataclass
class _FromBirths:
    """Arriaga's rates: a year's births, split by age, over the women at the start of the step.

    Past an area's last date its rates are held, so that births follow the number of women.
    """

    births: Assumption
    pattern: Assumption
    reader: Reader
    _rates: Floats | None = None

    def __call__(self, time: float, women: Floats) -> Floats:
        base, dated = self.reader.base, self.births.dated
        births = self.births.at(time)[:, None] * self.pattern.at(time)
        possible = np.minimum(births, HIGHEST_DERIVED_RATE * women)
        rates, short = divide(possible, women, 0), (possible < births).any(axis=1)
        if self._rates is not None:
            held = dated.times[dated.last][self.births.series] <= time - base.step + 1e-6
            rates, short = np.where(held[:, None], self._rates, rates), short & ~held
        message = (
            "These areas have too few women of some age for its share of their births. "
            "Its rate was capped at one birth per woman per year."
        )
        self.reader.warn(base.tree.areas[short], "fertility_capped", message)
        self._rates = rates
        return rates


def _read_rates(given: Given, reader: Reader) -> Assumption:
    table, rates = _rates_by_step(given, reader)
    return reader.match(given.name, table.cases, rates, by_sex=False)


def _rates_by_step(given: Given, reader: Reader) -> tuple[AgeTable, Floats]:
    name, frame = given
    if "asfr" not in frame:
        message = "Add the column 'asfr'. Births per woman per year."
        raise InputError(Fault("missing_column", message, name, column="asfr"))
    table, years = _read_by_age(given, "asfr", reader)
    rates = table.values @ as_rates(years, reader.base.ages)
    message = f"Some rates in {name} are blank, as where there were no women. They count as 0."
    blank = labels_of(frame, "area")[frame["asfr"].isna()]
    reader.warn(blank, "missing_as_zero", message)
    message = f"The rates in {name} give over {HIGHEST_TFR} children per woman. Check their units."
    doubtful = table.cases.areas(reader.base.step * rates.sum(axis=1) > HIGHEST_TFR)
    reader.warn(doubtful, "doubtful_rate", message)
    return table, rates


def _read_pattern(fertility: Part, reader: Reader) -> Assumption:
    """Shares by age: as given, or as in the rates that a `tfr` overrides, or else the default."""
    given, overridden = fertility.tables.get("pattern"), fertility.tables.get("rates")
    if given is None and overridden and fertility.source == "tfr":
        table, rates = _rates_by_step(overridden, reader)
        _, usual = _shares_by_step(_default_pattern(fertility), reader)
        total = rates.sum(axis=1, keepdims=True)
        shares = np.where(total > 0, divide(rates, total), usual)
        return reader.match(overridden.name, table.cases, shares, by_sex=False)
    given = given or _default_pattern(fertility)
    table, shares = _shares_by_step(given, reader)
    return reader.match(given.name, table.cases, shares, by_sex=False)


def _shares_by_step(given: Given, reader: Reader) -> tuple[AgeTable, Floats]:
    table, years = _read_by_age(given, "share", reader)
    sums = table.values.sum(axis=1)
    check_sums(given.name, table.cases, sums, is_one(sums))
    return table, table.values / sums[:, None] @ as_counts(years, reader.base.ages)


def _default_pattern(fertility: Part) -> Given:
    parts = pd.Series(DEFAULT_PATTERN)
    frame = pd.DataFrame({"age": parts.index, "share": parts / parts.sum()})
    return Given(f"{fertility.path}.pattern", check_table(frame, FERTILITY_PATTERN))


def _read_by_age(given: Given, column: str, reader: Reader) -> tuple[AgeTable, Floats]:
    """The table, and the years of age in each label. An open one, such as 45+, has five."""
    name, frame = given
    table = read_age_table(given, column, ("area", "date"), MAIN_FERTILE_AGES)
    closed = [AgeGroup(a.start, a.start + 5) if np.isinf(a.stop) else a for a in table.labels]
    start, stop = np.array(closed)[frame["age"].cat.codes].T
    last, fertile = reader.base.ages[-1], frame[column] > 0
    with Faults() as faults:
        message = f"Mothers are at least {YOUNGEST_MOTHER}. Start the group there, as in 10-14."
        too_young = fertile & (start < YOUNGEST_MOTHER)
        faults.add_cells(name, frame["age"], too_young, "age_mismatch", message)
        message = f"These mothers fall in the population's {last.label}. Give it an older open age."
        faults.add_cells(name, frame["age"], fertile & (stop > last.start), "age_mismatch", message)
    return table, years_in(closed)
