"""The tables that the age tools take and give."""

from dataclasses import replace

import pandas as pd

from censal.ages.indices import AGE_RATIO, AGE_SEX_ACCURACY, MYERS, SEX_RATIO, WHIPPLE, Scale
from censal.constraints.hierarchy import with_names
from censal.tabular.columns import (
    AGE,
    ANY_AREA,
    CELL_KEYS,
    DATE,
    FALLBACK,
    METHOD,
    PLACE,
    POPULATION,
    SEX,
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys
from censal.tabular.notes import Notes
from censal.tabular.periods import END_DATE, START_DATE
from censal.tabular.reading import read_counts

# A projection by several methods can be passed on whole: each method is a case of its own.
CASE_KEYS = ("area", "method", "date", "sex")
_METHOD = METHOD.meaning("The method of the run that these figures came from.").optional()
_PLACE = (*PLACE, DATE.optional())
_CASE = (_METHOD, *_PLACE, SEX.optional())
_ANY_CASE = (ANY_AREA, SEX.nullable())

BY_AGE = Table("population", "Persons by age.", (*_CASE, AGE, POPULATION), keys=(*CASE_KEYS, "age"))
SPLIT = Table("population", "Persons at the new ages.", (*_CASE, AGE, POPULATION, FALLBACK))

OMISSION = Table(
    "omission",
    "The share of people that the count missed. Ages that are not listed missed nobody.",
    (
        *_ANY_CASE,
        DATE.meaning("The date of the count.").nullable(),
        AGE.optional(),
        Column(
            "omission_rate",
            Kind.NUMBER,
            "Persons missed over the true population. Negative for a net overcount.",
            minimum=-0.9,
            maximum=0.9,
            advice="Write 3% as 0.03.",
        ),
    ),
    keys=CELL_KEYS,
)
SMOOTHED = Table(
    "population",
    "Persons by age, corrected and smoothed.",
    (
        *_CASE,
        AGE,
        POPULATION,
        count_column("counted", "Persons before any correction or smoothing."),
        FALLBACK,
    ),
)


def _reading(name: str, scale: Scale) -> Column:
    description = f"`{name}` in words."
    return Column(f"{name}_reading", Kind.TEXT, description, choices=scale.readings).nullable()


_CASE_OR_BOTH = (_METHOD, *_PLACE, SEX.meaning("Blank for both sexes together.").nullable())
QUALITY_TABLES = (
    Table(
        "indicators",
        "Summary indices. One is blank where the table lacks the detail that it needs.",
        (
            *_CASE_OR_BOTH,
            POPULATION,
            measure_column("whipple", "Preference for 0 and 5: 100 is none, 500 is total."),
            _reading("whipple", WHIPPLE),
            measure_column("myers", "Preference for any final digit, from 0 to 90."),
            _reading("myers", MYERS),
            measure_column("age_ratio_score", "Mean distance of the age ratios from 100."),
            measure_column("sex_ratio_score", "Mean change of the sex ratio from age to age."),
            measure_column("age_sex_accuracy", "The United Nations age-sex accuracy index."),
            _reading("age_sex_accuracy", AGE_SEX_ACCURACY),
        ),
    ),
    Table(
        "ratios",
        "Age ratios and sex ratios, by five-year group where the table allows it.",
        (
            *_CASE_OR_BOTH,
            AGE,
            POPULATION,
            measure_column("age_ratio", "100 × the group over the mean of its two neighbours."),
            _reading("age_ratio", AGE_RATIO),
            measure_column("sex_ratio", "Males per 100 females, in the rows for both sexes."),
            _reading("sex_ratio", SEX_RATIO),
        ),
    ),
    Table(
        "digits",
        "Myers's blended population by final digit of age. Empty without single years.",
        (
            *_CASE_OR_BOTH,
            Column("digit", Kind.INTEGER, "The final digit of age."),
            measure_column("percent", "Its share of the blended population: 10 if not preferred."),
        ),
    ),
)

CHILDREN = Table(
    "population",
    "The group 0-4. `sprague` also needs ages 5 to 19; `infant_cohort` and `reverse_survival` "
    "need ages 5 to 9 five years later.",
    (*_PLACE, SEX.optional(), AGE, POPULATION),
    keys=CELL_KEYS,
)
_PERIOD = DATE.meaning("The start of the five-year period.")
_END = END_DATE.meaning("The first day after the period, if it is not five years long.")
BIRTHS = Table(
    "births",
    "Births in the five-year periods around the date.",
    (*_ANY_CASE, _PERIOD, START_DATE, _END, count_column("births", "Births in the whole period.")),
    keys=("area", "date", "sex"),
)
LIFE_TABLES = Table(
    "life_tables",
    "Person-years by single year of age. Without `date`, one table serves all periods.",
    (
        *_ANY_CASE,
        _PERIOD.nullable(),
        AGE,
        replace(count_column("person_years", "Lx, on the scale of `radix`."), maximum=1e15),
    ),
    keys=CELL_KEYS,
)
UNDER_FIVE = Table(
    "population",
    "Persons at each age from 0 to 4, by method.",
    (METHOD, *_PLACE, SEX.optional(), AGE, POPULATION, FALLBACK),
)


def read_cases(population: pd.DataFrame, notes: Notes) -> Cube:
    """The counts of a checked BY_AGE, whose rows are labelled as those of a result."""
    counts = read_counts(population, BY_AGE.name, "population", CASE_KEYS, notes)
    axis = with_names(counts.rows, population, BY_AGE.name)
    return replace(counts, rows=Keys(axis, len(counts.rows)))
