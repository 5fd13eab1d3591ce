"""How well a count reports age and sex."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.ages import indices
from censal.ages.tables import BY_AGE, CASE_KEYS, QUALITY_TABLES
from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, group_sums
from censal.results import DataWarning, Result, warn_of
from censal.tabular.age_lists import select
from censal.tabular.by_age import ByAge, read_counts_by_age
from censal.tabular.cases import Cases, cases_of, labelled_axis
from censal.tabular.checks import check_table
from censal.tabular.frames import age_axis, arrange, grid_frame
from censal.tabular.labels import categories
from censal.vocabulary.age_lists import closed, even_groups
from censal.vocabulary.ages import AgeGroup, read_age_group

WHIPPLE_AGES, MYERS_AGES, ACCURACY_AGES = "23-62", "10-89", "0-74"
# Chance alone adds about 3,500 / √population to the age-sex accuracy index: 20 points here.
SMALL_POPULATION = 30_000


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
    population = check_table(population, BY_AGE)
    counts, warnings = read_counts_by_age(population, BY_AGE.name, "population", CASE_KEYS)
    # A ratio to less than this much of a person means nothing, and could overflow.
    counts = replace(counts, values=np.where(counts.values < 1e-9, 0, counts.values))
    counts, sexes = _add_both_sexes(counts)
    for_whipple, for_myers, fives = (wanted.take(counts, warnings) for wanted in ranges)

    whipple = indices.whipple(for_whipple, ranges[0].ages.start)
    digits = indices.blended_digits(for_myers, ranges[1].ages.start)
    myers, accuracy = indices.myers(digits), indices.age_sex_accuracy(*sexes.of(fives))
    totals = counts.values.sum(axis=1)
    axis = labelled_axis(counts.cases, population, BY_AGE.name)
    indicators = {
        "population": totals,
        **_with_reading("whipple", whipple, indices.WHIPPLE),
        **_with_reading("myers", myers, indices.MYERS),
        "age_ratio_score": indices.age_ratio_score(fives),
        "sex_ratio_score": indices.sex_ratio_score(*sexes.of(fives)),
        **_with_reading("age_sex_accuracy", accuracy, indices.AGE_SEX_ACCURACY),
    }
    by_digit = grid_frame([axis, {"digit": categories("0123456789")}], {"percent": digits}).astype(
        {"digit": int}
    )
    frames = (
        grid_frame([axis], indicators),
        _ratios_frame(counts, sexes, axis),
        by_digit.dropna(subset="percent", ignore_index=True),
    )
    small = counts.cases.areas((totals < SMALL_POPULATION) & ~np.isnan(accuracy))
    message = "These areas are so small that chance alone can give a poor age-sex accuracy index."
    warnings += warn_of(small, "small_population", message)
    return Result(arrange(QUALITY_TABLES, frames), warnings)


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

    def take(self, counts: ByAge, warnings: list[DataWarning]) -> Floats:
        """The counts in this range, or in as much of it as the table has. NaN if too little."""
        start, width = self.ages.start, self.width
        for stop in range(int(self.ages.stop), start + self.least - 1, -self.unit):
            groups = [AgeGroup(age, age + width) for age in range(start, stop, width)]
            if (values := select(counts, groups)) is None:
                continue
            if stop < self.ages.stop:
                used = AgeGroup(start, stop).label
                message = f"The table does not cover all of `{self.field}`, so {used} was used."
                warnings.append(DataWarning("ages_narrowed", message))
            return values
        detail = "single years" if width == 1 else "five-year groups"
        message = f"The table lacks {detail} in `{self.field}`, so that index is blank."
        warnings.append(DataWarning("index_not_computed", message))
        return np.full((len(counts.cases), self.least // width), np.nan)


@dataclass(frozen=True)
class _Sexes:
    """For each case of both sexes, the case of its males and of its females. For others, -1."""

    males: Ints
    females: Ints

    def of(self, values: Floats) -> tuple[Floats, Floats]:
        padded = np.pad(values, ((0, 1), (0, 0)), constant_values=np.nan)
        return padded[self.males], padded[self.females]


def _add_both_sexes(counts: ByAge) -> tuple[ByAge, _Sexes]:
    """After each pair of cases that differ only in sex, add one with their sum and a blank sex."""
    keys = counts.cases.keys
    if "sex" not in keys:
        return counts, _Sexes(np.full(len(keys), -1), np.full(len(keys), -1))
    _, place = cases_of(keys, [key for key in CASE_KEYS if key != "sex"])
    # Cases are sorted with sex last, so the second of a pair is its males.
    males = np.flatnonzero(np.diff(place, prepend=-1) == 0)
    source = np.insert(np.arange(len(keys)), males + 1, males)
    is_sum = np.diff(source, prepend=-1) == 0
    keys = keys.iloc[source].reset_index(drop=True)
    sums = group_sums(counts.values, place)[place[source]]
    with_sums = replace(
        counts,
        cases=Cases(keys.assign(sex=keys["sex"].mask(is_sum))),
        values=np.where(is_sum[:, None], sums, counts.values[source]),
    )
    row = np.arange(len(keys))
    return with_sums, _Sexes(np.where(is_sum, row - 1, -1), np.where(is_sum, row - 2, -1))


def _ratios_frame(counts: ByAge, sexes: _Sexes, axis: dict[str, pd.Categorical]) -> pd.DataFrame:
    fives = even_groups(counts.ages, 5)
    rest = [age for age in counts.ages if age.start >= fives[-1].start]
    counts = counts.regroup(fives if fives[-1].width == 5 else [*fives[:-1], *rest])
    widths = np.pad([age.width for age in counts.ages], 1)
    like_neighbours = (widths[:-2] == widths[1:-1]) & (widths[1:-1] == widths[2:])
    age_ratios = np.where(like_neighbours, indices.age_ratios(counts.values), np.nan)
    sex_ratios = indices.sex_ratios(*sexes.of(counts.values))
    return grid_frame(
        [axis, age_axis(counts.ages)],
        {
            "population": counts.values,
            **_with_reading("age_ratio", age_ratios, indices.AGE_RATIO),
            **_with_reading("sex_ratio", sex_ratios, indices.SEX_RATIO),
        },
    )


def _with_reading(
    name: str, values: Floats, scale: indices.Scale
) -> dict[str, Floats | pd.Categorical]:
    return {name: values, f"{name}_reading": scale.read(values)}
