"""Split the group 0-4 into single years (Moya, CELADE)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censal.ages.splitting import single_years
from censal.ages.tables import BIRTHS, CHILDREN, LIFE_TABLES, UNDER_FIVE
from censal.ages.under_five_inputs import KEYS, Inputs
from censal.ages.under_five_procedures import METHODS, Procedure
from censal.constraints.hierarchy import with_names
from censal.constraints.rounding import round_ages
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Mask, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table, labels_of
from censal.tabular.columns import DEFAULT_RADIX
from censal.tabular.frames import age_axis, grid_columns
from censal.tabular.labels import bounds_of, categories, coded
from censal.tabular.notes import Notes
from censal.tabular.reading import read_counts
from censal.vocabulary.age_lists import ages_between
from censal.vocabulary.dates import DateLike, check_dates
from censal.vocabulary.methods import Choice, MethodSpec, choose_methods

DEFAULT_METHODS = ("lotka",)
_YEARS = ages_between(range(6))


@leaving_out_bad_areas
def split_under_five(
    population: pd.DataFrame,
    methods: Sequence[MethodSpec] = DEFAULT_METHODS,
    *,
    date: DateLike | None = None,
    births: pd.DataFrame | None = None,
    life_tables: pd.DataFrame | None = None,
    radix: float = DEFAULT_RADIX,
    round: bool = False,
) -> Result:
    """Split the group 0-4 at `date`, or at every date that has it, so that the ages add up to it.

    Each method reads only what it needs of `births` and `life_tables`. Returns `population`.
    """
    choices = choose_methods(methods, METHODS)
    with Faults() as faults:
        population = check_table(population, CHILDREN, faults)
        births = check_optional_table(births, BIRTHS, faults)
        life_tables = check_optional_table(life_tables, LIFE_TABLES, faults)
    if date is not None:
        (date,) = check_dates([date], "date")
        if "date" not in population:
            population["date"] = pd.Series(date, population.index, dtype="category")
    rows = _rows_to_split(population, date)
    notes = Notes()
    counts = read_counts(rows, CHILDREN.name, "population", KEYS, notes)
    for table, frame in ((BIRTHS, births), (LIFE_TABLES, life_tables)):
        if frame is not None:
            notes.warn_of_strays(labels_of(frame, "area").unique(), counts.rows.areas, table.name)
    inputs = Inputs(counts, population, births, life_tables, radix, notes)

    values, stood_in = zip(*(_split(inputs, choice) for choice in choices), strict=True)
    message = (
        "The procedure gave a negative or undefined age, as it does with no births or with more "
        "infants than children. The monotone spline stood in."
    )
    for choice, marked in zip(choices, stood_in, strict=True):
        notes.warn(counts.rows.areas[marked], "fallback", message, choice.label)
    marks = np.column_stack(stood_in).astype(np.int8).repeat(len(_YEARS)) - 1
    columns = grid_columns(
        [
            with_names(counts.rows, population, CHILDREN.name),
            {"method": categories(choice.label for choice in choices)},
            age_axis(_YEARS),
        ],
        {
            "population": np.stack([round_ages(v) if round else v for v in values], axis=1),
            "fallback": coded(marks, ["monotone"]),
        },
    )
    return notes.result([UNDER_FIVE], [columns])


def _rows_to_split(population: pd.DataFrame, date: str | None) -> pd.DataFrame:
    """All the rows of `date`, or else of each date that has the age 0."""
    from_birth = bounds_of(population["age"])[0] == 0
    if date is not None:
        from_birth &= (population["date"] == date).to_numpy()
    if not from_birth.any():
        message = f"Add rows for the group 0-4{f' on {date}' if date else ''}."
        raise InputError(Fault("missing_rows", message, CHILDREN.name, column="age"))
    if "date" not in population:
        return population
    return population[population["date"].isin(population["date"][from_birth].unique())]


def _split(inputs: Inputs, choice: Choice[Procedure]) -> tuple[Floats, Mask]:
    """The five ages of each case, and the cases for which the procedure failed."""
    group = inputs.group
    try:
        # Absurd births or life tables end in weights that are not finite, which are caught below.
        with np.errstate(all="ignore"):
            weights = choice.method.weights(inputs, **choice.options)
            shares = divide(weights, weights.sum(axis=1, keepdims=True))
    except InputError as error:
        faults = (replace(f, message=f"For {choice.label}: {f.message}") for f in error.faults)
        named = InputError(*faults, count=error.count)
        named.areas = error.areas
        raise named from None
    works: Mask = np.asarray((np.isfinite(shares) & (weights >= 0)).all(axis=1))
    stand_in = single_years(inputs.counts, None)[0].cells[:, : len(_YEARS)]
    values = np.where(
        works[:, None], np.where(works[:, None], shares, 0) * group[:, None], stand_in
    )
    return values, ~works & (group > 0)
