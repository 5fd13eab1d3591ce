"""The tables of `measure_fertility`, beyond those that other analyses take too."""

from censal.fertility.tables import (
    BIRTH_ORDER,
    CASE,
    CASE_KEYS,
    FLAGS,
    MEAN_AGE,
    PERIOD,
    TFR,
    with_bounds,
)
from censal.tabular.columns import AGE, DETAIL, Table, count_column, measure_column

DEATHS = Table(
    "deaths",
    "Deaths in the births' periods, unless `end_date` says. Rows by sex or age are added up.",
    (*CASE, *DETAIL, *PERIOD, count_column("deaths", "Deaths.")),
    keys=(*CASE_KEYS, "sex", "age"),
)

_BIRTHS = measure_column("births", "Births in the period, after any prorating and folding.")
_MEDIAN_AGE = measure_column("median_age_at_childbearing", "The median age of the schedule.")

INDICATORS = Table(
    "indicators",
    "The measures that the given tables allow, for each area and date.",
    (
        *CASE,
        _BIRTHS,
        measure_column("women", "Women of reproductive age."),
        *with_bounds("crude_birth_rate", "Births per person per year."),
        *with_bounds("general_fertility_rate", "Births per woman of reproductive age per year."),
        *with_bounds(TFR.name, TFR.description),
        *with_bounds("observed_total_fertility_rate", "With `shrink`, the rate before it."),
        measure_column("gross_reproduction_rate", "Daughters per woman at these rates."),
        MEAN_AGE,
        _MEDIAN_AGE,
        measure_column("mean_age_of_mothers", "The mean age of the women who gave birth."),
        measure_column("median_age_of_mothers", "The median age of the women who gave birth."),
        *with_bounds("marital_fertility_rate", "All births per married woman per year."),
        *with_bounds("legitimate_fertility_rate", "Marital births per married woman per year."),
        *with_bounds("non_marital_fertility_rate", "Other births per unmarried woman per year."),
        measure_column("legitimate_ratio", "The share of births that are to married women."),
        measure_column("non_marital_ratio", "The share of births that are to unmarried women."),
        *with_bounds("crude_death_rate", "Deaths per person per year."),
        measure_column("natural_increase", "Births less deaths in the period."),
        measure_column("natural_increase_rate", "The crude birth rate less the crude death rate."),
        measure_column("vital_index", "Births per 100 deaths."),
        FLAGS,
    ),
)
BY_AGE = Table(
    "by_age",
    "Rates by age of mother. Serves as `fertility.rates` of a cohort-component projection.",
    (
        *CASE,
        AGE,
        _BIRTHS,
        measure_column("women", "Women at mid-period."),
        *with_bounds("asfr", "Births per woman per year."),
        *with_bounds("observed_asfr", "With `shrink`, the rate before it."),
        *with_bounds("legitimate_asfr", "Marital births per married woman per year."),
        *with_bounds("non_marital_asfr", "Other births per unmarried woman per year."),
        FLAGS,
    ),
)
BY_ORDER = Table(
    "by_order",
    "Measures by birth order. Shares and rates add up to those of all births.",
    (
        *CASE,
        BIRTH_ORDER,
        _BIRTHS,
        measure_column("share", "The order's share of all births."),
        *with_bounds("general_fertility_rate", "Births of this order per woman per year."),
        TFR.meaning("Births of this order per woman, at these age-specific rates."),
        MEAN_AGE,
        _MEDIAN_AGE,
        measure_column("years_since_previous", "This median age less that of the order before."),
        measure_column("median_age_of_mothers", "The median age of the women who gave birth."),
    ),
)
BY_ORDER_AND_AGE = Table(
    "by_order_and_age",
    "Rates by birth order and age of mother.",
    (*CASE, BIRTH_ORDER, AGE, _BIRTHS, *with_bounds("asfr", "Births per woman per year.")),
)
THREE_YEAR = Table(
    "three_year",
    "Crude birth rates over three years running, dated by the middle one.",
    (
        *CASE,
        measure_column("crude_birth_rate", "The mean births over the middle year's population."),
        measure_column("mean_crude_birth_rate", "The mean of the three rates."),
        measure_column("pooled_crude_birth_rate", "The mean births over the mean population."),
    ),
)
RESULTS = (INDICATORS, BY_AGE, BY_ORDER, BY_ORDER_AND_AGE, THREE_YEAR)
