"""The tables and methods of `standardize_fertility`."""

from dataclasses import replace

from censal.fertility.tables import (
    ASFR,
    CASE,
    FLAGS,
    RATES,
    TOTAL_POPULATION,
    WOMEN,
    assumption,
    with_bounds,
)
from censal.fertility.tables import BIRTHS as REGISTERED_BIRTHS
from censal.tabular.columns import AGE, METHOD, Column, Kind, Table, measure_column
from censal.vocabulary.methods import Method

DIRECT = Method(
    name="direct",
    family="standardization",
    needs="Specific rates, or births and women in the same detail; and the standard's women.",
    assumes="Each population keeps its own rates, and takes the structure of the standard.",
    reference="Morales del Valle (1985), 3.3.4.1",
)
INDIRECT = Method(
    name="indirect",
    family="standardization",
    needs="Total births, and women in detail; and the standard's specific rates.",
    assumes="Each population's specific rates are a multiple of those of the standard.",
    reference="Morales del Valle (1985), 3.3.4.2",
)
METHODS = (DIRECT, INDIRECT)

SPECIFIC_RATES = replace(
    RATES,
    description="Births per woman per year, for each combination of the `variables`.",
    columns=(*CASE, AGE.optional(), ASFR),
)
BIRTHS = replace(
    REGISTERED_BIRTHS,
    description="Live births in a year, or up to `end_date`: in total, or by the `variables`.",
    columns=tuple(column for column in REGISTERED_BIRTHS.columns if column.name != "days"),
)
OWN = {table.name: table for table in (SPECIFIC_RATES, BIRTHS, WOMEN, TOTAL_POPULATION)}
STANDARD = {
    name: assumption(table, f"standard.{name}", f"Of the standard. {table.description}")
    for name, table in OWN.items()
}

INDICATORS = Table(
    "indicators",
    "Standardized rates, beside the observed ones and those of the standard.",
    (
        *CASE,
        METHOD,
        *with_bounds("crude_birth_rate", "The standardized crude birth rate."),
        *with_bounds("general_fertility_rate", "The standardized general fertility rate."),
        measure_column("expected_births", "Direct: in the standard. Indirect: at its rates."),
        *with_bounds("standardized_fertility_ratio", "Births over those at the standard's rates."),
        measure_column("observed_crude_birth_rate", "Before standardization."),
        measure_column("observed_general_fertility_rate", "Before standardization."),
        measure_column("standard_crude_birth_rate", "The standard's own."),
        measure_column("standard_general_fertility_rate", "The standard's own."),
        FLAGS,
    ),
)
DECOMPOSITION = Table(
    "decomposition",
    "Kitagawa's split of the difference between each crude rate and that of the standard.",
    (
        *CASE,
        Column("measure", Kind.TEXT, "`crude_birth_rate` or `general_fertility_rate`."),
        measure_column("rate", "The observed rate."),
        measure_column("standard_rate", "The standard's rate."),
        measure_column("difference", "The rate less the standard's: the sum of the two effects."),
        measure_column("rate_effect", "The part that is due to the specific rates."),
        measure_column("structure_effect", "The part that is due to the structure."),
    ),
)
RESULTS = (INDICATORS, DECOMPOSITION)
