"""Add up a table's rows, where that means something."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from censal.tabular.columns import Kind
from censal.vocabulary.ages import AgeGroup
from censal_service.arrow_types import plain_schema
from censal_service.queries.ranges import groups_holding

# The figures that count persons, events or things. A stored table knows only its columns' names.
EVENTS = frozenset(
    """
    births deaths migrant_births migrant_deaths registered_births corrected_births
    unregistered_births births_last_year natural_increase exposure
    net_migration immigrants emigrants migrants capped_emigration net_adjustment
    new_dwellings replaced permits demolitions
    """.split()  # noqa: SIM905
)
COUNTS = EVENTS | frozenset(
    """
    population female male urban rural projected observed counted estimated enumerated expected
    start_population end_population migrant_population household_population group_quarters
    base_population observed_population expected_population error_of_closure contribution
    women ever_married_women childless_women children children_ever_born
    households dwellings participants eligible units employment land_km2
    """.split()  # noqa: SIM905
)
# These are counts in one table of results, and rates or a life table's own figures in another.
_COUNTS_IN = {
    "change": ("change", "size_effect", "structure_effect", "rate_effect"),
    "totals": ("person_years",),
    "by_age": ("person_years",),
}
# Partial sums are merged once they hold this many rows.
_MOST_PARTIAL_ROWS = 1_000_000
_LONG_RUN = 16  # rows


def why_not_summed(name: str, table: str) -> str | None:
    """The reason to leave a figure out of a sum, if there is one."""
    if name in COUNTS or name in _COUNTS_IN.get(table, ()):
        return None
    if name.endswith(("lower", "upper")):
        return "The ends of bands do not add up, since the errors of their parts partly cancel."
    return "It is not known as a count of persons or events. Rates and means do not add up."


def summed(
    batches: Iterable[pa.Table],
    keys: Mapping[str, Kind],
    counts: Sequence[str],
    groups: Sequence[AgeGroup],
) -> pa.Table:
    """A row for each combination of `keys`. A sum that lacks a part is blank."""
    schema = plain_schema({**keys, **dict.fromkeys(counts, Kind.NUMBER)})
    parts, held = [schema.empty_table()], 0
    for batch in batches:
        part = _runs_summed(batch, list(keys), counts) or _grouped(batch, list(keys), counts)
        part = part.cast(schema)
        parts.append(_in_groups(part, groups) if groups else part)
        if sum(map(len, parts)) > 2 * held + _MOST_PARTIAL_ROWS:
            parts = [_grouped(pa.concat_tables(parts), list(keys), counts)]
            held = len(parts[0])
    return _grouped(pa.concat_tables(parts), list(keys), counts)


def _grouped(rows: pa.Table, keys: list[str], counts: Sequence[str]) -> pa.Table:
    whole = pc.ScalarAggregateOptions(skip_nulls=False)
    # On one thread the sums are the same each time, to the last digit.
    sums = rows.group_by(keys, use_threads=False).aggregate([(c, "sum", whole) for c in counts])
    return sums.select([*keys, *(f"{c}_sum" for c in counts)]).rename_columns([*keys, *counts])


def _runs_summed(rows: pa.Table, keys: list[str], counts: Sequence[str]) -> pa.Table | None:
    """A row for each run of equal keys, if the runs are long. That spares hashing every row."""
    is_new = np.arange(len(rows)) == 0
    for key in keys:
        codes = pc.dictionary_encode(rows[key]).combine_chunks().indices.fill_null(-1).to_numpy()
        is_new[1:] |= codes[1:] != codes[:-1]
    starts = np.flatnonzero(is_new)
    if len(starts) * _LONG_RUN > len(rows):
        return None
    sums = {name: np.add.reduceat(rows[name].to_numpy(), starts) for name in counts}
    labels = {key: rows[key].take(starts) for key in keys}
    return pa.table(labels | {name: pa.array(sums[name], from_pandas=True) for name in counts})


def _in_groups(rows: pa.Table, groups: Sequence[AgeGroup]) -> pa.Table:
    """Each row once for every group that holds its age, under that group's label."""
    ages = pc.dictionary_encode(rows["age"].combine_chunks(), null_encoding="encode")
    holding = [groups_holding(age, groups) for age in ages.dictionary.to_pylist()]
    labels = pa.array(holding, pa.list_(pa.string())).take(ages.indices)
    repeated = rows.take(pc.list_parent_indices(labels))
    return repeated.set_column(rows.column_names.index("age"), "age", labels.flatten())
