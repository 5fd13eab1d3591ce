"""How well a count reports age and sex."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from censal.ages import indices
from censal.ages.tables import BY_AGE, QUALITY_TABLES, read_cases
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table
from censal.tabular.cube import Cube
from censal.tabular.frames import age_axis, grid_frame
from censal.tabular.keys import rows_at
from censal.tabular.labels import categories
from censal.tabular.notes import Notes
from censal.tabular.parts import by_kind_of_area
from censal.vocabulary.age_lists import can_regroup, closed, even_groups
from censal.vocabulary.ages import AgeGroup, read_age_group

WHIPPLE_AGES, MYERS_AGES, ACCURACY_AGES = "23-62", "10-89", "0-74"
# Chance alone adds about 3,500 / √population to the age-sex accuracy index: 20 points here.
SMALL_POPULATION = 30_000


@leaving_out_bad_areas
def assess_ages(
    population: pd.DataFrame,
    *,
    whipple_ages: str = WHIPPLE_AGES,
    myers_ages: str = MYERS_AGES,
    accuracy_ages: str = ACCURACY_AGES,
) -> Result:
    """Measure heaping and irregularity, for each sex and for both together.

    Whipple's and Myers's indices need single years; the others, five-year groups. Returns the
    tables `indicators`, `ratios` and `digits`.
    """
    ranges = (
        _Range.read(whipple_ages, "whipple_ages", width=1, unit=5, least=5),
        _Range.read(myers_ages, "myers_ages", width=1, unit=10, least=20),
        _Range.read(accuracy_ages, "accuracy_ages", width=5, unit=5, least=15),
    )
    population, notes = check_table(population, BY_AGE), Notes()
    assess = partial(_assess, ranges, notes)
    return by_kind_of_area(population, read_cases, assess, QUALITY_TABLES, notes)


def _assess(ranges: Sequence["_Range"], notes: Notes, counts: Cube) -> list[pd.DataFrame]:
    # A ratio to less than this much of a person means nothing, and could overflow.
    counts = counts.holding(np.where(counts.cells < 1e-9, 0, counts.cells))
    counts, sexes = _add_both_sexes(counts)
    for_whipple, for_myers, fives = (wanted.take(counts, notes) for wanted in ranges)

    whipple = indices.whipple(for_whipple, ranges[0].ages.start)
    digits = indices.blended_digits(for_myers, ranges[1].ages.start)
    myers, accuracy = indices.myers(digits), indices.age_sex_accuracy(*sexes.of(fives))
    totals, axis = counts.totals, counts.rows.axis
    indicators = {
        "population": totals,
        **_with_reading("whipple", whipple, indices.WHIPPLE),
        **_with_reading("myers", myers, indices.MYERS),
        "age_ratio_score": indices.age_ratio_score(fives),
        "sex_ratio_score": indices.sex_ratio_score(*sexes.of(fives)),
        **_with_reading("age_sex_accuracy", accuracy, indices.AGE_SEX_ACCURACY),
    }
    small = counts.rows.areas[(totals < SMALL_POPULATION) & ~np.isnan(accuracy)]
    message = "These areas are so small that chance alone can give a poor age-sex accuracy index."
    notes.warn(small, "small_population", message)
    by_digit = grid_frame([axis, {"digit": categories("0123456789")}], {"percent": digits})
    return [
        grid_frame([axis], indicators),
        _ratios_frame(counts, sexes),
        by_digit.astype({"digit": int}).dropna(subset="percent", ignore_index=True),
    ]


@dataclass(frozen=True)
class _Range:
    """The ages that an index is taken over: whole `unit`s of years, in groups of `width`."""

    field: str
    ages: AgeGroup
    width: int
    unit: int
    least: int

    @classmethod
    def read(cls, label: str, field: str, width: int, unit: int, least: int) -> "_Range":
        ages = read_age_group(label, field)
        if not closed([ages]) or ages.width % unit or ages.width < least:
            message = f"Give a range of {least} years or more, in a multiple of {unit}."
            raise InputError(Fault("invalid_option", message, field=field, value=ages.label))
        return cls(field, ages, width, unit, least)

    def take(self, counts: Cube, notes: Notes) -> Floats:
        """The counts in this range, or in as much of it as the table has. NaN if too little."""
        start, width = self.ages.start, self.width
        for stop in range(int(self.ages.stop), start + self.least - 1, -self.unit):
            groups = [AgeGroup(age, age + width) for age in range(start, stop, width)]
            if not can_regroup(counts.ages, groups):
                continue
            if stop < self.ages.stop:
                used = AgeGroup(start, stop).label
                message = f"The table does not cover all of `{self.field}`, so {used} was used."
                notes.say("ages_narrowed", message)
            return counts.regrouped(groups).cells
        detail = "single years" if width == 1 else "five-year groups"
        message = f"The table lacks {detail} in `{self.field}`, so that index is blank."
        notes.say("index_not_computed", message)
        return np.full((len(counts.rows), self.least // width), np.nan)


@dataclass(frozen=True)
class _Sexes:
    """For each case of both sexes, the case of its males and of its females. For others, -1."""

    males: Ints
    females: Ints

    def of(self, values: Floats) -> tuple[Floats, Floats]:
        return rows_at(values, self.males), rows_at(values, self.females)


def _add_both_sexes(counts: Cube) -> tuple[Cube, _Sexes]:
    """After each pair of rows that differ only in sex, add one with their sum and a blank sex."""
    _, place = counts.rows.without("sex")
    # Rows are sorted with sex last, so the second of a pair is its males.
    males = np.flatnonzero(np.diff(place, prepend=-1) == 0)
    source = np.insert(np.arange(len(place)), males + 1, males)
    is_sum, with_sums = np.diff(source, prepend=-1) == 0, counts.take(source)
    if is_sum.any():
        with_sums.values[is_sum] += counts.values[males - 1]
        with_sums.rows.axis["sex"][is_sum] = np.nan
    row = np.arange(len(source))
    return with_sums, _Sexes(np.where(is_sum, row - 1, -1), np.where(is_sum, row - 2, -1))


def _ratios_frame(counts: Cube, sexes: _Sexes) -> pd.DataFrame:
    fives = even_groups(counts.ages, 5)
    rest = [age for age in counts.ages if age.start >= fives[-1].start]
    counts = counts.regrouped(fives if fives[-1].width == 5 else [*fives[:-1], *rest])
    widths = np.pad([age.width for age in counts.ages], 1)
    like_neighbours = (widths[:-2] == widths[1:-1]) & (widths[1:-1] == widths[2:])
    age_ratios = np.where(like_neighbours, indices.age_ratios(counts.cells), np.nan)
    sex_ratios = indices.sex_ratios(*sexes.of(counts.cells))
    return grid_frame(
        [counts.rows.axis, age_axis(counts.ages)],
        {
            "population": counts.cells,
            **_with_reading("age_ratio", age_ratios, indices.AGE_RATIO),
            **_with_reading("sex_ratio", sex_ratios, indices.SEX_RATIO),
        },
    )


def _with_reading(
    name: str, values: Floats, scale: indices.Scale
) -> dict[str, Floats | pd.Categorical]:
    return {name: values, f"{name}_reading": scale.read(values)}
