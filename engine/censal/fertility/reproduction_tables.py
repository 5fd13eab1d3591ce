"""The tables and methods of `measure_reproduction`."""

from censal.fertility.tables import CASE, CASE_KEYS, FLAGS, SHARED_CASE, TFR
from censal.tabular.columns import (
    AGE,
    METHOD,
    NAME,
    PARENT,
    SEX,
    Table,
    count_column,
    measure_column,
)
from censal.vocabulary.methods import Method


def _method(name: str, assumes: str, section: str) -> Method:
    return Method(
        name=name,
        family="intrinsic growth",
        needs="Age-specific fertility rates, and a female life table over the same ages.",
        assumes=assumes,
        reference=f"Morales del Valle (1985), {section}",
    )


METHODS = (
    _method("exact", "Rates never change and no one migrates. Solves Lotka's equation.", "6.4"),
    _method("quadratic", "Net maternity is described by its mean and variance.", "6.4.1"),
    _method("mean_age", "A generation lasts the mean age of net maternity.", "6.4.3"),
    _method("survival", "A generation lasts until survival equals NRR / GRR.", "6.4.3"),
)

LIFE_TABLES = Table(
    "life_tables",
    "Life tables, such as `life_table` of a run. The stable population needs all ages.",
    (
        *SHARED_CASE,
        NAME,
        PARENT,
        SEX.meaning("Left out, the table is of females.").optional(),
        AGE,
        count_column("person_years", "Lx: years lived in the age group."),
        count_column("lx", "Survivors. At age 0 it is the radix, in place of `radix`.").nullable(),
    ),
    keys=(*CASE_KEYS, "sex", "age"),
)

INDICATORS = Table(
    "indicators",
    "Reproduction, and the rates of the stable population.",
    (
        *CASE,
        METHOD.meaning("How the intrinsic growth rate was found.").optional(),
        TFR,
        measure_column("gross_reproduction_rate", "Daughters per woman, if no woman died."),
        measure_column("net_reproduction_rate", "Daughters per newborn girl."),
        measure_column("reproductive_survival_ratio", "The net rate over the gross."),
        measure_column("mean_age_at_net_maternity", "The mean age at which a cohort has them."),
        measure_column("variance_of_net_maternity", "The variance of that age."),
        measure_column("generation_length", "Years in which the population grows by the net rate."),
        measure_column("intrinsic_growth_rate", "Lotka's r, per year."),
        measure_column("doubling_time", "Years; blank unless the population grows."),
        measure_column("halving_time", "Years; blank unless the population shrinks."),
        *(
            measure_column(f"intrinsic_{sex}{event}_rate", f"{event.title()}s per {who} per year.")
            for sex, who in (("", "person"), ("female_", "female"), ("male_", "male"))
            for event in ("birth", "death")
        ),
        measure_column("stationary_birth_rate", "The birth and death rate with no growth."),
        FLAGS,
    ),
)
BY_AGE = Table(
    "by_age",
    "The net maternity function.",
    (
        *CASE,
        AGE,
        measure_column("daughter_rate", "Daughters per woman per year."),
        measure_column("years_lived", "Years that a newborn girl can expect to live at this age."),
        measure_column("net_maternity", "Their product. It adds up to the net reproduction rate."),
    ),
)
_SHARE = measure_column("share", "The share of the whole population, of the sexes given.")
STABLE = Table(
    "stable_population",
    "The structure that these rates lead to, from any start.",
    (*CASE, SEX, AGE, _SHARE),
)
STATIONARY = Table(
    "stationary_population",
    "The structure that this mortality leads to, with the same births every year.",
    (*CASE, SEX, AGE, _SHARE),
)
RESULTS = (INDICATORS, BY_AGE, STABLE, STATIONARY)
