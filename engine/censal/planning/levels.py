"""Enrolment as a ministry publishes it: by level, with no ages, and perhaps a column for each."""

import re
from collections.abc import Mapping

import pandas as pd

from censal.errors import Fault, InputError, check_choice
from censal.planning.tables import PARTICIPANT_COUNTS
from censal.tabular.checks import check_table
from censal.vocabulary.ages import read_age_group
from censal.vocabulary.spellings import fold

Levels = Mapping[str, str | None]


def counts_by_level(counts: pd.DataFrame | None, levels: Levels) -> pd.DataFrame:
    """The checked counts of these levels alone. Those that have usual ages are given them."""
    if counts is None or counts.empty:
        raise InputError(Fault("empty_table", "Give at least one row.", "counts"))
    parts = []
    for level, ages in levels.items():
        rows = _rows_of(level, counts, len(levels) == 1)
        if ages is not None:
            field = f"levels.{level}"
            read_age_group(ages, field)
            if "age" in rows and rows["age"].notna().any():
                message = "These counts have ages already. Give the level none."
                raise InputError(Fault("invalid_option", message, field=field))
            rows = rows.assign(age=ages)
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)


def _rows_of(level: str, counts: pd.DataFrame, is_alone: bool) -> pd.DataFrame:
    """The table is checked whole, so that a fault names the row as the user numbers it."""
    if "activity" in counts:
        rows = check_table(counts, PARTICIPANT_COUNTS)
        check_choice(level, list(rows["activity"].unique()), "levels")
        return rows[rows["activity"] == level]
    columns = {_letters(str(name)): name for name in counts.columns}
    column = columns.get(_letters(level), "participants" if is_alone else level)
    check_choice(column, list(counts.columns), "levels")
    # A blank is an area that lacks the level, as where the table has no row for it.
    is_given = counts[column].notna().to_numpy()
    rows = counts.assign(activity=level, participants=counts[column].where(is_given, 0))
    return check_table(rows, PARTICIPANT_COUNTS)[is_given]


def _letters(name: str) -> str:
    """An upload's column `educacion_basica` is the level `Educación básica`."""
    return re.sub(r"[\W_]", "", fold(name))
