"""Score any projection against observed figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.results import Result
from censal.tabular.checks import check_table, labels_of
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.tabular.reading import read_totals
from censal.tabular.scores import (
    DEFAULT_SIZE_CLASSES,
    Scores,
    check_interval,
    size_classes_of,
    with_errors,
)
from censal.totals.tables import EVALUATION_TABLES, OBSERVED, PROJECTED

UNNAMED_METHOD = "projection"


def evaluate_projections(
    projected: pd.DataFrame,
    observed: pd.DataFrame,
    *,
    size_classes: Sequence[int] = DEFAULT_SIZE_CLASSES,
    interval: float | None = None,
) -> Result:
    """Match rows on the `area`, `date`, `sex` and `age` that both tables have, and score them.

    A sex or age that only one table has is added up. Returns `errors`, `summary`, and the summary
    by size and by parent. Any `lower` and `upper` are scored as an interval, of the level
    `interval`.
    """
    check_interval(interval)
    with Faults() as faults:
        projected = check_table(projected, PROJECTED, faults)
        observed = check_table(observed, OBSERVED, faults)
    if "method" not in projected:
        projected["method"] = pd.Categorical([UNNAMED_METHOD] * len(projected))
    keys = [key for key in OBSERVED.keys if key in projected and key in observed]
    _refuse_ambiguous(projected, PROJECTED.name, observed, OBSERVED.name)
    _refuse_ambiguous(observed, OBSERVED.name, projected, PROJECTED.name)
    notes = Notes()
    projected = _check_bounds(projected, keys, interval, notes)
    projected = _added_up(projected, ["method", *keys], PROJECTED.name, notes)
    observed = _added_up(observed, keys, OBSERVED.name, notes)

    only_projected = [name for name in projected if name not in observed or name in keys]
    pairs = observed.rename(columns={"population": "observed"}).merge(
        projected[only_projected].assign(projected=projected["population"]),
        how="inner" if keys else "cross",
        on=keys or None,
    )
    if pairs.empty:
        raise InputError(_nothing_matches(projected, observed, keys))
    pairs = pairs.astype({key: observed[key].dtype for key in keys})
    pairs = pairs.sort_values([*keys, "method"], ignore_index=True)
    pairs["size_class"] = size_classes_of(pairs["observed"].to_numpy(), size_classes)

    errors = with_errors(pairs)
    scores = Scores(errors, keys, interval)
    summaries = [scores.summary(*by) for by in ([], ["size_class"], ["parent"])]
    unmatched = "These areas have rows with no match in the other table, which are not scored."
    zero = "These areas were observed at zero. They are left out of every percentage."
    notes.warn(_unmatched(projected, observed, errors, keys), "not_scored", unmatched)
    notes.warn(labels_of(errors, "area")[errors["observed"] == 0], "observed_zero", zero)
    return notes.result(EVALUATION_TABLES, [errors, *summaries])


def _added_up(frame: pd.DataFrame, keys: list[str], table: str, notes: Notes) -> pd.DataFrame:
    """A row for each combination of `keys`, without any other sex or age."""
    detail = [name for name in ("sex", "age") if name in frame and name not in keys]
    if not detail:
        return frame
    totals = read_totals(frame, table, "population", keys, notes).totals
    first = np.unique(keys_of(frame, keys)[1], return_index=True)[1]
    return frame.iloc[first].drop(columns=detail).assign(population=totals)


def _check_bounds(
    projected: pd.DataFrame, keys: list[str], interval: float | None, notes: Notes
) -> pd.DataFrame:
    """Bounds come in ordered pairs, and are dropped from rows that are to be added up."""
    missing = [name for name in ("lower", "upper") if name not in projected]
    if len(missing) == 2 and interval is None:
        return projected
    if missing:
        message = "An interval needs the columns `lower` and `upper`."
        raise InputError(Fault("missing_column", message, PROJECTED.name, column=missing[0]))
    with Faults() as faults:
        message, crossed = "Give no less than `lower`.", projected["upper"] < projected["lower"]
        faults.add_cells(PROJECTED.name, projected["upper"], crossed, "out_of_range", message)
    if all(name in keys for name in ("sex", "age") if name in projected):
        return projected
    message = "Intervals do not add up over sex or age, so `lower` and `upper` are not scored."
    notes.say("bounds_ignored", message)
    return projected.drop(columns=["lower", "upper"])


def _refuse_ambiguous(frame: pd.DataFrame, name: str, other: pd.DataFrame, other_name: str) -> None:
    for key in ("area", "date"):
        if key in frame and key not in other and frame[key].nunique(dropna=False) > 1:
            message = f"Add the column {key!r}: the table {name} has more than one."
            raise InputError(Fault("missing_column", message, other_name, column=key))


def _nothing_matches(projected: pd.DataFrame, observed: pd.DataFrame, keys: list[str]) -> Fault:
    def example(frame: pd.DataFrame) -> str:
        return ", ".join(f"{key} {frame[key].iloc[0]!r}" for key in keys)

    message = (
        f"No row matches an observed one. A projected row has {example(projected)}; "
        f"an observed row has {example(observed)}."
    )
    return Fault("no_match", message, PROJECTED.name)


def _unmatched(
    projected: pd.DataFrame, observed: pd.DataFrame, errors: pd.DataFrame, keys: list[str]
) -> list[str]:
    """Areas left out on a date that was scored. Other dates are expected to have no match."""
    areas: list[str] = []
    if not keys:
        return areas
    for frame, on in ((projected, ["method", *keys]), (observed, keys)):
        missing = ~pd.MultiIndex.from_frame(frame[on]).isin(pd.MultiIndex.from_frame(errors[on]))
        if "date" in keys:
            missing &= frame["date"].isin(errors["date"].unique()).to_numpy()
        areas += labels_of(frame, "area")[missing].tolist()
    return areas
