"""Measures of error, for any projection (Granados 1987, II.B)."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError, quotable
from censal.numerics.arrays import Floats, divide
from censal.tabular.columns import METHOD, Column, Kind, Table, count_column, measure_column
from censal.tabular.labels import coded
from censal.tabular.notes import Notes

GRADES = ("good", "acceptable", "poor")
GOOD_PERCENT, ACCEPTABLE_PERCENT = 5, 10
DEFAULT_SIZE_CLASSES = (1_000, 5_000, 20_000, 100_000)
# Errors are compared at this many decimals, so that float noise neither breaks a tie between
# methods nor makes an error of exactly 5% a little more.
_DECIMALS = 9

SIZE_CLASS = Column("size_class", Kind.TEXT, "Range of population, such as `1000-4999`.")
BOUNDS = (
    count_column("lower", "The lower end of the interval, in persons.").optional(),
    count_column("upper", "The upper end of the interval, in persons.").optional(),
)
ERROR_COLUMNS = (
    count_column("projected", "Persons projected."),
    *BOUNDS,
    count_column("observed", "Persons counted."),
    measure_column("percent_error", "100 × (projected − observed) / observed; blank at zero."),
    Column(
        "grade", Kind.TEXT, "`good` to 5%, `acceptable` to 10%, else `poor`.", choices=GRADES
    ).nullable(),
)
MEASURES = (
    Column("count", Kind.INTEGER, "Projections compared: one for each area and date."),
    Column("zero_count", Kind.INTEGER, "Those observed at zero. Only `rmse` includes them."),
    measure_column("chi_square", "Pearson's Σ (projected − observed)² / observed."),
    measure_column("mape", "Mean absolute percent error."),
    measure_column("medape", "Median absolute percent error."),
    measure_column("malpe", "Mean percent error, with its sign: the bias."),
    measure_column("rmse", "Root mean square error, in persons."),
    measure_column("wmape", "100 × Σ |projected − observed| / Σ observed."),
    measure_column("pct_over_5", "Percent of projections that are more than 5% off."),
    measure_column("pct_over_10", "Percent of projections that are more than 10% off."),
    measure_column("pct_positive", "Percent of projections that are too high."),
    measure_column("pct_best", "Percent of cases in which this method was nearest. Ties share."),
    measure_column("pct_worst", "Percent of cases in which this method was farthest. Ties share."),
    measure_column(
        "pct_fallback",
        "Percent of projections that a stand-in made. Above 50, the method is not ranked: it has "
        "no `pct_best` or `pct_worst`.",
    ),
    measure_column("coverage", "With intervals: percent of them that hold the observed figure."),
    measure_column("width", "With intervals: their mean width, in percent of the observed figure."),
    measure_column(
        "interval_score",
        "With intervals: `width`, plus 2 / (1 − level) times the mean percent by which the "
        "observed figure lies outside. Lower is better.",
    ),
)


def summary_table(name: str, description: str, *by: Column) -> Table:
    """Declare a table of MEASURES by method and further columns."""
    return Table(name, description, (METHOD, *by, *MEASURES))


def check_interval(level: float | None) -> None:
    if level is not None and not 0 < level < 1:
        message = "Give a level above 0 and below 1: an 80% interval is 0.8."
        raise InputError(Fault("out_of_range", message, field="interval", value=quotable(level)))


def with_errors(pairs: pd.DataFrame) -> pd.DataFrame:
    """Add `percent_error` and `grade` to rows that have `projected` and `observed`."""
    projected, observed = pairs["projected"].to_numpy(), pairs["observed"].to_numpy()
    # A billionth of a person is nobody, and dividing by less could overflow.
    percent = 100 * divide(projected - observed, np.where(observed < 1e-9, 0, observed))
    size = _comparable(np.abs(percent))
    grade = np.select([size <= GOOD_PERCENT, size <= ACCEPTABLE_PERCENT, size > 0], [0, 1, 2], -1)
    return pairs.assign(percent_error=percent, grade=pd.Series(coded(grade, GRADES), pairs.index))


def size_classes_of(sizes: Floats, bounds: Sequence[int]) -> pd.Categorical:
    """Label each size by its class. `bounds` are the sizes at which a new class starts."""
    if any(bound <= 0 or bound % 1 for bound in bounds):
        message = "Give whole numbers above zero, such as [1000, 5000]."
        raise InputError(Fault("out_of_range", message, field="size_classes"))
    starts = [0, *sorted({int(bound) for bound in bounds})]
    labels = [f"{start}-{stop - 1}" for start, stop in pairwise(starts)]
    return coded(np.searchsorted(starts, sizes, side="right") - 1, [*labels, f"{starts[-1]}+"])


class Scores:
    """Summarizes rows from `with_errors`. Rows that agree on `case` are rival methods' attempts.

    Rows that have `lower` and `upper` are also scored as intervals of the level `interval`.
    """

    def __init__(
        self, errors: pd.DataFrame, case: Sequence[str], interval: float | None = None
    ) -> None:
        self._errors = errors
        percent = errors["percent_error"]
        scored = percent.notna()
        miss = errors["projected"] - errors["observed"]
        size = pd.Series(_comparable(percent.abs().to_numpy()), errors.index)
        rivals = errors.groupby(list(case), dropna=False).ngroup() if case else scored * 0

        stood_in = errors.get("fallback", pd.Series(np.nan, errors.index)).notna()
        self._unranked = stood_in.groupby(errors["method"]).transform("mean") > 0.5
        ranked = size.mask(self._unranked)

        def share_of(extreme: Literal["min", "max"]) -> pd.Series:
            wins = ranked == ranked.groupby(rivals).transform(extreme)
            return (100 * wins / wins.groupby(rivals).transform("sum")).mask(self._unranked)

        self._terms = pd.DataFrame(
            {
                "zero_count": ~scored,
                "chi_square": (miss**2 / errors["observed"]).where(scored),
                "mape": percent.abs(),
                "malpe": percent,
                "rmse": miss**2,
                "miss": miss.abs().where(scored),
                "observed": errors["observed"],
                "pct_over_5": (100 * (size > GOOD_PERCENT)).where(scored),
                "pct_over_10": (100 * (size > ACCEPTABLE_PERCENT)).where(scored),
                "pct_positive": (100 * ((percent > 0) & (size > 0))).where(scored),
                "pct_best": share_of("min"),
                "pct_worst": share_of("max"),
                **({"pct_fallback": 100.0 * stood_in} if "fallback" in errors else {}),
                **(_interval_terms(errors, interval) if "lower" in errors else {}),
            },
            copy=False,
        )

    def warn_of_stand_ins(self, notes: Notes) -> None:
        message = (
            "A stand-in made most of this method's figures, so its errors are not its own, and it "
            "is not ranked. `pct_fallback` gives the share."
        )
        for method in self._errors["method"][self._unranked].unique():
            notes.say("mostly_fallback", message, method)

    def summary(self, *by: str) -> pd.DataFrame:
        """MEASURES by method, and by those of the columns `by` that the errors have."""
        keys = [self._errors[name] for name in ("method", *by) if name in self._errors]
        groups = self._terms.groupby(keys, dropna=False)
        means = groups.mean()
        sums = groups[["zero_count", "chi_square", "miss", "observed"]].sum(min_count=1)
        measures = means.assign(
            count=groups.size(),
            zero_count=sums["zero_count"].astype(int),
            chi_square=sums["chi_square"],
            medape=groups["mape"].median(),
            rmse=means["rmse"] ** 0.5,
            wmape=100 * sums["miss"] / sums["observed"],
        )
        return measures[
            [column.name for column in MEASURES if column.name in measures]
        ].reset_index()


def _interval_terms(errors: pd.DataFrame, level: float | None) -> dict[str, pd.Series]:
    """Winkler's interval score is taken over the observed figure, so that all areas count."""
    lower, upper = errors["lower"], errors["upper"]
    observed = errors["observed"].where(errors["observed"] > 0)
    outside = 100 * ((lower - observed).clip(lower=0) + (observed - upper).clip(lower=0)) / observed
    inside = pd.Series(_comparable(outside.to_numpy()) == 0, errors.index)
    width = 100 * (upper - lower) / observed
    terms = {"coverage": (100 * inside).where(width.notna()), "width": width}
    return terms | ({"interval_score": width + 2 / (1 - level) * outside} if level else {})


def _comparable(percent: Floats) -> Floats:
    return np.minimum(percent, 1e100).round(_DECIMALS)
