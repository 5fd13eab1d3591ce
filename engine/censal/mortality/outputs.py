"""Lay out life tables, which may each have their own age groups, as result tables."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from censal.constraints.hierarchy import with_names
from censal.mortality.life_table import survival_ratios
from censal.mortality.open_groups import spread_open_group
from censal.mortality.reading import Reading, pair_up
from censal.mortality.regrouping import person_years_in
from censal.mortality.tables import FALLBACKS, KEYS
from censal.numerics.arrays import Floats, divide
from censal.numerics.threads import meanwhile
from censal.tabular.cube import Cube
from censal.tabular.frames import Axis, age_axis, grid_frame
from censal.tabular.keys import Keys
from censal.tabular.labels import coded, label_type
from censal.tabular.notes import Notes
from censal.vocabulary.age_lists import even_ages, starts, widths, with_open_age
from censal.vocabulary.ages import age_order


def life_table_frames(
    readings: Sequence[Reading],
    frame: pd.DataFrame,
    name: str,
    radix: float,
    interval: float | None,
) -> list[pd.DataFrame]:
    """The tables `life_table`, `survival_ratios` and `indicators`."""
    parts = [_frames(each, _axis(each.rows, frame, name), radix, interval) for each in readings]
    return [_in_order(frames) for frames in zip(*parts, strict=True)]


def spread_population(
    people: Sequence[Cube],
    frame: pd.DataFrame,
    readings: Sequence[Reading],
    name: str,
    notes: Notes,
) -> pd.DataFrame:
    """Each population, carried on to the open age of its life table."""
    frames = []
    for counts in people:
        counts.require_whole_life()
        for which, own, theirs in pair_up(
            counts.rows, counts.table, [r.rows for r in readings], name
        ):
            reading, part = readings[which], counts.take(own)
            if (open_age := reading.table.ages[-1].start) > part.ages[-1].start:
                ages = with_open_age(part.ages, open_age)
                lived = person_years_in(reading.table, ages, reading.conventions)[theirs]
                part = part.holding(spread_open_group(part.cells, lived, ages), ages)
            else:
                message = "The life table goes no further than the population. Give an `open_age`."
                notes.warn(part.rows.areas, "open_group_kept", message)
            axes = [_axis(part.rows, frame, part.table), age_axis(part.ages)]
            frames.append(grid_frame(axes, {"population": part.cells}))
    return _in_order(frames)


def _axis(rows: Keys, frame: pd.DataFrame, name: str) -> Axis:
    return with_names(rows, frame, name) if "name" in frame or "parent" in frame else rows.axis


def _frames(
    reading: Reading, axis: Axis, radix: float, interval: float | None
) -> list[pd.DataFrame]:
    table, first_age = reading.table, reading.first_age
    step, last = 1 if widths(table.ages).max() == 1 else 5, table.ages[-1].start
    steps = even_ages(step, last - last % step)
    survival = meanwhile(
        lambda: survival_ratios(person_years_in(table, steps, reading.conventions), step),
        table.person_years.size,
    )
    first = np.searchsorted(starts(table.ages), first_age)
    marks = np.where(table.capped, np.int8(FALLBACKS.index("capped")), np.int8(-1))
    marks[reading.modelled] = FALLBACKS.index("model")
    marks[reading.extrapolated] = FALLBACKS.index(reading.conventions.closing_law)
    scale = divide(np.array(radix), table.lx[:, [first]], 0) if first else radix
    by_age = {
        "mx": table.mx,
        "ax": table.ax,
        "qx": table.qx,
        "px": 1 - table.qx,
        "ex": table.ex,
        "lx": scale * table.lx,
        "dx": scale * table.dx,
        "person_years": scale * table.person_years,
        "person_years_above": scale * table.person_years_above,
    }

    def if_from(age: int, values: Floats) -> Floats:
        return values if first_age <= age else np.full_like(values, np.nan)

    indicators = {
        "life_expectancy": if_from(0, table.life_expectancy),
        "infant_mortality": if_from(0, table.dying_between(0, 1)),
        "child_mortality": if_from(0, table.dying_between(0, 5)),
        "adult_mortality": if_from(15, table.dying_between(15, 60)),
    }
    if interval and reading.error is not None:
        margin = ndtri((1 + interval) / 2) * reading.error
        by_age |= {"lower": (table.ex - margin).clip(0), "upper": table.ex + margin}
        indicators |= {end: if_from(0, by_age[end][:, 0]) for end in ("lower", "upper")}
    shown = {name: values[:, first:] for name, values in by_age.items()}
    fallback = {"fallback": coded(marks[:, first:], FALLBACKS)}

    # A ratio is into its group, so it needs the group before.
    known = min(math.ceil(first_age / step) + 1, len(steps) - 1) if first else 0
    return [
        grid_frame([axis, age_axis(table.ages[first:])], {**shown, **fallback}),
        grid_frame([axis, age_axis(steps[known:])], {"survival": survival()[:, known:]}),
        grid_frame([axis], indicators),
    ]


def _in_order(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0]
    if "age" in frames[0]:
        labels = {label for frame in frames for label in frame["age"].cat.categories}
        ordered = label_type(sorted(labels, key=age_order)).categories
        frames = [frame.assign(age=frame["age"].cat.set_categories(ordered)) for frame in frames]
    whole = pd.concat(frames)
    return whole.sort_values([key for key in (*KEYS, "age") if key in whole], ignore_index=True)
